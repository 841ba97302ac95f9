package codepage

import (
	"slices"
	"strings"
	"sync"

	"xfer/internal/base/fault"
)

var builtInByKey = sync.OnceValue(func() map[string]*Page {
	pages := make(map[string]*Page)
	for _, p := range builtIn() {
		pages[key(p.name)] = p
		for _, alias := range p.aliases {
			pages[key(alias)] = p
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
		return p
	}
	for _, prefix := range []string{"ibm", "xibm", "cp", "ccsid", "ebcdic"} {
		if number, ok := strings.CutPrefix(k, prefix); ok {
			return pages[key(number)]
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
func (s *Set) Pages() []*Page {
	if s == nil {
		return slices.Clone(builtIn())
	}
	return slices.Concat(builtIn(), s.sites)
}
