package record

import (
	"bytes"
	"io"
	"slices"

	"xfer/internal/codepage"
)

const (
	// headSize holds two of the longest records with their words.
	headSize    = 66 << 10
	ebcdicBlank = 0x40
)

// Head is the start of a file, from which its kind is judged. So a judgement costs the same for a file of any size.
type Head struct {
	Bytes []byte
	// Whole means that the file has no more.
	Whole bool
}

// ReadHead also returns a reader of the whole file, which has any error in its place.
func ReadHead(in io.Reader) (Head, io.Reader) {
	start := bytes.NewBuffer(make([]byte, 0, headSize+bytes.MinRead))
	size, err := start.ReadFrom(io.LimitReader(in, headSize))
	if err == nil && size < headSize {
		err = io.EOF
	}
	if err != nil {
		in = Pieces(func([]byte) ([]byte, error) { return nil, err })
	}
	// The wrapper hides MultiReader's WriteTo, which would copy in small pieces.
	return Head{start.Bytes(), err == io.EOF}, struct{ io.Reader }{io.MultiReader(bytes.NewReader(start.Bytes()), in)}
}

// headKeeper passes a file on, and keeps its head.
type headKeeper struct {
	Head
	in  io.Reader
	cut bool
}

func (k *headKeeper) Read(p []byte) (int, error) {
	n, err := k.in.Read(p)
	kept := min(n, headSize-len(k.Bytes))
	k.Bytes, k.cut = append(k.Bytes, p[:kept]...), k.cut || kept < n
	k.Whole = err == io.EOF && !k.cut
	return n, err
}

// Records returns the first records, up to any damage.
func (h Head) Records(file File, most int) (records [][]byte) {
	next := NewReader(bytes.NewReader(h.Bytes), file.Format).Next
	if !file.Framing.IsImage() {
		next = newUnframer(&inMemory{h.Bytes}, h, file).next
	}
	for len(records) < most {
		data, err := next()
		if err != nil {
			break
		}
		records = append(records, slices.Clone(data))
	}
	if cut := file.Framing == FramingLines || !file.Format.RDW; cut && !h.Whole && len(records) > 1 && len(records) < most {
		return records[:len(records)-1]
	}
	return records
}

// fit says how well the head reads in a framing with length words.
type fit struct {
	framing Framing
	// records counts those with data, since a run of zeros is a row of empty records in several framings.
	records int
	// sound means that no word was wrong, and that a whole file ended with a record.
	sound bool
	// stride is the distance from word to word, or -1 if that varies.
	stride int64
}

func (h Head) fit(framing Framing) fit {
	u, f := newUnframer(&inMemory{h.Bytes}, h, File{Framing: framing}), fit{framing: framing}
	for empty := 0; ; {
		start := u.offset
		data, err := u.next()
		if err != nil {
			f.sound = (err == io.EOF || u.ranOut && !h.Whole) && (empty <= f.records || framing == FramingRDW || framing == FramingBDW)
			return f
		}
		if len(data) == 0 {
			empty++
		} else {
			f.records++
		}
		if start == 0 {
			f.stride = u.offset
		} else if f.stride != u.offset-start {
			f.stride = -1
		}
	}
}

// likeliest prefers a sound fit, then the most records, then the first.
func (h Head) likeliest(framings ...Framing) fit {
	best := h.fit(framings[0])
	for _, framing := range framings[1:] {
		f := h.fit(framing)
		if sound, bestSound := f.sound && f.records > 0, best.sound && best.records > 0; sound && !bestSound ||
			sound == bestSound && f.records > best.records {
			best = f
		}
	}
	return best
}

// words finds the framing whose length words lead from record to record through all of the head.
func (h Head) words() (fit, bool) {
	if microFocusWordSize(h.Bytes) > 0 {
		return h.fit(FramingMicroFocus), true
	}
	// A block word is also a sound RDW, so it comes first.
	for _, framing := range []Framing{FramingBDW, FramingRDW, FramingFujitsu} {
		if f := h.fit(framing); f.sound && f.records > 0 {
			return f, true
		}
	}
	f := h.likeliest(gnuCOBOLForms...)
	if f.framing == "gnucobol-3" && (f.records < 2 || len(h.Bytes) > f.records*0x1000) {
		// Any two letters are such a word, for a record of many thousand bytes.
		return f, false
	}
	f.framing = FramingGnuCOBOL
	return f, f.sound && f.records > 0
}

