//go:build !linux && !windows && !darwin

package writers

import (
	"io/fs"
	"time"
)

// Touched is the file's own time.
func Touched(info fs.FileInfo) time.Time { return info.ModTime() }

// Ask cannot tell on this system.
func Ask(string) Verdict { return Unknown }
