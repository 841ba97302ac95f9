package host

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/test/testkit"
)

func storeWithAlice(t testing.TB) *Store {
	store := openStore(t, t.TempDir())
	testkit.Must(t, store.AddUser(User{Name: "alice"}, "right"))
	return store
}

func logon(store *Store, user, password string) error {
	_, err := store.Logon(context.Background(), user, password)
	return err
}

func TestOnlyTheRightPasswordLogsOn(t *testing.T) {
	store := storeWithAlice(t)
	account, err := store.Logon(t.Context(), "Alice", "right")
	testkit.Must(t, err)
	if account.User() != "ALICE" {
		t.Errorf("logged on as %s", account.User())
	}
	for _, c := range [][2]string{
		{"alice", "RIGHT"}, {"alice", ""}, {"alice", "right "}, {"alıce", "right"},
		{"bob", "right"}, {LocalUser, ""}, {"", ""}, {"../x", "right"},
	} {
		wantError(t, logon(store, c[0], c[1]), fault.Logon, "wrong user or password")
	}
}

func TestPasswordsAreStoredSaltedAndPrivate(t *testing.T) {
	store, err := Open(t.TempDir())
	testkit.Must(t, err)
	testkit.Must(t, store.AddUser(User{Name: "a"}, "sesame"))
	testkit.Must(t, store.AddUser(User{Name: "b"}, "sesame"))
	data, err := os.ReadFile(store.path(usersFile))
	testkit.Must(t, err)
	table, err := parseUsers(usersFile, data)
	testkit.Must(t, err)
	if bytes.Contains(data, []byte("sesame")) || !bytes.Contains(data, []byte("$argon2id$v=19$m=12288,t=3,p=1$")) ||
		bytes.Equal(table.Users[0].Password.key, table.Users[1].Password.key) {
		t.Errorf("stored:\n%s", data)
	}
	info, err := os.Stat(store.path(usersFile))
	testkit.Must(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the permissions are %v", info.Mode())
	}
}

func TestThrottleSlowsGuessingAndLetsGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := storeWithAlice(t)
		testkit.Must(t, store.AddUser(User{Name: "bob"}, "right"))
		for range FreeGuesses {
			wantError(t, logon(openStore(t, store.Dir()), "Alice", "wrong"), fault.Logon, "")
		}
		wantError(t, logon(store, "alice", "right"), fault.Busy, "try again in 60 s")
		testkit.Must(t, logon(store, "bob", "right"))

		time.Sleep(GuessInterval - time.Second)
		wantError(t, logon(store, "alice", "wrong"), fault.Busy, "try again in 1 s")
		time.Sleep(time.Second)
		testkit.Must(t, logon(store, "alice", "right"))
		wantError(t, logon(store, "alice", "wrong"), fault.Logon, "")
		wantError(t, logon(store, "alice", "wrong"), fault.Busy, "")

		testkit.Must(t, store.SetUser("alice", UserChange{Password: new("newer")}))
		testkit.Must(t, logon(store, "alice", "newer"))
		wantError(t, logon(store, "alice", "right"), fault.Logon, "")
	})
}

func TestThrottleTreatsUnknownUsersAlike(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := storeWithAlice(t)
		for i := range 40 {
			known, unknown := logon(store, "alice", "wrong"), logon(store, "nobody", "wrong")
			if known.Error() != unknown.Error() || fault.KindOf(known) != fault.KindOf(unknown) {
				t.Fatalf("guess %d: %q for a user, %q for none", i, known, unknown)
			}
			time.Sleep(17 * time.Second)
			_ = logon(store, "alice", "right") // the real user's own logons must not show either
		}
	})
}

func TestGuessesSideBySideGainNothing(t *testing.T) {
	store := storeWithAlice(t)
	crowd := func(password string) (judged int) {
		outcomes := make([]error, 64)
		var logons sync.WaitGroup
		for i := range outcomes {
			logons.Go(func() { outcomes[i] = logon(store, "alice", password) })
		}
		logons.Wait()
		for _, err := range outcomes {
			if err == nil || fault.KindOf(err) == fault.Logon {
				judged++
			}
		}
		return judged
	}
	if right, wrong := crowd("right"), crowd("wrong"); right != 64 || wrong != FreeGuesses {
		t.Errorf("of 64 logons at once, %d right ones and %d wrong ones were judged", right, wrong)
	}
}

func TestClockSetBackLocksNobodyOutForLong(t *testing.T) {
	store := storeWithAlice(t)
	testkit.Must(t, store.AddUser(User{Name: "bob"}, "right"))
	testkit.Must(t, logon(store, "bob", "right"))
	wantError(t, logon(store, "alice", "wrong"), fault.Logon, "")
	synctest.Test(t, func(t *testing.T) { // the year is 2000 in here
		testkit.Must(t, logon(store, "bob", "right"))
		wantError(t, logon(store, "alice", "right"), fault.Busy, "60 s")
		time.Sleep(GuessInterval)
		testkit.Must(t, logon(store, "alice", "right"))
	})
}

func TestRemovedUsersFilesPassToNobody(t *testing.T) {
	store := storeWithAlice(t)
	old, err := store.Logon(t.Context(), "alice", "right")
	testkit.Must(t, err)
	mustPut(t, old, empText, "PAY!")
	if err := store.RemoveUser("alice", false); !errors.Is(err, ErrHasFiles) || get(t, old, emp) != "PAY!" {
		t.Fatalf("got %v, want ErrHasFiles", err)
	}
	testkit.Must(t, store.RemoveUser("alice", true))
	wantError(t, logon(store, "alice", "right"), fault.Logon, "")
	if _, err := os.Stat(store.path(old.dir())); err == nil {
		t.Error("the files are still on the disk")
	}

	testkit.Must(t, store.AddUser(User{Name: "alice"}, "other"))
	_, err = put(old, empText, false, "LATE")
	wantError(t, err, fault.Denied, "has been removed")
	heir, err := store.Logon(t.Context(), "alice", "other")
	testkit.Must(t, err)
	if files, err := heir.List(cms.Pattern{}); len(files) != 0 || err != nil {
		t.Errorf("the new user has %v, %v", files, err)
	}
}

func TestBadChangeIsRefusedWhole(t *testing.T) {
	store := storeWithAlice(t)
	for want, change := range map[string]UserChange{
		"class 0":           {Classes: &[]int{1, 0}, Password: new("newer")},
		"one line":          {Description: new("a\x1b[2J")},
		"200 characters":    {Description: new(strings.Repeat("ก", 201))},
		"control character": {Classes: &[]int{3}, Password: new("a\tb")},
	} {
		wantError(t, store.SetUser("alice", change), fault.Input, want)
	}
	wantError(t, store.SetUser("bob", UserChange{}), fault.NotFound, "no user BOB")
	testkit.Must(t, logon(store, "alice", "right"))
	if users, err := store.Users(); err != nil || len(users[0].Classes) != 0 || users[0].Description != "" {
		t.Errorf("got %+v, %v", users, err)
	}
}

func BenchmarkLogon(b *testing.B) {
	for _, crowd := range []int{1, 64} {
		b.Run(fmt.Sprintf("%d at once", crowd), func(b *testing.B) {
			store, err := Open(b.TempDir())
			testkit.Must(b, err)
			testkit.Must(b, store.AddUser(User{Name: "alice"}, "right"))
			for b.Loop() {
				var logons sync.WaitGroup
				for range crowd {
					logons.Go(func() {
						if err := logon(store, "alice", "right"); err != nil {
							b.Error(err)
						}
					})
				}
				logons.Wait()
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
		})
	}
}
