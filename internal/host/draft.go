package host

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gofrs/flock"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

const (
	// MaxFileSize is the size of the largest image.
	MaxFileSize = 1 << 40

	draftBuffer = 64 << 10
	// A draft's writer holds the lock of a file beside it, which tells it from a dead process's draft.
	claimSuffix = ".lock"
	sweepEvery  = 10 * time.Minute
)

var errDraftEnded = errors.New("the draft was committed or discarded")

// Draft is a file on its way in, which nobody else sees until Commit. It is for one goroutine.
type Draft struct {
	// Outcome says what the Commit of a profile's draft changed.
	Outcome string

	account *Account
	// apply takes the place of storing the file.
	apply    func() error
	info     File
	appendTo bool

	path      string // in the store
	claim     *flock.Flock
	file      *os.File
	out       *bufio.Writer
	digest    hash.Hash
	structure structure
	err       error
}

// Create starts a file from the Name, Format, Text and Codepage of info. With appendTo, the image
// goes to the end of the file of that name, if there is one; records that do not suit it are a
// fault.Denied error. The caller must Commit or Discard.
func (a *Account) Create(info File, appendTo bool) (*Draft, error) {
	if err := info.validate(); err != nil {
		return nil, err
	}
	if appendTo {
		old, _, err := a.openToAppend(info)
		if err != nil {
			return nil, err
		} else if old != nil {
			_ = old.Close()
		}
	}
	d := &Draft{
		account: a, info: info, appendTo: appendTo, path: filepath.Join(draftsDir, rand.Text()),
		digest: sha256.New(), structure: structure{format: info.Format},
	}
	d.claim = flock.New(a.store.path(d.path+claimSuffix), flock.SetPermissions(filePerm))
	if err := a.store.locked(context.Background(), storeLock, d.begin); err != nil {
		d.Discard()
		return nil, fmt.Errorf("store %s: %w", info.Name, err)
	}
	return d, nil
}

// begin runs under the store's lock, so no sweep finds the claim made but not yet held.
func (d *Draft) begin() (err error) {
	store := d.account.store
	if time.Since(time.Unix(store.sweptAt.Load(), 0)) > sweepEvery {
		store.sweep()
	}
	if err := d.claim.Lock(); err != nil {
		return err
	}
	if d.file, err = store.openFile(d.path, os.O_RDWR|os.O_CREATE|os.O_EXCL); err != nil {
		return err
	}
	d.out = bufio.NewWriterSize(io.NewOffsetWriter(d.file, headerSize), draftBuffer)
	return nil
}

// sweep removes drafts that no live process claims. The caller holds the store's lock. What cannot
// be removed now is left for the next time.
func (s *Store) sweep() {
	s.sweptAt.Store(time.Now().Unix())
	entries, _ := os.ReadDir(s.path(draftsDir))
	for _, entry := range entries {
		path := s.path(draftsDir, strings.TrimSuffix(entry.Name(), claimSuffix))
		claim := flock.New(path+claimSuffix, flock.SetFlag(os.O_RDONLY))
		if free, err := claim.TryLock(); free || errors.Is(err, fs.ErrNotExist) {
			_ = claim.Unlock()
			_ = os.Remove(path)
			_ = os.Remove(claim.Path())
		}
	}
}

// Write adds to the image. After an error, every later Write and Commit fails.
func (d *Draft) Write(p []byte) (int, error) {
	if d.err != nil {
		return 0, d.err
	}
	err := d.structure.scan(p)
	if err == nil && d.structure.size > MaxFileSize {
		err = fault.Denied.Errorf("the host takes no file over %d bytes", int64(MaxFileSize))
	}
	if err == nil {
		d.digest.Write(p)
		_, err = d.out.Write(p)
	}
	if err != nil {
		d.err = fmt.Errorf("store %s: %w", d.info.Name, err)
		return 0, d.err
	}
	return len(p), nil
}

// Sum returns the length and SHA-256 of what was written so far. It serves a protocol whose sender
// states neither.
func (d *Draft) Sum() (int64, [32]byte) { return d.structure.size, [32]byte(d.digest.Sum(nil)) }

// Commit stores the file, if what was written has the sender's length and SHA-256 and is whole
// records. On an error the old file is as it was. After an append, the File describes the whole.
// Either way the draft is at an end.
func (d *Draft) Commit(size int64, sum [32]byte) (File, error) {
	defer d.Discard()
	if d.err != nil {
		return File{}, d.err
	}
	stored, err := d.commit(size, sum)
	if d.apply != nil {
		return stored, err
	} else if err != nil {
		return File{}, fmt.Errorf("store %s: %w", d.info.Name, err)
	}
	d.account.store.syncDir(d.account.dir())
	return stored, nil
}

// ErrMismatch is in the chain of Commit's error when the length or the SHA-256 is not the sender's.
var ErrMismatch = errors.New("what arrived is not what was sent")

