package host

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/test/testkit"
)

const (
	storeVariable = "XFER_TEST_STORE"
	childRounds   = 25
)

// TestMain lets the test binary stand in for another process that shares the store.
func TestMain(m *testing.M) {
	dir := os.Getenv(storeVariable)
	if dir == "" {
		os.Exit(m.Run())
	}
	store, err := Open(dir, CheapHashes(), NoSync())
	if err == nil {
		err = childWork(store, os.Args[1])
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func childWork(store *Store, job string) error {
	if job == "hold a draft" {
		draft, err := store.Local().Create(empText, false)
		if err != nil {
			return err
		}
		defer draft.Discard()
		_, _ = draft.Write(make([]byte, 4*draftBuffer))
		fmt.Println("holding")
		_, err = io.Copy(io.Discard, os.Stdin)
		return err
	}
	for round := range childRounds {
		name := fmt.Sprintf("%s%03d", job, round)
		if _, err := put(store.Local(), empText, true, name); err != nil {
			return err
		}
		if err := store.Record(Result{User: name}); err != nil {
			return err
		}
	}
	if err := logon(store, "nobody", "wrong"); fault.KindOf(err) != fault.Logon {
		return fmt.Errorf("a wrong password gave: %w", err)
	}
	return store.AddUser(User{Name: job}, "secret")
}

func child(t *testing.T, dir, job string) *exec.Cmd {
	self, err := os.Executable()
	testkit.Must(t, err)
	cmd := exec.CommandContext(t.Context(), self, job)
	cmd.Env, cmd.Stderr = append(os.Environ(), storeVariable+"="+dir), os.Stderr
	return cmd
}

func TestProcessesShareANewStoreAndLoseNothing(t *testing.T) {
	dir := t.TempDir()
	jobs := strings.Split("ABCDE"[:FreeGuesses], "")
	var children []*exec.Cmd
	for _, job := range jobs {
		cmd := child(t, dir, job)
		testkit.Must(t, cmd.Start())
		children = append(children, cmd)
	}
	for _, cmd := range children {
		testkit.Must(t, cmd.Wait())
	}

	store := openStore(t, dir)
	image := get(t, store.Local(), emp)
	for _, job := range jobs {
		for round := range childRounds {
			if name := fmt.Sprintf("%s%03d", job, round); strings.Count(image, name) != 1 {
				t.Errorf("the append of %s is there %d times", name, strings.Count(image, name))
			}
		}
	}
	results, err := store.Results(ResultQuery{})
	testkit.Must(t, err)
	users, err := store.Users()
	testkit.Must(t, err)
	if len(results) != len(jobs)*childRounds || len(users) != len(jobs) {
		t.Errorf("%d results and %d users", len(results), len(users))
	}
	wantError(t, logon(store, "nobody", "wrong"), fault.Busy, "too many")
}

func TestKilledProcessLeavesTheOldFileAndNoDraft(t *testing.T) {
	store := openStore(t, t.TempDir())
	mustPut(t, store.Local(), empText, "OLD!")
	cmd := child(t, store.Dir(), "hold a draft")
	_, err := cmd.StdinPipe()
	testkit.Must(t, err)
	output, err := cmd.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, cmd.Start())
	_, err = bufio.NewReader(output).ReadString('\n')
	testkit.Must(t, err)

	if n := countDrafts(t, openStore(t, store.Dir())); n != 2 {
		t.Errorf("a live process's draft and claim are %d files", n)
	}
	testkit.Must(t, cmd.Process.Kill())
	_ = cmd.Wait()
	if n := countDrafts(t, openStore(t, store.Dir())); n != 0 || get(t, store.Local(), emp) != "OLD!" {
		t.Errorf("%d draft files are left, and the file is %q", n, get(t, store.Local(), emp))
	}
}
