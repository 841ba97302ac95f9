package safefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantContent(t *testing.T, path, want string) {
	t.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("%s holds %q, %v; want %q", path, got, err, want)
	}
}

func countAside(t *testing.T, dir string) (n int) {
	entries, err := os.ReadDir(dir)
	check(t, err)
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
	check(t, WriteFile(path, []byte("old"), 0o644))
	for _, commit := range []bool{false, true} {
		file, err := Create(path, 0o644)
		check(t, err)
		_, err = file.WriteString("new")
		check(t, err)
		if wantContent(t, path, "old"); countAside(t, dir) != 1 {
			t.Error("IsAside does not know the file that is written aside")
		}
		if commit {
			check(t, file.Commit())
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
		"cannot be synced":       func(f *File) error { return f.Close() },
		"a folder took its name": func(f *File) error { return os.Mkdir(f.path, 0o755) },
	} {
		dir := t.TempDir()
		file, err := Create(filepath.Join(dir, "out"), 0o644)
		check(t, err)
		check(t, spoil(file))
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
		check(t, WriteFile(path, nil, 0o600))
		info, err := os.Stat(path)
		check(t, err)
		if info.Mode().Perm() != want {
			t.Errorf("got %v, want %v", info.Mode(), want)
		}
		check(t, os.Chmod(path, 0o666))
	}
}

func TestSymbolicLinks(t *testing.T) {
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, filepath.FromSlash(name)) }
	check(t, os.MkdirAll(at("deep/real"), 0o755))
	if err := os.Symlink("deep/real", at("short")); err != nil {
		t.Skip(err)
	}
	// The .. counts from where the link really is.
	check(t, os.Symlink("../target", at("deep/real/link")))
	for _, content := range []string{"through a dangling link", "through a live one"} {
		check(t, WriteFile(at("short/link"), []byte(content), 0o644))
		wantContent(t, at("deep/target"), content)
	}
	check(t, os.Symlink("loop", at("loop")))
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
