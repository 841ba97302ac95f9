//go:build unix

package e2e

import (
	"context"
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

// manual returns the text of each page, by its path.
func manual(t *testing.T) map[string]string {
	paths, err := filepath.Glob(filepath.Join(testkit.Root(), "docs", "*.md"))
	testkit.Must(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(testkit.Root(), "README.md")) {
		text, err := os.ReadFile(path)
		testkit.Must(t, err)
		pages[path] = string(text)
	}
	return pages
}

func fenced(language, page string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// The sh blocks of a page run in order, in one shell, in a folder that holds only the examples.
func TestTheManualsExamplesRun(t *testing.T) {
	for path, page := range manual(t) {
		script := strings.Join(fenced("sh", page), "")
		if script == "" {
			continue
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			if strings.Contains(script, "curl") {
				testkit.Peer(t, "curl")
			}
			dir := t.TempDir()
			testkit.Must(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(testkit.Root(), "examples"))))
			free, err := net.Listen("tcp", "127.0.0.1:0")
			testkit.Must(t, err)
			testkit.Must(t, free.Close())
			said, err := os.Create(filepath.Join(t.TempDir(), "said"))
			testkit.Must(t, err)
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			script := strings.ReplaceAll(script, "127.0.0.1:9327", free.Addr().String())
			shell := exec.CommandContext(ctx, "bash", "-exc", "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT\n"+script)
			shell.Dir, shell.Stdout, shell.Stderr, shell.SysProcAttr = dir, said, said, &syscall.SysProcAttr{Setpgid: true}
			shell.Cancel = func() error { return syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) }
			shell.Env = []string{"PATH=" + filepath.Dir(testkit.Program("xfer")) + ":" + os.Getenv("PATH"), "HOME=" + dir, "TMPDIR=" + dir, "XFER_LISTEN=" + free.Addr().String()}
			if err := shell.Run(); err != nil {
				text, _ := os.ReadFile(said.Name())
				t.Errorf("%v:\n%s", err, text[max(0, len(text)-3000):])
			}
			testkit.Must(t, said.Close())
		})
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
		for i, block := range fenced("yaml", page) {
			file := filepath.Join(t.TempDir(), "config.yaml")
			// A block may show only the keys of one host.
			if first := strings.TrimSpace(block); strings.HasPrefix(first, "script:") || strings.HasPrefix(first, "indfile:") {
				block = "hosts:\n h:\n  url: tn3270://h\n  " + strings.ReplaceAll(first, "\n", "\n  ")
			}
			testkit.Must(t, os.WriteFile(file, []byte(block), 0o600))
			if _, err := config.Load(file); err != nil {
				t.Errorf("%s, config %d: %v", filepath.Base(path), i+1, err)
			}
		}
	}
}
