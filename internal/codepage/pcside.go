package codepage

// PCSide returns the PC code that a site's tables translate from, or nil for a built-in page.
func (p *Page) PCSide() *Page {
	if p.site == nil {
		return nil
	}
	return p.site.pc
}
