package safefile

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the disk begin on what has been written, and does not wait. It promises nothing: Commit still syncs.
func startWriteback(file *os.File) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SyncFileRange(int(fd), 0, 0, unix.SYNC_FILE_RANGE_WRITE) })
	}
}
