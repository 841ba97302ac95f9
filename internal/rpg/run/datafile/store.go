package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sort"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// A Store is held in memory, where each record costs overhead bytes beside its own.
const (
	maxStoreBytes = 1 << 30
	overhead      = 32
)

// ErrDuplicate is what Write wraps for a key that is there already.
var ErrDuplicate = errors.New("already")

// Access says what a program may do to a Store.
type Access int

// Extend starts a file that does not exist. Replace starts empty in any case.
const (
	ReadOnly Access = iota
	Update
	Extend
	Replace
)

// Store is a file that is read by key or by number, or changed in place. Records are known by their
// number from 0, and keep their order when they are written back.
type Store struct {
	spec    Spec
	records [][]byte // nil where deleted
	// sizes holds the length with which each record was stored, which it keeps.
	sizes []uint16
	// index holds the numbers in key order.
	index []int
	// Reading goes on after the record or key last read, or from the key set as the limit.
	lastNumber int
	lastKey    []byte
	atLimit    bool

	place   func(int64) string
	writer  *Writer
	changed bool
}

// Load reads a whole file.
func Load(spec Spec, access Access) (*Store, error) {
	s := &Store{spec: spec, lastNumber: -1, atLimit: true}
	s.place = func(number int64) string { return fmt.Sprintf("%s record %d", spec.Path, number) }
	saved := newStyle(spec)
	if s.changed = access == Replace; !s.changed {
		r, err := Open(spec)
		switch {
		case errors.Is(err, fs.ErrNotExist) && access == Extend:
			spec.Note(fmt.Sprintf("%s does not exist, so %s starts empty", spec.Path, spec.Name))
			s.changed = true
		case err != nil:
			return nil, err
		default:
			defer r.Close()
			if err := s.read(r); err != nil {
				return nil, err
			}
			saved = r.style
		}
	}
	if access == ReadOnly {
		return s, nil
	}
	var err error
	s.writer, err = create(spec, saved)
	return s, err
}

func (s *Store) read(r *Reader) error {
	s.place = r.Place
	for {
		data, err := r.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		} else if err := s.keep(data, r.size); err != nil {
			return err
		}
		if s.spec.KeyLength > 0 {
			s.index = append(s.index, len(s.records)-1)
		}
	}
	slices.SortFunc(s.index, func(a, b int) int { return s.compare(s.key(a), s.key(b)) })
	for i := 1; i < len(s.index); i++ {
		if a, b := s.index[i-1], s.index[i]; s.compare(s.key(a), s.key(b)) == 0 {
			return fault.Input.Errorf("%s has the same key, %s, as record %d", s.Place(max(a, b)), s.showKey(s.key(a)), min(a, b)+1)
		}
	}
	return nil
}

func (s *Store) keep(data []byte, size int) error {
	if err := s.checkRoom(int64(len(s.records)) + 1); err != nil {
		return err
	}
	s.records, s.sizes = append(s.records, bytes.Clone(data)), append(s.sizes, uint16(size))
	return nil
}

func (s *Store) checkRoom(records int64) error {
	if records > int64(maxStoreBytes/(s.spec.Length+overhead)) {
		return fault.Input.Errorf("%s is too large: a keyed, chained or updated file is held in memory, up to %d MiB",
			s.spec.Path, maxStoreBytes>>20)
	}
	return nil
}

// Grow adds blank records to a file with no key, until it has so many.
func (s *Store) Grow(records int64) error {
	err := s.checkRoom(records)
	for empty := bytes.Repeat([]byte{blank}, s.spec.Length); err == nil && int64(len(s.records)) < records; {
		err = s.Write(empty)
	}
	return err
}

// Len returns the number of records, deleted ones too.
func (s *Store) Len() int { return len(s.records) }

// Place names a record, for a message.
func (s *Store) Place(number int) string { return s.place(int64(number) + 1) }

// Record returns a record, which must not be changed.
func (s *Store) Record(number int) []byte { return s.records[number] }

func (s *Store) keyOf(data []byte) []byte { return data[s.spec.KeyStart:][:s.spec.KeyLength] }

func (s *Store) key(number int) []byte { return s.keyOf(s.records[number]) }

// compare orders keys. The two positive signs of a packed key are one.
func (s *Store) compare(a, b []byte) int {
	if last := len(a) - 1; s.spec.PackedKey && len(a) == len(b) && a[last]^b[last] == 0x0C^0x0F &&
		(a[last]&0x0F == 0x0C || b[last]&0x0F == 0x0C) {
		return bytes.Compare(a[:last], b[:last])
	}
	return bytes.Compare(a, b)
}

