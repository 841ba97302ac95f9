package codepage_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// verdict gives a page's name, "binary", "undecided" or "refused".
func verdict(data []byte) string {
	found, err := codepage.Detect(bytes.NewReader(data))
	switch {
	case errors.Is(err, codepage.ErrUndecided) && fault.KindOf(err) == fault.Input && strings.Contains(err.Error(), "--encoding"):
		return "undecided"
	case err != nil:
		return "refused"
	case found.Binary:
		return "binary"
	}
	return found.Page.Name()
}

func encoded(t testing.TB, name, text string) string {
	t.Helper()
	data, err := page(t, name).Encode(text)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func foreign(t *testing.T, code encoding.Encoding, text string) string {
	t.Helper()
	data, err := code.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestDetect(t *testing.T) {
	const thai = "รายงานเงินเดือนพนักงาน ประจำปี 2569\r\n"
	noise := make([]byte, 4096)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	longASCII := strings.Repeat("plain text\n", 200_000)
	for name, c := range map[string]struct{ data, want string }{
		"empty":                {"", "utf-8"},
		"DOS ASCII":            {"A\r\nB\r\n\x1A", "utf-8"},
		"Thai UTF-8":           {"ก", "utf-8"},
		"UTF-8 across chunks":  {"x" + strings.Repeat("😀é", 30_000), "utf-8"},
		"UTF-8 with a mark":    {"\uFEFFA", "utf-8"},
		"one emoji":            {"ok 😀\n", "utf-8"},
		"one accent":           {"café\n", "utf-8"},
		"signs":                {strings.Repeat("25° ± ½\n", 50), "utf-8"},
		"PL/I":                 {"IF A ¬= B\n", "utf-8"},
		"damaged UTF-8":        {thai + "\xFF" + thai, "utf-8"},
		"UTF-8 by chance":      {encoded(t, "tis-620", "ยก"), "undecided"},
		"UTF-16 with a mark":   {encoded(t, "utf-16be", "\uFEFF"+thai), "utf-16be"},
		"UTF-16 without":       {encoded(t, "utf-16le", thai), "utf-16le"},
		"UTF-32":               {"\xFF\xFE\x00\x00A\x00\x00\x00", "refused"},
		"TIS-620":              {encoded(t, "tis-620", thai), "tis-620"},
		"Thai only at the end": {longASCII + encoded(t, "tis-620", thai), "tis-620"},
		"Windows-874":          {encoded(t, "windows-874", "“"+thai+"”"), "windows-874"},
		"Kaset":                {encoded(t, "kaset", thai), "kaset"},
		"two Thai letters":     {"\xA1\xA2", "undecided"},
		"Latin-1":              {encoded(t, "latin-1", "Le café a été fermé cet été, désolé.\n"), "undecided"},
		"Windows-1251": {"\xcf\xf0\xe8\xe2\xe5\xf2, \xec\xe8\xf0! \xdd\xf2\xee \xef\xf0\xe8\xec\xe5\xf0 \xf2\xe5\xea\xf1\xf2\xe0\n",
			"undecided"},
		"KOI8-R": {foreign(t, charmap.KOI8R, "Файл не найден или занят другой программой"), "undecided"},
		"GBK":    {foreign(t, simplifiedchinese.GBK, "无法打开配置文件，请检查路径是否正确"), "undecided"},
		"fields cut in mid-word": {encoded(t, "tis-620",
			strings.Repeat("1001 สมชาย น้ำใจงามประเ 25000\n1002 มาลี ศรีสุข        18000\n", 9)), "tis-620"},
		"Word's quotes":         {"\x93quoted\x94\n", "windows-1252"},
		"EBCDIC":                {encoded(t, "037", "HELLO, WORLD        "), "binary"},
		"noise":                 {string(noise), "binary"},
		"noise without NUL":     {strings.ReplaceAll(string(noise), "\x00", ""), "binary"},
		"NUL only at the end":   {longASCII + "\x00", "binary"},
		"records with RDWs":     {"\x00\x05\x00\x00A\x00\x06\x00\x00BB\x00", "binary"},
		"PDF":                   {"%PDF-1.4\n1 0 obj\n", "binary"},
		"colours and form feed": {"\x1B[1mA\x1B[0m\f\n", "utf-8"},
	} {
		if got := verdict([]byte(c.data)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestDetectTextOverridesTheGuess(t *testing.T) {
	if found, err := codepage.DetectText(strings.NewReader("A\x00\x01B\n")); err != nil || found.Binary || found.Page != codepage.UTF8() {
		t.Errorf("got %+v, %v", found, err)
	}
	if _, err := codepage.DetectText(strings.NewReader("\xC1\x40\x40\x40")); !strings.Contains(message(err), "EBCDIC") {
		t.Errorf("got %v, want a word on EBCDIC", err)
	}
}

func TestDetectRealFiles(t *testing.T) {
	for name, want := range map[string]string{
		"thai/cuwriter-manual4.ku": "kaset", "thai/cuwriter-manual8.ku": "kaset",
		"thai/cuwriter-manual4.tis":      "windows-874", // its padding is A0, which strict TIS-620 lacks
		"thai/cuwriter-manual8.tis":      "tis-620",
		"thai/cuwriter-manual8.utf8.txt": "utf-8", "thai/provinces.utf8.csv": "utf-8", "thai/countries.utf8.txt": "utf-8",
		"thai/provinces.ibm838.fb80": "binary", "carddemo/dailytran.ibm037.fb350": "binary", "carddemo/dailytran.txt": "utf-8",
	} {
		if got := verdict(shared(t, "data/"+name)); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestShortFilesAreNeverMisread(t *testing.T) {
	names := strings.Split(strings.TrimSpace(string(shared(t, "data/thai/countries.utf8.txt"))), "\n")
	for line := range strings.Lines(string(shared(t, "data/thai/provinces.utf8.csv"))) {
		names = append(names, strings.Split(line, ",")[0])
	}
	for _, encoding := range []string{"utf-8", "tis-620", "kaset"} {
		for _, c := range []struct{ names, atLeastPercent int }{{1, 60}, {4, 95}} {
			files, decided := len(names)/c.names, 0
			for i := range files {
				text := strings.Join(names[i*c.names:(i+1)*c.names], "\n")
				switch got := verdict([]byte(encoded(t, encoding, text))); got {
				case encoding:
					decided++
				case "undecided":
				default:
					t.Errorf("%q in %s was taken for %s", text, encoding, got)
				}
			}
			t.Logf("%s, %d names to a file: %d of %d decided", encoding, c.names, decided, files)
			if 100*decided < c.atLeastPercent*files {
				t.Errorf("want at least %d%%", c.atLeastPercent)
			}
		}
	}
}

func TestOneWordRepeatedIsNeverMisread(t *testing.T) {
	for name := range strings.Lines(string(shared(t, "data/thai/countries.utf8.txt"))) {
		for _, encoding := range []string{"tis-620", "kaset"} {
			if got := verdict([]byte(encoded(t, encoding, strings.Repeat(name, 200)))); got != encoding && got != "undecided" {
				t.Errorf("%q in %s was taken for %s", name, encoding, got)
			}
		}
	}
}

func TestKanaIsNotTakenForThai(t *testing.T) {
	names := strings.Fields(`ｻｲﾄｳ ﾔﾏﾓﾄ ﾅｶﾑﾗ ｺﾊﾞﾔｼ ｶﾄｳ ﾖｼﾀﾞ ﾔﾏﾀﾞ ｻｻｷ ﾏﾂﾓﾄ ｲﾉｳｴ ｷﾑﾗ ﾊﾔｼ ｼﾐｽﾞ ﾓﾘ ｲｹﾀﾞ ﾊｼﾓﾄ ｱﾍﾞ ｲｼｶﾜ ﾎﾝﾀﾞ ﾎﾘ ﾜﾀﾅﾍﾞ
		ﾀｶﾊｼ ﾀﾛｳ ﾕｳｺ ﾋﾛｼ ｹﾝｼﾞ ｼｮｳﾀ ﾐﾎ ﾒｸﾞﾐ ﾏｺﾄ ﾄｳｷｮｳ ｵｵｻｶ ﾎｯｶｲﾄﾞｳ ﾌﾘｺﾐ ｷｭｳﾖ ｶ)ﾏﾙｲ ｺﾝﾋﾟｭｰﾀｰ ﾃﾞｰﾀ ｻｰﾋﾞｽ ｾﾝﾀｰ ﾗｰﾒﾝ ﾎﾃﾙ`)
	random, misread := rand.New(rand.NewPCG(1, 1)), 0
	const files = 2000
	for range files {
		var text string
		for range 2 + random.IntN(10) {
			text += names[random.IntN(len(names))] + " "
		}
		if got := verdict([]byte(foreign(t, japanese.ShiftJIS, text))); got != "undecided" && got != "utf-8" {
			misread++
			t.Logf("%s was taken for %s", text, got)
		}
	}
	if misread > files/1000 {
		t.Errorf("%d of %d files were misread", misread, files)
	}
}

func TestDecodeSource(t *testing.T) {
	const text = "TITLE รายงานเงินเดือนพนักงาน\nEND\n"
	dos := strings.ReplaceAll(text, "\n", "\r\n")
	for name, data := range map[string]string{
		"clean": text, "Notepad": "\uFEFF" + dos, "Macintosh": strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16": encoded(t, "utf-16le", "\uFEFF"+dos), "DOS": encoded(t, "tis-620", dos+"\x1A"), "Kaset": encoded(t, "kaset", dos+"\x1A\x1A"),
	} {
		if got, err := codepage.DecodeSource([]byte(data), ""); err != nil || got != text {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := codepage.DecodeSource([]byte("\xA1\x1A"), "ibm-874"); err != nil || got != "ก" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := codepage.DecodeSource([]byte("A\nB\xA1"), "utf-8"); !strings.Contains(message(err), "line 2, column 2") {
		t.Errorf("got %v", err)
	}
}

func FuzzDetect(f *testing.F) {
	for _, seed := range []string{"", "ก\n", "\xFF\xFEA\x00", "\xBE\xCE\xC6\xCE\xD4\xB5\xC0", "\xC1\x40\x40"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		found, err := codepage.Detect(bytes.NewReader(data))
		if err == nil && (found.Binary == (found.Page != nil) || found.Reason == "") || err != nil && fault.KindOf(err) != fault.Input {
			t.Fatalf("got %+v, %v", found, err)
		}
		if text, err := codepage.DecodeSource(data, ""); err == nil && strings.Contains(text, "\r") {
			t.Fatalf("a CR is left in %q", text)
		}
	})
}
