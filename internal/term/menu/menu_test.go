//nolint:misspell // LENGHT is the keyword of the files
package menu

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"xfer/internal/codepage"
	"xfer/internal/irma"
	"xfer/internal/irma/tn3270"
	"xfer/test/testkit"
)

func clean(t *testing.T, name string) *Set {
	t.Helper()
	set, problems, err := Open(name, "")
	if err != nil || len(problems) > 0 {
		t.Fatal(err, problems)
	}
	set.Dir = ""
	return set
}

func TestSetsSavedOnDOS(t *testing.T) {
	for _, saved := range [][2]string{{"en", "tis-620"}, {"th", "tis-620"}, {"th", "kaset"}} {
		dir := t.TempDir()
		_, err := Export(saved[0], dir)
		testkit.Must(t, err)
		page, err := codepage.Lookup(saved[1])
		testkit.Must(t, err)
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		for _, file := range files {
			text, err := os.ReadFile(file)
			testkit.Must(t, err)
			data, err := page.Encode(strings.NewReplacer("\n", "\r\n", "LENGHT", "length", "|", ";").Replace(string(text)))
			testkit.Must(t, err)
			testkit.Must(t, os.Remove(file))
			testkit.Must(t, os.WriteFile(filepath.Join(dir, strings.ToLower(filepath.Base(file))), append(data, 0x1A), 0o600))
		}
		if !reflect.DeepEqual(clean(t, dir), clean(t, saved[0])) {
			t.Errorf("%s reads differently", saved)
		}
		if _, err := Export("en", dir); err == nil {
			t.Error("an export went over a site's files")
		}
	}
}

func TestEveryErrorIsReported(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"A.MPD": "PULLDOWN\nHEADER \"A\" ITEMS 3\nHIGHCOLOR FgPINK|BgRED\nBEGIN-ITEMS\nNAME \"a\" POPUP \"../NO.POP\"\n" +
			"NAME \"b\" SETVIEW \"WIN\"\nEND",
		"B.POP": "POPUP\nCOMMAND \"X #09\"\nROWS 3\nHELP \"NO\"\nFIELD\nROW 1 COLUMN 1 KEY 3 VERTICAL \"a\" END\nROW x COLUMN 1 INPUT END",
	} {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	_, problems, err := Open(dir, "")
	testkit.Must(t, err)
	places := ""
	for _, p := range problems {
		places += fmt.Sprintf("%c%d ", filepath.Base(p.File)[0], p.Line)
	}
	if places != "A2 A3 A5 A6 B2 B3 B4 B6 B7 B7 " {
		t.Error(places, problems)
	}
}

// The manual's examples are a set.
func TestTheManualsFiles(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testkit.Root(), "docs", "reference", "menus.md"))
	testkit.Must(t, err)
	dir := t.TempDir()
	for _, example := range regexp.MustCompile(`### \w+: (\.\w+)\n\n((?:    .*\n)+)`).FindAllSubmatch(page, -1) {
		testkit.Must(t, os.WriteFile(filepath.Join(dir, "STOCK"+string(example[1])), example[2], 0o600))
	}
	set := clean(t, dir)
	form := set.Form(set.Session[0].Items[0].Parameter)
	strokes, err := form.Strokes(form.Defaults())
	help, _ := set.Help(form.Help)
	if err != nil || strokes[0].Text != "EXEC STOCK 100 WEEK" || !strings.HasSuffix(help[0].String(), `C:\REPORTS\#1.`) {
		t.Error(strokes, help, err)
	}
}

// The languages differ in their words alone.
func TestTheSetsDoTheSame(t *testing.T) {
	en, th := clean(t, "en"), clean(t, "th")
	for name, form := range en.forms {
		if other := th.Form(name); other == nil || !reflect.DeepEqual(form.command, other.command) || len(form.Fields) != len(other.Fields) {
			t.Errorf("%s differs", name)
		}
	}
	for _, set := range []*Set{en, th} {
		for name, page := range set.help {
			for _, line := range page {
				if _, found := set.Help(line.Topic()); len(line) > 0 && line[0].Highlighted && !found {
					t.Errorf("%s leads nowhere from %q", name, line)
				}
			}
		}
	}
}

func formWith(t *testing.T, command string) *Form {
	form, problems := ParseForm("F", "POPUP\nCOMMAND \""+command+"\"\nFIELD\nROW 1 COLUMN 1 INPUT END\nEND-FIELD")
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	return form
}

func TestValuesStayData(t *testing.T) {
	form := formWith(t, "#CP ##01 %% #01%ent")
	strokes, err := form.Strokes([]string{"A%ENT  "})
	if want := []irma.Stroke{{Text: "#CP #01 % A%ENT"}, {Key: tn3270.Enter}}; err != nil || !reflect.DeepEqual(strokes, want) {
		t.Error(strokes, err)
	}
	for _, value := range []string{"A#LOGOFF", "A;B", "A@@B", "A\nB", "A¢B"} {
		if _, err := form.Strokes([]string{value}); err == nil {
			t.Errorf("%q is taken", value)
		}
	}
	form = formWith(t, "printf '[%%s]' #01 'x #01'%ENT")
	value := `a b; $(echo c) '" * ` + "`echo d`"
	command, err := form.PCCommand([]string{value}, false)
	testkit.Must(t, err)
	shell := exec.Command("sh", "-c", command.Script)
	shell.Env = command.Env
	if out, err := shell.Output(); !bytes.Equal(out, []byte("["+value+"][x "+value+"]")) {
		t.Errorf("%s, %v", out, err)
	}
	// A backslash in the template must not undo the quotes.
	command, err = formWith(t, `printf [%%s] C:\#01`).PCCommand([]string{"a *"}, false)
	testkit.Must(t, err)
	shell = exec.Command("sh", "-c", command.Script)
	shell.Env = command.Env
	if out, err := shell.Output(); string(out) != `[C:\a *]` {
		t.Errorf("%s, %v", out, err)
	}
	if _, err := form.PCCommand([]string{"-r"}, false); err == nil {
		t.Error("a value became an option")
	}
}

func TestTypedKeys(t *testing.T) {
	line, keys := "%PA1%PA2%CLS%EEF%RET%RST%TAB%BTB%HOM%ent", map[tn3270.Key]bool{}
	for n := 1; n <= 24; n++ {
		line += fmt.Sprintf("%%F%02d", n)
	}
	for _, stroke := range Typed(line) {
		keys[stroke.Key] = true
	}
	if len(keys) != 34 || keys[0] {
		t.Error(keys)
	}
	if got := Typed("L A%B %%"); !reflect.DeepEqual(got, []irma.Stroke{{Text: "L A%B %"}, {Key: tn3270.Enter}}) {
		t.Error(got)
	}
}

func TestHelpMarks(t *testing.T) {
	lines := ParseHelp("#CP_DEFINE# \\# \\\\ #open\nplain")
	if want := []HelpLine{{{"CP_DEFINE", true}, {` # \ `, false}, {"open", true}}, {{"plain", false}}}; !reflect.DeepEqual(lines, want) ||
		lines[0].Topic() != "CP_DEFIN" {
		t.Error(lines)
	}
}