func (s *Store) showKey(key []byte) string {
	if text, err := s.spec.Page.Decode(key); err == nil && !s.spec.PackedKey {
		return fmt.Sprintf("%q", text)
	}
	return fmt.Sprintf("X'%X'", key)
}

// search returns where in the index the key is, or would go.
func (s *Store) search(key []byte) (at int, found bool) {
	return sort.Find(len(s.index), func(i int) int { return s.compare(key, s.key(s.index[i])) })
}

// moveTo makes a record the one from which reading goes on.
func (s *Store) moveTo(number int) (int, bool) {
	s.lastNumber, s.lastKey, s.atLimit = number, append(s.lastKey[:0], s.key(number)...), false
	return number, true
}

// Find looks for a key.
func (s *Store) Find(key []byte) (number int, found bool) {
	at, found := s.search(key)
	if !found {
		return 0, false
	}
	return s.moveTo(s.index[at])
}

// At looks for a record's number.
func (s *Store) At(wanted int64) (number int, found bool) {
	if wanted < 0 || wanted >= int64(len(s.records)) || s.records[wanted] == nil {
		return 0, false
	}
	return s.moveTo(int(wanted))
}

// SetLimit makes reading go on from the first key that is not lower.
func (s *Store) SetLimit(key []byte) { s.lastKey, s.atLimit = append(s.lastKey[:0], key...), true }

// Next goes to the next record, in key order if there is a key. With a key given, only such a record will do.
func (s *Store) Next(key []byte) (number int, found bool) {
	if s.spec.KeyLength == 0 {
		for number := s.lastNumber + 1; number < len(s.records); number++ {
			if s.records[number] != nil {
				return s.moveTo(number)
			}
		}
		return 0, false
	}
	at, found := s.search(s.lastKey)
	if found && !s.atLimit {
		at++
	}
	if at == len(s.index) || key != nil && s.compare(key, s.key(s.index[at])) != 0 {
		return 0, false
	}
	return s.moveTo(s.index[at])
}

// Prior goes to the record with the next lower key.
func (s *Store) Prior() (number int, found bool) {
	at, _ := s.search(s.lastKey)
	if at == 0 {
		return 0, false
	}
	return s.moveTo(s.index[at-1])
}

// Write adds a record.
func (s *Store) Write(data []byte) error {
	at, found := s.search(s.keyOf(data))
	if found {
		return fmt.Errorf("%s has a record with the key %s %w", s.spec.Name, s.showKey(s.keyOf(data)), ErrDuplicate)
	} else if _, err := s.writer.encode(data, 0); err != nil {
		return err
	} else if err := s.keep(data, s.writer.newSize()); err != nil {
		return err
	}
	if s.changed = true; s.spec.KeyLength > 0 {
		s.index = slices.Insert(s.index, at, len(s.records)-1)
	}
	return nil
}

// Rewrite replaces a record, whose key must stay.
func (s *Store) Rewrite(number int, data []byte) error {
	if s.compare(s.keyOf(data), s.key(number)) != 0 {
		return fmt.Errorf("an update of %s would change the key %s to %s", s.spec.Name, s.showKey(s.key(number)), s.showKey(s.keyOf(data)))
	} else if _, err := s.writer.encode(data, 0); err != nil {
		return err
	}
	s.changed = s.changed || !bytes.Equal(s.records[number], data)
	copy(s.records[number], data)
	return nil
}

// Delete removes a record.
func (s *Store) Delete(number int) {
	if at, found := s.search(s.key(number)); found {
		s.index = slices.Delete(s.index, at, at+1)
	}
	s.records[number], s.changed = nil, true
}

// Prepare writes a changed file aside.
func (s *Store) Prepare() error {
	if !s.changed {
		return nil
	}
	var deleted int64
	for number, data := range s.records {
		if data == nil {
			deleted++
		} else if err := s.writer.writeAtLeast(data, int(s.sizes[number])); err != nil {
			return err
		}
	}
	if deleted > 0 && s.spec.Numbered {
		s.spec.Note(fmt.Sprintf("%s loses %s, and the later ones get lower numbers", s.spec.Path, codepage.Plural(deleted, "record")))
	}
	return s.writer.Prepare()
}

// Commit puts a changed file in place.
func (s *Store) Commit() error {
	if !s.changed {
		return nil
	}
	return s.writer.Commit()
}

// Discard drops what has not been committed.
func (s *Store) Discard() {
	if s.writer != nil {
		s.writer.Discard()
	}
}
