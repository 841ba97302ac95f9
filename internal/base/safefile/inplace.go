package safefile

import (
	"os"
	"path/filepath"
	"slices"
)

// InPlace reports whether path must be written as it is, not replaced: a device, a pipe, or an open descriptor.
func InPlace(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir() && (!info.Mode().IsRegular() || namesDescriptor(path))
}

// OpenInPlace opens such a path. The file behind a descriptor keeps what it has, as the shell's >> promises.
func OpenInPlace(path string) (*os.File, error) {
	if namesDescriptor(path) {
		return os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	}
	return os.OpenFile(path, os.O_WRONLY, 0)
}

func namesDescriptor(path string) bool {
	path = filepath.Clean(path)
	return path == "/dev/stdout" || path == "/dev/stderr" || slices.Contains([]string{"/dev/fd", "/proc/self/fd"}, filepath.Dir(path))
}
