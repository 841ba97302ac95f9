package safefile

import (
	"errors"

	"golang.org/x/sys/windows"
)

// isBusy reports whether a rename failed because a program has the file open. MoveFileEx gives either error for that.
func isBusy(err error) bool {
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
}

// checkReplaceable asks for the right that a rename over the file needs, which a program such as Excel does not share.
func checkReplaceable(path string) error {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return err
	}
	// Sharing nothing finds any other handle: MoveFileEx fails even on one that would allow a deletion.
	handle, err := windows.CreateFile(name, windows.DELETE, 0, nil, windows.OPEN_EXISTING, 0, 0)
	if err == nil {
		return windows.CloseHandle(handle)
	} else if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return ErrBusy
	}
	return nil
}
