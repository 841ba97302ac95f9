package codepage_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/test/testkit"
)

func page(t testing.TB, name string) *codepage.Page {
	t.Helper()
	p, err := codepage.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func shared(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(testkit.Shared(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func span(first, last int) (bytes []byte) {
	for b := first; b <= last; b++ {
		bytes = append(bytes, byte(b))
	}
	return bytes
}

// peers lists the outside converters of each page, with the bytes that they read otherwise.
var peers = append(nationalPeers(), []peer{
	{"037", "uconv", "ibm-37", nil}, {"037", "iconv", "IBM037", nil},
	{"500", "uconv", "ibm-500", nil}, {"500", "iconv", "IBM500", nil},
	{"838", "uconv", "ibm-838", nil}, {"838", "iconv", "IBM9030", nil},
	{"1047", "uconv", "ibm-1047", nil}, {"1047", "iconv", "IBM1047", nil},
	{"1140", "uconv", "ibm-1140", nil}, {"1140", "iconv", "IBM1140", nil},
	{"1160", "uconv", "ibm-1160", nil}, {"1160", "iconv", "IBM1160", nil},
	{"bracket", "uconv", "ibm-37", []byte{0xAD, 0xBA, 0xBB, 0xBD}},
	{"tis-620", "iconv", "TIS-620", nil},
	{"iso-8859-11", "uconv", "iso-8859-11", nil}, {"iso-8859-11", "iconv", "ISO-8859-11", nil},
	{"windows-874", "iconv", "CP874", nil},
	{"windows-874", "uconv", "windows-874",
		slices.Concat(span(0x81, 0x84), span(0x86, 0x90), span(0x98, 0x9F), span(0xDB, 0xDE), span(0xFC, 0xFF))},
	{"ibm-874", "uconv", "ibm-874", nil},
	{"ibm-1161", "iconv", "IBM1161", nil},
	{"ibm-1162", "uconv", "ibm-1162", nil}, {"ibm-1162", "iconv", "IBM1162", nil},
	{"ascii", "iconv", "ASCII", nil},
	{"latin-1", "uconv", "iso-8859-1", nil}, {"latin-1", "iconv", "ISO-8859-1", nil},
	{"windows-1252", "iconv", "CP1252", nil},
}...)

type peer struct {
	page, program, name string
	differs             []byte
}

func nationalPeers() (peers []peer) {
	// Where glibc's tables are older than IBM's, or choose another character for the same glyph.
	glibcDiffers := map[string]string{
		"278": "71E0", "285": "A1", "420": "45", "424": "788FB3BC", "870": "B0", "871": "4AC0", "875": "6A74DD",
		"1026": "9A9DBC", "1132": "70", "1155": "9A",
	}
	for name := range strings.FieldsSeq(`273 277 278 280 284 285 290 297 420 424 870 871 875 918 1025 1026 1097 1112 1122 1123 1130
		1132 1137 1141 1142 1143 1144 1145 1146 1147 1148 1149 1153 1154 1155 1156 1157 1158 1164 4971 12712 16804`) {
		differs, _ := hex.DecodeString(glibcDiffers[name])
		// glibc reads 290 as full-width katakana, and has only part of 918.
		if peers = append(peers, peer{name, "uconv", "ibm-" + name, nil}); name != "290" && name != "918" {
			peers = append(peers, peer{name, "iconv", "IBM" + name, differs})
		}
	}
	return peers
}

// runPeer converts with uconv or iconv, which both leave out what they cannot convert under -c.
func runPeer(t *testing.T, program, from, to string, input []byte) []byte {
	t.Helper()
	args := []string{"-c", "-f", from, "-t", to}
	if program == "uconv" {
		args = append(args, "-i")
	}
	cmd := exec.Command(testkit.Peer(t, program), args...)
	cmd.Stdin = bytes.NewReader(input)
	out, err := cmd.Output()
	if err != nil && len(out) == 0 {
		t.Fatalf("%s: %v", cmd, err)
	}
	return out
}

func TestAllBytesAgreeWithICUAndGlibc(t *testing.T) {
	for _, peer := range peers {
		t.Run(peer.page+"/"+peer.program, func(t *testing.T) {
			p := page(t, peer.page)
			separator, _ := p.Encode("<>")
			var input []byte
			for b := range 256 {
				input = append(append(input, byte(b)), separator...)
			}
			theirs := strings.Split(string(runPeer(t, peer.program, peer.name, "UTF-8", input)), "<>")
			if len(theirs) != 257 {
				t.Fatalf("the peer gave %d parts, want 257", len(theirs))
			}
			var differs []byte
			var repertoire strings.Builder
			for b := range 256 {
				if ours, _ := p.Decode([]byte{byte(b)}); ours != theirs[b] {
					differs = append(differs, byte(b))
				} else {
					repertoire.WriteString(ours)
				}
			}
			if !bytes.Equal(differs, peer.differs) {
				t.Errorf("decoding differs at % X, want only % X", differs, peer.differs)
			}
			ours, err := p.Encode(repertoire.String())
			if want := runPeer(t, peer.program, "UTF-8", peer.name, []byte(repertoire.String())); err != nil || !bytes.Equal(ours, want) {
				t.Errorf("encoded % X, %v\nthe peer % X", ours, err, want)
			}
		})
	}
}

func TestUTF16AgreesWithGlibc(t *testing.T) {
	const text = "ก่อน 😀 é\r\n"
	for _, name := range []string{"utf-16", "utf-16le", "utf-16be"} {
		want := runPeer(t, "iconv", "UTF-8", name, []byte(text))
		if got, _, err := convert(t, []byte(text), "utf-8", name, codepage.Rules{}); err != nil || !bytes.Equal(got, want) {
			t.Errorf("to %s: % X, %v; want % X", name, got, err, want)
		}
		if got, _, err := convert(t, want, name, "utf-8", codepage.Rules{}); err != nil || string(got) != text {
			t.Errorf("from %s: %q, %v", name, got, err)
		}
	}
}

// No public converter has Kaset, so its tables are compared with ones drawn from the programs.
func TestKasetAgreesWithTheReferenceTables(t *testing.T) {
	for _, name := range []string{"kaset-cw", "kaset-rw"} {
		p := page(t, name)
		for b, line := range strings.Split(string(shared(t, "spec/codepages/"+name+".tsv")), "\n")[:256] {
			var points []string
			if _, assigned := p.DecodeByte(byte(b)); assigned {
				text, _ := p.Decode([]byte{byte(b)})
				for _, r := range text {
					points = append(points, fmt.Sprintf("%04X", r))
				}
			}
			if got := fmt.Sprintf("%02X\t%s", b, strings.Join(points, " ")); got != line {
				t.Errorf("%s has %q, want %q", name, got, line)
			}
		}
	}
}

func TestKnownBytes(t *testing.T) {
	for _, c := range []struct{ page, text, bytes string }{
		{"037", "[]^", "BA BB B0"}, {"1047", "[]^", "AD BD 5F"}, {"838", "[]^", "49 59 69"}, {"bracket", "[]Ý¨", "AD BD BA BB"},
		{"838", "สวัสดี", "AB 9E BC AB 67 CB"}, {"838", "ก่ก้ก๊ก๋ก์", "42 ED 42 EE 42 EF 42 FA 42 FB"},
		{"838", "฿$\u00A0", "70 5B 41"}, {"1160", "€", "FE"}, {"1140", "€", "9F"},
		{"tis-620", "ภาษาไทย", "C0 D2 C9 D2 E4 B7 C2"}, {"kaset", "ภาษาไทย", "BE CE C6 CE D4 B5 C0"},
		{"273", "Straße Ü", "E2 A3 99 81 A1 85 40 5A"}, {"1147", "€é", "9F C0"},
		{"kaset-rw", "ที่นี่", "B5 DA E0 B7 DA E0"},
	} {
		if got, err := page(t, c.page).Encode(c.text); err != nil || fmt.Sprintf("% X", got) != c.bytes {
			t.Errorf("%s in %s is % X, %v; want %s", c.text, c.page, got, err, c.bytes)
		}
	}
}

func TestLookup(t *testing.T) {
	for want, spellings := range map[string][]string{
		"838":         {"ibm838", "cp838", "IBM-838", "00838", "IBM9030", "IBM-Thai", "ccsid 838"},
		"037":         {"37", "IBM037", "cp037", "ibm-37", "ebcdic-cp-us"},
		"1140":        {"IBM01140"},
		"tis-620":     {"TIS620", "tis_620", "TIS"},
		"windows-874": {"cp874", "874", "Windows874"},
		"ibm-874":     {"IBM874"},
		"latin-1":     {"latin1", "ISO-8859-1", "iso8859_1"},
		"utf-8":       {"UTF8", "cp65001"},
		"kaset":       {"KU", "Kaset-CW"},
	} {
		for _, spelling := range spellings {
			if got := page(t, spelling).Name(); got != want {
				t.Errorf("%s names %s, want %s", spelling, got, want)
			}
		}
	}
	var builtIn *codepage.Set
	for _, p := range builtIn.Pages() {
		for _, name := range append(p.Aliases(), p.Name()) {
			if got, _ := builtIn.Lookup(name); got != p {
				t.Errorf("%s names %v, want %s", name, got, p)
			}
		}
	}
	for _, name := range []string{"", "0", "ibm", "ebcdic", "839", "utf-32"} {
		if _, err := codepage.Lookup(name); fault.KindOf(err) != fault.Input {
			t.Errorf("Lookup(%q) = %v, want a refusal", name, err)
		}
	}
}
