//go:build !unix

package safefile

import (
	"io/fs"
	"os"
)

// On Windows a new file takes its rights from its folder.
func keepOwner(*os.File, fs.FileInfo) {}
