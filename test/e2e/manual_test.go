//go:build unix

package e2e

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"xfer/config"
	"xfer/test/testkit"
)

var updateManual = flag.Bool("update-manual", false, "write what the manual's examples print into their pages, where it differs")

// manual returns the text of each page, by its path.
func manual(t *testing.T) map[string]string {
	paths, err := filepath.Glob(filepath.Join(testkit.Root(), "*.md"))
	testkit.Must(t, err)
	testkit.Must(t, filepath.WalkDir(filepath.Join(testkit.Root(), "docs"), func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".md" {
			paths = append(paths, path)
		}
		return err
	}))
	pages := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		testkit.Must(t, err)
		pages[path] = string(text)
	}
	return pages
}

// A block is fenced text. It starts at offset in its page, and the reader is to save it if it names a file.
type block struct {
	language, file, text string
	offset               int
}

func fenced(page string) (blocks []block) {
	for _, at := range regexp.MustCompile("(?s)```(\\w*)(?: file=)?(\\S*)\n(.*?)```").FindAllStringSubmatchIndex(page, -1) {
		blocks = append(blocks, block{page[at[2]:at[3]], page[at[4]:at[5]], page[at[6]:at[7]], at[6]})
	}
	return blocks
}

// A step is something that the reader types. Only a command of a console block shows its output, at offset in the page.
type step struct {
	command, output string
	shown           bool
	offset          int
}

func steps(page string) (all []step) {
	prompt := regexp.MustCompile(`(?m)^\$ (.*)\n((?:[^$\n].*\n|\n)*)`)
	for _, b := range fenced(page) {
		switch {
		case b.file != "":
			all = append(all, step{command: "cat >" + b.file + " <<'END OF FILE'\n" + b.text + "END OF FILE"})
		case b.language == "sh":
			all = append(all, step{command: "set -e\n" + b.text + "set +e"})
		case b.language == "console":
			for _, at := range prompt.FindAllStringSubmatchIndex(b.text, -1) {
				all = append(all, step{b.text[at[2]:at[3]], b.text[at[4]:at[5]], true, b.offset + at[4]})
			}
		}
	}
	return all
}

// shell gives the step as a script that ends its output with NUL, the exit status and NUL. It shows a server's first line, which
// says that it listens, and only then goes on; the rest of its log stays in the pipe.
func (s step) shell() string {
	command := s.command
	if server, found := strings.CutSuffix(command, "&"); found && s.shown {
		command = `log=$(mktemp -u); mkfifo $log; ` + server + `>$log 2>&1 & exec {pipe}<$log; read -ru $pipe first; echo "$first"`
	}
	return "(exit $status)\n" + command + "\nstatus=$?; printf '\\0%d\\0' $status\n"
}

// varies matches what differs from run to run: dates, times, durations, and the padding of columns that hold a path.
var varies = regexp.MustCompile(`\d{4}-\d\d-\d\d|\b\d\d:\d\d:\d\d|T[\d:.]{8,}(Z|[+-]\d\d:\d\d)|in [\d.]+ s|"seconds": ?[\d.e-]+|\b  +`)

// prints reports whether the page shows this output. There "..." stands for any text in a line, or alone for any lines.
func (s step) prints(output string) bool {
	steady := func(text string) string { return varies.ReplaceAllString(text, "~") }
	pattern := regexp.QuoteMeta(steady(s.output))
	pattern = regexp.MustCompile(`(?m)^\\\.\\\.\\\.\n`).ReplaceAllString(pattern, `(?s:.*)`)
	return regexp.MustCompile(`^` + strings.ReplaceAll(pattern, `\.\.\.`, `.*`) + `$`).MatchString(steady(output))
}

