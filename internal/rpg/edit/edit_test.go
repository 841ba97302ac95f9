package edit

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gdamore/tcell/v2"
	"pgregory.net/rapid"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
	"xfer/internal/rpg/task"
	"xfer/test/testkit"
)

// typist is a terminal that types a script: text, keys such as <F2>, and <?text>, which must then
// be on the screen. The terminal goes away when the script ends.
type typist struct {
	tcell.SimulationScreen
	t     testing.TB
	steps []string
}

var step = regexp.MustCompile(`<[^>]+>|.`)

func (s *typist) text() string {
	var text strings.Builder
	width, height := s.Size()
	for y := range height {
		for x := range width {
			cell, _, _ := s.Get(x, y)
			text.WriteString(cell)
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func (s *typist) PollEvent() tcell.Event {
	for len(s.steps) > 0 {
		next := s.steps[0]
		s.steps = s.steps[1:]
		name := strings.Trim(next, "<>")
		switch {
		case len([]rune(next)) == 1:
			return tcell.NewEventKey(tcell.KeyRune, []rune(next)[0], tcell.ModNone)
		case name == "Alt-X":
			return tcell.NewEventKey(tcell.KeyRune, 'x', tcell.ModAlt)
		case name[0] == '?':
			if !strings.Contains(s.text(), name[1:]) {
				s.t.Fatalf("%q is not on the screen:\n%s", name[1:], s.text())
			}
			continue
		}
		for code, known := range tcell.KeyNames {
			if known == name {
				return tcell.NewEventKey(code, 0, tcell.ModNone)
			}
		}
		s.t.Fatal("no such key:", next)
	}
	return nil
}

func drive(t testing.TB, e *Editor, width, height int, script string) error {
	t.Helper()
	screen := &typist{tcell.NewSimulationScreen("UTF-8"), t, step.FindAllString(script, -1)}
	testkit.Must(t, screen.Init())
	defer screen.Fini()
	screen.SetSize(width, height)
	return e.Run(t.Context(), screen)
}

func open(t testing.TB, path string) *Editor {
	e, err := Open(&task.Loader{}, path, filepath.Dir(path))
	testkit.Must(t, err)
	return e
}

func edit(t *testing.T, path, script string) {
	t.Helper()
	testkit.Must(t, drive(t, open(t, path), 80, 25, script))
}

func read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	testkit.Must(t, err)
	return string(data)
}

func write(t testing.TB, path, text string) string {
	testkit.Must(t, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func holdsText(t *testing.T, path, want string) {
	t.Helper()
	if got := read(t, path); got != want {
		t.Errorf("%s holds\n%s\nwant\n%s", filepath.Base(path), got, want)
	}
}

// fromNothing visits all six views.
const fromNothing = `<?adds a file, structure, screen or subroutine.><?F10 generate   ><Insert>fstock<Tab>Parts<Enter>
<Enter><Insert>partno<Tab>y<Tab>5<Enter><Insert>qty<Tab>y<Tab>16<Enter><?a number cannot have 16>
<Backspace><Backspace>5<Tab><Tab>คงเหลือ<Enter>
<Home><F10><?*  PARTNO  numeric><?6-10><Esc>
<Insert>dwork<Enter><Enter><Insert>errtxt<Tab><Tab>48<Enter><Insert>first<Tab><Tab>1<Enter><Up><F5>e<Enter><?ERRTXT   1-1><Esc>
<Insert>pbump<Enter><Enter><?....+....1><Tab>ADD<Tab>1<Tab><F7>q<?คงเหลือ><Enter><Enter>
<Tab>UPDAT<Tab>STOCK<?line 2 col 38><?never reads><Esc>
<Insert>sask<Enter><Enter><Down><Right>รหัสอะไหล่<Enter><?รหัสอะไหล่··><F5><Down>y<Enter>
<End><End><Home>p<Enter><Tab>y<Enter><?PARTN><F4>PARTNO<Tab>CHAINSTOCK<Enter>#FOUND<Tab>IFEQ 'N'<?IFEQ has no END>
<Enter>ERRTXT<Tab>MSG<Tab>ไม่พบ<Enter><Tab>END<Esc><?Variable PARTNO ASK    before:N after:Y  row 2 col 22>
<Down><Home>q<Enter><Enter> <Up><Enter><?are taken><Down><Down><Enter>
<PgDn><Home>e<Enter><Tab><Tab>y<Enter>
<Up><F10>1<Tab>F1 เพิ่ม<Tab>y<Tab><Tab>bump<Enter><End><End><F10>7<Tab>F7 จบ<Tab><Tab>y<Enter><F1><?command key><Esc><Esc>
<?*  ASK><F10><?Saved, and generated><Alt-X>`

const built = `NAME=PARTS
MAIN=ASK
[DD]
NAME=STOCK
INFO=Parts
*PARTNO1  50
 QTY   1  50      คงเหลือ
[DS]
NAME=WORK
ERRTXT0 480
FIRST 0  10ERRTXT
[PG]
NAME=BUMP
     C                     ADD  1         QTY
     C                     UPDATSTOCK
[WS]
NAME=ASK
T 2 2010000รหัสอะไหล่
V 222000000PARTNO10
A     C           PARTNO    CHAINSTOCK
A     C           #FOUND    IFEQ 'N'
A     C           ERRTXT    MSG  ไม่พบ
A     C                     END
V 422000000QTY   00
V2322000000ERRTXT01
F2222000000 110BUMP  F1 เพิ่ม
F2242000000 701      F7 จบ
`

func TestBuildATaskFromNothing(t *testing.T) {
	dir := t.TempDir()
	edit(t, filepath.Join(dir, "parts.task"), fromNothing)
	holdsText(t, filepath.Join(dir, "parts.task"), built)

	thai, _ := codepage.Lookup("838")
	program, err := member.Parse(member.Options{Page: thai}, member.Source{Path: "PARTS.rpg", Text: read(t, filepath.Join(dir, "PARTS.rpg"))})
	testkit.Must(t, err)
	stock := filepath.Join(dir, "stock.txt")
	testkit.Must(t, os.WriteFile(stock, []byte("0000700041\n"), 0o600))
	var screens strings.Builder
	operator, err := display.NewScript("keys", "7%F01\n%F07\n", &screens)
	testkit.Must(t, err)
	_, err = run.Run(t.Context(), program,
		run.Options{Files: map[string]run.Binding{"STOCK": {Path: stock}}, Operator: operator, Now: time.Now, MaxSteps: 10_000})
	if testkit.Must(t, err); !strings.Contains(screens.String(), "รหัสอะไหล่") {
		t.Error(&screens)
	}
	holdsText(t, stock, "0000700042\n")
}

func TestWhatIsNotTouchedStaysByteForByte(t *testing.T) {
	page, err := codepage.Lookup("tis-620")
	testkit.Must(t, err)
	saved := func(text string) string {
		odd := strings.NewReplacer("NAME=STOCK", "name = stock  ", "T 2 2", "\r\nt0202",
			"A     C           #", "A00120C           #", "\n", "\r\n")
		data, err := page.Encode(odd.Replace(text))
		testkit.Must(t, err)
		return string(data) + "\x1A"
	}
	path := write(t, filepath.Join(t.TempDir(), "p.task"), saved(built))
	e, err := Open(&task.Loader{Encoding: page}, path, "")
	testkit.Must(t, err)
	testkit.Must(t, drive(t, e, 80, 24,
		`<Enter><Tab><Enter><Enter>  <Tab><F4><Down><Down><End>é<?is in tis-620>เลย<Esc><PgDn><?F7 จบ><Esc><F4><Enter><F2><Alt-X>`))
	holdsText(t, path, saved(strings.Replace(built, "ไม่พบ", "ไม่พบเลย", 1)))
}

func TestEdits(t *testing.T) {
	for name, c := range map[string]struct {
		script  string
		changes []string
	}{
		"a variable goes with its code": {`<Enter><Tab><Tab><Delete>y`,
			[]string{built[strings.Index(built, "V 222"):strings.Index(built, "V 422")], ""}},
		"a screen's own code": {`<Enter><F3><Tab>READ STOCK`,
			[]string{"NAME=ASK\n", "NAME=ASK\nB     C                     READ STOCK\n"}},
		"rename a screen":      {`<F4>top<Enter>`, []string{"=ASK", "=TOP"}},
		"rename a subroutine":  {`<Down><F4>more<Enter>y`, []string{"BUMP", "MORE"}},
		"rename a field":       {`<Down><Down><Enter><Down><Enter>num<Enter>y`, []string{"QTY", "NUM"}},
		"move the key":         {`<Down><Down><Enter><Down><F10>`, []string{"*PARTNO", " PARTNO", " QTY   1", "*QTY   1"}},
		"remove a component":   {`<End><Delete><Enter><Delete>y`, []string{"[DS]\nNAME=WORK\nERRTXT0 480\nFIRST 0  10ERRTXT\n", ""}},
		"describe the task":    {`<F5><Tab>อะไหล่<Enter>`, []string{"MAIN=", "INFO=อะไหล่\nMAIN="}},
		"undo and redo":        {`<Delete>y<Delete>y<Ctrl-Z><Ctrl-Z><Ctrl-Z><?nothing to undo><Ctrl-Y><Ctrl-Z>`, nil},
		"undo a visit to code": {`<Down><Enter><F4><F4><Esc><Ctrl-Z>`, nil},
		"copy, insert and delete": {`<Down><Enter><F5><F6><Tab><Tab>X<Ctrl-Z><Insert>25<Delete><End><Backtab><Delete>`, []string{
			"NAME=BUMP\n", "NAME=BUMP\n     C                     ADD  25        QTY\n"}},
		"go to a problem": {`<Down><Enter><Down><Tab>X<Esc><F10><Home><?XPDAT is not an operation><Enter><Tab>U<Esc><?There are none>`, nil},
	} {
		t.Run(name, func(t *testing.T) {
			path := write(t, filepath.Join(t.TempDir(), "p.task"), built)
			edit(t, path, c.script+"<F2><Alt-X>")
			holdsText(t, path, strings.NewReplacer(c.changes...).Replace(built))
		})
	}
}

func TestABodyMovesOutIsEditedThereAndComesBack(t *testing.T) {
	dir := t.TempDir()
	path := write(t, filepath.Join(dir, "p.task"), built)
	edit(t, path, `<End><F4><Tab><Tab>work.ds<Enter><Enter><Down><Delete><Alt-X>y`)
	holdsText(t, path, strings.Replace(built, "ERRTXT0 480\nFIRST 0  10ERRTXT\n", "FILE=work.ds\n", 1))
	holdsText(t, filepath.Join(dir, "work.ds"), "ERRTXT0 480\n")
	edit(t, path, `<End><F4><Tab><Tab><Ctrl-U><Enter><Alt-X>y`)
	holdsText(t, path, strings.Replace(built, "FIRST 0  10ERRTXT\n", "", 1))
}

func TestAComponentWhoseNameIsInItsFile(t *testing.T) {
	const head, code = "NAME=T\n[PG]\n", "     C* to come\n"
	dir := t.TempDir()
	path, body := write(t, filepath.Join(dir, "t.task"), head+"FILE=a.pg\n"), write(t, filepath.Join(dir, "a.pg"), "NAME=OLD\n"+code)
	edit(t, path, `<?OLD><F4><Ctrl-U>new<Enter><Alt-X>y`)
	holdsText(t, path, head+"FILE=a.pg\n")
	holdsText(t, body, "NAME=NEW\n"+code)
	edit(t, path, `<F4><Tab><Tab><Ctrl-U><Enter><Alt-X>y`)
	holdsText(t, path, head+"NAME=NEW\n"+code)
	holdsText(t, body, "NAME=NEW\n"+code)
}

func TestChangesAreNeverDroppedUnasked(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "p.task"), built)
	const rename = `<F5>new<Enter>`
	renamed := strings.Replace(built, "NAME=PARTS", "NAME=NEW", 1)
	edit(t, path, rename+`<Alt-X><?Save the changes><Esc><?unsaved><Ctrl-C>c<Alt-X>n`)
	holdsText(t, path, built)

	if err := drive(t, open(t, path), 80, 25, rename); err == nil || !strings.Contains(err.Error(), "p.task.unsaved") {
		t.Errorf("a lost terminal gave %v", err)
	}
	holdsText(t, path, built)
	holdsText(t, path+".unsaved", renamed)

	first, second := open(t, path), open(t, path)
	write(t, path, "by another program")
	testkit.Must(t, drive(t, first, 80, 25, rename+`<Alt-X>y<?Overwrite>n<Alt-X>n`))
	holdsText(t, path, "by another program")
	testkit.Must(t, drive(t, second, 80, 25, rename+`<Alt-X>yy`))
	holdsText(t, path, renamed)
}

// No keys crash the editor, on a sound task or a damaged one, and undo always leads back.
func TestAnyKeysCanBeUndone(t *testing.T) {
	keys := strings.Fields(`<Up> <Down> <Down> <Left> <Right> <Home> <End> <PgDn> <Enter> <Enter> <Enter> <Esc> <Tab> <Tab> <Backtab>
		<Insert> <Delete>
		<Backspace> <F3> <F4> <F5> <F6> <F7> <F9> <Ctrl-Z> <Ctrl-Y> y s 1 ก ่ [ ] = <Insert>sa<Enter> <F10>2<Enter>`)
	keys = append(keys, " ")
	t.Chdir(t.TempDir())
	testkit.Check(t, func(r *rapid.T) {
		lines := strings.Split(built, "\n")
		for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(lines)-1), 0, 3).Draw(r, "damaged") {
			lines[i] = rapid.SampledFrom([]string{"", "A", "Ax", "V9999", "FILE=gone", "[WS]", "\t", "NAME="}).Draw(r, "damage")
		}
		text := strings.Join(lines, "\n")
		e := open(t, write(t, "p.task", text))
		script := strings.Join(rapid.SliceOfN(rapid.SampledFrom(keys), 20, 60).Draw(r, "keys"), "")
		_ = drive(t, e, rapid.SampledFrom([]int{3, 40}).Draw(r, "width"), rapid.SampledFrom([]int{1, 8}).Draw(r, "height"), script)
		for len(e.past) > 0 {
			e.travel(&e.past, &e.future, 0, "undo")
		}
		if got := strings.Join(e.task.Source.Lines, "\n"); strings.TrimRight(got, "\n") != strings.TrimRight(text, "\n") {
			r.Fatalf("after %s and undo:\n%s", script, got)
		}
	})
}
