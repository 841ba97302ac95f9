package host

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/record"
)

const (
	fileSuffix  = ".xf"
	maxCodepage = 32 // bytes of its name
)

// File describes a stored file.
type File struct {
	Name     cms.Name
	Format   record.Format
	Text     bool
	Codepage string // of a text file
	Size     int64  // of the image
	Records  int64
	Modified time.Time
	SHA256   [32]byte // of the image
}

func (f File) validate() error {
	if err := f.Name.Validate(); err != nil {
		return err
	}
	if err := f.Format.Validate(); err != nil {
		return err
	}
	if f.Text && f.Format.Recfm == record.Variable && !f.Format.RDW {
		return fault.Input.Errorf("text in V records needs their length words")
	}
	if len(f.Codepage) > maxCodepage || !utf8.ValidString(f.Codepage) || strings.ContainsFunc(f.Codepage, unicode.IsControl) {
		return fault.Input.Errorf("%.40q is no name for a code page", f.Codepage)
	}
	return nil
}

// Account is one user's files. It is safe for concurrent use.
type Account struct {
	store *Store
	user  User
	home  string
}

// User returns the user's id.
func (a *Account) User() string { return a.user.Name }

// Classes returns the classes that the user had at logon.
func (a *Account) Classes() []int { return slices.Clone(a.user.Classes) }

// Home tells this user from an earlier one of the same id.
func (a *Account) Home() string { return a.home }

func (a *Account) dir() string { return filepath.Join(filesDir, a.home) }

// fileName puts the mode first because Windows takes CON.TXT for a device, but not A.CON.TXT.
// Valid names are in upper case and hold no dot or slash, so each has a file of its own even
// where the file system ignores case.
func fileName(name cms.Name) string {
	return name.Mode + "." + name.Name + "." + name.Type + fileSuffix
}

func parseFileName(base string) (cms.Name, bool) {
	parts := strings.Split(base, ".")
	if len(parts) != 4 {
		return cms.Name{}, false
	}
	name := cms.Name{Mode: parts[0], Name: parts[1], Type: parts[2]}
	return name, name.Validate() == nil && fileName(name) == base
}

func (a *Account) pathOf(name cms.Name) string { return filepath.Join(a.dir(), fileName(name)) }

func (a *Account) removed() error {
	return fault.Denied.Errorf("user %s has been removed", a.User())
}

func notFound(name cms.Name) error { return fault.NotFound.Errorf("the host has no file %s", name) }

// List returns the files that match, by name. If some cannot be read, it returns the others and an
// error that names those, so that no caller takes a part of the list for the whole.
func (a *Account) List(pattern cms.Pattern) ([]File, error) {
	entries, err := os.ReadDir(a.store.path(a.dir()))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, a.removed()
	} else if err != nil {
		return nil, err
	}
	var files []File
	var failures []error
	for _, entry := range entries {
		name, ours := parseFileName(entry.Name())
		if !ours || !pattern.Match(name) {
			continue
		}
		if reader, err := a.Open(name); err == nil {
			files = append(files, reader.File)
			_ = reader.Close()
		} else if fault.KindOf(err) != fault.NotFound {
			failures = append(failures, err)
		}
	}
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Name.String(), b.Name.String()) })
	return files, errors.Join(failures...)
}

// Erase removes a file. A Reader that is open on it goes on to its end.
func (a *Account) Erase(name cms.Name) error {
	if err := name.Validate(); err != nil {
		return err
	}
	return a.store.locked(context.Background(), a.home, func() error {
		err := a.store.inRoot(func(root *os.Root) error { return root.Remove(a.pathOf(name)) })
		if errors.Is(err, fs.ErrNotExist) {
			return notFound(name)
		}
		a.store.syncDir(a.dir())
		return err
	})
}

// Reader reads a file's image as it was when opened, whatever replaces or erases it meanwhile.
type Reader struct {
	File File

	release func() error
	image   *io.SectionReader
	digest  hash.Hash
	offset  int64 // of Read
	err     error
}

// Open opens a file. A missing one is a fault.NotFound error.
func (a *Account) Open(name cms.Name) (*Reader, error) {
	if err := name.Validate(); err != nil {
		return nil, err
	}
	file, err := a.store.openFile(a.pathOf(name), os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, notFound(name)
	} else if err != nil {
		return nil, fmt.Errorf("open %s: %w", name, err)
	}
	described, err := describe(file, name)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return &Reader{
		File: described, release: file.Close, image: io.NewSectionReader(file, headerSize, described.Size), digest: sha256.New(),
	}, nil
}

func describe(file *os.File, name cms.Name) (File, error) {
	what := "the host's " + name.String()
	data := make([]byte, headerSize)
	n, err := file.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return File{}, fmt.Errorf("read %s: %w", name, err)
	}
	described, err := decodeHeader(what, data[:n])
	if err != nil {
		return File{}, err
	}
	info, err := file.Stat()
	switch {
	case err != nil:
		return File{}, err
	case described.Name != name:
		return File{}, damaged(what, "it holds "+described.Name.String())
	case info.Size()-headerSize != described.Size:
		return File{}, damaged(what, fmt.Sprintf("it has %d bytes in place of %d", info.Size()-headerSize, described.Size))
	}
	return described, nil
}

// Read gives the image's last bytes, and io.EOF, only if the whole agrees with File.SHA256.
func (r *Reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.image.ReadAt(p, r.offset)
	r.digest.Write(p[:n])
	r.offset += int64(n)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		r.err = fmt.Errorf("read %s: %w", r.File.Name, err)
	case err == nil && r.offset < r.File.Size:
		return n, nil
	case [32]byte(r.digest.Sum(nil)) != r.File.SHA256:
		r.err = damaged("the host's "+r.File.Name.String(), "its bytes no longer agree with their SHA-256")
	default:
		if r.err = io.EOF; n > 0 {
			return n, nil
		}
	}
	return 0, r.err
}

// ReadAt checks nothing: whoever gets the bytes must compare them with File.SHA256.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) { return r.image.ReadAt(p, offset) }

// Close frees the file.
func (r *Reader) Close() error { return r.release() }