// follow types the steps into one shell, in a folder that holds only the examples, and returns each one's output and exit status.
// The manual calls that folder /src/xfer, and each of its loopback ports becomes a free one.
func follow(t *testing.T, all []step) (outputs, statuses []string) {
	root, err := filepath.EvalSymlinks(t.TempDir())
	testkit.Must(t, err)
	dir := filepath.Join(root, "xfer")
	testkit.Must(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(testkit.Root(), "examples"))))
	script := "set -o pipefail; export XFER_LISTEN=127.0.0.1:9327; status=0; trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"
	for _, s := range all {
		script += s.shell()
	}
	if strings.Contains(script, "curl") {
		testkit.Peer(t, "curl")
	}
	there, back := []string{}, []string{dir, "/src/xfer", root, "/home/me"}
	var held []net.Listener
	for _, address := range slices.Compact(slices.Sorted(slices.Values(regexp.MustCompile(`127\.0\.0\.1:\d+`).FindAllString(script, -1)))) {
		if system, isFTP := manualsFTPHosts[address]; isFTP {
			host := startManualsFTPHost(t, system).Address()
			there, back = append(there, address, host), append(back, host, address)
			continue
		}
		free, err := net.Listen("tcp", "127.0.0.1:0")
		testkit.Must(t, err)
		held, there, back = append(held, free), append(there, address, free.Addr().String()), append(back, free.Addr().String(), address)
	}
	for _, free := range held {
		testkit.Must(t, free.Close())
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "bash", "-c", strings.NewReplacer(there...).Replace(script))
	shell.Dir, shell.SysProcAttr = dir, &syscall.SysProcAttr{Setpgid: true}
	shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
	shell.Env = []string{"PATH=" + filepath.Dir(testkit.Program("xfer")) + ":" + os.Getenv("PATH"), "HOME=" + root, "TMPDIR=" + root}
	said, err := shell.CombinedOutput()
	parts := strings.Split(strings.NewReplacer(back...).Replace(string(said)), "\x00")
	if ended := len(parts) / 2; ended < len(all) {
		t.Fatalf("%s\n%v:\n%s", all[ended].command, err, parts[len(parts)-1])
	}
	for pair := range slices.Chunk(parts[:2*len(all)], 2) {
		outputs, statuses = append(outputs, pair[0]), append(statuses, pair[1])
	}
	return outputs, statuses
}

// A page's examples run in order. A command must succeed, unless "echo $?" follows it. CONTRIBUTING.md has the rules for writers.
func TestTheManualsExamplesRun(t *testing.T) {
	for path, page := range manual(t) {
		all := steps(page)
		if len(all) == 0 {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			outputs, statuses := follow(t, all)
			updated := page
			for i, s := range slices.Backward(all) {
				if statuses[i] != "0" && (i+1 == len(all) || all[i+1].command != "echo $?") {
					t.Errorf("$ %s\nended with status %s:\n%s", s.command, statuses[i], outputs[i])
				} else if s.shown && !s.prints(outputs[i]) {
					updated = updated[:s.offset] + outputs[i] + updated[s.offset+len(s.output):]
					t.Logf("$ %s\nprints:\n%sbut the page has:\n%s", s.command, outputs[i], s.output)
				}
			}
			if updated != page && *updateManual {
				testkit.Must(t, os.WriteFile(path, []byte(updated), 0o644))
			} else if updated != page {
				t.Error("the page is stale; if the programs are right, run this test with -update-manual")
			}
		})
	}
}

func TestTheManualsOutputIsReallyCompared(t *testing.T) {
	for _, c := range []struct {
		page, output string
		want         bool
	}{
		{"3 records in 0.01 s\n", "3 records in 1.25 s\n", true},
		{"3 records in 0.01 s\n", "4 records in 0.01 s\n", false},
		{"a ... z\n", "a b c z\n", true},
		{"a ... z\n", "a b\nc z\n", false},
		{"a\n...\nz\n", "a\nb\nc\nz\n", true},
		{"a\n", "a\nwarning\n", false},
		{"", "warning\n", false},
	} {
		if got := steps(fmt.Sprintf("```console\n$ true\n%s```", c.page))[0].prints(c.output); got != c.want {
			t.Errorf("%q for %q: %v", c.page, c.output, got)
		}
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages := manual(t)
	code, link := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`"), regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]+))?\)`)
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(page, ""), -1) {
			target, anchor := filepath.Join(filepath.Dir(path), match[1]), match[2]
			if match[1] == "" {
				target = path
			}
			if _, err := os.Stat(target); err != nil || anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s: %s leads nowhere", filepath.Base(path), match[0][1:])
			}
		}
	}
}

// anchors names a page's headings as GitHub does.
func anchors(page string) (names []string) {
	punctuation := regexp.MustCompile(`[^\pL\pM\pN _-]`)
	for _, match := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		names = append(names, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestTheManualsConfigsLoad(t *testing.T) {
	for path, page := range manual(t) {
		for i, block := range fenced(page) {
			if block.language != "yaml" {
				continue
			}
			text := block.text
			file := filepath.Join(t.TempDir(), "config.yaml")
			// A block may show only the keys of one host.
			if first := strings.TrimSpace(text); strings.HasPrefix(first, "script:") || strings.HasPrefix(first, "indfile:") {
				text = "hosts:\n h:\n  url: tn3270://h\n  " + strings.ReplaceAll(first, "\n", "\n  ")
			}
			testkit.Must(t, os.WriteFile(file, []byte(text), 0o600))
			if _, err := config.Load(file); err != nil {
				t.Errorf("%s, config %d: %v", filepath.Base(path), i+1, err)
			}
		}
	}
}
