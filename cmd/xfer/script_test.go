package main

import (
	"cmp"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"xfer/internal/base/cms"
	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/test/testkit"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"xfer": main}) }

func commandScript(name string) string {
	return filepath.Join(testkit.Root(), "testdata", "commands", name)
}

func TestScripts(t *testing.T) { runScripts(t, testscript.Params{Dir: commandScript("")}, "") }

// The main scripts also run on a TSO and a CMS that have only what IBM's have. There the condition [ibm] holds.
func TestScriptsOnPlainHosts(t *testing.T) {
	for _, options := range []string{"system=tso", "system=cms&transfer=cut"} {
		t.Run(options, func(t *testing.T) {
			var scripts []string
			for _, name := range []string{"main_job", "several", "user_faults", "housekeeping"} {
				scripts = append(scripts, commandScript(name+".txtar"))
			}
			runScripts(t, testscript.Params{Files: scripts}, "tn3270://:0?logon=none&"+options)
		})
	}
}

// runScripts starts a plain host for each script, if it is given a URL to listen on.
func runScripts(t *testing.T, scripts testscript.Params, listen string) {
	testscript.Run(t, testscript.Params{
		Dir: scripts.Dir, Files: scripts.Files,
		Condition: func(name string) (bool, error) {
			return name == "ibm" && listen != "" || strings.Contains(listen, "system="+name), nil
		},
		Setup: func(env *testscript.Env) error {
			env.Setenv("XFER_HOME", filepath.Join(env.WorkDir, "home"))
			env.Setenv("EXAMPLES", filepath.Join(testkit.Root(), "examples"))
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			if listen != "" {
				store := hosttest.NewIn(t, filepath.Join(env.WorkDir, "home", "host"))
				env.Setenv("XFER_HOST", mainframetest.Serve(t, store, listen, true).URL)
				env.Setenv("XFER_CODEPAGE", "838")
			}
			env.Values[skipKey{}] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": scriptStatus, "bytes": scriptBytes, "stored": scriptStored, "adduser": scriptAddUser,
			"peer": func(ts *testscript.TestScript, _ bool, args []string) { testkit.Peer(scriptT{t, ts}, args[0]) },
		},
	})
}

// scriptT makes a missing peer skip or fail one script, and not the test that runs them all.
type scriptT struct {
	testing.TB
	ts *testscript.TestScript
}

func (s scriptT) Skipf(format string, args ...any) {
	s.ts.Logf(format, args...)
	s.ts.Value(skipKey{}).(testscript.T).Skip()
}

func (s scriptT) Fatalf(format string, args ...any) { s.ts.Fatalf(format, args...) }

type skipKey struct{}

// status N COMMAND... runs a command that must end with that exit status.
func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit status %d, want %s", got, args[0])
	}
}

// bytes FILE HEX... writes a file.
func scriptBytes(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), parseHex(ts, args[1:]), 0o600))
}

// stored NAME HEX... checks an image in the store of local:, without going through the link.
func scriptStored(ts *testscript.TestScript, _ bool, args []string) {
	name, err := cms.Parse(args[0])
	ts.Check(err)
	file, err := scriptStore(ts).Local().Open(name)
	ts.Check(err)
	defer func() { _ = file.Close() }()
	got, err := io.ReadAll(file)
	ts.Check(err)
	if want := parseHex(ts, args[1:]); string(got) != string(want) {
		ts.Fatalf("the host stores\n% X\nwant\n% X", got, want)
	}
}

// adduser NAME PASSWORD
func scriptAddUser(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(scriptStore(ts).AddUser(host.User{Name: args[0]}, args[1]))
}

func scriptStore(ts *testscript.TestScript) *host.Store {
	store, err := host.Open(filepath.Join(ts.Getenv("XFER_HOME"), "host"), host.CheapHashes())
	ts.Check(err)
	return store
}

// parseHex reads words such as C1C2, and 40*78 for a repeat.
func parseHex(ts *testscript.TestScript, words []string) []byte {
	var data []byte
	for _, word := range words {
		digits, times, _ := strings.Cut(word, "*")
		count, err := strconv.Atoi(cmp.Or(times, "1"))
		ts.Check(err)
		data, err = hex.AppendDecode(data, []byte(strings.Repeat(digits, count)))
		ts.Check(err)
	}
	return data
}
