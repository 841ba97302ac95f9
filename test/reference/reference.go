// Package reference keeps the generated pages of the manual true.
package reference

import (
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/test/testkit"
)

var update = flag.Bool("update", false, "rewrite the generated pages of the manual")

// Rewrite is the command that rewrites every generated page. Two packages share a page, so they take turns.
const Rewrite = "go test -p 1 ./config ./cmd/xfer ./cmd/xferd -run Reference -update"

// Check fails if rewrite would change the page docs/reference/NAME. With -update it saves the change.
func Check(t *testing.T, name string, rewrite func(old string) string) {
	t.Helper()
	path := filepath.Join(testkit.Root(), "docs", "reference", name)
	saved, _ := os.ReadFile(path) // a missing page is stale
	old := strings.ReplaceAll(string(saved), "\r\n", "\n")
	if fresh := rewrite(old); *update {
		testkit.Must(t, os.WriteFile(path, []byte(fresh), 0o644))
	} else if fresh != old {
		t.Errorf("docs/reference/%s is stale; rewrite it with: %s", name, Rewrite)
	}
}

// Heading starts a generated page.
func Heading(title string) string {
	return fmt.Sprintf("# %s\n\n<!-- Generated from the declarations in the source. Rewrite it with: %s -->\n", title, Rewrite)
}

// Row writes a row of a table.
func Row(page io.Writer, cells ...string) {
	for _, cell := range cells {
		fmt.Fprint(page, strings.TrimRight("| "+strings.ReplaceAll(cell, "|", `\|`), " "), " ")
	}
	fmt.Fprintln(page, "|")
}

// Table starts a table.
func Table(page io.Writer, headings ...string) {
	fmt.Fprintln(page)
	Row(page, headings...)
	fmt.Fprintln(page, "|"+strings.Repeat("---|", len(headings)))
}

// Code marks text as code, unless there is none.
func Code(text string) string {
	if text == "" {
		return ""
	}
	return "`" + text + "`"
}

// Plain keeps Markdown from reading text as emphasis or as a tag.
func Plain(text string) string {
	return strings.NewReplacer("*", `\*`, "<", `\<`, "$", `\$`).Replace(text)
}

// Commands checks one program's half of commands.md. Root must have been run, which adds the commands that both share.
func Commands(t *testing.T, root *cobra.Command) {
	t.Helper()
	Check(t, "commands.md", func(old string) string {
		var page strings.Builder
		describe(&page, root)
		const second = "\n## xferd\n"
		first, rest, _ := strings.Cut(old, second)
		if root.Name() == "xferd" {
			return first + page.String()
		}
		return Heading("Commands") + "\nEach command prints its part of this page with `--help`.\n" + page.String() + second + rest
	})
}

func describe(page io.Writer, cmd *cobra.Command) {
	level := "##"
	if cmd.HasParent() {
		level = "###"
	}
	fmt.Fprintf(page, "\n%s %s\n\n%s.\n", level, cmd.CommandPath(), Plain(cmd.Short))
	// Cobra words the help of completion, and a command for each shell.
	if cmd.Name() == "completion" {
		fmt.Fprintf(page, "\n```text\n%s bash|fish|powershell|zsh\n```\n", cmd.CommandPath())
		return
	}
	usage := []string{strings.TrimSuffix(cmd.UseLine(), " [flags]"), cmd.Long, cmd.Example}
	fmt.Fprintf(page, "\n```text\n%s\n```\n", strings.TrimSpace(strings.ReplaceAll(strings.Join(usage, "\n\n"), "\n\n\n\n", "\n\n")))
	first := true
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden || f.Name == "help" {
			return
		} else if first {
			Table(page, "flag", "meaning")
			first = false
		}
		value, meaning := pflag.UnquoteUsage(f)
		name := strings.TrimSpace("--" + f.Name + " " + value)
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
			meaning += " (default " + f.DefValue + ")"
		}
		Row(page, Code(name), Plain(meaning))
	})
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			describe(page, sub)
		}
	}
}
