package config

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/test/testkit"
)

func TestPasswordSources(t *testing.T) {
	testkit.Peer(t, "sh")
	dir := home(t, `
hosts:
  file: {url: "local:", password_file: pass.txt}
  line: {url: "local:", password_command: "sh -c 'echo from a line; echo more'"}
  list: {url: "local:", password_command: [sh, -c, "printf 'from a list'"]}
  ask: {url: "local:", user: ALICE}
`)
	write(t, filepath.Join(dir, "pass.txt"), utf16LE("\uFEFF from a file \r\nnotes\r\n"))
	echo := func(_ context.Context, question string) (string, error) { return question, nil }
	for host, want := range map[string]string{
		"file": " from a file ", "line": "from a line", "list": "from a list", "ask": "Password for ALICE at ask: ",
	} {
		if got, err := loadHost(t, host).Password(t.Context(), echo); err != nil || got != want {
			t.Errorf("%s: got %q, %v; want %q", host, got, err, want)
		}
	}
	t.Setenv("XFER_PASSWORD", "from the variable")
	if got, err := loadHost(t, "file").Password(t.Context(), echo); err != nil || got != "from the variable" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestMissingPasswords(t *testing.T) {
	testkit.Peer(t, "sh")
	dir := home(t, `
hosts:
  none: {url: "local:"}
  lost: {url: "local:", password_file: lost.txt}
  empty: {url: "local:", password_file: empty.txt}
  garbled: {url: "local:", password_file: garbled.txt}
  failing: {url: "local:", password_command: [sh, -c, "echo SECRET; exit 7"]}
  endless: {url: "local:", password_command: [sh, -c, "exec yes SECRET"]}
`)
	write(t, filepath.Join(dir, "empty.txt"), "\n")
	write(t, filepath.Join(dir, "garbled.txt"), "SECRET\xe9\n")
	for host, want := range map[string]string{
		"none": "XFER_PASSWORD", "lost": "lost.txt", "empty": "is empty", "garbled": "UTF-8",
		"failing": "status 7", "endless": "password_command",
	} {
		_, err := loadHost(t, host).Password(t.Context(), nil)
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v, want an input error with %q", host, err, want)
		}
	}
}

func TestSplitCommand(t *testing.T) {
	got, err := splitCommand(` "C:\Program Files\get.exe"  it's' ' ""`)
	if err == nil {
		t.Errorf("an open quote gave %q", got)
	}
	got, err = splitCommand(` "C:\Program Files\get.exe"  a' | 'b ""`)
	if want := []string{`C:\Program Files\get.exe`, "a | b", ""}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
