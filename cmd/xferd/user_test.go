package main

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/cms"
	"xfer/internal/host"
	"xfer/internal/record"
)

// freshHome points xferd at an empty folder, and returns the store there.
func freshHome(t *testing.T) *host.Store {
	home := t.TempDir()
	t.Setenv("XFER_HOME", home)
	t.Setenv("XFER_CONFIG", "")
	t.Setenv("XFER_DATA_DIR", "")
	store, err := host.Open(filepath.Join(home, "host"))
	if err != nil {
		t.Fatal(err)
	}
	return store
}

// expect runs a command line, checks its status and standard error, and returns its standard output.
func expect(t *testing.T, status int, message, stdin string, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	got := run(t.Context(), append([]string{}, args...), strings.NewReader(stdin), &stdout, &stderr)
	if got != status || !strings.Contains(stderr.String(), message) {
		t.Errorf("xferd %q: status %d and %q, want %d and %q", args, got, &stderr, status, message)
	}
	return stdout.String()
}

func logOn(t *testing.T, store *host.Store, password string) *host.Account {
	t.Helper()
	account, err := store.Logon(t.Context(), "alice", password)
	if err != nil {
		t.Fatalf("logon with %q: %v", password, err)
	}
	return account
}

func TestLifeOfAUser(t *testing.T) {
	store := freshHome(t)
	expect(t, 0, "added user ALICE", "first\n", "user", "add", "alice", "--class", "2, 1", "--description", "ฝ่ายบุคคล", "--password-stdin")
	expect(t, 2, "exists already", "other\n", "user", "add", "ALICE", "--password-stdin")
	logOn(t, store, "first")
	if got, want := expect(t, 0, "", "", "user", "ls"), "USER   CLASSES  DESCRIPTION\nALICE  1,2      ฝ่ายบุคคล\n"; got != want {
		t.Errorf("ls printed %q, want %q", got, want)
	}
	if got := expect(t, 0, "", "", "__complete", "user", "rm", "AL"); !strings.HasPrefix(got, "ALICE\n") {
		t.Errorf("completion printed %q", got)
	}

	expect(t, 0, "changed", "second", "user", "set", "alice", "--password-stdin")
	account := logOn(t, store, "second")
	if !slices.Equal(account.Classes(), []int{1, 2}) {
		t.Errorf("a new password left the classes %v", account.Classes())
	}
	expect(t, 0, "changed", "", "user", "set", "alice", "--class", "")
	const alice = `{"name":"ALICE","classes":[],"description":"ฝ่ายบุคคล","created":"`
	if got := expect(t, 0, "", "", "user", "ls", "--json"); !strings.HasPrefix(got, alice) || strings.Contains(got, "argon") {
		t.Errorf("ls --json printed %s", got)
	}

	draft, err := account.Create(host.File{
		Name: cms.Name{Name: "EMP", Type: "RPG", Mode: "A"}, Format: record.Format{Recfm: record.Fixed, Lrecl: 80},
	}, false)
	if err == nil {
		_, err = draft.Commit(draft.Sum())
	}
	if err != nil {
		t.Fatal(err)
	}
	expect(t, 2, "--erase-files", "", "user", "rm", "alice")
	expect(t, 0, "removed user ALICE", "", "user", "rm", "alice", "--erase-files")
	expect(t, 3, "no user ALICE", "", "user", "rm", "alice")
}

func TestPasswordAsPeopleSaveIt(t *testing.T) {
	for _, saved := range []string{
		"ก b", "ก b\n", "ก b\r\n", "ก b\r", "ก b\x1a", "ก b\r\n\x1a", "\ufeffก b\r\n", "ก b\nnotes\n",
		"\xff\xfe\x01\x0e \x00b\x00\r\x00\n\x00", "\xfe\xff\x0e\x01\x00 \x00b",
	} {
		if got, err := firstLine(strings.NewReader(saved)); got != "ก b" || err != nil {
			t.Errorf("%q gave %q, %v", saved, got, err)
		}
	}
}

func TestBadUsage(t *testing.T) {
	store := freshHome(t)
	for _, c := range []struct{ line, stdin, message string }{
		{"usr", "", "unknown command"},
		{"user", "", "needs a command"},
		{"user ad bob", "", "unknown command"},
		{"completion csh", "", "unknown command"},
		{"user add", "", "see xferd user add --help"},
		{"user add bob", "pw", "--password-stdin"},
		{"user add bob --password pw", "", "unknown flag"},
		{"user add bob --password-stdin", "\n", "empty"},
		{"user add bob --password-stdin", strings.Repeat("x", 1<<20), "longer than 256"},
		{"user add bob --password-stdin", "p\x00w\x00", "control character"},
		{"user add bob --password-stdin", "pw \r\n", "ends with a blank"},
		{"user add bob --password-stdin --class 7", "pw", "between 1 and 6"},
		{"user add bob --password-stdin --class x", "pw", "not a number"},
		{"user add ../bob --password-stdin", "pw", "no user id"},
		{"user add local --password-stdin", "pw", "another name"},
		{"user set bob", "", "nothing to change"},
		{"user ls --config missing.yaml", "", "missing.yaml"},
	} {
		expect(t, 2, c.message, c.stdin, strings.Fields(c.line)...)
	}
	if users, err := store.Users(); len(users) != 0 || err != nil {
		t.Errorf("the store has %v, %v", users, err)
	}
}

func TestVersionAndCompletionNeedNoConfig(t *testing.T) {
	freshHome(t)
	if err := os.WriteFile(filepath.Join(os.Getenv("XFER_HOME"), "config.yaml"), []byte("colour: red\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	expect(t, 2, "colour", "", "user", "ls")
	line := expect(t, 0, "", "", "version")
	var info struct{ Version string }
	if err := json.Unmarshal([]byte(expect(t, 0, "", "", "version", "--json")), &info); err != nil {
		t.Fatal(err)
	}
	if flag := expect(t, 0, "", "", "--version"); flag != line || !strings.HasPrefix(line, "xferd "+info.Version+" (go") {
		t.Errorf("version printed %q, --version %q and --json %q", line, flag, info.Version)
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if script := expect(t, 0, "", "", "completion", shell); !strings.Contains(script, "xferd") {
			t.Errorf("the %s completion is %q", shell, script)
		}
	}
}

func TestSignalEndsTheWaitForAPassword(t *testing.T) {
	freshHome(t)
	silent, writer := io.Pipe()
	defer func() { _ = writer.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status := run(ctx, []string{"user", "add", "alice", "--password-stdin"}, silent, io.Discard, io.Discard); status != 1 {
		t.Errorf("status %d, want 1", status)
	}
}
