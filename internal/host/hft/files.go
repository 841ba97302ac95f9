package hft

import (
	"cmp"
	"context"
	"strings"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/hydra/wire"
	"xfer/internal/record"
	"xfer/internal/record/selection"
)

// target is one of the user's own files, or a shared one by its profile.
type target struct{ name, profile, password string }

func (m *movement) grant(ctx context.Context, t target, direction host.Direction) (*host.Grant, error) {
	m.result.Profile = strings.ToUpper(t.profile)
	m.result.File = m.result.Profile
	grant, err := m.account.UseProfile(ctx, t.profile, t.password, direction)
	if err == nil {
		m.result.File = grant.File
	}
	return grant, err
}

// create starts an upload.
func (c *connection) create(ctx context.Context, m *movement, to target, file host.File, appendTo bool) (_ *host.Draft, err error) {
	m.describe(file)
	if err := file.Format.Validate(); err != nil {
		return nil, err
	}
	// V's length is a ceiling, which need not be reached.
	if limit := cmp.Or(c.MaxRecord, record.MaxLrecl); file.Format.Lrecl > limit && file.Format.Recfm == record.Variable {
		file.Format.Lrecl = limit
	} else if file.Format.Lrecl > limit {
		return nil, fault.Denied.Errorf("this host takes no record over %d bytes", limit).WithHint("choose a shorter record length")
	}
	if to.profile != "" {
		grant, err := m.grant(ctx, to, host.Upload)
		if err != nil {
			return nil, err
		}
		return grant.Create(file)
	}
	if file.Name, err = cms.Parse(to.name); err != nil {
		return nil, err
	}
	m.result.File = file.Name.String()
	return m.account.Create(file, appendTo)
}

// open starts a download.
func (c *connection) open(ctx context.Context, m *movement, from target, part wire.Selection) (image *host.Reader, err error) {
	defer func() {
		if err == nil {
			m.describe(image.File)
		}
	}()
	if from.profile != "" {
		grant, err := m.grant(ctx, from, host.Download)
		if err != nil {
			return nil, err
		}
		return grant.Open(ctx, part.Spec)
	}
	name, err := cms.Parse(from.name)
	if err != nil {
		return nil, err
	}
	m.result.File = name.String()
	whole, err := m.account.Open(name)
	if err != nil || part.Spec == (selection.Spec{}) {
		return whole, err
	}
	defer func() { _ = whole.Close() }()
	page, err := c.Pages.Lookup(cmp.Or(part.Codepage, whole.File.Codepage, part.UsualCodepage, DefaultCodepage))
	if err != nil {
		return nil, err
	}
	return m.account.Select(ctx, whole, part.Spec, page, part.Lrecl)
}
