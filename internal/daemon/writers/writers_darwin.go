package writers

import (
	"io/fs"
	"syscall"
	"time"
)

// Touched is when a file was last written, renamed or given another time. No program can set it.
func Touched(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctimespec.Unix())
	}
	return info.ModTime()
}

// Ask cannot tell on this system.
func Ask(string) Verdict { return Unknown }
