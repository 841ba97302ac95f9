// Package release tests that what the first release wrote and accepted still works.
// testdata/release/README.md says how its data was made.
package release

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/test/testkit"
)

func frozen(name string) string { return filepath.Join(testkit.Root(), "testdata", "release", name) }

// Kept fails for each line of a frozen file that today's lines lack. Today may have more.
func Kept(t *testing.T, name string, today []string) {
	t.Helper()
	text, err := os.ReadFile(frozen(filepath.Join("facts", name)))
	testkit.Must(t, err)
	for _, fact := range strings.Split(strings.TrimSuffix(string(text), "\n"), "\n") {
		if slices.Contains(today, fact) {
			continue
		}
		subject, _, _ := strings.Cut(fact, " = ")
		now := "nothing like it"
		if i := slices.IndexFunc(today, func(line string) bool { return strings.HasPrefix(line, subject+" = ") }); i >= 0 {
			now = today[i]
		}
		t.Errorf("%s\nthe release: %s\n      today: %s", name, fact, now)
	}
}

// Flags has a line for a command, for each command under it, and for each flag that they take, hidden or not.
func Flags(cmd *cobra.Command) []string {
	cmd.InitDefaultHelpFlag()
	lines := []string{cmd.CommandPath()}
	describe := func(f *pflag.Flag) {
		name := cmd.CommandPath() + " --" + f.Name
		lines = append(lines, fmt.Sprintf("%s = %s, default %q, alone %q", name, f.Value.Type(), f.DefValue, f.NoOptDefVal))
		if f.Shorthand != "" {
			lines = append(lines, name+" shorthand = "+f.Shorthand)
		}
	}
	cmd.LocalFlags().VisitAll(describe)
	cmd.InheritedFlags().VisitAll(describe)
	for _, sub := range cmd.Commands() {
		lines = append(lines, Flags(sub)...)
	}
	return lines
}
