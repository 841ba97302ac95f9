package hft

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/hydra/wire"
	"xfer/internal/record"
	"xfer/internal/record/selection"
	"xfer/internal/transfer"
)

// DefaultCodepage is the page of the built-in host's text.
const DefaultCodepage = "838"

// StoreLink is the built-in host's store as a transfer.Link, which is how the block server reaches it.
type StoreLink struct {
	Store *host.Store
	// Pages may be nil, for the built-in pages alone.
	Pages *codepage.Set
	// MaxRecord is the longest record that an upload may have; 0 means record.MaxLrecl.
	MaxRecord      int
	User, Password string
	// Trusted lets a logon with no user reach the account LOCAL.
	Trusted bool
}

// Name implements transfer.Link.
func (StoreLink) Name(spelled string) (transfer.Name, error) { return wire.StoreName(spelled) }

// Traits implements transfer.Link.
func (StoreLink) Traits() transfer.Traits { return wire.StoreTraits() }

// Open implements transfer.Link.
func (l StoreLink) Open(ctx context.Context) (transfer.Session, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	} else if l.User == "" && l.Trusted {
		return &storeSession{l, l.Store.Local()}, nil
	}
	account, err := l.Store.Logon(ctx, l.User, l.Password)
	if l.Password = ""; err != nil {
		return nil, err
	}
	return &storeSession{l, account}, nil
}

type storeSession struct {
	StoreLink
	account *host.Account
}

func (s *storeSession) Broken() bool { return false }

func (s *storeSession) Close() error { return nil }

func (s *storeSession) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	draft, err := s.create(ctx, up)
	if err != nil {
		return transfer.Receipt{}, err
	}
	defer draft.Discard()
	if _, err := io.Copy(draft, up.Reader(ctx)); err != nil {
		return transfer.Receipt{}, err
	}
	up.Meter.Moved(up.File.Size)
	receipt, _, err := draft.Commit(ctx, draft.Sum())
	return receipt, err
}

// create lets the store take a file as it arrives, since it keeps the old one until the commit.
func (s *storeSession) create(ctx context.Context, up transfer.Upload) (draft, error) {
	file := host.File{Format: up.File.Format, Text: up.File.Text, Codepage: up.File.Codepage}
	err := file.Format.Validate()
	if err != nil {
		return nil, err
	}
	// V's length is a ceiling, which need not be reached.
	if limit := cmp.Or(s.MaxRecord, record.MaxLrecl); file.Format.Lrecl > limit && file.Format.Recfm == record.Variable {
		file.Format.Lrecl = limit
	} else if file.Format.Lrecl > limit {
		return nil, fault.Denied.Errorf("this host takes no record over %d bytes", limit).WithHint("choose a shorter record length")
	}
	if up.Profile.Name != "" {
		grant, err := s.account.UseProfile(ctx, up.Profile.Name, up.Profile.Password, host.Upload)
		if err != nil {
			return nil, err
		}
		started, err := grant.Create(file)
		return storeDraft{started, grant.File}, err
	} else if file.Name, err = cms.Parse(up.File.Name); err != nil {
		return nil, err
	}
	started, err := s.account.Create(file, up.Append)
	return storeDraft{started, file.Name.String()}, err
}

type storeDraft struct {
	*host.Draft
	name string
}

func (d storeDraft) Name() string { return d.name }

func (d storeDraft) Sum() wire.Sum {
	size, digest := d.Draft.Sum()
	return wire.Sum{Size: size, SHA256: hex.EncodeToString(digest[:])}
}

func (d storeDraft) Commit(_ context.Context, sum wire.Sum) (transfer.Receipt, int64, error) {
	digest, err := hex.DecodeString(sum.SHA256)
	if err != nil || len(digest) != sha256.Size {
		return transfer.Receipt{}, 0, fault.Input.Errorf("%q is no SHA-256", sum.SHA256)
	}
	stored, err := d.Draft.Commit(sum.Size, [sha256.Size]byte(digest))
	return transfer.Receipt{Verified: err == nil, Outcome: d.Outcome}, stored.Records, err
}

func (s *storeSession) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	image, source, err := s.open(ctx, down)
	if err != nil {
		return transfer.Receipt{}, err
	}
	defer func() { _ = image.Close() }()
	if err := down.Store(described(image.File), storeImage{image, ctx, source}); err != nil {
		return transfer.Receipt{}, err
	}
	down.Meter.Moved(image.File.Size)
	return transfer.Receipt{Verified: true}, nil
}

// open also returns the name of the file that the records come from.
func (s *storeSession) open(ctx context.Context, down transfer.Download) (_ *host.Reader, source string, _ error) {
	if down.Profile.Name != "" {
		grant, err := s.account.UseProfile(ctx, down.Profile.Name, down.Profile.Password, host.Download)
		if err != nil {
			return nil, "", err
		}
		image, err := grant.Open(ctx, down.Select)
		return image, grant.File, err
	}
	name, err := cms.Parse(down.Name)
	if err != nil {
		return nil, "", err
	}
	whole, err := s.account.Open(name)
	if err != nil || down.Select == (selection.Spec{}) {
		return whole, name.String(), err
	}
	defer func() { _ = whole.Close() }()
	page, err := s.Pages.Lookup(cmp.Or(down.Codepage, whole.File.Codepage, down.UsualCodepage, DefaultCodepage))
	if err != nil {
		return nil, "", err
	}
	part, err := s.account.Select(ctx, whole, down.Select, page, down.Format.Lrecl)
	return part, name.String(), err
}

// storeImage is a summed image.
type storeImage struct {
	*host.Reader
	ctx    context.Context
	source string
}

func (i storeImage) Read(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.Reader.Read(p)
}

func (i storeImage) Sum() wire.Sum {
	return wire.Sum{Size: i.File.Size, SHA256: hex.EncodeToString(i.File.SHA256[:])}
}

func (i storeImage) Source() string { return i.source }

func (s *storeSession) List(_ context.Context, spelled string) (files []transfer.File, err error) {
	var pattern cms.Pattern
	if spelled != "" {
		if pattern, err = cms.ParsePattern(spelled); err != nil {
			return nil, err
		}
	}
	stored, err := s.account.List(pattern)
	for _, file := range stored {
		files = append(files, described(file))
	}
	return files, err
}

func described(file host.File) transfer.File {
	return transfer.File{
		Name: file.Name.String(), Format: file.Format, Text: file.Text, Codepage: file.Codepage,
		Size: file.Size, Records: file.Records, Modified: file.Modified,
	}
}

func (s *storeSession) Remove(_ context.Context, spelled string) error {
	name, err := cms.Parse(spelled)
	if err != nil {
		return err
	}
	return s.account.Erase(name)
}

func (s *storeSession) Rename(_ context.Context, spelledFrom, spelledTo string, replace bool) error {
	from, fromErr := cms.Parse(spelledFrom)
	to, toErr := cms.Parse(spelledTo)
	if err := cmp.Or(fromErr, toErr); err != nil {
		return err
	}
	return s.account.Rename(from, to, replace)
}
