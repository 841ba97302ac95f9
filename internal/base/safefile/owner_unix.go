//go:build unix

package safefile

import (
	"io/fs"
	"os"
	"syscall"
)

// keepOwner goes as far as it may: only root gives a file away, but any member can keep its group.
func keepOwner(file *os.File, old fs.FileInfo) {
	if stat, ok := old.Sys().(*syscall.Stat_t); ok && file.Chown(int(stat.Uid), int(stat.Gid)) != nil {
		_ = file.Chown(-1, int(stat.Gid))
	}
}
