package record

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// Use says what is made of a file's bytes, and so what would contradict the flags.
type Use int

// The uses.
const (
	AsBytes      Use = iota // records that are not translated
	AsCharacters            // text that is translated as it stands, with no records to find
	AsLines                 // records that become lines
	AsReport                // the same, with print control in column 1
	AsFields                // records that a layout describes
)

// suspicion is what a file looks like, where that is not what the flags say.
type suspicion struct {
	looks, remedy string
	// sure means that the result would be wrong, so the file is refused. Otherwise it gets a note.
	sure bool
	// aside means that it explains no other trouble in the file.
	aside bool
}

func (s *suspicion) String() string { return "it looks like " + s.looks + "; " + s.remedy }

// Read gives consume the image of a file. Where the file looks like another kind than f and use say, the user
// hears which, and how to read it: in a note, beside consume's error, or in a refusal.
func (f File) Read(in io.Reader, use Use, consume func(image io.Reader) (Report, error)) (Report, error) {
	if use == AsCharacters {
		// Text is never refused, and may trickle in from a pipe, so it is judged as it has passed.
		seen := &headKeeper{in: in}
		report, err := consume(seen)
		return f.suspect(seen.Head, use).tell(report, err)
	}
	head, in := ReadHead(in)
	s := f.suspect(head, use)
	if s != nil && s.sure {
		return Report{}, fault.Input.Errorf("it looks like %s", s.looks).WithHint("%s", s.remedy)
	}
	if !f.Framing.IsImage() {
		in = newUnframer(buffered(in), head, f).image(f.Format)
	}
	return s.tell(consume(in))
}

// tell adds the suspicion, which may be nil, to what the reading gave.
func (s *suspicion) tell(report Report, err error) (Report, error) {
	switch failure, _ := errors.AsType[*fault.Error](err); {
	case s == nil, s.aside && err != nil:
	case err == nil:
		// The cause says more than its symptom.
		report.Notes = slices.DeleteFunc(report.Notes, func(note string) bool { return note == report.controlNote && !s.aside })
		report.Notes = slices.Insert(report.Notes, 0, s.String())
	case failure != nil && failure.Kind == fault.Input && failure.Error() == err.Error():
		// The suspicion takes the place of a vaguer hint.
		err = fault.Input.Errorf("%w", failure.Err).WithHint("%s", s)
	case fault.KindOf(err) == fault.Input:
		err = fault.Input.Errorf("%w", err).WithHint("%s", s)
	}
	return report, err
}

func (f File) suspect(head Head, use Use) *suspicion {
	for _, check := range []func(Head, Use) *suspicion{f.wrapped, f.otherWords, f.otherCode, f.inLines, f.printControl} {
		if s := check(head, use); s != nil {
			return s
		}
	}
	return nil
}

func (f File) wrapped(head Head, use Use) *suspicion {
	c, found := head.Container()
	if !found || use == AsBytes && f.Framing.IsImage() && !f.Format.RDW {
		return nil
	}
	return &suspicion{
		looks: c.Name, remedy: "move it with --binary alone, or " + c.Opener, sure: c.sure && use > AsCharacters && f.Framing != FramingFixed,
	}
}

func (f File) otherWords(head Head, use Use) *suspicion {
	claimed := f.Framing
	if claimed == "" && f.Format.RDW {
		claimed = FramingRDW
	}
	if claimed == FramingFixed || use == AsBytes && !claimed.HasWords() {
		return nil
	}
	found, ok := head.words()
	if !ok || found.framing == claimed {
		return nil
	}
	s := &suspicion{looks: found.framing.Describe(), remedy: "read it with --framing " + string(found.framing)}
	switch {
	case claimed == FramingRDW && found.framing == FramingBDW:
		// A layout may describe a length of the record's own, as in IMS. Text has none.
		s.sure = use == AsLines || use == AsReport || use == AsFields && head.fit(FramingRDW).records < found.records
	case claimed.HasWords():
		if head.fit(claimed).sound {
			return nil
		}
	case use == AsFields && found.stride == int64(f.Format.Lrecl):
		// The layout has the word as a field.
		return nil
	case use > AsCharacters:
		if s.sure = found.records >= 3; s.sure {
			s.remedy += ", or insist with --framing fixed"
		}
	}
	return s
}

