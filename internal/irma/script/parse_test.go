package script

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"xfer/internal/base/fault"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
)

const sample = `# สวัสดีครับ ทุกท่าน
send 100%% สวัสดี%ent
type " %ENT "

upload 'C:\My Files\a.txt' --to "'A.B(C)'"
`

func TestScriptAsPeopleSaveIt(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	tis, _ := charmap.Windows874.NewEncoder().String(sample)
	for name, text := range map[string]string{
		"clean": sample, "BOM": "\uFEFF" + sample, "UTF-16": utf16, "TIS-620": tis,
		"DOS":             strings.ReplaceAll(sample, "\n", " \r\n") + "\x1a",
		"case and spaces": strings.NewReplacer("send ", "  SEND\t", "type ", "Type\u00a0").Replace(sample),
	} {
		script, err := Read("s", strings.NewReader(text), "")
		if err != nil || len(script.Steps) != 3 {
			t.Fatalf("%s: %v, %v", name, script, err)
		}
		send, typed, upload := script.Steps[0], script.Steps[1], script.Steps[2]
		if !reflect.DeepEqual(send.strokes, []irma.Stroke{{Text: "100% สวัสดี"}, {Key: tn3270.Enter}}) ||
			!reflect.DeepEqual(typed.strokes, []irma.Stroke{{Text: " %ENT "}}) ||
			!reflect.DeepEqual(upload.Args, []string{`C:\My Files\a.txt`, "--to", "'A.B(C)'"}) || upload.Line != 5 {
			t.Errorf("%s: %+v", name, script.Steps)
		}
	}
}

func TestBadScripts(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                      "no steps",
		"screen\nSECRET%ENT":             "line 2: the line starts with no known word",
		"send SECRET%ENTER%X":            "character 13",
		"send SECRET\tA":                 "%TAB",
		"password SECRET":                "takes nothing",
		"expect":                         "needs something",
		`send ""`:                        "needs something",
		"timeout 30":                     "30s",
		"irma 15":                        "0 to 14",
		"irma 4 0 0 100":                 "hex",
		"irma 4 1 2 3 4":                 "hex",
		"upload 'a":                      "not closed",
		"upload “a b”":                   "curly",
		strings.Repeat("a", maxLine+1):   "longer than",
		strings.Repeat("\n", maxSize+1):  "too large",
		strings.Repeat("fail x\n", 1000): "at most",
	} {
		_, err := Read("s", strings.NewReader(text), "")
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%.30q: %v", text, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample)
	f.Add("timeout 1m\nfail x\nrun A\npassword\nscreen\nexpect \"a\"\ndownload a")
	f.Fuzz(func(t *testing.T, text string) {
		script, err := Read("s", strings.NewReader(text), "")
		if err != nil {
			if fault.KindOf(err) != fault.Input {
				t.Errorf("not an input error: %v", err)
			}
			return
		}
		for _, step := range script.Steps {
			if step.Verb == Send && len(step.strokes) == 0 || step.Verb == Expect && step.text == "" {
				t.Errorf("line %d does nothing", step.Line)
			}
		}
	})
}

func TestANoBreakSpaceIsABlank(t *testing.T) {
	script, err := Read("web.xs", strings.NewReader("run\u00A0QUERY\u00A0TIME\n"), "")
	if err != nil || script.Steps[0].text != "QUERY TIME" {
		t.Errorf("%+v, %v", script, err)
	}
}
