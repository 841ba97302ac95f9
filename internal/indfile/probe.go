package indfile

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma/tn3270"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// Findings are what a probe has learnt, as far as it got.
type Findings struct {
	// LoggedOn says that Terminal, System and BuiltIn are filled in.
	LoggedOn bool
	Terminal tn3270.Info
	System   string
	BuiltIn  bool
	// Mode is DFT or CUT.
	Mode   string
	Trials []Trial
	// Text is the setting that works: crlf or table. Table is the host's own, if it is not the usual one.
	Text  string
	Table []byte
	// Leftover names the scratch file, if it could not be erased.
	Leftover string
	// Buffer is the largest DFT block that works.
	Buffer int

	// What a Bundle is made of.
	tape    *tn3270.Tape
	journal []Typed
	prefix  string
}

// Trial is one upload that was read back.
type Trial struct {
	Name string
	Err  error
}

// Probe logs on, and tries each way of moving a file on a scratch file, which it then erases.
func (l *Link) Probe(ctx context.Context) (found Findings, err error) {
	found.tape = new(tn3270.Tape)
	l.tape = found.tape
	defer func() { l.tape = nil }()
	s, err := l.open(ctx)
	if err != nil {
		return found, err
	}
	// The scratch file needs no spare name.
	s.journal, s.settings.Atomic = &found.journal, false
	p := &prober{session: s, found: &found}
	defer func() {
		if err = cmp.Or(err, p.Close()); s.prefix != nil && *s.prefix != prefixUntold {
			found.prefix = strings.TrimSuffix(*s.prefix, ".")
		}
	}()
	terminal := s.logon.Terminal()
	found.LoggedOn, found.Terminal, found.System, found.BuiltIn = true, terminal.Info(), s.host.system, isBuiltIn(terminal.Screen())
	if found.System == "" {
		return found, fault.Failed.Errorf("the screen does not show which system this is").
			WithHint("add system=tso, system=cms or system=cics to the URL")
	}
	name, err := s.host.name("XF" + rand.Text()[:6] + ".probe")
	if err != nil {
		return found, err
	}
	p.name = name.Remote
	defer p.erase(ctx)
	if err = p.tryAll(ctx); err == nil && p.mode == "DFT" && found.Buffer >= l.Host.Ports[0].Endpoint.Buffer {
		err = p.findBuffer(ctx, func(size int) bool { return size > found.Buffer })
	}
	return found, err
}

type prober struct {
	*session
	found *Findings
	name  string
}

func (p *prober) tryAll(ctx context.Context) error {
	var printable []byte
	for b := byte(0x41); b < 0xFF; b++ {
		printable = append(printable, b)
	}
	short := record.Format{Recfm: record.Variable, Lrecl: usualLrecl - record.RDWSize}
	asked := p.buffer
	err := p.tryBinary(ctx, "binary", asked)
	if p.found.Mode = p.mode; p.mode == "DFT" && err == nil {
		p.found.Buffer = asked
	} else if p.mode == "DFT" && fault.KindOf(err) == fault.Failed && p.findBuffer(ctx, func(size int) bool { return size < asked }) == nil &&
		p.found.Buffer > 0 {
		p.found.Trials[0].Name, err = fmt.Sprint("buffer=", asked), nil
	}
	if err != nil {
		return err
	}
	if !p.host.formatless {
		cards := transfer.File{Format: record.Format{Recfm: record.Fixed, Lrecl: 95}, Text: true, Records: 2}
		if err := p.try(ctx, "fixed records", cards, printable); err != nil {
			return err
		}
	}
	short.RDW = true
	lines := transfer.File{Format: short, Text: true, Records: 3}
	image := record.AppendRDW(record.AppendRDW(record.AppendRDW(nil, printable[:70]), printable[70:140]), printable[140:])
	p.settings.Text, p.settings.Table = "crlf", ""
	if err = p.try(ctx, "lines by CRLF", lines, image); err != nil && !p.Broken() && ctx.Err() == nil {
		if p.settings.Text, err = "table", p.learnTable(ctx); err == nil {
			err = p.try(ctx, "lines by table", lines, image)
		}
	}
	if err == nil {
		p.found.Text, p.found.Table = p.settings.Text, []byte(p.settings.Table)
	} else if !p.Broken() && ctx.Err() == nil {
		return fault.Denied.Errorf("no way of moving lines of varying length works on this host").
			WithHint("send text as fixed records, with --recfm F")
	}
	return err
}

func (p *prober) try(ctx context.Context, what string, file transfer.File, image []byte) error {
	// TSO may keep the format of a data set that exists.
	p.erase(ctx)
	file.Name, file.Size, file.Codepage = p.name, int64(len(image)), usualPage
	_, err := p.Put(ctx, transfer.Upload{
		File: file, Verify: true, Image: bytes.NewReader(image), Unchanged: func() error { return nil }, Meter: new(meter.Meter),
	})
	if err == nil || fault.IsUncertain(err) {
		p.found.Leftover = p.name
	}
	p.found.Trials = append(p.found.Trials, Trial{what, err})
	return err
}

// learnTable sends each byte through the host's table, and reads what was stored.
func (p *prober) learnTable(ctx context.Context) error {
	var sent, stored []byte
	for b := int(' '); b <= 0xFF; b++ {
		sent = append(sent, byte(b))
	}
	p.erase(ctx)
	p.found.Leftover = p.name
	format := record.Format{Recfm: record.Fixed, Lrecl: len(sent)}
	o := order{method: method{ascii: true}, put: true, name: p.name, format: format, allocate: true}
	_, err := p.send(ctx, o, bytes.NewReader(sent), nil)
	if err == nil {
		err = p.receive(ctx, order{name: p.name}, nil, func(stream io.Reader) (err error) {
			stored, err = io.ReadAll(io.LimitReader(stream, record.MaxLrecl))
			return err
		})
	}
	if usual := wire.UsualTable(); err == nil && len(stored) != len(sent) {
		err = fmt.Errorf("the host stored %d bytes for %d", len(stored), len(sent))
	} else if err == nil && !bytes.Equal(stored, usual[' ':]) {
		p.settings.Table = string(stored)
	}
	if err != nil {
		p.found.Trials = append(p.found.Trials, Trial{"the host's table", err})
	}
	return err
}

// erase works after a cancel too.
func (p *prober) erase(ctx context.Context) {
	if p.host.keeping.erase == "" || p.found.Leftover == "" || p.Broken() {
		return
	}
	ctx, stop := outlasting(ctx, tidyTime)
	defer stop()
	if err := p.Remove(ctx, p.name); err == nil || fault.KindOf(err) == fault.NotFound {
		p.found.Leftover = ""
	}
}
