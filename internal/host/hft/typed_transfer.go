package hft

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/proto"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// transfer runs a typed UPLOAD or DOWNLOAD, in classic blocks. Text travels in a PC code and is translated here.
func (t *terminal) transfer(ctx context.Context, verb, operands string) (string, error) {
	c, err := parseCommand(operands, verb == "UPLOAD", t.logon.typedName)
	if err != nil {
		return "", err
	}
	var profile transfer.Profile
	if c.byProfile {
		if err := t.print("PASSWORD: "); err != nil {
			return "", err
		}
		profile.Name = strings.Fields(c.name.Remote)[0]
		if profile.Password, err = t.line.ReadTyped(ctx, LogonWait, false); err != nil {
			return "", err
		}
	}
	m := t.begin(t.logon, transfer.Direction(strings.ToLower(verb)), c.name.Remote, profile.Name)
	t.line.CountIn(&m.meter)
	if verb == "UPLOAD" {
		err = t.upload(ctx, c, profile, m)
	} else {
		err = t.download(ctx, c, profile, m)
	}
	t.end(m, err)
	counts := m.meter.Counts()
	return fmt.Sprintf("HFT000I %s %sED: %d RECORDS, %d BYTES, %d NAKS\n",
		c.name.Remote, verb, m.result.Records, counts.Bytes, counts.NAKs), err
}

// upload acknowledges the end of the file only once the host has it.
func (t *terminal) upload(ctx context.Context, c command, profile transfer.Profile, m *movement) error {
	options, err := t.packing(ctx, c)
	if err != nil {
		return err
	}
	file := transfer.File{Name: c.name.Remote, Format: options.Format, Text: options.Text, Size: proto.UnknownSize}
	if file.Text {
		file.Codepage = options.Host.Name()
	}
	m.describe(file)
	draft, err := t.logon.create(ctx, transfer.Upload{File: file, Append: c.appendTo, Profile: profile, KeepFormat: t.keepsFormat(c)})
	if err != nil {
		return err
	}
	defer draft.Discard()
	receiver := t.line.ReceiveAsHost(ctx, proto.UnknownSize)
	report, err := record.Pack(draft, receiver, options)
	var receipt transfer.Receipt
	if err == nil {
		receipt, _, err = draft.Commit(ctx, draft.Sum())
	}
	receiver.Finish(err)
	m.result.File, m.result.Records, m.result.Message = draft.Name(), report.Records, receipt.Outcome
	return err
}

// keepsFormat reports whether a file that is replaced must stay as the host's programs know it.
func (t *terminal) keepsFormat(c command) bool {
	return t.logon.Traits().KeepsFormat && c.format == record.Format{}
}

// packing settles an upload's format and tables. On a real host, the format that is there may decide.
func (t *terminal) packing(ctx context.Context, c command) (o record.Options, err error) {
	traits := t.logon.Traits()
	o = record.Options{Text: !c.binary, Name: c.name.Remote}
	o.Format, o.CardImage = record.DefaultFormat(c.name.Local, o.Text, c.format)
	if rules := traits.Variable; o.Format.Recfm == record.Variable && rules.Most > 0 {
		if o.Format.Lrecl, o.LengthWord = min(o.Format.Lrecl-rules.LengthWord, rules.Most), rules.LengthWord; c.binary &&
			o.Format.Lrecl == rules.Most {
			o.Format.Lrecl = rules.Usual
		}
	}
	if t.Gateway != nil && (c.name.Member || c.appendTo || t.keepsFormat(c)) {
		old, exists, err := t.logon.describe(ctx, c.name.Remote)
		if err != nil {
			return o, err
		} else if exists {
			o.Format, _ = record.DefaultFormat("", o.Text, record.Format{Recfm: old.Format.Recfm, Lrecl: old.Format.Lrecl})
		}
	}
	if o.Text {
		o.Local, o.Host, err = t.tables(c.code, cmp.Or(c.codepage, traits.Codepage))
	}
	return o, err
}

func (t *terminal) download(ctx context.Context, c command, profile transfer.Profile, m *movement) error {
	down := transfer.Download{Name: c.name.Remote, Binary: c.binary, Profile: profile}
	return t.logon.fetch(ctx, down, func(file transfer.File, image summed, _ transfer.Receipt) (err error) {
		options := record.Options{Format: file.Format, LineEnd: "\n", DropRDW: true, Name: c.name.Remote}
		file.Text = !c.binary && (file.Text || c.text || c.code != "")
		if options.Text = file.Text; file.Text {
			if options.Local, options.Host, err = t.tables(c.code, cmp.Or(c.codepage, file.Codepage, t.logon.Traits().Codepage)); err != nil {
				return err
			}
		}
		m.describe(file)
		data, into := io.Pipe()
		unpacked := make(chan record.Report)
		go func() {
			report, err := record.Unpack(into, image, options)
			into.CloseWithError(err)
			unpacked <- report
		}()
		err = t.line.SendAsHost(ctx, data)
		_ = data.Close()
		m.result.File, m.result.Records = image.Source(), cmp.Or(file.Records, (<-unpacked).Records)
		return err
	})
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
