//go:build unix

package safefile

import (
	"os"
	"syscall"
)

// claim marks a file as in use until release, even after it is closed, or until this process dies.
func claim(path string) (release func(), ok bool) {
	file, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return func() {}, false
	}
	return func() { _ = file.Close() }, syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}

func removeUnclaimed(path string) {
	release, free := claim(path)
	defer release()
	if free {
		_ = os.Remove(path)
	}
}
