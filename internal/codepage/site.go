package codepage

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

// Site names a site's own pair of tables. Each is a file of 256 bytes, in which the byte at
// offset n is the translation of n. One may be left out if the other is one to one.
type Site struct {
	Upload   string // PC code to host
	Download string // host to PC code
	Encoding string // the PC code; TIS-620 if empty
}

type table = [256]byte

type siteTables struct {
	pc               *Page
	upload, download table
}

// NewSet reads a site's tables.
func NewSet(sites map[string]Site) (*Set, error) {
	set := new(Set)
	for _, name := range slices.Sorted(maps.Keys(sites)) {
		if key(name) == "" {
			return nil, fault.Input.Errorf("code table %q needs a name with a letter or digit", name)
		}
		// A site that had to bring its own table for a national page keeps it, under that name.
		if taken, err := set.Lookup(name); err == nil && !taken.isNational() {
			return nil, fault.Input.Errorf("code table %q: that is a name of the page %s", name, taken).WithHint("choose another")
		}
		tables, err := sites[name].load()
		if err != nil {
			return nil, fault.Input.Errorf("code table %q: %w", name, err)
		}
		p := tables.page().named(name, "the site's tables, from "+tables.pc.name)
		if _, ok := p.EncodeRune(' '); !ok {
			return nil, fault.Input.Errorf("code table %q has no byte for a blank", name)
		}
		set.sites = append(set.sites, p)
	}
	return set, nil
}

func (s Site) load() (*siteTables, error) {
	pc, err := Lookup(cmp.Or(s.Encoding, "tis-620"))
	if err != nil {
		return nil, err
	}
	if !pc.IsSingleByte() || pc.ebcdic {
		return nil, fault.Input.Errorf("%s is not a single-byte PC code", pc).WithHint("use one such as tis-620, kaset or latin-1")
	}
	t := &siteTables{pc: pc}
	if s.Upload != "" {
		if t.upload, err = readTable(s.Upload); err != nil {
			return nil, err
		}
	}
	if s.Download != "" {
		if t.download, err = readTable(s.Download); err != nil {
			return nil, err
		}
	}
	hostSub := byte(EOFMark)
	if t.upload[' '] == 0x40 || t.download[0x40] == ' ' {
		hostSub = 0x3F
	}
	if s.Download == "" {
		t.download, err = invert(t.upload, EOFMark, hostSub)
	} else if s.Upload == "" {
		t.upload, err = invert(t.download, hostSub, EOFMark)
	}
	if err != nil {
		return nil, err
	}
	if t.upload[' '] != ' ' && t.upload[' '] != 0x40 && t.download[' '] == 0x40 {
		return nil, fault.Input.Errorf("the tables translate in the wrong direction").WithHint("swap upload and download")
	}
	return t, nil
}

// invert derives the way back. Only NUL and SUB, which stand for what a table lacks, may come from several bytes.
func invert(t table, fromSub, toSub byte) (back table, _ error) {
	var seen [256]bool
	for b := range back {
		back[b] = fromSub
	}
	for from, to := range t {
		if seen[to] && to != 0 && to != toSub {
			return back, fault.Input.Errorf("bytes %02X and %02X both become %02X, so the way back cannot be derived", back[to], from, to).
				WithHint("give both upload and download")
		}
		back[to], seen[to] = byte(from), true
	}
	for to, usual := range map[byte]byte{0: 0, toSub: fromSub} {
		if t[usual] == to {
			back[to] = usual
		} else if bytes.Count(t[:], []byte{to}) > 1 {
			back[to] = fromSub
		}
	}
	return back, nil
}

func (p *Page) isNational() bool {
	return !p.IsSite() && slices.ContainsFunc(nationalPages, func(n nationalPage) bool { return n.name == p.name })
}

func readTable(path string) (table, error) {
	var t table
	data, err := safefile.ReadStart(os.Open, path, int64(len(t))+1)
	if err != nil {
		return t, err
	}
	if len(data) != len(t) {
		size := fmt.Sprint(len(data))
		if len(data) > len(t) {
			size = "more than 256"
		}
		return t, fault.Input.Errorf("%s has %s bytes", path, size).WithHint("a table is exactly 256 raw bytes, with no hex or line end")
	}
	return table(data), nil
}

func (t *siteTables) page() *Page {
	p := &Page{site: t, ebcdic: t.upload[' '] == 0x40, bytes: make(map[rune]byte)}
	for b := range p.runes {
		p.runes[b] = unassigned
		if pc, ok := t.down(byte(b)); ok {
			p.runes[b], p.stacked[b] = t.pc.runes[pc], t.pc.stacked[pc]
		}
	}
	for r, pc := range t.pc.bytes {
		if b, ok := t.up(pc); ok {
			p.bytes[r] = b
		}
	}
	return p
}

// up translates a PC byte. Tables send what they cannot translate to NUL or SUB, which is a loss
// unless the byte comes back.
func (t *siteTables) up(pc byte) (byte, bool) {
	host := t.upload[pc]
	back := t.download[host]
	lost := host == 0 || back == EOFMark || host == 0x3F && t.upload[' '] == 0x40
	return host, back == pc || !lost
}

// down is the reverse of up.
func (t *siteTables) down(host byte) (byte, bool) {
	pc := t.download[host]
	return pc, t.upload[pc] == host || pc != 0 && pc != EOFMark
}

// PCSide returns the PC code that a site's tables translate from, or nil for a built-in page.
func (p *Page) PCSide() *Page {
	if p.site == nil {
		return nil
	}
	return p.site.pc
}
