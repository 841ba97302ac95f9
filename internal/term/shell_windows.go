package term

import (
	"context"
	"os/exec"
	"syscall"
)

const userShell = "cmd"

// foreground leaves a program's output to be read.
func foreground(program string) string { return program + " & pause" }

// shell expands values late, when cmd has already parsed the line.
func shell(ctx context.Context, script string, hasValues bool) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "cmd")
	expansion := map[bool]string{false: "/V:OFF", true: "/V:ON"}[hasValues]
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd /D ` + expansion + ` /S /C "` + script + `"`}
	return cmd
}

// detach keeps a command off the console.
func detach(cmd *exec.Cmd) {
	const createNoWindow = 0x08000000
	cmd.SysProcAttr.CreationFlags = createNoWindow
}
