package record

import (
	"bytes"
	"fmt"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

const tabStop = 8

// Pack turns a local file into an image, in constant memory. After an error, what it wrote is
// not to be used.
func Pack(image io.Writer, local io.Reader, options Options) (Report, error) {
	options, err := options.complete()
	if err != nil {
		return Report{}, err
	}
	if !options.Text {
		report, err := copyBinary(image, local, options.Format, false)
		return report, options.named(err)
	}
	p := packer{Options: options, out: output{to: image}, blank: options.Host.Blank(), number: 1}
	p.blanks = bytes.Repeat([]byte{p.blank}, max(options.Format.Lrecl, tabStop))
	report, err := File{Page: options.Local}.Read(local, AsCharacters, func(local io.Reader) (Report, error) {
		err := p.run(local)
		return p.report, err
	})
	return report, options.named(err)
}

// packer makes text records.
type packer struct {
	Options
	converter *codepage.Converter
	out       output
	blank     byte
	blanks    []byte
	report    Report

	number     int64  // of the current line
	characters int64  // read from it in earlier pieces
	line       []byte // its host bytes that are in no record yet
	gone       int64  // how many of its host bytes have left line
	owed       int64  // blanks cut from the end of line, which count only if text follows

	tooLong, withTabs, withCR, withEOFMark numbers
	widest                                 int64 // of the lines that are too long
}

func (p *packer) run(local io.Reader) error {
	var utf16 *codepage.Reader
	if p.Local.IsUTF16() {
		utf16 = codepage.NewReader(local, p.Local, codepage.UTF8(), codepage.Rules{Substitute: p.rules().Substitute})
		local, p.Local = utf16, codepage.UTF8()
	}
	p.converter = codepage.NewConverter(p.Local, p.Host, p.rules())
	lines := newLineReader(local, p.Local)
	_, size := p.Local.SkipBOM(lines.rest)
	lines.rest = lines.rest[size:]
	plain := p.newPlainLines(lines)
	for {
		if err := plain.pack(); err != nil {
			return err
		}
		piece, last, err := lines.next()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		if bytes.IndexByte(piece, lines.cr) >= 0 {
			p.withCR.add(p.number)
		}
		if bytes.IndexByte(piece, lines.eofMark) >= 0 && !lines.ebcdic {
			p.withEOFMark.add(p.number)
		}
		used, err := p.take(piece, last)
		if err != nil {
			return err
		}
		if !last {
			lines.keep(len(piece) - used)
		}
	}
	if utf16 != nil {
		p.report.addCounts(utf16.Counts())
	}
	return p.finish()
}

// take adds a piece to the current line, and writes the records that are complete.
func (p *packer) take(piece []byte, last bool) (used int, err error) {
	before := len(p.line)
	used, bad := p.translate(piece, last)
	if bad != nil {
		return 0, bad.At(fmt.Sprintf("line %d, column %d", p.number, p.characters+int64(p.Local.Characters(piece[:used]))+1))
	}
	if len(p.line) > p.Format.Lrecl {
		if err := p.overflow(before); err != nil {
			return 0, err
		}
	}
	if !last {
		p.characters += int64(p.Local.Characters(piece[:used]))
		return used, nil
	}
	err = p.write(p.line)
	p.number, p.line, p.characters, p.gone, p.owed = p.number+1, p.line[:0], 0, 0, 0
	return used, err
}

// translate appends the host bytes of piece to the line. Tab stops are record columns, so a Thai
// mark counts as one.
func (p *packer) translate(piece []byte, last bool) (used int, bad *codepage.CharError) {
	tab := byte('\t')
	if p.Local.IsEBCDIC() {
		tab = 0x05
	}
	for p.CardImage {
		size := bytes.IndexByte(piece[used:], tab)
		if size < 0 {
			break
		}
		if p.line, size, bad = p.converter.Append(p.line, piece[used:used+size], true); bad != nil {
			return used + size, bad
		}
		used += size + 1
		column := p.gone + p.owed + int64(len(p.line))
		p.line = append(p.line, p.blanks[:tabStop-column%tabStop]...)
		p.withTabs.add(p.number)
	}
	var size int
	p.line, size, bad = p.converter.Append(p.line, piece[used:], last)
	return used + size, bad
}

// overflow brings the line down to one record's length. Its first old bytes are from earlier
// pieces, and the blanks that are owed belong behind those.
func (p *packer) overflow(old int) error {
	lrecl := p.Format.Lrecl
	if size := len(TrimBlanks(p.line, p.blank)); size > lrecl {
		p.tooLong.add(p.number)
		p.widest = max(p.widest, p.gone+p.owed+int64(size))
		if p.Overflow == OverflowWrap {
			if err := p.wrap(old); err != nil {
				return err
			}
		}
	}
	if extra := len(p.line) - lrecl; extra > 0 {
		p.owed += int64(extra)
		p.line = p.line[:lrecl]
	}
	return nil
}

// wrap writes records until nothing but blanks lies past the first record of the line.
func (p *packer) wrap(old int) error {
	if p.owed > 0 {
		fresh := bytes.Clone(p.line[old:])
		p.line = p.line[:old]
		for p.owed > 0 {
			n := min(p.owed, int64(len(p.blanks)))
			p.line, p.owed = append(p.line, p.blanks[:n]...), p.owed-n
			if err := p.fold(len(p.line)); err != nil {
				return err
			}
		}
		p.line = append(p.line, fresh...)
	}
	return p.fold(len(TrimBlanks(p.line, p.blank)))
}

// fold writes records until what is left of the line's first size bytes fits in one. It keeps a
// Thai letter with its marks, unless they alone fill the record.
func (p *packer) fold(size int) error {
	lrecl, start := p.Format.Lrecl, 0
	for size-start > lrecl {
		cut := start + lrecl
		for cut > start && p.Host.IsMark(p.line[cut]) {
			cut--
		}
		if cut == start {
			cut = start + lrecl
		}
		if err := p.write(p.line[start:cut]); err != nil {
			return err
		}
		start = cut
	}
	p.gone += int64(start)
	p.line = p.line[:copy(p.line, p.line[start:])]
	return nil
}

// refused reports whether the file has failed, and is read on only to list its long lines.
func (p *packer) refused() bool {
	return p.tooLong.count > 0 && p.Overflow != OverflowWrap && p.Overflow != OverflowTruncate
}

func (p *packer) write(data []byte) error {
	if p.refused() {
		return nil
	}
	if p.Format.Recfm == Fixed {
		p.report.count(len(TrimBlanks(data, p.blank)))
		p.out.pending = append(append(p.out.pending, data...), p.blanks[:p.Format.Lrecl-len(data)]...)
	} else {
		p.report.count(len(data))
		p.out.pending = AppendRDW(p.out.pending, data)
	}
	return p.out.flushIfFull()
}

func (p *packer) finish() error {
	lrecl := p.Format.Lrecl
	switch {
	case p.refused():
		return p.refusal()
	case p.tooLong.count > 0 && p.Overflow == OverflowWrap:
		p.report.Wrapped = p.tooLong.count
		p.report.notef("%s wrapped at %d bytes: %s", codepage.Plural(p.tooLong.count, "line"), lrecl, p.tooLong.list("line"))
	case p.tooLong.count > 0:
		p.report.Truncated = p.tooLong.count
		p.report.notef("%s truncated to %d bytes: %s", codepage.Plural(p.tooLong.count, "line"), lrecl, p.tooLong.list("line"))
	}
	if p.withTabs.count > 0 {
		p.report.notef("tabs expanded to stops of %d in %s", tabStop, p.withTabs.list("line"))
	}
	if p.withCR.count > 0 {
		p.report.notef("a carriage return that ends no line was kept as data in %s", p.withCR.list("line"))
	}
	if p.withEOFMark.count > 0 {
		p.report.notef("a DOS end-of-file mark (1A) before the file's end was kept as data in %s", p.withEOFMark.list("line"))
	}
	p.report.addCounts(p.converter.Counts)
	err := p.out.flush()
	p.report.Bytes = p.out.written
	return err
}

func (p *packer) refusal() error {
	sizes := fmt.Sprintf("has %d bytes", p.widest)
	if p.tooLong.count > 1 {
		sizes = fmt.Sprintf("have up to %d bytes", p.widest)
	}
	remedy := "--binary"
	if lrecl := p.widest + int64(p.LengthWord); lrecl <= MaxLrecl {
		remedy = fmt.Sprintf("--lrecl %d", lrecl)
	}
	return fault.Input.Errorf("%s %s, but a record holds %d", p.tooLong.list("line"), sizes, p.Format.Lrecl).
		WithHint("use %s, --overflow wrap or --overflow truncate", remedy)
}
