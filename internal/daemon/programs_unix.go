//go:build unix

package daemon

import (
	"os/exec"
	"syscall"
)

// stopWithChildren has a time-out or a cancel also end what the program has started, which could go on with its work.
func stopWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
