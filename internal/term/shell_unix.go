//go:build !windows

package term

import (
	"context"
	"os/exec"
	"syscall"
)

const userShell = `exec "${SHELL:-/bin/sh}"`

// foreground gives a program a process group of its own, so that Ctrl+C stops it and not xfer, and
// leaves its output to be read. The shell would pass that signal on to itself, were it not for the trap.
func foreground(program string) string {
	return "set -m; trap : INT; (" + program + "\n); printf '\\nPress Enter to return. '; read -r _; exit 0"
}

func shell(ctx context.Context, script string, _ bool) *exec.Cmd {
	return exec.CommandContext(ctx, "/bin/sh", "-c", script)
}

// detach keeps a command off the terminal, and lets Esc stop its children too.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
