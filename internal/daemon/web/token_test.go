package web

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
)

func TestTheTokenIsKeptAndOnlyItsOwnerMayReadIt(t *testing.T) {
	dir := t.TempDir()
	first, err := LoadToken(dir)
	if again, _ := LoadToken(dir); err != nil || len(first) < minToken || again != first {
		t.Fatalf("%q, then %q: %v", first, again, err)
	}
	if err := os.Chmod(filepath.Join(dir, tokenFile), 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := LoadToken(dir); err == nil && runtime.GOOS != "windows" {
		t.Error("a token that all can read was taken")
	}
}

func TestAPassHasOnePurposeOneTokenAndAnEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		token := Token("one")
		pass := token.pass("link", LinkLife)
		if !token.accepts("link", pass) || token.accepts("session", pass) ||
			Token("two").accepts("link", pass) || token.accepts("link", "9"+pass) {
			t.Error("a new pass is misjudged")
		}
		if <-time.After(LinkLife); token.accepts("link", pass) {
			t.Error("an old pass still works")
		}
	})
}
