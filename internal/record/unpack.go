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

func unpackText(local io.Writer, image io.Reader, o Options) (Report, error) {
	var report Report
	lineEnd, err := encodeLineEnd(o.LineEnd, o.Local)
	if err != nil {
		return report, err
	}
	var paper *printer
	if o.Carriage != "" {
		if paper, err = newPrinter(o, lineEnd); err != nil {
			return report, err
		}
	}
	rules := o.rules()
	rules.Watch = true
	var (
		converter = codepage.NewConverter(o.Host, o.Local, rules)
		records   = NewReader(image, o.Format)
		out       = output{to: local, pending: o.Local.Preamble()}
		blank     = o.Host.Blank()
		fixed     = o.Format.Recfm == Fixed
		withCR    numbers
	)
	for {
		data, err := records.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			return report, o.explain(err, report.Records)
		}
		if fixed && len(data) < o.Format.Lrecl {
			return report, fault.Input.Errorf("record %d has only %d of its %d bytes", records.Count(), len(data), o.Format.Lrecl).
				WithHint("the file is cut short or is not F %d text: check --lrecl, or use --binary", o.Format.Lrecl)
		} else if fixed && !o.KeepBlanks {
			data = TrimBlanks(data, blank)
		}
		report.count(len(data))
		text := data
		if paper != nil {
			if out.pending, text, err = paper.begin(out.pending, data, records.Count()); err != nil {
				return report, err
			}
		}
		// CR is 0D in EBCDIC too.
		if bytes.IndexByte(text, '\r') >= 0 {
			withCR.add(records.Count())
		}
		line, used, bad := converter.Append(out.pending, text, true)
		if bad != nil {
			return report, bad.At(fmt.Sprintf("record %d, column %d", records.Count(), len(data)-len(text)+used+1))
		} else if converter.Control != nil && report.controlNote == "" {
			report.noteControl(fmt.Sprintf("record %d", records.Count()), converter.Control, o.Host)
		}
		if paper != nil {
			out.pending = paper.end(line)
		} else {
			out.pending = append(line, lineEnd...)
		}
		if err := out.flushIfFull(); err != nil {
			return report, err
		}
	}
	if paper != nil {
		out.pending, report.Notes = paper.finish(out.pending), append(report.Notes, paper.notes()...)
	}
	if withCR.count > 0 {
		report.notef("a carriage return, which some programs take for a line end, is in %s; --binary gives the host's bytes",
			withCR.list("record"))
	}
	report.addCounts(converter.Counts)
	err = out.flush()
	report.Bytes = out.written
	return report, err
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
