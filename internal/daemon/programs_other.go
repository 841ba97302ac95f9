//go:build !unix

package daemon

import "os/exec"

// stopWithChildren does nothing here: only the program itself is ended.
func stopWithChildren(*exec.Cmd) {}