func (f File) otherCode(head Head, use Use) *suspicion {
	if f.Page == nil || use == AsBytes || !f.Page.IsSingleByte() {
		return nil
	}
	const remedy = "if it is, its letters are garbled: name its real code page"
	sample := head.sample()
	ebcdic, ascii := head.alphabets()
	marked, _ := codepage.Marked(sample)
	switch {
	case marked == codepage.UTF8() && f.Framing == FramingLines && !codepage.ReadsAsUTF8(sample[3:]):
	case marked != nil && marked.IsUTF16() && use == AsFields && !bytes.Contains(sample, []byte("\x00\n\x00")):
		// FF FE is also a binary -2.
	case marked != nil && (use == AsCharacters || !f.Page.IsEBCDIC()):
		return &suspicion{looks: fmt.Sprintf("Unicode, not %s, with the byte-order mark of %s", f.Page, marked), remedy: remedy}
	case !f.Page.IsEBCDIC() && codepage.ReadsAsUTF8(head.Bytes):
		return &suspicion{looks: "utf-8, not " + f.Page.Name(), remedy: remedy}
	case f.Page.IsSite() || len(sample) < 16:
	case f.Page.IsEBCDIC() && 10*ascii > 7*len(sample) && 20*ebcdic < ascii && bytes.ContainsAny(sample, " \n0123456789"):
		return &suspicion{looks: "PC text, not EBCDIC", remedy: remedy}
	case !f.Page.IsEBCDIC() && 10*ebcdic > 7*len(sample) && 10*bytes.Count(sample, []byte{ebcdicBlank}) > len(sample) &&
		!bytes.ContainsAny(sample, " \n") && slices.Max(sample) >= 0x80:
		return &suspicion{looks: "EBCDIC, not " + f.Page.Name(), remedy: remedy}
	}
	return nil
}

func (f File) inLines(head Head, use Use) *suspicion {
	if use <= AsCharacters || f.Framing != "" {
		return nil
	}
	ebcdic, lrecl := head.inEBCDIC(f.Page), f.Format.Lrecl
	s := &suspicion{looks: FramingLines.Describe(), remedy: "read it with --framing lines"}
	lines, longest := head.Lines(ebcdic)
	switch {
	case f.Format.RDW:
		if lines == 0 || head.fit(FramingRDW).sound {
			return nil
		}
	case use == AsFields && (head.EndAfterEach(lrecl-1, ebcdic) != "" || lrecl > 2 && head.EndAfterEach(lrecl-2, ebcdic) == "\r\n"):
		// The layout has the line end as a field.
		return nil
	case head.EndAfterEach(lrecl, ebcdic) != "" && (len(head.Bytes) >= 3*lrecl || lines > 0):
		s.sure = use == AsFields && len(head.Bytes) >= 4*lrecl
	case lines < 2 || longest > lrecl || head.Whole && !head.endsLine(ebcdic) && len(head.Bytes)%lrecl == 0:
		// A text field may hold a line end, but then the file has no cause to end with one.
		return nil
	}
	if s.sure {
		s.remedy += ", or insist with --framing fixed"
	}
	return s
}

func (f File) printControl(head Head, use Use) *suspicion {
	if use != AsLines {
		return nil
	}
	if carriage := GuessCarriage(head.Records(f, 200), f.Page); carriage != "" {
		return &suspicion{
			looks: "a report with print control in column 1", remedy: "--carriage " + string(carriage) + " lays it out",
			aside: carriage == CarriageASA,
		}
	}
	return nil
}

// noteControl tells of the first control byte that text has no use for. near starts with it.
func (r *Report) noteControl(place string, near []byte, page *codepage.Page) {
	r.controlNote = fmt.Sprintf("%s holds byte %02X, which is no text in %s; packed or binary fields need --layout, or --binary",
		place, near[0], page)
	if page.IsEBCDIC() && near[0] == shiftOut && HasDoubleBytes(near) {
		r.controlNote = fmt.Sprintf("%s looks like double-byte text, between shift codes, which %s garbles; "+
			"move it with --binary, and translate it with iconv from a page such as IBM930", place, page)
	}
	r.Notes = append(r.Notes, r.controlNote)
}

const shiftOut, shiftIn = 0x0E, 0x0F

// HasDoubleBytes reports whether EBCDIC text has Chinese, Japanese or Korean: pairs of bytes between shift-out and shift-in.
func HasDoubleBytes(text []byte) bool {
	_, text, _ = bytes.Cut(text, []byte{shiftOut})
	pairs, _, closed := bytes.Cut(text, []byte{shiftIn})
	return closed && len(pairs) > 0 && len(pairs)%2 == 0 && slices.Min(pairs) >= ebcdicBlank
}
