package writers

import (
	"errors"
	"io/fs"
	"time"

	"golang.org/x/sys/windows"
)

// Touched is the file's own time, since a listing has no better one here.
func Touched(info fs.FileInfo) time.Time { return info.ModTime() }

// Ask opens the file without sharing it for writing, which CreateFile refuses while a writer has it, on a share too.
func Ask(path string) Verdict {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return Unknown
	}
	const share = windows.FILE_SHARE_READ | windows.FILE_SHARE_DELETE
	handle, err := windows.CreateFile(name, windows.GENERIC_READ, share, nil, windows.OPEN_EXISTING, 0, 0)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return Open
	} else if err != nil {
		return Unknown
	}
	_ = windows.CloseHandle(handle)
	return Closed
}
