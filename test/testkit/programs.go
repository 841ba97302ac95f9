package testkit

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

var programsDir string

// WithPrograms is a TestMain for tests of the built programs.
func WithPrograms(m *testing.M) {
	var err error
	if programsDir, err = os.MkdirTemp("", "xfer-programs"); err == nil {
		build := exec.Command("go", "build", "-o", programsDir, "./cmd/...")
		build.Dir, build.Stderr = Root(), os.Stderr
		err = build.Run()
	}
	status := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		status = m.Run()
	}
	_ = os.RemoveAll(programsDir)
	os.Exit(status)
}

// Program returns the path of xfer or xferd, as WithPrograms built it.
func Program(name string) string {
	dependOnSources()
	return filepath.Join(programsDir, name)
}

// dependOnSources keeps go test from giving a cached result after the programs have changed. Its
// cache does not see the build, but does see the folders that are read while a test runs.
var dependOnSources = sync.OnceFunc(func() {
	for _, dir := range []string{"cmd", "config", "internal"} {
		_ = filepath.WalkDir(filepath.Join(Root(), dir), func(string, fs.DirEntry, error) error { return nil })
	}
})
