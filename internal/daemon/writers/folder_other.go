//go:build !linux

package writers

// Folder knows no more than Ask on this system.
type Folder struct{}

// Follow does nothing.
func (*Folder) Follow(string) {}

// Ask is the package's Ask.
func (*Folder) Ask(path string) Verdict { return Ask(path) }

// Close does nothing.
func (*Folder) Close() {}
