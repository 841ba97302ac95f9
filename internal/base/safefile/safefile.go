// Package safefile replaces a file so that a reader, or a crash, finds the old content or the new,
// never a part: write aside, sync, rename, sync the folder.
package safefile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"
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

// ErrBusy is returned on Windows for a file that a program has open, over which a rename would fail.
var ErrBusy = errors.New("another program has it open")

const writebackSize = 16 << 20

// File is the new content of a path, still written aside. Its errors name that path, and not the place aside.
type File struct {
	file *os.File
	path string
	done bool
	// unstarted counts the bytes that the disk has not been told of.
	unstarted int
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
	return &File{file: file, path: target, release: release}, nil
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

func (f *File) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	// So the disk works while more arrives, and the sync at the end has little left to wait for.
	if f.unstarted += n; f.unstarted >= writebackSize {
		f.unstarted = 0
		startWriteback(f.file)
	}
	return n, f.failure("write", err)
}

// Sync lets a caller learn of a full disk before it commits any of several files.
func (f *File) Sync() error { return f.failure("write", f.file.Sync()) }

func (f *File) failure(op string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: f.path, Err: cmp.Or(errors.Unwrap(err), err)}
}

// Commit makes the new content durable and puts it in place.
func (f *File) Commit() error {
	defer f.Discard()
	if err := cmp.Or(f.file.Sync(), f.file.Close()); err != nil {
		return f.failure("write", err)
	}
	err := os.Rename(f.file.Name(), f.path)
	// A virus scanner holds a file for a moment.
	for wait := 20 * time.Millisecond; isBusy(err) && wait < time.Second; wait *= 2 {
		time.Sleep(wait)
		err = os.Rename(f.file.Name(), f.path)
	}
	if isBusy(err) {
		return f.keepBeside()
	} else if err != nil {
		return f.failure("replace", err)
	}
	f.done = true
	SyncDir(filepath.Dir(f.path))
	return nil
}

// keepBeside saves the new content under a free name, since it may have taken hours to come.
func (f *File) keepBeside() error {
	const tries = 1000
	extension := filepath.Ext(f.path)
	for n := 1; n <= tries; n++ {
		beside := fmt.Sprintf("%s (new %d)%s", strings.TrimSuffix(f.path, extension), n, extension)
		if _, err := os.Lstat(beside); errors.Is(err, fs.ErrNotExist) && os.Rename(f.file.Name(), beside) == nil {
			f.done = true
			return fmt.Errorf("replace %s: %w; the new content is in %s", f.path, ErrBusy, beside)
		}
	}
	return f.failure("replace", ErrBusy)
}

// Discard drops the new content. After Commit it does nothing, so it can be deferred.
func (f *File) Discard() {
	defer f.release()
	if f.done {
		return
	}
	f.done = true
	_ = f.file.Close()
	_ = os.Remove(f.file.Name())
}

// Fill writes all of the content, and commits it.
func (f *File) Fill(data []byte) error {
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Commit()
}

// WriteFile replaces path with data.
func WriteFile(path string, data []byte, perm fs.FileMode) error {
	f, err := Create(path, perm)
	if err != nil {
		return err
	}
	return f.Fill(data)
}

// IsBusy reports whether a program has the file open so that it could not be replaced just now.
func IsBusy(path string) bool { return checkReplaceable(path) != nil }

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
