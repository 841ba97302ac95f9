// Package hosttest gives tests a built-in host's store, and a back door to its files.
package hosttest

import (
	"crypto/sha256"
	"io"
	"testing"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/transfer/linktest"
)

// The one user of a new Store.
const (
	User     = "ALICE"
	Password = "s3cret-Word"
)

// Store is a host's store, with User's files within reach.
type Store struct {
	*host.Store
	Account *host.Account
	t       testing.TB
}

// New makes a store in a temporary folder. Its hashes are cheap, and it does not wait for the disk.
func New(t testing.TB) *Store { return NewIn(t, t.TempDir()) }

// NewIn makes such a store in dir.
func NewIn(t testing.TB, dir string) *Store {
	t.Helper()
	store, err := host.Open(dir, host.CheapHashes(), host.NoSync())
	s := &Store{Store: store, t: t}
	s.must(err)
	s.must(store.AddUser(host.User{Name: User}, Password))
	s.Account, err = store.Logon(t.Context(), User, Password)
	s.must(err)
	return s
}

func (s *Store) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Plant stores a file.
func (s *Store) Plant(spelled string, file linktest.Stored) {
	s.t.Helper()
	name, err := cms.Parse(spelled)
	s.must(err)
	draft, err := s.Account.Create(host.File{Name: name, Format: file.Format, Text: file.Text, Codepage: file.Codepage}, false)
	s.must(err)
	_, err = draft.Write(file.Image)
	s.must(err)
	_, err = draft.Commit(int64(len(file.Image)), sha256.Sum256(file.Image))
	s.must(err)
}

// Stored returns a file as the host keeps it, and whether there is one.
func (s *Store) Stored(spelled string) (linktest.Stored, bool) {
	s.t.Helper()
	name, err := cms.Parse(spelled)
	s.must(err)
	reader, err := s.Account.Open(name)
	if err != nil && fault.KindOf(err) == fault.NotFound {
		return linktest.Stored{}, false
	}
	s.must(err)
	defer func() { _ = reader.Close() }()
	image, err := io.ReadAll(reader)
	s.must(err)
	return linktest.Stored{Format: reader.File.Format, Text: reader.File.Text, Codepage: reader.File.Codepage, Image: image}, true
}