func (d *Draft) commit(size int64, sum [32]byte) (File, error) {
	if gotSize, gotSum := d.Sum(); gotSize != size {
		return File{}, fault.Failed.Errorf("%w: %d bytes in place of %d", ErrMismatch, gotSize, size)
	} else if gotSum != sum {
		return File{}, fault.Failed.Errorf("%w: the SHA-256 differs", ErrMismatch)
	}
	if d.apply != nil {
		if err := d.finish(); err != nil {
			return File{}, err
		}
		return d.info, d.apply()
	}
	// Sealing syncs, so it stays outside the lock.
	if err := d.seal(); err != nil {
		return File{}, err
	}
	err := d.account.store.locked(context.Background(), d.account.home, func() error {
		if d.appendTo {
			return d.installAppended()
		}
		return d.install()
	})
	return d.info, err
}

// finish completes the description, and lets the image be read.
func (d *Draft) finish() (err error) {
	if d.info.Records, err = d.structure.finish(d.info.Text); err != nil {
		return err
	}
	d.info.Size, d.info.SHA256 = d.Sum()
	d.info.Modified = time.Now().UTC()
	return d.out.Flush()
}

func (d *Draft) image() *io.SectionReader {
	return io.NewSectionReader(d.file, headerSize, d.info.Size)
}

// seal puts the whole file on the disk.
func (d *Draft) seal() error {
	if err := d.finish(); err != nil {
		return err
	}
	header, err := encodeHeader(d.info)
	if err != nil {
		return err
	}
	if _, err := d.file.WriteAt(header, 0); err != nil || !d.account.store.sync {
		return err
	}
	return d.file.Sync()
}

func (d *Draft) install() error {
	a := d.account
	if _, err := os.Stat(a.store.path(a.dir())); errors.Is(err, fs.ErrNotExist) {
		return a.removed()
	}
	return a.store.inRoot(func(root *os.Root) error { return root.Rename(d.path, a.pathOf(d.info.Name)) })
}

// installAppended writes the old image and the new to a second draft: growing the file in place
// would let a crash leave half an append.
func (d *Draft) installAppended() error {
	old, joined, err := d.account.openToAppend(d.info)
	if err != nil {
		return err
	} else if old == nil {
		return d.install()
	}
	defer func() { _ = old.Close() }()
	whole, err := d.account.Create(joined, false)
	if err != nil {
		return err
	}
	defer whole.Discard()
	if _, err := io.Copy(whole, io.MultiReader(old, d.image())); err != nil {
		return err
	}
	if err := whole.seal(); err != nil {
		return err
	}
	d.info = whole.info
	return whole.install()
}

// openToAppend opens the file that more would be added to, and describes the two joined. The
// Reader is nil if there is no such file.
func (a *Account) openToAppend(more File) (*Reader, File, error) {
	old, err := a.Open(more.Name)
	if err != nil {
		if fault.KindOf(err) == fault.NotFound {
			err = nil
		}
		return nil, File{}, err
	}
	joined, err := join(old.File, more)
	if err != nil {
		_ = old.Close()
		return nil, File{}, err
	}
	return old, joined, nil
}

func join(old, more File) (File, error) {
	refuse := func(format string, args ...any) *fault.Error {
		return fault.Denied.Errorf("cannot append to %s: %s", old.Name, fmt.Sprintf(format, args...))
	}
	fixed := old.Format.Recfm == record.Fixed
	switch {
	case old.Text && !more.Text:
		return File{}, refuse("it is text").WithHint("add --text")
	case !old.Text && more.Text:
		return File{}, refuse("it is binary").WithHint("add --binary")
	case old.Text && old.Codepage != more.Codepage:
		return File{}, refuse("it is in code page %s, not %s", old.Codepage, more.Codepage).WithHint("add --codepage %s", old.Codepage)
	case old.Format.Recfm != more.Format.Recfm, fixed && old.Format.Lrecl != more.Format.Lrecl:
		return File{}, refuse("it is %s, not %s", old.Format, more.Format).
			WithHint("add --recfm %s --lrecl %d", old.Format.Recfm, old.Format.Lrecl)
	case old.Format.RDW != more.Format.RDW:
		return File{}, refuse("only one of the two has length words").WithHint("use --rdw for both or for neither")
	case fixed && old.Size%int64(old.Format.Lrecl) != 0:
		return File{}, refuse("its last record is short, so the new records would be cut in the wrong places").WithHint("upload the whole file")
	}
	if old.Format.RDW {
		old.Format.Lrecl = max(old.Format.Lrecl, more.Format.Lrecl)
	}
	return old, nil
}

// Discard drops the draft. After Commit it does nothing, so it can be deferred.
func (d *Draft) Discard() {
	if d.claim == nil {
		return
	}
	if d.file != nil {
		_ = d.file.Close()
		_ = os.Remove(d.account.store.path(d.path))
	}
	_ = d.claim.Unlock()
	_ = os.Remove(d.claim.Path())
	d.claim, d.err = nil, errDraftEnded
}