// Framing returns the framing with length words that the head has, or else the empty one.
func (h Head) Framing() Framing {
	if f, found := h.words(); found {
		return f.framing
	}
	return ""
}

// sample is enough of the head to judge its alphabet.
func (h Head) sample() []byte { return h.Bytes[:min(len(h.Bytes), 8<<10)] }

// alphabets counts the blanks, digits and Latin letters that the sample has if it is in EBCDIC, and if it is in ASCII.
func (h Head) alphabets() (ebcdic, ascii int) {
	for _, b := range h.sample() {
		switch letter := b | 0x40; {
		case b == ebcdicBlank, 0xF0 <= b && b <= 0xF9, 0xC1 <= letter && letter <= 0xE9 && 1 <= b&0x0F && b&0x0F <= 9:
			ebcdic++
		case b == ' ', '0' <= b && b <= '9', 'a' <= b|0x20 && b|0x20 <= 'z':
			ascii++
		}
	}
	return ebcdic, ascii
}

// LooksEBCDIC goes by the blanks, where one kind prevails, since Thai letters look like Latin ones of the other code.
func (h Head) LooksEBCDIC() bool {
	hosts, pcs := bytes.Count(h.sample(), []byte{ebcdicBlank}), bytes.Count(h.sample(), []byte(" "))
	if hosts < 4*pcs+4 && pcs < 4*hosts+4 {
		hosts, pcs = h.alphabets()
	}
	return hosts > pcs
}

func (h Head) inEBCDIC(page *codepage.Page) bool {
	return page == nil && h.LooksEBCDIC() || page != nil && page.IsEBCDIC()
}

// HasBinary reports whether there are control bytes other than those of text.
func (h Head) HasBinary(ebcdic bool) bool {
	limit, usual := byte(' '), []byte("\t\n\f\r\x1A")
	if ebcdic {
		limit, usual = ebcdicBlank, []byte("\x05\n\f\r\x15\x25\x1A")
	}
	return slices.ContainsFunc(h.Bytes, func(b byte) bool { return b < limit && bytes.IndexByte(usual, b) < 0 })
}

// lineEnd returns the first kind that occurs, or else the usual one.
func (h Head) lineEnd(ebcdic bool) string {
	for _, end := range lineEnds(ebcdic) {
		if bytes.IndexByte(h.Bytes, end[len(end)-1]) >= 0 && bytes.Contains(h.Bytes, []byte(end)) {
			return end
		}
	}
	if ebcdic {
		return "\x25"
	}
	return "\n"
}

// EndAfterEach returns the line end that follows every size bytes, if one does.
func (h Head) EndAfterEach(size int, ebcdic bool) string {
	for _, end := range lineEnds(ebcdic) {
		at := size
		for at < len(h.Bytes) && bytes.HasPrefix(h.Bytes[at:], []byte(end)) {
			at += len(end) + size
		}
		if at > size && (at >= len(h.Bytes) || !h.Whole && at+len(end) > len(h.Bytes)) {
			return end
		}
	}
	return ""
}

// Lines returns how many line ends the head has and its longest line, if it is text in lines.
func (h Head) Lines(ebcdic bool) (count, longest int) {
	end := []byte(h.lineEnd(ebcdic))
	if !bytes.Contains(h.Bytes, end) || h.HasBinary(ebcdic) {
		return 0, 0
	}
	for line := range bytes.SplitSeq(h.Bytes, end[len(end)-1:]) {
		count, longest = count+1, max(longest, len(bytes.TrimRight(line, "\r\x1A")))
	}
	return count - 1, longest
}

func (h Head) endsLine(ebcdic bool) bool {
	return bytes.HasSuffix(bytes.TrimRight(h.Bytes, "\x1A"), []byte(h.lineEnd(ebcdic)))
}
