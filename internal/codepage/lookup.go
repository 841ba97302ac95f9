package codepage

import (
	"strings"
	"sync"

	"xfer/internal/base/fault"
)

var builtInByKey = sync.OnceValue(func() map[string]func() *Page {
	pages := make(map[string]func() *Page)
	for _, l := range builtIn() {
		for _, name := range l.names {
			pages[key(name)] = l.page
		}
	}
	return pages
})

// key drops what varies between spellings of one name: case, punctuation and leading zeros.
func key(name string) string {
	name = strings.Map(func(r rune) rune {
		if strings.ContainsRune("-_ .", r) {
			return -1
		}
		return r
	}, strings.ToLower(name))
	return strings.TrimLeft(name, "0")
}

func findBuiltIn(name string) *Page {
	pages, k := builtInByKey(), key(name)
	if p := pages[k]; p != nil {
		return p()
	}
	for _, prefix := range []string{"ibm", "xibm", "cp", "ccsid", "ebcdic"} {
		if number, ok := strings.CutPrefix(k, prefix); ok && pages[key(number)] != nil {
			return pages[key(number)]()
		}
	}
	return nil
}

// UTF8 returns the page "utf-8".
func UTF8() *Page { return findBuiltIn("utf-8") }

// Lookup finds a built-in page by any usual spelling of its name: 838, cp838, IBM-838, tis620.
func Lookup(name string) (*Page, error) {
	if p := findBuiltIn(name); p != nil {
		return p, nil
	}
	return nil, fault.Input.Errorf("unknown code page %q", name).WithHint("`xfer codepages` lists the names")
}

// Set is the built-in pages and a site's own. A nil Set has the built-in ones.
type Set struct {
	sites []*Page
}

// Lookup finds a page by name. Case and punctuation do not matter.
func (s *Set) Lookup(name string) (*Page, error) {
	if s != nil {
		for _, p := range s.sites {
			if key(p.name) == key(name) {
				return p, nil
			}
		}
	}
	return Lookup(name)
}

// Pages lists the built-in pages, then the site's by name.
func (s *Set) Pages() (pages []*Page) {
	for _, l := range builtIn() {
		pages = append(pages, l.page())
	}
	if s != nil {
		pages = append(pages, s.sites...)
	}
	return pages
}
