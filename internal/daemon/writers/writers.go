// Package writers tells whether a file is open for writing, and whether it has been written to.
package writers

import (
	"io/fs"
	"os"
)

// Verdict says whether some program has a file open for writing.
type Verdict int

// The verdicts. Unknown is usual on a network share, and on systems other than Linux and Windows.
const (
	Unknown Verdict = iota
	Closed
	// Seemingly means that a write was seen, and no close since.
	Seemingly
	Open
)

// SameContent reports whether two looks at a file show the same size, time and identity. A rename changes none of them.
func SameContent(a, b fs.FileInfo) bool {
	return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && os.SameFile(a, b)
}

// Untouched is SameContent that also notices, where the system can, a rewrite that put the old time back.
func Untouched(a, b fs.FileInfo) bool { return SameContent(a, b) && Touched(a).Equal(Touched(b)) }
