package host

import (
	"io"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
)

// Copy stores a copy, which is checked against the original's length and SHA-256.
func (a *Account) Copy(from, to cms.Name, appendTo bool) error {
	source, err := a.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	info := source.File
	info.Name = to
	draft, err := a.Create(info, appendTo)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if _, err := io.Copy(draft, source); err != nil {
		return err
	}
	_, err = draft.Commit(info.Size, info.SHA256)
	return err
}

// Rename erases the old name only once the new one is safely stored. It copies, as a file's header holds its name.
func (a *Account) Rename(from, to cms.Name, replace bool) error {
	if old, err := a.Open(to); err == nil {
		if _ = old.Close(); !replace || from == to {
			return fault.Denied.Errorf("File %s already exists", to)
		}
	} else if !replace && fault.KindOf(err) != fault.NotFound {
		return err
	}
	if err := a.Copy(from, to, false); err != nil {
		return err
	}
	return a.Erase(from)
}
