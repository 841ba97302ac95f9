package host

import (
	"context"
	"crypto/sha256"
	"io"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/selection"
)

// spool makes a file that lasts until it is closed, so that its size and SHA-256 are known before it is sent.
func (a *Account) spool(info File, image io.Reader) (*Reader, error) {
	draft, err := a.Create(info, false)
	if err != nil {
		return nil, err
	}
	if _, err = io.Copy(draft, image); err == nil {
		err = draft.finish()
	}
	if err != nil {
		draft.Discard()
		return nil, err
	}
	return &Reader{File: draft.info, image: draft.image(), digest: sha256.New(), release: func() error {
		draft.Discard()
		return nil
	}}, nil
}

// Select returns a part of a file, whose text is in page. Lrecl cuts a file that has no records of its own.
func (a *Account) Select(ctx context.Context, whole *Reader, spec selection.Spec, page *codepage.Page, lrecl int) (*Reader, error) {
	info := whole.File
	if info.Format.Recfm == record.Variable && !info.Format.RDW && lrecl != 0 {
		info.Format = record.Format{Recfm: record.Fixed, Lrecl: lrecl}
	}
	if err := info.Format.Validate(); err != nil {
		return nil, err
	}
	selector, err := spec.Compile(page, info.Format)
	if err != nil {
		return nil, err
	}
	info.Format = selector.Format
	return a.spool(info, selector.Apply(ctx, whole))
}

// FileName is the name under which a profile's records travel.
func (g *Grant) FileName() cms.Name {
	return cms.Name{Name: g.Name, Type: "TXT", Mode: cms.DefaultMode}
}

// Open returns the records that the profile shows, narrowed by the user's own selection. That
// sees them only as they would be downloaded, so it can test nothing that is hidden.
func (g *Grant) Open(ctx context.Context, spec selection.Spec) (*Reader, error) {
	if g.Direction == Upload {
		return nil, fault.Denied.Errorf("the profile %s is for uploads only", g.Name)
	}
	info := g.file.stored()
	stored, err := g.store.shared().Open(info.Name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = stored.Close() }()
	if err := g.unchanged(); err != nil {
		return nil, err
	}
	records := record.NewReader(stored, info.Format)
	var function []byte
	if g.Direction == Both {
		function = []byte{g.page.Blank()}
	}
	selector, err := spec.Compile(g.page, record.Format{Recfm: record.Fixed, Lrecl: len(function) + g.width()})
	if err != nil {
		return nil, err
	}
	image := selector.Apply(ctx, record.Pieces(func(dst []byte) ([]byte, error) {
		data, err := records.Next()
		if err != nil {
			return nil, err
		}
		if visible, err := g.visible(data); !visible {
			return dst, err
		}
		if dst = append(dst, function...); g.shown == nil {
			return append(dst, data...), nil
		}
		for _, at := range g.shown {
			dst = append(dst, data[at])
		}
		return dst, nil
	}))
	if g.ReadLimit > 0 && g.ReadLimit < stored.File.Records {
		image = io.LimitReader(image, (g.ReadLimit+1)*int64(selector.Format.Lrecl))
	}
	info.Name, info.Format = g.FileName(), selector.Format
	chosen, err := g.store.shared().spool(info, image)
	if err == nil && g.ReadLimit > 0 && chosen.File.Records > g.ReadLimit {
		_ = chosen.Close()
		return nil, fault.Denied.Errorf("more records match than the read limit of profile %s, which is %d", g.Name, g.ReadLimit).
			WithHint("ask for fewer with --where or --records")
	}
	return chosen, err
}

// unchanged fails if the profile or its file has been changed since the grant.
func (g *Grant) unchanged() error {
	c, err := g.store.readCatalog()
	if err != nil {
		return err
	}
	profile, _ := c.profile(g.Name)
	if file, _ := c.file(g.file.Name); profile == nil || file == nil || profile.Profile != g.Profile || *file != g.file {
		return fault.Busy.Errorf("the profile %s has just been changed", g.Name).WithHint("try again")
	}
	return nil
}
