package testkit

import (
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// WithPrograms is a TestMain for tests of the built programs. It sets binDir to the folder that holds them.
func WithPrograms(m *testing.M, binDir *string) {
	var err error
	if *binDir, err = os.MkdirTemp("", "xfer-programs"); err == nil {
		build := exec.Command("go", "build", "-o", *binDir, "./cmd/...")
		build.Dir, build.Stderr = Root(), os.Stderr
		err = build.Run()
	}
	status := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		status = m.Run()
	}
	_ = os.RemoveAll(*binDir)
	os.Exit(status)
}
