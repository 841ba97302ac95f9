package writers

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Touched is when a file was last written, renamed or given another time. No program can set it.
func Touched(info fs.FileInfo) time.Time {
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		return time.Unix(stat.Ctim.Unix())
	}
	return info.ModTime()
}

// Ask tries for a read lease, which fcntl(2) refuses while the file is open for writing. It takes the file's owner, or CAP_LEASE.
func Ask(path string) Verdict {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return Unknown
	}
	defer func() { _ = unix.Close(fd) }() // which ends the lease
	var disk unix.Statfs_t
	if unix.Fstatfs(fd, &disk) != nil {
		return Unknown
	}
	switch uint32(disk.Type) {
	case unix.NFS_SUPER_MAGIC, unix.CIFS_SUPER_MAGIC, unix.SMB2_SUPER_MAGIC, unix.FUSE_SUPER_MAGIC, unix.V9FS_MAGIC:
		// These refuse a lease that their server has not granted, or know only this machine's writers.
		return Unknown
	}
	if _, err = unix.FcntlInt(uintptr(fd), unix.F_SETLEASE, unix.F_RDLCK); err == nil {
		return Closed
	} else if errors.Is(err, unix.EAGAIN) {
		return Open
	}
	return Unknown
}

// Folder follows the writes and closes in one folder, for the files of other users, on which Ask gets no lease.
// The zero value is ready, for one goroutine.
type Folder struct {
	fd      int
	written map[string]bool
	events  []byte
}

// Follow starts to follow a folder, or goes on with it, and takes in what has happened.
func (f *Folder) Follow(path string) {
	if f.written == nil {
		fd, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
		if err != nil {
			return
		}
		f.fd, f.written, f.events = fd, map[string]bool{}, make([]byte, 16<<10)
	}
	// Without it every verdict is that of Ask.
	_, _ = unix.InotifyAddWatch(f.fd, path, unix.IN_MODIFY|unix.IN_CLOSE_WRITE|unix.IN_MOVED_FROM|unix.IN_DELETE|unix.IN_EXCL_UNLINK)
	f.catchUp()
}

func (f *Folder) catchUp() {
	for f.written != nil {
		n, err := unix.Read(f.fd, f.events)
		if err != nil || n <= 0 {
			return
		}
		// struct inotify_event is wd, mask, cookie and len, and then the name (inotify(7)).
		for rest := f.events[:n]; len(rest) >= unix.SizeofInotifyEvent; {
			mask, end := binary.NativeEndian.Uint32(rest[4:]), unix.SizeofInotifyEvent+binary.NativeEndian.Uint32(rest[12:])
			switch name := strings.TrimRight(string(rest[unix.SizeofInotifyEvent:end]), "\x00"); {
			case mask&unix.IN_MODIFY != 0:
				f.written[name] = true
			case name == "": // events were lost, or the folder is gone
				clear(f.written)
			default:
				delete(f.written, name)
			}
			rest = rest[end:]
		}
	}
}

// Ask is the package's Ask for a file in the folder.
func (f *Folder) Ask(path string) Verdict {
	verdict := Ask(path)
	if f.catchUp(); verdict == Unknown && f.written[filepath.Base(path)] {
		return Seemingly
	}
	return verdict
}

// Close stops following.
func (f *Folder) Close() {
	if f.written != nil {
		_, f.written = unix.Close(f.fd), nil
	}
}
