package record

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"runtime"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// Unpack turns an image into a local file, in constant memory. Text loses the padding of F
// records, and nothing else. After an error, what it wrote is not to be used.
func Unpack(local io.Writer, image io.Reader, options Options) (Report, error) {
	options, err := options.complete()
	if err != nil {
		return Report{}, err
	}
	if !options.Text {
		report, err := copyBinary(local, image, options.Format, options.DropRDW)
		return report, options.named(err)
	}
	report, err := unpackText(local, image, options)
	return report, options.named(err)
}

// unpacker makes lines.
type unpacker struct {
	Options
	converter *codepage.Converter
	out       output
	lineEnd   []byte
	paper     *printer       // nil without print control
	bulk      *codepage.Bulk // nil where each record must be taken alone
	report    Report
	withCR    numbers

	// batch holds the records that have yet to be translated, each followed by endMark. ends has the places of those marks.
	batch []byte
	ends  []int
}

func unpackText(local io.Writer, image io.Reader, o Options) (_ Report, err error) {
	rules := o.rules()
	rules.Watch = true
	u := unpacker{Options: o, converter: codepage.NewConverter(o.Host, o.Local, rules), out: output{to: local, pending: o.Local.Preamble()}}
	if u.lineEnd, err = encodeLineEnd(o.LineEnd, o.Local); err != nil {
		return u.report, err
	}
	if o.Carriage != "" {
		if u.paper, err = newPrinter(o, u.lineEnd); err != nil {
			return u.report, err
		}
	} else if !o.Local.IsUTF16() && len(u.lineEnd) <= len("\r\n") {
		u.bulk = u.converter.Bulk(map[byte]string{endMark: string(u.lineEnd), '\r': ""})
	}
	for records := NewReader(image, o.Format); err == nil; {
		// What is wrong in the batch comes earlier in the file than what ended it.
		ended := u.gather(records)
		err = cmp.Or(u.translateBatch(), ended, u.out.flushIfFull())
	}
	if err != io.EOF {
		return u.report, err
	}
	err = u.finish()
	return u.report, err
}

func (u *unpacker) gather(records *Reader) error {
	const batchSize = 16 << 10
	blank, fixed, lrecl := u.Host.Blank(), u.Format.Recfm == Fixed, u.Format.Lrecl
	for u.batch, u.ends = u.batch[:0], u.ends[:0]; len(u.batch) < batchSize; {
		data, err := records.Next()
		switch {
		case err != nil:
			return u.explain(err, records.Count())
		case fixed && len(data) < lrecl:
			return fault.Input.Errorf("record %d has only %d of its %d bytes", records.Count(), len(data), lrecl).
				WithHint("the file is cut short or is not F %d text: check --lrecl, or use --binary", lrecl)
		case fixed && !u.KeepBlanks:
			data = TrimBlanks(data, blank)
		}
		u.report.Longest = max(u.report.Longest, len(data))
		u.batch = append(append(u.batch, data...), endMark)
		u.ends = append(u.ends, len(u.batch)-1)
	}
	return nil
}

// translateBatch does all records in one go, unless one of them needs a closer look.
func (u *unpacker) translateBatch() error {
	if u.bulk != nil && bytes.Count(u.batch, []byte{endMark}) == len(u.ends) {
		if text, used := u.bulk.Append(u.out.pending, u.batch); used == len(u.batch) {
			u.out.pending, u.report.Records = text, u.report.Records+int64(len(u.ends))
			return nil
		}
	}
	start := 0
	for _, end := range u.ends {
		u.report.Records++
		if err := u.translate(u.batch[start:end], u.report.Records); err != nil {
			return err
		}
		start = end + 1
	}
	return nil
}

func (u *unpacker) translate(data []byte, number int64) (err error) {
	text := data
	if u.paper != nil {
		if u.out.pending, text, err = u.paper.begin(u.out.pending, data, number); err != nil {
			return err
		}
	}
	// CR is 0D in EBCDIC too.
	if bytes.IndexByte(text, '\r') >= 0 {
		u.withCR.add(number)
	}
	line, used, bad := u.converter.Append(u.out.pending, text, true)
	if bad != nil {
		return bad.At(fmt.Sprintf("record %d, column %d", number, len(data)-len(text)+used+1))
	} else if u.converter.Control != nil && u.report.controlNote == "" {
		u.report.noteControl(fmt.Sprintf("record %d", number), u.converter.Control, u.Host)
	}
	if u.paper != nil {
		u.out.pending = u.paper.end(line)
	} else {
		u.out.pending = append(line, u.lineEnd...)
	}
	return nil
}

func (u *unpacker) finish() error {
	if u.paper != nil {
		u.out.pending, u.report.Notes = u.paper.finish(u.out.pending), append(u.report.Notes, u.paper.notes()...)
	}
	if u.withCR.count > 0 {
		u.report.notef("a carriage return, which some programs take for a line end, is in %s; --binary gives the host's bytes",
			u.withCR.list("record"))
	}
	u.report.addCounts(u.converter.Counts)
	err := u.out.flush()
	u.report.Bytes = u.out.written
	return err
}

// explain gives the likely cause where text has no length word at its very start.
func (o Options) explain(err error, records int64) error {
	if damage, ok := errors.AsType[*fault.Error](err); ok && damage.Kind == fault.Input && records == 0 && o.Format.RDW {
		return fault.Input.Errorf("%w", damage.Err).WithHint("V text has a length word before each record; for fixed records use --recfm F")
	}
	return err
}

// encodeLineEnd returns the line end, or else the platform's, in a page that may be nil for ASCII.
func encodeLineEnd(lineEnd string, page *codepage.Page) ([]byte, error) {
	if page = cmp.Or(page, codepage.UTF8()); lineEnd == "" && runtime.GOOS == "windows" && !page.IsEBCDIC() {
		lineEnd = "\r\n"
	}
	return page.Encode(cmp.Or(lineEnd, "\n"))
}

// TrimBlanks takes the padding off a record.
func TrimBlanks(data []byte, blank byte) []byte {
	eight := uint64(blank) * 0x0101010101010101
	for len(data) >= 8 && binary.LittleEndian.Uint64(data[len(data)-8:]) == eight {
		data = data[:len(data)-8]
	}
	for len(data) > 0 && data[len(data)-1] == blank {
		data = data[:len(data)-1]
	}
	return data
}
