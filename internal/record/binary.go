package record

import (
	"io"
)

// binaryChunk makes the calls to the system few, and still fits the processor's cache.
const binaryChunk = 256 << 10

// copyBinary copies an image, which for a binary file is the file itself, and checks its length words.
func copyBinary(to io.Writer, from io.Reader, format Format, dropRDW bool) (Report, error) {
	var report Report
	if !format.RDW {
		size, err := io.CopyBuffer(to, from, make([]byte, binaryChunk))
		lrecl := int64(format.Lrecl)
		report = Report{Bytes: size, Records: (size + lrecl - 1) / lrecl, Longest: int(min(size, lrecl))}
		if rest := size % lrecl; rest > 0 && format.Recfm == Fixed {
			report.notef("the last record has %d of its %d bytes; a host that pads it changes the file's length", rest, lrecl)
		}
		return report, err
	}
	out, records := output{to: to}, NewReader(from, format)
	for {
		data, err := records.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			return report, err
		}
		report.count(len(data))
		if dropRDW {
			out.pending = append(out.pending, data...)
		} else {
			out.pending = AppendRDW(out.pending, data)
		}
		if err := out.flushIfFull(); err != nil {
			return report, err
		}
	}
	if dropRDW && report.Records > 1 {
		report.notef("the boundaries of %d V records are lost; --rdw keeps them", report.Records)
	}
	err := out.flush()
	report.Bytes = out.written
	return report, err
}
