package record

import (
	"bytes"
	"encoding/binary"
	"io"

	"xfer/internal/base/fault"
)

// maxBlock is the longest block that every host device takes.
const maxBlock = 32760

// Write has produce write an image, which reaches local in the file's framing. lineEnd is for "lines"; empty means the platform's.
func (f File) Write(local io.Writer, lineEnd string, produce func(image io.Writer) (Report, error)) (Report, error) {
	if f.Framing == "" || f.Framing == FramingRDW || f.Framing == FramingFixed && f.Format.Recfm == Fixed {
		return produce(local)
	} else if f.Framing == FramingMicroFocus {
		return Report{}, fault.Input.Errorf("--framing microfocus is for reading only").WithHint("write fixed or lines, which it reads too")
	}
	w := &framer{File: f, out: output{to: local}}
	if f.Framing == FramingLines {
		var err error
		if w.lineEnd, err = encodeLineEnd(lineEnd, f.Page); err != nil {
			return Report{}, err
		}
	}
	report, err := produce(w)
	if err == nil && len(w.partial) > 0 {
		err = w.put(w.partial)
	}
	if err != nil {
		return report, err
	}
	w.endBlock()
	err = w.out.flush()
	report.Bytes = w.out.written
	return report, err
}

// framer takes a sound image in pieces of any size.
type framer struct {
	File
	out            output
	lineEnd        []byte
	partial, block []byte
	count          int64
}

func (w *framer) Write(p []byte) (int, error) {
	w.partial = append(w.partial, p...)
	rest := w.partial
	for {
		start, end := 0, w.Format.Lrecl
		if w.Format.RDW {
			if start, end = RDWSize, RDWSize; len(rest) >= RDWSize {
				end = int(binary.BigEndian.Uint16(rest))
			}
		}
		if len(rest) < end {
			break
		}
		if err := w.put(rest[start:end]); err != nil {
			return 0, err
		}
		rest = rest[end:]
	}
	w.partial = w.partial[:copy(w.partial, rest)]
	return len(p), w.out.flushIfFull()
}

func (w *framer) put(data []byte) error {
	switch w.count++; w.Framing {
	case FramingFixed:
		if len(data) != w.Format.Lrecl {
			return fault.Input.Errorf("record %d has %d bytes, not %d", w.count, len(data), w.Format.Lrecl).
				WithHint("check --lrecl; records that vary need --framing rdw")
		}
		w.out.pending = append(w.out.pending, data...)
	case FramingLines:
		if w.breaksLine(data) {
			return fault.Input.Errorf("record %d holds a byte that would end its line", w.count).WithHint("use --framing rdw or fixed")
		}
		w.out.pending = append(append(w.out.pending, data...), w.lineEnd...)
	case FramingBDW:
		if most := maxBlock - 2*RDWSize; len(data) > most {
			w.putSegment(data[:most], moreFollows)
			w.putSegment(data[most:], continues)
		} else {
			w.putSegment(data, 0)
		}
	default:
		word := lengthWords[w.Framing]
		if w.out.pending = append(word.append(w.out.pending, len(data)), data...); word.repeated {
			w.out.pending = word.append(w.out.pending, len(data))
		}
	}
	return nil
}

func (w *framer) breaksLine(data []byte) bool {
	return bytes.IndexByte(data, w.lineEnd[len(w.lineEnd)-1]) >= 0 || len(w.lineEnd) == 1 && bytes.HasSuffix(data, []byte("\r"))
}

func (w *framer) putSegment(data []byte, place byte) {
	if RDWSize+len(w.block)+RDWSize+len(data) > maxBlock {
		w.endBlock()
	}
	at := len(w.block)
	w.block = AppendRDW(w.block, data)
	w.block[at+2] = place
}

func (w *framer) endBlock() {
	if len(w.block) > 0 {
		w.out.pending, w.block = AppendRDW(w.out.pending, w.block), w.block[:0]
	}
}

// Bare returns the bytes of an image's records, end to end.
func Bare(image io.Reader, format Format) io.Reader {
	if !format.RDW {
		return image
	}
	records := NewReader(image, format)
	return Pieces(func(dst []byte) ([]byte, error) {
		data, err := records.Next()
		return append(dst, data...), err
	})
}
