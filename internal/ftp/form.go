package ftp

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// form says how a file's image travels.
type form struct {
	format record.Format
	// blocks is TYPE E with MODE B, which keeps any bytes and the records' ends. Otherwise it is TYPE I with MODE S.
	blocks bool
	// stream means that the host keeps bytes and no records. Text is then lines, if lineEnd is set.
	stream         bool
	lineEnd, blank byte
}

func (f form) settings() (representation, mode string) {
	if f.blocks {
		return "E", "B"
	}
	return "I", "S"
}

// padding is what fills the last record of an image of this size.
func (f form) padding(size int64) int64 {
	if lrecl := int64(f.format.Lrecl); f.format.Recfm == record.Fixed && !f.stream {
		return (lrecl - size%lrecl) % lrecl
	}
	return 0
}

// notes warn of what the host will hold that the file did not.
func (f form) notes(file transfer.File) []string {
	if padding := f.padding(file.Size); padding > 0 {
		return []string{fmt.Sprintf("its last record was filled with %d bytes of 00, since the host keeps only whole F records", padding)}
	}
	return nil
}

// wire turns an image of this size into what is sent.
func (f form) wire(image io.Reader, size int64) io.Reader {
	if padding := f.padding(size); padding > 0 {
		image = io.MultiReader(image, bytes.NewReader(make([]byte, padding)))
	}
	switch {
	case f.blocks:
		return toBlocks(image, f.format)
	case f.lineEnd != 0:
		return f.toLines(image)
	}
	return image
}

// image turns what arrives into an image. It calls atEnd if the data marks its own end.
func (f form) image(wire io.Reader, atEnd func()) io.Reader {
	switch {
	case f.blocks:
		return fromBlocks(wire, f.format, atEnd)
	case f.lineEnd != 0:
		return f.fromLines(wire)
	case f.format.Recfm != record.Fixed || f.stream:
		return wire
	}
	return record.CheckEnd(wire, func(size int64) error {
		if f.padding(size) != 0 {
			return fault.Failed.Errorf("the host reported success, but its %d bytes end inside a record of %s", size, f.format)
		}
		return nil
	})
}

// comparable is what counts of the wire's bytes when two files are compared.
func (f form) comparable(wire io.Reader, atEnd func()) io.Reader {
	if !f.blocks {
		return wire
	}
	image := fromBlocks(wire, f.format, atEnd)
	if f.format.Recfm == record.Fixed {
		return image
	}
	records := record.NewReader(image, record.Format{Recfm: record.Variable, Lrecl: f.format.Lrecl, RDW: true})
	return record.Pieces(func(out []byte) ([]byte, error) {
		data, err := records.Next()
		if err != nil {
			return nil, err
		} else if len(data) == 0 {
			data = []byte{ebcdicBlank} // as z/OS may store an empty record
		}
		return record.AppendRDW(out, data), nil
	})
}

func (f form) toLines(image io.Reader) io.Reader {
	records := record.NewReader(image, f.format)
	return record.Pieces(func(wire []byte) ([]byte, error) {
		data, err := records.Next()
		if err != nil {
			return nil, err
		} else if bytes.IndexByte(data, f.lineEnd) >= 0 {
			return nil, fault.Input.Errorf("line %d holds the byte %02X, which would end a line on the host", records.Count(), f.lineEnd)
		} else if f.format.Recfm == record.Fixed {
			data = record.TrimBlanks(data, f.blank)
		}
		return append(append(wire, data...), f.lineEnd), nil
	})
}

func (f form) fromLines(wire io.Reader) io.Reader {
	lines, number := bufio.NewReaderSize(wire, 64<<10), 0
	return record.Pieces(func(image []byte) ([]byte, error) {
		line, err := lines.ReadSlice(f.lineEnd)
		line = bytes.TrimSuffix(line, []byte{f.lineEnd})
		if number++; len(line) > f.format.Lrecl {
			return nil, fault.Input.Errorf("line %d is longer than %d bytes", number, f.format.Lrecl).
				WithHint("if it is no text with lines that end in %02X, use --binary", f.lineEnd)
		} else if err != nil && (err != io.EOF || len(line) == 0) {
			return nil, err
		}
		return record.AppendRDW(image, line), nil
	})
}

// metered counts a file's bytes as they pass, and each piece as a block.
type metered struct {
	io.Reader
	meter *meter.Meter
}

func (m metered) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if n > 0 {
		m.meter.Bytes.Add(int64(n))
		m.meter.Blocks.Add(1)
	}
	return n, err
}
