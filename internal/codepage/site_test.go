package codepage_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

func tableFile(t *testing.T, table []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table")
	if err := os.WriteFile(path, table, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// thaiTables returns TIS-620 to 838 and back, with SUB for what has no place. Byte 80, which
// TIS-620 leaves open, goes to 20.
func thaiTables(t *testing.T) (up, down []byte) {
	up, down = []byte(strings.Repeat("\x3F", 256)), []byte(strings.Repeat("\x1A", 256))
	for b := range 256 {
		r, _ := page(t, "tis-620").DecodeByte(byte(b))
		if host, ok := page(t, "838").EncodeRune(r); ok {
			up[b], down[host] = host, byte(b)
		}
	}
	up[0x80], down[0x20] = 0x20, 0x80
	return up, down
}

func sitePage(t *testing.T, site codepage.Site) *codepage.Page {
	t.Helper()
	set, err := codepage.NewSet(map[string]codepage.Site{"bank": site})
	if err != nil {
		t.Fatal(err)
	}
	p, err := set.Lookup("BANK")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestSiteTables(t *testing.T) {
	up, down := thaiTables(t)
	up['['], down[0xAD], up['~'] = 0xAD, '[', 0x3F
	site := sitePage(t, codepage.Site{Upload: tableFile(t, up), Download: tableFile(t, down)})
	if got, err := site.Encode("[ก A"); err != nil || string(got) != "\xAD\x42\x40\xC1" || !site.IsEBCDIC() {
		t.Errorf("encoded % X, %v", got, err)
	}
	if got, err := site.Decode([]byte("\xAD\x42\x40\xC1")); err != nil || got != "[ก A" {
		t.Errorf("decoded %q, %v", got, err)
	}
	if _, err := site.Encode("~"); err == nil {
		t.Error("a character that the table turns into SUB was lost in silence")
	}
	if _, err := site.Decode([]byte{0x5F}); err == nil {
		t.Error("a host byte that the table turns into SUB was lost in silence")
	}
	got, _, bad := codepage.NewConverter(page(t, "tis-620"), site, codepage.Rules{}).Append(nil, []byte{0x80}, true)
	if bad != nil || string(got) != "\x20" {
		t.Errorf("a byte that only the table knows became % X, %v", got, bad)
	}
}

func TestBadSiteTables(t *testing.T) {
	upBytes, downBytes := thaiTables(t)
	up, down := tableFile(t, upBytes), tableFile(t, downBytes)
	for want, sites := range map[string]map[string]codepage.Site{
		"has 255 bytes":          {"a": {Upload: tableFile(t, upBytes[1:]), Download: down}},
		"more than 256":          {"a": {Upload: up, Download: tableFile(t, append(downBytes, '\n'))}},
		"gone":                   {"a": {Upload: up + "gone", Download: down}},
		"swap":                   {"a": {Upload: down, Download: up}},
		"not a single-byte":      {"a": {Upload: up, Download: down, Encoding: "utf-8"}},
		"a name of the page 838": {"cp838": {Upload: up, Download: down}},
	} {
		if _, err := codepage.NewSet(sites); fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOneTableGivesTheOther(t *testing.T) {
	up, down := thaiTables(t)
	for _, given := range []codepage.Site{{Upload: tableFile(t, up)}, {Download: tableFile(t, down)}} {
		site := sitePage(t, given)
		got, err := site.Encode("ก A\x00\x1A")
		if back, _ := site.Decode(got); err != nil || string(got) != "\x42\x40\xC1\x00\x3F" || back != "ก A\x00\x1A" {
			t.Errorf("%+v: encoded % X, %v, and decoded %q", given, got, err, back)
		}
		if text, err := site.Decode([]byte{0x4A}); err == nil {
			t.Errorf("%+v: a byte that the table lacks became %q", given, text)
		}
	}
	up['B'] = up['A']
	_, err := codepage.NewSet(map[string]codepage.Site{"bank": {Upload: tableFile(t, up)}})
	if !strings.Contains(message(err), "bytes 41 and 42 both become C1") {
		t.Errorf("got %v", err)
	}
}

func TestASiteKeepsItsOwnNationalPage(t *testing.T) {
	up, _ := thaiTables(t)
	set, err := codepage.NewSet(map[string]codepage.Site{"cp273": {Upload: tableFile(t, up)}})
	if p, _ := set.Lookup("CP273"); err != nil || !p.IsSite() {
		t.Errorf("got %v, %v", p, err)
	}
}
