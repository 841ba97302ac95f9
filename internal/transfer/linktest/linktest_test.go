package linktest

import (
	"context"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"testing/synctest"

	"xfer/internal/transfer"
)

func TestFake(t *testing.T) {
	Run(t, Subject{Wrap: synctest.Test, GoodCommand: "ECHO A", New: func(*testing.T) Host {
		fake := NewFake()
		return Host{Link: flawedLink{fake, os.Getenv("LINKTEST_FLAW")}, Stored: fake.Stored, Plant: fake.Plant}
	}})
}

// A failing suite fails its test, so each flawed link runs in a process of its own.
func TestSuiteCatchesFlawedLinks(t *testing.T) {
	for flaw, caughtBy := range map[string]string{
		"checks the source too early": "ChangedSource",
		"replaces on append":          "Append",
		"ignores the record length":   "FixedText",
		"ignores a cancel":            "CancelUpload",
		"hides Store's error":         "FailingStore",
		"always replaces":             "Rename",
		"drops a final 1A":            "All256Bytes",
	} {
		cmd := exec.Command(os.Args[0], "-test.run=^TestFake$/^"+caughtBy+"$")
		cmd.Env = append(os.Environ(), "LINKTEST_FLAW="+flaw)
		if out, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(out), "--- FAIL: TestFake/"+caughtBy) {
			t.Errorf("a link that %s passed %s: %v\n%s", flaw, caughtBy, err, out)
		}
	}
}

type flawedLink struct {
	*Fake
	flaw string
}

func (l flawedLink) Open(ctx context.Context) (transfer.Session, error) {
	session, err := l.Fake.Open(ctx)
	if err != nil {
		return nil, err
	}
	return flawedSession{session.(*fakeSession), l.flaw}, nil
}

type flawedSession struct {
	*fakeSession
	flaw string
}

func (s flawedSession) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	switch s.flaw {
	case "checks the source too early":
		err := up.Unchanged()
		up.Unchanged = func() error { return err }
	case "replaces on append":
		up.Append = false
	case "ignores the record length":
		up.File.Format.Lrecl = 80
	case "ignores a cancel":
		ctx = context.WithoutCancel(ctx)
	case "drops a final 1A":
		up.File.Size--
		up.Meter.Bytes.Add(1)
	}
	return s.fakeSession.Put(ctx, up)
}

func (s flawedSession) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	if store := down.Store; s.flaw == "hides Store's error" {
		down.Store = func(file transfer.File, image io.Reader) error {
			_ = store(file, image)
			return nil
		}
	}
	return s.fakeSession.Get(ctx, down)
}

func (s flawedSession) Rename(ctx context.Context, from, to string, replace bool) error {
	return s.fakeSession.Rename(ctx, from, to, replace || s.flaw == "always replaces")
}
