//go:build !windows

package term

import (
	"context"
	"os/exec"
	"syscall"
)

const userShell = `exec "${SHELL:-/bin/sh}"`

func shell(ctx context.Context, script string, _ bool) *exec.Cmd {
	return exec.CommandContext(ctx, "/bin/sh", "-c", script)
}

// detach keeps a command off the terminal, and lets Esc stop its children too.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
