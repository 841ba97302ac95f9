package safefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"xfer/test/testkit"
)

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func countAside(t *testing.T, dir string) (n int) {
	entries, err := os.ReadDir(dir)
	testkit.Must(t, err)
	for _, entry := range entries {
		if IsAside(entry.Name()) {
			n++
		}
	}
	return n
}

func TestOldContentStaysUntilCommit(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, strings.Repeat("n", 250)) // too long to take a prefix or suffix
	testkit.Must(t, WriteFile(path, []byte("old"), 0o644))
	for _, commit := range []bool{false, true} {
		file, err := Create(path, 0o644)
		testkit.Must(t, err)
		_, err = file.Write([]byte("new"))
		testkit.Must(t, err)
		if wantContent(t, path, "old"); countAside(t, dir) != 1 {
			t.Error("IsAside does not know the file that is written aside")
		}
		if commit {
			testkit.Must(t, file.Commit())
		}
		if file.Discard(); countAside(t, dir) != 0 {
			t.Error("a file is left aside")
		}
	}
	wantContent(t, path, "new")
}

func TestFailedCommitLeavesNothingAside(t *testing.T) {
	for name, spoil := range map[string]func(*File) error{
		"discarded":              func(f *File) error { f.Discard(); return nil },
		"cannot be synced":       func(f *File) error { return f.file.Close() },
		"a folder took its name": func(f *File) error { return os.Mkdir(f.path, 0o755) },
	} {
		dir := t.TempDir()
		file, err := Create(filepath.Join(dir, "out"), 0o644)
		testkit.Must(t, err)
		testkit.Must(t, spoil(file))
		if err := file.Commit(); err == nil || countAside(t, dir) != 0 {
			t.Errorf("%s: %v, with %d files aside", name, err, countAside(t, dir))
		}
	}
}

func TestPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no permission bits")
	}
	path := filepath.Join(t.TempDir(), "out")
	for _, want := range []fs.FileMode{0o600, 0o666} {
		testkit.Must(t, WriteFile(path, nil, 0o600))
		info, err := os.Stat(path)
		testkit.Must(t, err)
		if info.Mode().Perm() != want {
			t.Errorf("got %v, want %v", info.Mode(), want)
		}
		testkit.Must(t, os.Chmod(path, 0o666))
	}
}

func TestAReadOnlyFileIsNotReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kept")
	testkit.Must(t, os.WriteFile(path, []byte("old"), 0o444))
	if err := WriteFile(path, []byte("new"), 0o666); !errors.Is(err, ErrReadOnly) {
		t.Errorf("got %v", err)
	}
	wantContent(t, path, "old")
}

func TestSymbolicLinks(t *testing.T) {
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, filepath.FromSlash(name)) }
	testkit.Must(t, os.MkdirAll(at("deep/real"), 0o755))
	if err := os.Symlink("deep/real", at("short")); err != nil {
		t.Skip(err)
	}
	// The .. counts from where the link really is.
	testkit.Must(t, os.Symlink("../target", at("deep/real/link")))
	for _, content := range []string{"through a dangling link", "through a live one"} {
		testkit.Must(t, WriteFile(at("short/link"), []byte(content), 0o644))
		wantContent(t, at("deep/target"), content)
	}
	testkit.Must(t, os.Symlink("loop", at("loop")))
	if err := WriteFile(at("loop"), nil, 0o644); err == nil || !strings.Contains(err.Error(), "too many symbolic links") {
		t.Errorf("a loop gave %v", err)
	}
}

func TestErrorsNameTheUsersPath(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]error{dir: ErrNotRegular, filepath.Join(dir, "missing", "out"): fs.ErrNotExist} {
		if _, err := Create(path, 0o644); !errors.Is(err, want) || !strings.Contains(err.Error(), path+":") {
			t.Errorf("%s gave %v, want %v", path, err, want)
		}
	}
}
