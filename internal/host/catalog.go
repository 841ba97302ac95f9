package host

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

const (
	catalogFile    = "shared.json"
	catalogVersion = 1
	// sharedHome is no user's: theirs have a hyphen.
	sharedHome = "shared"

	maxKey     = 255
	maxEntries = 10_000
)

// KeyedFile describes a shared file of F records in the order of their keys' bytes.
type KeyedFile struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Lrecl       int    `json:"lrecl"`
	// KeyStart counts from 1.
	KeyStart  int    `json:"key_start"`
	KeyLength int    `json:"key_length"`
	Codepage  string `json:"codepage"`
}

func (f KeyedFile) key(data []byte) []byte { return data[f.KeyStart-1:][:f.KeyLength] }

func (f KeyedFile) stored() File {
	return File{
		Name:   cms.Name{Name: f.Name, Type: "KEYED", Mode: cms.DefaultMode},
		Format: record.Format{Recfm: record.Fixed, Lrecl: f.Lrecl}, Text: true, Codepage: f.Codepage,
	}
}

func (f KeyedFile) validate() error {
	page, err := codepage.Lookup(f.Codepage)
	switch err = cmp.Or(checkEntry("file", f.Name, f.Description), err); {
	case err != nil:
		return err
	case !page.IsEBCDIC():
		return fault.Input.Errorf("a keyed file is in an EBCDIC page, not %s", page)
	case f.Lrecl < 1 || f.Lrecl >= record.MaxLrecl:
		return fault.Input.Errorf("the record length %d is not between 1 and %d", f.Lrecl, record.MaxLrecl-1)
	case f.KeyStart < 1 || f.KeyStart > f.Lrecl || f.KeyLength < 1 || f.KeyLength > min(maxKey, f.Lrecl-f.KeyStart+1):
		return fault.Input.Errorf("a key has 1 to %d bytes, and lies within the record's %d", maxKey, f.Lrecl)
	}
	return nil
}

func checkEntry(what, name, description string) error {
	if !userIDSyntax.MatchString(name) {
		return fault.Input.Errorf("%.40q is no name for a %s", name, what).WithHint("use 1 to 8 letters, digits or $#@_-")
	}
	return checkDescription(description)
}

type profileEntry struct {
	Profile
	Password passwordHash `json:"password"`
}

type catalog struct {
	Version  int            `json:"version"`
	Files    []KeyedFile    `json:"files"`
	Profiles []profileEntry `json:"profiles"`
}

func (c *catalog) file(name string) (*KeyedFile, error) {
	if i := slices.IndexFunc(c.Files, func(f KeyedFile) bool { return strings.EqualFold(f.Name, name) }); i >= 0 {
		return &c.Files[i], nil
	}
	return nil, fault.NotFound.Errorf("there is no shared file %.40s", name).WithHint("see: xferd file ls")
}

func (c *catalog) profile(name string) (*profileEntry, error) {
	if i := slices.IndexFunc(c.Profiles, func(p profileEntry) bool { return strings.EqualFold(p.Name, name) }); i >= 0 {
		return &c.Profiles[i], nil
	}
	return nil, fault.NotFound.Errorf("there is no profile %.40s", name).WithHint("see: xferd profile ls")
}

func (s *Store) readCatalog() (*catalog, error) {
	data, err := s.readFile(catalogFile)
	if errors.Is(err, fs.ErrNotExist) {
		return &catalog{Version: catalogVersion}, nil
	} else if err != nil {
		return nil, err
	}
	var c catalog
	// A newer format may give fields other shapes, so its version counts for more than that error.
	err = json.Unmarshal(data, &c)
	if c.Version > catalogVersion || err == nil {
		if err := checkVersion(s.path(catalogFile), c.Version, catalogVersion); err != nil {
			return nil, err
		}
	}
	for _, f := range c.Files {
		err = cmp.Or(err, f.validate())
	}
	if slices.ContainsFunc(c.Profiles, func(p profileEntry) bool { return p.Password.key == nil }) {
		err = cmp.Or(err, errors.New("a profile has no password"))
	}
	if err != nil {
		return nil, damaged(s.path(catalogFile), err.Error())
	}
	return &c, nil
}

