package ftp

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	ebcdicNewLine = 0x15
	// sniffed is how much of a download decides whether it is text.
	sniffed = 64 << 10
)

var announcedSize = regexp.MustCompile(`\(([0-9]{1,18}) bytes\)\.?$`)

// streams serves files that are bytes and no more: those of z/OS UNIX, of IBM i's IFS, and of any other server.
type streams struct{ *session }

func streamName(spelled string) (transfer.Name, error) {
	dir, base := path.Split(spelled)
	if base == "" || base == "." || base == ".." {
		return transfer.Name{}, fault.Input.Errorf("%.60q is a folder", spelled).WithHint("name the file too")
	} else if spelled != strings.TrimSpace(spelled) {
		return transfer.Name{}, fault.Input.Errorf("%.60q has a blank at one end, which servers drop", spelled)
	}
	return transfer.Name{Remote: dir + base, Local: base}, nil
}

func (streams) describe(context.Context, string) (transfer.File, bool, error) {
	return transfer.File{}, false, nil
}

// lines is the form of text in a code page.
func (s streams) lines(format record.Format, pageName string) (form, error) {
	page, err := s.link.Pages.Lookup(cmp.Or(pageName, s.Traits().Codepage))
	if err != nil {
		return form{}, err
	}
	f := form{format: format, stream: true, lineEnd: '\n', blank: page.Blank()}
	if page.IsEBCDIC() {
		f.lineEnd = ebcdicNewLine
	}
	return f, nil
}

// size is -1 where the host does not tell it. missing means that it has said that there is no such file.
func (s *session) size(ctx context.Context, name string) (size int64, missing bool, _ error) {
	if err := s.represent(ctx, "I", "S"); err != nil {
		return -1, false, err
	}
	r, err := s.ask(ctx, "SIZE "+name)
	if size, parseErr := strconv.ParseInt(r.text(), 10, 64); r.code == 213 && parseErr == nil {
		return size, false, nil
	}
	return -1, r.code == 550, err
}

func (s *session) isStreamFile(ctx context.Context, name string) bool {
	size, _, _ := s.size(ctx, name)
	return size >= 0
}

func spareBeside(name string) func() string {
	dir, _ := path.Split(name)
	return func() string { return dir + "xfer-" + spareWord() + ".part" }
}

func (s streams) put(ctx context.Context, up transfer.Upload) (_ transfer.Receipt, err error) {
	p := placing{form: form{format: up.File.Format, stream: true}, target: up.File.Name, spare: spareBeside(up.File.Name)}
	if up.File.Text {
		if p.form, err = s.lines(up.File.Format, up.File.Codepage); err != nil {
			return transfer.Receipt{}, err
		}
	}
	var before int64
	p.check = func(ctx context.Context, stored string, sent int64) error {
		size, _, err := s.size(ctx, stored)
		if size >= 0 && before >= 0 && size != before+sent {
			return fault.Failed.Errorf("the host reported success, and has %d of the %d bytes", size-before, sent)
		}
		return err
	}
	if !up.Append {
		return s.place(ctx, up, p)
	}
	before, missing, err := s.size(ctx, p.target)
	if err != nil {
		return transfer.Receipt{}, err
	} else if missing {
		before = 0
	}
	return s.appendTo(ctx, up, p, missing)
}

func (s streams) get(ctx context.Context, down transfer.Download) error {
	size, missing, err := s.size(ctx, down.Name)
	if err != nil {
		return err
	}
	begun := false
	err = s.retrieve(ctx, form{}, down.Name, func(x *exchange) error {
		begun = true
		if found := announcedSize.FindStringSubmatch(x.start.text()); found != nil {
			size, _ = strconv.ParseInt(found[1], 10, 64)
		}
		wire := bufio.NewReaderSize(record.CheckEnd(x, func(arrived int64) error {
			if size >= 0 && arrived != size {
				return fault.Failed.Errorf("the host has %d bytes, and %d came", size, arrived).WithHint("the file may have just changed; try again")
			}
			return nil
		}), sniffed)
		head, err := wire.Peek(sniffed)
		if err != nil && err != io.EOF {
			return err
		}
		f, text, err := s.arrivingForm(down, head)
		if err != nil {
			return err
		} else if f.lineEnd == 0 {
			down.Meter.Total.Store(max(size, 0))
		}
		return deliver(down, transfer.File{Format: f.format, Text: text}, f.image(wire, nil))
	})
	// vsftpd has the same words for a missing file as for one that may not be read.
	if !begun && missing && fault.KindOf(err) == fault.Denied && !saysNoRight.MatchString(err.Error()) {
		return fault.NotFound.Errorf("the host has no file %s: %w", down.Name, err)
	}
	return err
}

// arrivingForm takes a stream for text if the user says so, or if it looks like lines in the host's page.
func (s streams) arrivingForm(down transfer.Download, head []byte) (f form, text bool, err error) {
	anyLine := record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl - record.RDWSize, RDW: true}
	if f, err = s.lines(anyLine, cmp.Or(down.Codepage, down.UsualCodepage)); err != nil {
		return f, false, err
	}
	hasLines := bytes.IndexByte(head, f.lineEnd) >= 0
	text = !down.Binary && (down.Text || down.Codepage != "" || hasLines && f.looksLikeText(head))
	switch asked := down.Format; {
	case text && (hasLines || asked.Recfm == record.Variable || asked.Lrecl == 0 && asked.Recfm == ""):
		return f, true, nil
	case asked.RDW:
		return form{format: record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}, stream: true}, false, nil
	case text:
		return form{format: record.Format{Recfm: record.Fixed, Lrecl: cmp.Or(asked.Lrecl, record.CardLrecl)}}, true, nil
	}
	return form{format: record.Format{Recfm: record.Variable, Lrecl: anyLine.Lrecl}, stream: true}, false, nil
}

// looksLikeText allows, of the bytes below the blank, only those that text has.
func (f form) looksLikeText(head []byte) bool {
	controls := []byte{f.lineEnd, '\t', '\f', '\r'}
	if f.lineEnd == ebcdicNewLine {
		controls[1] = 0x05
	}
	return !slices.ContainsFunc(head, func(b byte) bool { return b < f.blank && !slices.Contains(controls, b) })
}

func (s streams) remove(ctx context.Context, name string) error {
	if err := s.needFile(ctx, name); err != nil {
		return err
	}
	return s.erase(ctx, name)
}

func (s streams) needFile(ctx context.Context, name string) error {
	found, exists, err := s.find(ctx, name)
	switch {
	case err != nil:
		return err
	case !exists:
		return errNoFile(name)
	case found.folder:
		return fault.Input.Errorf("%s is a folder", name)
	}
	return nil
}

func (s streams) rename(ctx context.Context, from, to string, replace bool) error {
	if err := s.needFile(ctx, from); err != nil {
		return err
	}
	p := placing{form: form{stream: true}, target: to, spare: spareBeside(to)}
	switch old, exists, err := s.find(ctx, to); {
	case err != nil:
		return err
	case old.folder:
		return fault.Input.Errorf("%s is a folder", to).WithHint("name the file too")
	case exists && !replace:
		return transfer.ErrExists(to)
	}
	err := s.move(ctx, from, to)
	if p.taken = isTaken(err); p.taken {
		return s.renameOver(ctx, from, to, p, replace)
	}
	return err
}
