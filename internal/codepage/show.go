package codepage

// Show decodes a host's message or listing in a page of single bytes, with U+FFFD for a byte that has no character.
func (p *Page) Show(data []byte) string {
	runes := make([]rune, len(data))
	for i, b := range data {
		var known bool
		if runes[i], known = p.DecodeByte(b); !known {
			runes[i] = '\uFFFD'
		}
	}
	return string(runes)
}
