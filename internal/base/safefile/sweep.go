package safefile

import (
	"os"
	"path/filepath"
	"time"
)

// Sweep removes what killed processes were writing aside in dir. What cannot be removed stays.
func Sweep(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if !IsAside(entry.Name()) || !entry.Type().IsRegular() {
			continue
		}
		// A file is claimed before its first byte, so only an empty one can be new and unclaimed.
		if info, err := entry.Info(); err == nil && (info.Size() > 0 || time.Since(info.ModTime()) > time.Minute) {
			removeUnclaimed(filepath.Join(dir, entry.Name()))
		}
	}
}
