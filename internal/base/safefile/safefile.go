// Package safefile replaces a file so that a reader, or a crash, finds the old content or the new,
// never a part: write aside, sync, rename, sync the folder.
package safefile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

const (
	asidePrefix = ".xfer-"
	asideSuffix = ".part"
	maxLinks    = 40
)

// ErrNotRegular is returned for a folder, and for a path that is InPlace, which a rename would destroy.
var ErrNotRegular = errors.New("not a regular file")

// ErrReadOnly is returned for a file that its owner has protected, which a rename would not respect.
var ErrReadOnly = errors.New("it is read-only")

// File is the new content of a path, still written aside.
type File struct {
	*os.File
	path string
	done bool
	// release lets Sweep take the file.
	release func()
}

// Create starts to replace path. It follows a symbolic link, and an existing file keeps its
// permissions and, where this user may give them, its owner and group; a new one gets perm, less the umask.
func Create(path string, perm fs.FileMode) (*File, error) {
	target, old, err := resolve(path)
	if err != nil {
		return nil, &fs.PathError{Op: "write", Path: path, Err: err}
	}
	if old != nil {
		perm = old.Mode().Perm()
	}
	aside := filepath.Join(filepath.Dir(target), asidePrefix+rand.Text()+asideSuffix)
	file, err := os.OpenFile(aside, os.O_RDWR|os.O_CREATE|os.O_EXCL, perm)
	if err != nil {
		return nil, &fs.PathError{Op: "write", Path: path, Err: errors.Unwrap(err)}
	}
	if old != nil {
		keepOwner(file, old)
		// Undoes the umask. Some file systems have no permissions, which is no reason to fail.
		_ = file.Chmod(perm)
	}
	// Where locks do not work, Sweep cannot get one either.
	release, _ := claim(aside)
	return &File{File: file, path: target, release: release}, nil
}

// resolve follows symbolic links, dangling ones too. The FileInfo is nil where no file exists yet.
func resolve(path string) (string, fs.FileInfo, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() || InPlace(path) {
		return "", nil, ErrNotRegular
	}
	for range maxLinks {
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return path, nil, nil
		case err != nil:
			return "", nil, errors.Unwrap(err)
		case info.Mode()&fs.ModeSymlink == 0:
			return path, info, checkWritable(path, info)
		}
		next, err := os.Readlink(path)
		if err != nil {
			return "", nil, errors.Unwrap(err)
		}
		if !filepath.IsAbs(next) {
			dir, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				return "", nil, err
			}
			next = filepath.Join(dir, next)
		}
		path = next
	}
	return "", nil, errors.New("too many symbolic links")
}

// checkWritable holds root to the permissions too, and asks the system about all else.
func checkWritable(path string, info fs.FileInfo) error {
	if info.Mode().Perm()&0o222 == 0 {
		return ErrReadOnly
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if errors.Is(err, fs.ErrPermission) {
		return ErrReadOnly
	} else if err == nil {
		_ = file.Close()
	}
	return nil
}

// Commit makes the new content durable and puts it in place.
func (f *File) Commit() error {
	defer f.Discard()
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return fmt.Errorf("write %s: %w", f.path, err)
	}
	if err := os.Rename(f.Name(), f.path); err != nil {
		return &fs.PathError{Op: "replace", Path: f.path, Err: errors.Unwrap(err)}
	}
	f.done = true
	SyncDir(filepath.Dir(f.path))
	return nil
}

// Discard drops the new content. After Commit it does nothing, so it can be deferred.
func (f *File) Discard() {
	defer f.release()
	if f.done {
		return
	}
	f.done = true
	_ = f.Close()
	_ = os.Remove(f.Name())
}

// WriteFile replaces path with data.
func WriteFile(path string, data []byte, perm fs.FileMode) error {
	f, err := Create(path, perm)
	if err != nil {
		return err
	}
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	return f.Commit()
}

// SyncDir makes a rename in dir durable where the system can. Windows and some network file
// systems cannot, and the file is in place by then, so there is no error to act on.
func SyncDir(dir string) {
	if runtime.GOOS == "windows" {
		return
	}
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
}

// IsAside reports whether name is one that this package writes under, as a killed process leaves it.
func IsAside(name string) bool {
	return strings.HasPrefix(name, asidePrefix) && strings.HasSuffix(name, asideSuffix)
}
