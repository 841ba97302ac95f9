package deck

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"xfer/internal/deck/card"
	"xfer/test/testkit"
)

// converted is a result, taken apart as a host would.
type converted struct {
	*Result
	t                     *testing.T
	deck                  string
	control, source, data []string
}

// convert punches a deck on an 026, and converts it.
func convert(t *testing.T, meant string) converted {
	t.Helper()
	return convertWith(t, strings.NewReplacer("(", "%", ")", "<", "=", "#", "+", "&", "'", "@").Replace(meant),
		Options{Site: card.DefaultSite()})
}

func convertWith(t *testing.T, text string, o Options) converted {
	t.Helper()
	result, err := Convert(strings.NewReader(strings.TrimPrefix(text, "\n")), o)
	if err != nil {
		t.Fatal(err)
	}
	var deck strings.Builder
	if err := result.WriteDeck(&deck); err != nil {
		t.Fatal(err)
	}
	c := converted{Result: result, t: t, deck: deck.String()}
	into := &c.control
	for i, line := range strings.Split(strings.TrimSuffix(c.deck, "\n"), "\n") {
		columns := []rune(line)
		if len(columns) != 80 || into != &c.data && string(columns[72:]) != fmt.Sprintf("%08d", i+1) {
			t.Fatalf("card %d is %q", i+1, line)
		}
		text := strings.TrimRight(string(columns[:72]), " ")
		if text == "/*" {
			into = &c.control
		}
		if into == &c.control {
			line = text
		}
		if *into = append(*into, line); text == "// EXEC" {
			into = &c.data
		} else if strings.HasPrefix(text, "// EXEC F") {
			into = &c.source
		}
	}
	return c
}

// errors checks the E diagnostics, each given as card and rule.
func (c converted) errors(want ...string) converted {
	c.t.Helper()
	var got []string
	for _, d := range c.Diagnostics {
		if d.Level == "E" {
			got = append(got, fmt.Sprint(d.Card, " ", d.Rule))
		}
	}
	if !slices.Equal(got, want) {
		c.t.Errorf("errors %q, want %q: %+v", got, want, c.Diagnostics)
	}
	return c
}

// has checks the deck for texts. One that starts with ! must be absent.
func (c converted) has(texts ...string) converted {
	c.t.Helper()
	for _, text := range texts {
		if bare, absent := strings.CutPrefix(text, "!"); strings.Contains(c.deck, bare) == absent {
			c.t.Fatalf("the deck fails %q:\n%s", text, c.deck)
		}
	}
	return c
}

var deviceName = regexp.MustCompile(`(SYS\d{3})-\w\w-\w+-S`)

// prints compiles and runs the job, and checks its lines, with blank ones left out.
func (c converted) prints(want ...string) {
	c.t.Helper()
	dir, source, data := c.t.TempDir(), strings.Join(c.source, "\n")+"\n", strings.Join(c.data, "\n")+"\n"
	name, build := "job.f", []string{"gfortran", "-std=legacy", "-ffixed-form"}
	if c.Language == COBOL {
		// GnuCOBOL would take every such device for the same file.
		source = deviceName.ReplaceAllStringFunc(source, func(name string) string { return fmt.Sprintf("%-*s", len(name), name[:6]) })
		name, build, data = "job.cob", []string{"cobc", "-x", "-std=mvs"}, strings.Join(c.data, "")
	} else if len(c.data) == 0 {
		data = ""
	}
	for file, content := range map[string]string{name: source, "cards": data} {
		if err := os.WriteFile(filepath.Join(dir, file), []byte(content), 0o600); err != nil {
			c.t.Fatal(err)
		}
	}
	compile := exec.Command(testkit.Peer(c.t, build[0]), append(build[1:], "-o", "job", name)...)
	compile.Dir = dir
	if said, err := compile.CombinedOutput(); err != nil {
		c.t.Fatalf("%v: %s\n%s", err, said, source)
	}
	run := exec.Command("./job")
	run.Dir, run.Stdin = dir, strings.NewReader(data)
	run.Env = []string{"GFORTRAN_STDIN_UNIT=1", "GFORTRAN_STDOUT_UNIT=3", "DD_SYS007=cards", "DD_SYS009=printed",
		"DD_SYS010=tape0", "DD_SYS011=tape1"}
	out, err := run.Output()
	printed, _ := os.ReadFile(filepath.Join(dir, "printed"))
	var got []string
	for line := range strings.Lines(strings.NewReplacer("\f", "<PAGE>\n", "\r", "\n").Replace(string(printed) + string(out))) {
		if line = strings.TrimRight(line, " \n"); line != "" {
			got = append(got, line)
		}
	}
	if !slices.Equal(got, want) {
		c.t.Errorf("it prints %q (%v), want %q\n%s", got, err, want, source)
	}
}

func example(t testing.TB, name string) string {
	text, err := os.ReadFile(filepath.Join(testkit.Root(), "examples", "decks", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}
