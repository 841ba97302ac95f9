package record

import (
	"bytes"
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
	lineEnd, err := o.lineEnd()
	if err != nil {
		return report, err
	}
	var (
		converter = codepage.NewConverter(o.Host, o.Local, o.rules())
		records   = NewReader(image, o.Format)
		out       = output{to: local, pending: o.Local.Preamble()}
		blank     = o.Host.Blank()
		withCR    numbers
	)
	for {
		data, err := records.Next()
		if err == io.EOF {
			break
		} else if damage, ok := errors.AsType[*fault.Error](err); ok && damage.Kind == fault.Input && report.Records == 0 && o.Format.RDW {
			return report, fault.Input.Errorf("%w", damage.Err).
				WithHint("V text has a length word before each record; for fixed records use --recfm F")
		} else if err != nil {
			return report, err
		}
		if o.Format.Recfm == Fixed {
			if len(data) < o.Format.Lrecl {
				return report, fault.Input.Errorf("record %d has only %d of its %d bytes", records.Count(), len(data), o.Format.Lrecl).
					WithHint("the file is cut short or is not F %d text: check --lrecl, or use --binary", o.Format.Lrecl)
			}
			data = TrimBlanks(data, blank)
		}
		report.count(len(data))
		// CR is 0D in EBCDIC too.
		if bytes.IndexByte(data, '\r') >= 0 {
			withCR.add(records.Count())
		}
		text, used, bad := converter.Append(out.pending, data, true)
		if bad != nil {
			return report, bad.At(fmt.Sprintf("record %d, column %d", records.Count(), used+1))
		}
		out.pending = append(text, lineEnd...)
		if err := out.flushIfFull(); err != nil {
			return report, err
		}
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

// lineEnd returns the line end in the local encoding.
func (o Options) lineEnd() ([]byte, error) {
	switch {
	case o.LineEnd != "":
		return o.Local.Encode(o.LineEnd)
	case runtime.GOOS == "windows" && !o.Local.IsEBCDIC():
		return o.Local.Encode("\r\n")
	}
	return o.Local.Encode("\n")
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