// changeCatalog holds the lock of the shared files, so no upload is applied meanwhile.
func (s *Store) changeCatalog(change func(*catalog) error) error {
	return s.locked(context.Background(), sharedHome, func() error {
		c, err := s.readCatalog()
		if err == nil {
			err = change(c)
		}
		if err != nil {
			return err
		} else if len(c.Files)+len(c.Profiles) > maxEntries {
			return fault.Input.Errorf("the built-in host takes at most %d shared files and profiles", maxEntries)
		}
		slices.SortFunc(c.Files, func(a, b KeyedFile) int { return strings.Compare(a.Name, b.Name) })
		slices.SortFunc(c.Profiles, func(a, b profileEntry) int { return strings.Compare(a.Name, b.Name) })
		data, err := json.MarshalIndent(c, "", "  ")
		if err != nil {
			return err
		}
		return s.locked(context.Background(), storeLock, func() error { return s.replace(catalogFile, append(data, '\n')) })
	})
}

func (s *Store) shared() *Account {
	return &Account{store: s, user: User{Name: sharedHome}, home: sharedHome}
}

// KeyedFiles returns the shared files by name.
func (s *Store) KeyedFiles() ([]KeyedFile, error) {
	c, err := s.readCatalog()
	if err != nil {
		return nil, err
	}
	return c.Files, nil
}

// RecordsIn counts the records of a shared file.
func (s *Store) RecordsIn(f KeyedFile) (int64, error) {
	reader, err := s.shared().Open(f.stored().Name)
	if err != nil {
		return 0, err
	}
	return reader.File.Records, reader.Close()
}

// AddKeyedFile adds a shared file with no records.
func (s *Store) AddKeyedFile(f KeyedFile) error {
	if err := f.validate(); err != nil {
		return err
	}
	page, _ := codepage.Lookup(f.Codepage)
	f.Name, f.Codepage = strings.ToUpper(f.Name), page.Name()
	return s.changeCatalog(func(c *catalog) error {
		if _, err := c.file(f.Name); err == nil {
			return fault.Input.Errorf("the shared file %s exists already", f.Name)
		}
		c.Files = append(c.Files, f)
		if err := os.MkdirAll(s.path(filesDir, sharedHome), dirPerm); err != nil {
			return err
		}
		s.syncDir(filesDir)
		return s.rewrite(f, func(io.Writer) error { return nil })
	})
}

// rewrite replaces the records of a shared file. The caller holds its lock.
func (s *Store) rewrite(f KeyedFile, write func(io.Writer) error) error {
	draft, err := s.shared().Create(f.stored(), false)
	if err != nil {
		return err
	}
	defer draft.Discard()
	for _, step := range []func() error{func() error { return write(draft) }, draft.seal, draft.install} {
		if err := step(); err != nil {
			return err
		}
	}
	s.syncDir(filepath.Join(filesDir, sharedHome))
	return nil
}

// DescribeKeyedFile changes a shared file's description. Its records fix the rest.
func (s *Store) DescribeKeyedFile(name, description string) error {
	return s.changeCatalog(func(c *catalog) error {
		f, err := c.file(name)
		if err != nil {
			return err
		}
		f.Description = description
		return f.validate()
	})
}

// RemoveKeyedFile removes a shared file that no profile uses. One with records needs eraseRecords.
func (s *Store) RemoveKeyedFile(name string, eraseRecords bool) error {
	var removed KeyedFile
	err := s.changeCatalog(func(c *catalog) error {
		f, err := c.file(name)
		if err != nil {
			return err
		}
		if i := slices.IndexFunc(c.Profiles, func(p profileEntry) bool { return p.File == f.Name }); i >= 0 {
			return fault.Input.Errorf("the profile %s uses %s", c.Profiles[i].Name, f.Name).WithHint("remove the profile first")
		}
		if count, err := s.RecordsIn(*f); !eraseRecords && (count > 0 || err != nil) {
			return cmp.Or[error](err, fault.Input.Errorf("%s has %s", f.Name, codepage.Plural(count, "record")).
				WithHint("add --erase-records to erase them"))
		}
		removed = *f
		c.Files = slices.DeleteFunc(c.Files, func(f KeyedFile) bool { return f == removed })
		return nil
	})
	if err != nil {
		return err
	}
	// Second, so that a crash leaves no entry without its records.
	return s.changeCatalog(func(c *catalog) error {
		if _, err := c.file(name); err == nil {
			return nil
		}
		return s.inRoot(func(root *os.Root) error { return root.RemoveAll(s.shared().pathOf(removed.stored().Name)) })
	})
}
