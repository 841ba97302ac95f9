package codepage

import (
	"bytes"
	"fmt"
	"io"
	"slices"
)

// chunkSize keeps a chunk and its translation in the processor's cache.
const chunkSize = 64 << 10

// Reader converts a stream. It drops the byte-order mark of a Unicode source, follows it in
// UTF-16, and writes one where the target has one. All else is converted, line ends too.
type Reader struct {
	source    io.Reader
	converter *Converter
	at        position
	started   bool
	in        []byte // read but not yet converted
	buffer    []byte
	out       []byte // the part of buffer not yet handed on
	err       error
	// controlLine is that of the converter's Control.
	controlLine int64
}

// NewReader converts source. Its errors give the line and column.
func NewReader(source io.Reader, from, to *Page, rules Rules) *Reader {
	return &Reader{source: source, converter: NewConverter(from, to, rules), in: make([]byte, 0, chunkSize)}
}

// Counts says what the conversion has changed so far.
func (r *Reader) Counts() Counts { return r.converter.Counts }

// Control returns what Rules.Watch has found, as Converter.Control, and where.
func (r *Reader) Control() (control []byte, place string) {
	return r.converter.Control, fmt.Sprintf("line %d", r.controlLine)
}

func (r *Reader) Read(p []byte) (int, error) {
	for len(r.out) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.fill()
	}
	n := copy(p, r.out)
	r.out = r.out[n:]
	return n, nil
}

// WriteTo spares io.Copy a copy of each chunk.
func (r *Reader) WriteTo(w io.Writer) (total int64, err error) {
	for {
		if len(r.out) > 0 {
			n, err := w.Write(r.out)
			total, r.out = total+int64(n), r.out[n:]
			if err != nil {
				return total, err
			}
		}
		if r.err == io.EOF {
			return total, nil
		} else if r.err != nil {
			return total, r.err
		}
		r.fill()
	}
}

func (r *Reader) fill() {
	n, err := r.source.Read(r.in[len(r.in):cap(r.in)])
	r.in, r.err = r.in[:len(r.in)+n], err
	final := err == io.EOF
	text, out := r.in, r.buffer[:0]
	if !r.started {
		if len(text) < len(utf8BOM) && !final {
			return
		}
		r.started = true
		c := r.converter
		from, size := c.from.SkipBOM(text)
		if from != c.from {
			r.converter = NewConverter(from, c.to, c.rules)
		}
		if text = text[size:]; len(text) > 0 || !final {
			out = append(out, c.to.Preamble()...)
		}
	}
	out, plain := r.converter.bulk.AppendLong(out, text)
	out, used, bad := r.converter.appendFrom(out, text, plain, final)
	if c := r.converter; c.Control != nil && r.controlLine == 0 {
		at := r.at
		at.advance(c.from, text[:len(text)-c.afterControl])
		r.controlLine = at.line + 1
	}
	r.at.advance(r.converter.from, text[:used])
	if bad != nil {
		r.err = r.at.locate(bad)
	}
	r.buffer, r.out = out, out
	r.in = r.in[:copy(r.in, text[used:])]
	// Two cores need longer chunks to be worth waking.
	if len(text) == chunkSize && !r.converter.bulk.vectors {
		r.in = slices.Grow(r.in, 8*chunkSize)
	}
}

const utf8BOM = "\xEF\xBB\xBF"

// Marked returns the page that a byte-order mark at the start of head names, and the mark's size.
// Without a mark the page is nil.
func Marked(head []byte) (*Page, int) {
	switch {
	case bytes.HasPrefix(head, []byte(utf8BOM)):
		return UTF8(), len(utf8BOM)
	case bytes.HasPrefix(head, []byte("\xFF\xFE")):
		return findBuiltIn("utf-16le"), 2
	case bytes.HasPrefix(head, []byte("\xFE\xFF")):
		return findBuiltIn("utf-16be"), 2
	}
	return nil, 0
}

// SkipBOM returns the size of this page's byte-order mark at the start of head, and the page in
// which to read the rest: in UTF-16 the mark decides the byte order.
func (p *Page) SkipBOM(head []byte) (*Page, int) {
	marked, size := Marked(head)
	if marked == nil || p.IsSingleByte() || marked.IsUTF16() != p.IsUTF16() {
		return p, 0
	}
	return marked, size
}
