// Package host is the built-in host's store: its users, their files and the result of each transfer.
// It is a folder of plain files that several processes share. Each protocol has a sub-package.
package host

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

const (
	storeMagic   = "xfer host store "
	storeVersion = 1

	formatFile = "format"
	filesDir   = "files"
	draftsDir  = "drafts"
	locksDir   = "locks"

	dirPerm  = 0o700
	filePerm = 0o600

	// lockWait leaves time for another process to append to a very large file.
	lockWait = 5 * time.Minute
	lockPoll = 2 * time.Millisecond

	// maxHashers bounds the memory of a crowd of logons.
	maxHashers = 4
)

// Store is safe for concurrent use. It keeps no file open and caches nothing, so it needs no Close
// and sees at once what another process has changed.
type Store struct {
	dir     string
	cost    hashCost
	sync    bool
	hashers chan struct{}
	sweptAt atomic.Int64 // Unix seconds
}

// Option changes how a Store works.
type Option func(*Store)

// CheapHashes makes new password hashes quick and weak. It is for tests.
func CheapHashes() Option { return func(s *Store) { s.cost = cheapCost } }

// NoSync lets Commit return before a file is on the disk. It is for tests.
func NoSync() Option { return func(s *Store) { s.sync = false } }

// Open opens the store in dir, making it if need be, and removes the drafts of dead processes.
func Open(dir string, options ...Option) (*Store, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{dir: abs, cost: defaultCost, sync: true, hashers: make(chan struct{}, min(runtime.GOMAXPROCS(0), maxHashers))}
	for _, option := range options {
		option(s)
	}
	if err := s.prepare(); err != nil {
		if errors.Is(err, fs.ErrPermission) {
			return nil, fault.Input.Errorf("open the built-in host's store: %w", err).
				WithHint("run as the folder's owner, or set XFER_HOME to a folder of your own")
		}
		return nil, fmt.Errorf("open the built-in host's store: %w", err)
	}
	return s, nil
}

func (s *Store) prepare() error {
	format, err := os.ReadFile(s.path(formatFile))
	fresh := errors.Is(err, fs.ErrNotExist)
	if err == nil {
		err = checkMagic(s.path(formatFile), format, storeMagic, storeVersion)
	}
	if err != nil && !fresh {
		return err
	}
	for _, dir := range []string{draftsDir, locksDir, filepath.Join(filesDir, LocalUser)} {
		if err := os.MkdirAll(s.path(dir), dirPerm); err != nil {
			return err
		}
	}
	return s.locked(context.Background(), storeLock, func() error {
		s.sweep()
		if _, err := os.Stat(s.path(formatFile)); err == nil {
			return nil
		}
		if err := safefile.WriteFile(s.path(formatFile), fmt.Appendf(nil, "%s%d\n", storeMagic, storeVersion), filePerm); err != nil {
			return err
		}
		s.syncDir(filesDir)
		s.syncDir("..")
		return nil
	})
}

// Dir returns the store's folder.
func (s *Store) Dir() string { return s.dir }

func (s *Store) path(name ...string) string { return filepath.Join(s.dir, filepath.Join(name...)) }

func (s *Store) syncDir(name string) {
	if s.sync {
		safefile.SyncDir(s.path(name))
	}
}

// openFile opens a file of the store. Going through os.Root keeps a symbolic link from leading
// outside, and on Windows it lets the file be replaced or erased while it is open.
func (s *Store) openFile(name string, flag int) (*os.File, error) {
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = root.Close() }()
	return root.OpenFile(name, flag, filePerm)
}

func (s *Store) readFile(name string) (data []byte, err error) {
	err = s.inRoot(func(root *os.Root) error {
		data, err = root.ReadFile(name)
		return err
	})
	return data, err
}

func (s *Store) inRoot(change func(*os.Root) error) error {
	root, err := os.OpenRoot(s.dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	return change(root)
}

// The locks. Each home has one too, which comes before these where both are held.
const (
	storeLock    = "store" // the users, and the set of drafts
	throttleLock = "brake"
	resultsLock  = "results"
)

// locked runs work while no other goroutine or process holds the named lock. The system frees the
// lock of a process that dies.
func (s *Store) locked(ctx context.Context, name string, work func() error) error {
	lock := flock.New(s.path(locksDir, name+".lock"), flock.SetPermissions(filePerm))
	waiting, cancel := context.WithTimeout(ctx, lockWait)
	defer cancel()
	if _, err := lock.TryLockContext(waiting, lockPoll); err != nil {
		if ctx.Err() == nil && waiting.Err() != nil {
			return fault.Busy.Errorf("%s has been locked for %v", lock.Path(), lockWait).
				WithHint("look for an xfer or xferd process that is suspended")
		}
		return err
	}
	defer func() { _ = lock.Unlock() }()
	return work()
}

// checkMagic reads a first line such as "xfer host store 1".
func checkMagic(what string, data []byte, magic string, known int) error {
	first, _, _ := strings.Cut(string(data), "\n")
	number, found := strings.CutPrefix(first, magic)
	version, err := strconv.Atoi(strings.TrimSpace(number))
	if !found || err != nil {
		return damaged(what, fmt.Sprintf("it does not start with %q", strings.TrimSpace(magic)))
	}
	return checkVersion(what, version, known)
}

func checkVersion(what string, version, known int) error {
	switch {
	case version < 1:
		return damaged(what, "it names no format version")
	case version > known:
		return fault.Input.Errorf("%s is in format %d, and this xfer reads up to format %d", what, version, known).
			WithHint("use the newer xfer that wrote it")
	}
	return nil
}

// ErrDamaged is in the chain of an error about stored data that fails its checks.
var ErrDamaged = errors.New("damaged")

func damaged(what, how string) error {
	return fault.Failed.Errorf("%s is %w: %s", what, ErrDamaged, how).WithHint("restore it from a backup")
}
