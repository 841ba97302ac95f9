// Package resume keeps the start of a file whose transfer was cut, so that the next try can go on from there.
// A part is never trusted: its user compares its SHA-256 with the source's before resuming, and
// the whole file's afterwards. So it needs no lock and no sync, and losing it only costs time.
package resume

import (
	"crypto/sha256"
	"encoding/hex"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	// MinSize is the smallest file that is worth a part.
	MinSize = 4096
	// MaxAge is how long a part is kept, and MaxParts how many one owner has.
	MaxAge   = 7 * 24 * time.Hour
	MaxParts = 16

	// suffix holds the format's version. The content is the file's first bytes, and nothing else.
	suffix = ".part1"
)

// Shelf is one owner's parts. The zero Shelf keeps none.
type Shelf struct {
	dir, prefix string
}

// Open returns an owner's shelf in dir, which others share, with the names on it. It removes everyone's stale parts.
func Open(dir, owner string) (shelf Shelf, names []string) {
	if dir == "" {
		return Shelf{}, nil
	}
	sum := sha256.Sum256([]byte(owner))
	shelf = Shelf{dir: dir, prefix: hex.EncodeToString(sum[:12]) + "-"}
	for _, info := range newestFirst(dir) {
		coded, ours := strings.CutPrefix(strings.TrimSuffix(info.Name(), suffix), shelf.prefix)
		if time.Since(info.ModTime()) > MaxAge || ours && len(names) == MaxParts {
			_ = os.Remove(filepath.Join(dir, info.Name()))
		} else if name, err := hex.DecodeString(coded); ours && err == nil {
			names = append(names, string(name))
		}
	}
	return shelf, names
}

// Trim removes the stale parts in dir, and the oldest of the others until they take no more than room.
func Trim(dir string, room int64) {
	for _, info := range newestFirst(dir) {
		if room -= info.Size(); room < 0 || time.Since(info.ModTime()) > MaxAge {
			_ = os.Remove(filepath.Join(dir, info.Name()))
		}
	}
}

func newestFirst(dir string) (parts []fs.FileInfo) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && strings.HasSuffix(info.Name(), suffix) {
			parts = append(parts, info)
		}
	}
	slices.SortFunc(parts, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	return parts
}

// Part is the start of one file.
type Part struct {
	path string // empty once nothing more is to be kept
	file *os.File
	size int64
}

// Take returns the part of the named file, which may be empty. The caller ends with Keep or Drop.
func (s Shelf) Take(name string) *Part {
	if s.dir == "" {
		return &Part{}
	}
	p := &Part{path: filepath.Join(s.dir, s.prefix+hex.EncodeToString([]byte(name))+suffix)}
	if file, err := os.OpenFile(p.path, os.O_RDWR, 0); err == nil {
		p.file = file
		p.size, _ = file.Seek(0, io.SeekEnd)
	}
	return p
}

// Content reads what the part holds now.
func (p *Part) Content() *io.SectionReader { return io.NewSectionReader(p.file, 0, p.size) }

// Join returns a file of size bytes: the first offset from the part, which has that many unless
// offset is 0, and the others from rest. The part gathers those as they are read.
func (p *Part) Join(offset, size int64, rest io.Reader) io.Reader {
	if offset == 0 {
		// A new file, since another session may still be reading the old.
		p.remove()
	}
	if size < MinSize {
		p.path = ""
	}
	return io.MultiReader(p.Content(), io.TeeReader(rest, gatherer{p}))
}

type gatherer struct{ *Part }

// Write never fails. On a full disk the part goes, which leaves more room for the file itself.
func (g gatherer) Write(data []byte) (int, error) {
	if g.path == "" {
		return len(data), nil
	}
	var err error
	if g.file == nil {
		_ = os.MkdirAll(filepath.Dir(g.path), 0o700)
		g.file, err = os.OpenFile(g.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	}
	if err == nil {
		_, err = g.file.WriteAt(data, g.size)
	}
	if g.size += int64(len(data)); err != nil {
		g.Drop()
	}
	return len(data), nil
}

// Keep leaves the part for the next try.
func (p *Part) Keep() {
	if p.file != nil {
		_ = p.file.Close()
	}
	*p = Part{}
}

// Drop removes the part.
func (p *Part) Drop() {
	p.remove()
	p.path = ""
}

func (p *Part) remove() {
	if p.file != nil {
		_ = p.file.Close()
		_ = os.Remove(p.file.Name())
	}
	p.file, p.size = nil, 0
}
