package hft

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/hydra/wire"
	"xfer/internal/proto"
	"xfer/internal/record"
)

// DefaultCodepage is the page of the built-in host's text.
const DefaultCodepage = "838"

// transfer runs a typed UPLOAD or DOWNLOAD, in classic blocks. Text travels in a PC code and is translated here.
func (t *terminal) transfer(ctx context.Context, verb, operands string) (string, error) {
	c, err := parseCommand(operands, verb == "UPLOAD")
	if err != nil {
		return "", err
	}
	place := target{name: c.name.String()}
	if c.byProfile {
		if err := t.print("PASSWORD: "); err != nil {
			return "", err
		}
		place.profile = c.name.Name
		if place.password, err = t.line.ReadTyped(ctx, LogonWait, false); err != nil {
			return "", err
		}
	}
	m := t.begin(t.account, strings.ToLower(verb), c.name.String())
	t.line.CountIn(&m.meter)
	if verb == "UPLOAD" {
		err = t.upload(ctx, c, place, m)
	} else {
		err = t.download(ctx, c, place, m)
	}
	t.end(m, err)
	counts := m.meter.Counts()
	return fmt.Sprintf("HFT000I %s %sED: %d RECORDS, %d BYTES, %d NAKS\n", c.name, verb, m.result.Records, counts.Bytes, counts.NAKs), err
}

func (t *terminal) upload(ctx context.Context, c command, to target, m *movement) (err error) {
	options := record.Options{Text: !c.binary, Name: c.name.String()}
	options.Format, options.CardImage = record.DefaultFormat(c.name.Local(), options.Text, c.format)
	file := host.File{Name: c.name, Format: options.Format, Text: options.Text}
	if file.Text {
		if options.Local, options.Host, err = t.tables(c.code, cmp.Or(c.codepage, DefaultCodepage)); err != nil {
			return err
		}
		file.Codepage = options.Host.Name()
	}
	draft, err := t.create(ctx, m, to, file, c.appendTo)
	if err != nil {
		return err
	}
	defer draft.Discard()
	receiver := t.line.ReceiveAsHost(ctx, proto.UnknownSize)
	report, err := record.Pack(draft, receiver, options)
	if err == nil {
		_, err = draft.Commit(draft.Sum())
	}
	receiver.Finish(err)
	m.result.Records, m.result.Message = report.Records, draft.Outcome
	return err
}

func (t *terminal) download(ctx context.Context, c command, from target, m *movement) error {
	image, err := t.open(ctx, m, from, wire.Selection{})
	if err != nil {
		return err
	}
	defer func() { _ = image.Close() }()
	file := image.File
	options := record.Options{Format: file.Format, LineEnd: "\n", DropRDW: true, Name: c.name.String()}
	file.Text = !c.binary && (file.Text || c.text || c.code != "")
	if options.Text = file.Text; file.Text {
		if options.Local, options.Host, err = t.tables(c.code, cmp.Or(file.Codepage, DefaultCodepage)); err != nil {
			return err
		}
	}
	m.describe(file)
	data, into := io.Pipe()
	unpacked := make(chan struct{})
	go func() {
		defer close(unpacked)
		_, err := record.Unpack(into, image, options)
		into.CloseWithError(err)
	}()
	err = t.line.SendAsHost(ctx, data)
	_ = data.Close()
	<-unpacked
	return err
}

// tables returns the two pages that a CODE translates between.
func (t *terminal) tables(code, hostPage string) (pc, onHost *codepage.Page, err error) {
	if site, err := t.Pages.Lookup(code); err == nil && site.IsSite() {
		return site.PCSide(), site, nil
	}
	known := map[string]string{"": "tis-620", "TIS": "tis-620", "KU": "kaset", "KAS": "kaset", "ENG": "latin-1"}
	if pc, err = t.Pages.Lookup(cmp.Or(known[code], code)); err != nil || !pc.IsSingleByte() || pc.IsEBCDIC() {
		return nil, nil, fault.Input.Errorf("CODE %q is no table of this host", code).WithHint("type HELP")
	}
	onHost, err = t.Pages.Lookup(hostPage)
	return pc, onHost, err
}
