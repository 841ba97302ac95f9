package record

import (
	"bytes"

	"xfer/internal/codepage"
)

// Marks for the line ends in a batch that is translated in one go. Text seldom has these bytes, and where it does
// the batch is taken line by line.
const endMark, crMark = 0x01, 0x02

// plainLines packs the lines that need no note, wrap or stand-in, many at a time.
type plainLines struct {
	*packer
	lines *lineReader
	bulk  *codepage.Bulk // nil where the line ends are not the PC's
	text  []byte
	// window is how much is translated ahead. It shrinks after a line that was not plain, since the work past that is lost.
	window int
}

const leastWindow, mostWindow = 256, lineBuffer

func (p *packer) newPlainLines(lines *lineReader) *plainLines {
	plain := &plainLines{packer: p, lines: lines, window: leastWindow}
	if lines.end == '\n' {
		chosen := map[byte]string{'\n': string(rune(endMark)), '\r': string(rune(crMark)), codepage.EOFMark: ""}
		if p.CardImage {
			chosen['\t'] = ""
		}
		plain.bulk = p.converter.Bulk(chosen)
	}
	return plain
}

// pack takes lines from the reader's buffer, up to the first that is not plain or not whole.
func (p *plainLines) pack() error {
	for p.bulk != nil && !p.lines.midLine && !p.refused() {
		source := p.lines.rest[:min(p.window, len(p.lines.rest))]
		if source = source[:bytes.LastIndexByte(source, '\n')+1]; len(source) == 0 {
			p.window = min(2*p.window, mostWindow)
			return nil
		}
		var used int
		p.text, used = p.bulk.AppendLong(p.text[:0], source)
		count, all := p.putLines(p.text)
		p.number, p.report.Records, p.lines.searched = p.number+count, p.report.Records+count, 0
		if !all || used < len(source) {
			for p.window = leastWindow; count > 0; count-- {
				p.lines.rest = p.lines.rest[bytes.IndexByte(p.lines.rest, '\n')+1:]
			}
			return nil
		}
		p.lines.rest, p.window = p.lines.rest[used:], min(2*p.window, mostWindow)
		if err := p.out.flushIfFull(); err != nil {
			return err
		}
	}
	return nil
}

// putLines makes records of translated lines, up to one that does not fit or holds a CR.
func (p *plainLines) putLines(text []byte) (count int64, all bool) {
	out, longest := p.out.pending, p.report.Longest
	lrecl, fixed, hasCR := p.Format.Lrecl, p.Format.Recfm == Fixed, bytes.IndexByte(text, crMark) >= 0
	// Short lines of long records grow many times over.
	for len(out) < 16*flushSize {
		end := bytes.IndexByte(text, endMark)
		if end < 0 {
			break
		}
		line := text[:end]
		if hasCR {
			if line = bytes.TrimSuffix(line, []byte{crMark}); bytes.IndexByte(line, crMark) >= 0 {
				break
			}
		}
		if len(line) > lrecl {
			break
		}
		if fixed {
			if len(line) > longest {
				longest = max(longest, len(TrimBlanks(line, p.blank)))
			}
			out = append(append(out, line...), p.blanks[:lrecl-len(line)]...)
		} else {
			out, longest = AppendRDW(out, line), max(longest, len(line))
		}
		text, count = text[end+1:], count+1
	}
	p.out.pending, p.report.Longest = out, longest
	return count, len(text) == 0
}
