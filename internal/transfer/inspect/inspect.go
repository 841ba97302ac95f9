// Package inspect says what kind of file a user has been handed, and finds the conversion that reads it.
package inspect

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/field"
)

const (
	// shownRecords are printed, and studiedRecords are weighed.
	shownRecords, studiedRecords = 5, 2000
	// shownWidth is how many characters of a record are printed.
	shownWidth = 120
)

// Options are those of xfer inspect.
type Options struct {
	Path string
	// From, unless empty, is the code page. Layout, unless empty, is the path of a copybook.
	From, Layout string
	// Compiler and FullTables say how the copybook is read.
	Compiler   field.Compiler
	FullTables bool
	Pages      *codepage.Set
}

// Kind is the broad class of a file.
type Kind string

// The kinds.
const (
	Empty     Kind = "empty"
	Text      Kind = "text"
	Records   Kind = "records"
	Container Kind = "container"
	Binary    Kind = "binary"
)

// Report is the object that --json prints. What could not be told is left out.
type Report struct {
	File      string `json:"file"`
	Bytes     int64  `json:"bytes"`
	Kind      Kind   `json:"kind"`
	Container string `json:"container,omitempty"`
	Codepage  string `json:"codepage,omitempty"`
	// OtherCodepages fit as well, but give other characters.
	OtherCodepages []string        `json:"other_codepages,omitempty"`
	Framing        record.Framing  `json:"framing,omitempty"`
	Recfm          record.Recfm    `json:"recfm,omitempty"`
	Lrecl          int             `json:"lrecl,omitempty"` // for V, the longest of the first records
	Carriage       record.Carriage `json:"carriage,omitempty"`
	Packed         []Span          `json:"packed,omitempty"`
	Binary         []Span          `json:"binary,omitempty"`
	FirstRecords   []string        `json:"first_records,omitempty"`
	Fields         []Field         `json:"fields,omitempty"`
	// Copybook is a draft, for records with numbers and no layout.
	Copybook string `json:"copybook,omitempty"`
	// Command has been tried on the whole file. Arguments are its words, unquoted.
	Command   string   `json:"command,omitempty"`
	Arguments []string `json:"arguments,omitempty"`
	Notes     []string `json:"notes,omitempty"`
}

type inspection struct {
	Options
	Report
	head record.Head
	// page is nil until it is known.
	page *codepage.Page
}

// File judges a file by its start, and then tries the command on all of it.
func File(ctx context.Context, o Options) (Report, error) {
	if info, err := os.Stat(o.Path); err != nil {
		return Report{}, fault.Input.Errorf("%w", err)
	} else if !info.Mode().IsRegular() {
		return Report{}, fault.Input.Errorf("%s is not a plain file", o.Path).WithHint("inspect reads one file, more than once")
	}
	file, err := os.Open(o.Path)
	if err != nil {
		return Report{}, fault.Input.Errorf("%w", err)
	}
	defer func() { _ = file.Close() }()
	x := &inspection{Options: o, Report: Report{File: o.Path}}
	if x.Bytes, err = file.Seek(0, io.SeekEnd); err != nil {
		return Report{}, err
	}
	if o.From != "" {
		if x.page, err = o.Pages.Lookup(o.From); err != nil {
			return Report{}, err
		}
	}
	var whole io.Reader
	x.head, whole = record.ReadHead(stream.Until(ctx, io.NewSectionReader(file, 0, x.Bytes)))
	err = x.run(ctx, whole)
	return x.Report, cmp.Or(ctx.Err(), err)
}

func (x *inspection) note(text string) { x.Notes = append(x.Notes, text) }

func (x *inspection) run(ctx context.Context, whole io.Reader) error {
	if c, found := x.head.Container(); found {
		x.Kind, x.Container, x.Lrecl = Container, c.Name, c.Lrecl
		x.note("xfer moves it with --binary, and does not read it; " + c.Opener)
		return nil
	} else if x.Bytes == 0 {
		x.Kind = Empty
		return nil
	} else if x.Layout != "" {
		return x.byLayout(ctx)
	}
	found, err := codepage.Detect(whole)
	if err != nil && fault.KindOf(err) != fault.Input {
		return err
	}
	lines, _ := x.head.Lines(false)
	switch {
	case x.page != nil && !x.page.IsSingleByte():
	case x.page == nil && found.Page != nil && (found.Page.IsUTF16() || lines > 0 || !x.looksCut()):
		x.page = found.Page
	case x.ebcdic() || found.Binary || x.head.Framing() != "" || lines == 0 && x.looksCut():
		return x.asRecords(ctx)
	case x.page == nil:
		refusal, _ := errors.AsType[*fault.Error](err)
		x.Kind, x.Framing = Text, record.FramingLines
		x.note(refusal.Err.Error() + "; try one with --from")
		return nil
	}
	return x.asText(ctx)
}

func (x *inspection) ebcdic() bool {
	if x.page != nil {
		return x.page.IsEBCDIC()
	}
	lines, _ := x.head.Lines(false)
	return x.head.LooksEBCDIC() && (lines == 0 || bytes.Count(x.head.Bytes, []byte{0x40}) > lines)
}

// looksCut reports whether PC text with no line ends is a row of fixed records.
func (x *inspection) looksCut() bool {
	lrecl, _ := recordLength(x.head.Bytes, x.Bytes, false)
	return lrecl > 0 && x.Bytes >= 3*int64(lrecl) && x.Bytes%int64(lrecl) == 0 && !codepage.ReadsAsUTF8(x.head.Bytes)
}

func (x *inspection) asText(ctx context.Context) error {
	x.Kind, x.Codepage, x.Framing = Text, x.page.Name(), record.FramingLines
	text, _ := io.ReadAll(codepage.NewReader(bytes.NewReader(x.head.Bytes), x.page, codepage.UTF8(), codepage.Rules{Substitute: true}))
	for line := range bytes.Lines(text) {
		if len(x.FirstRecords) < shownRecords {
			x.FirstRecords = append(x.FirstRecords, shown([]rune(string(bytes.TrimRight(line, "\r\n\x1A")))))
		}
	}
	x.try(ctx, nil)
	return nil
}
