package codepage

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"xfer/internal/base/fault"
)

// Detection is what a file's content says about it.
type Detection struct {
	Binary bool
	// Page is the encoding of a text file. Plain ASCII counts as UTF-8.
	Page *Page
	// Reason is a few words on the evidence, for the user.
	Reason string
}

// kasetWeights holds, for each byte from A1 to EF, ten times the base-2 logarithm of how much more
// often it occurs in Kaset than in TIS-620, by the word counts of the Thai National Corpus (CC0).
var kasetWeights = [...]int64{
	0, 0, 65, -57, 76, 55, -46, -7, 7, -55, 3, 16, -23, 11, -8,
	-12, 34, 52, 24, -23, 2, -5, 15, 24, -18, -18, -42, 12, 5, -21, 48,
	34, 4, -55, -10, 55, -27, 39, -6, 25, -33, 12, -52, 61, -78, 70, 39,
	10, -11, -38, 6, -4, -36, -35, -3, 1, 10, 71, 49, 58, 74, 0, 57,
	3, 14, -32, -47, -13, 0, -35, -57, -79, -76, -15, -12, -49, 0, 0, 0,
}

const (
	// decisiveScore is odds of about a thousand to one between Kaset and TIS-620.
	decisiveScore = 100
	// lettersPerMisspelling allows for typing slips and for words cut at the end of a field.
	lettersPerMisspelling = 16
	// binaryControls are the controls that text does not use; styleControls are CU-Writer's switches
	// for bold, underline and the like.
	binaryControls = "\x01\x03\x04\x06\x10\x11\x15\x18\x19\x1C\x1D\x1E\x1F\x7F"
	styleControls  = "\x02\x05\x0E\x0F\x12\x13\x14\x16\x17"
	// windowsMarks mean the same in Windows-874 and Windows-1252: the euro, quotes, dashes, NBSP.
	windowsMarks = "\x80\x85\x91\x92\x93\x94\x95\x96\x97\xA0"
)

// Detect reads a file, to its end if need be, and says whether it is text and in which encoding.
// For text whose encoding is in doubt it returns a fault.Input error that asks for --encoding.
func Detect(file io.Reader) (Detection, error) { return detect(file, false) }

// DetectText is Detect for a file that the user has declared to be text.
func DetectText(file io.Reader) (Detection, error) { return detect(file, true) }

func detect(file io.Reader, isText bool) (Detection, error) {
	in := bufio.NewReaderSize(file, chunkSize)
	head, err := in.Peek(chunkSize)
	if err != nil && err != io.EOF {
		return Detection{}, err
	}
	if bytes.HasPrefix(head, []byte("\xFF\xFE\x00\x00")) || bytes.HasPrefix(head, []byte("\x00\x00\xFE\xFF")) {
		return Detection{}, fault.Input.Errorf("the file is in UTF-32").WithHint("save it as UTF-8, or use --binary")
	}
	if page, _ := Marked(head); page != nil {
		return Detection{Page: page, Reason: "it starts with a byte-order mark"}, nil
	}
	for _, name := range []string{"utf-16le", "utf-16be"} {
		if page := findBuiltIn(name); readsAsUTF16(page, head) {
			return Detection{Page: page, Reason: "it reads as text in two-byte units"}, nil
		}
	}
	// A PDF may be all ASCII, yet its byte offsets would not survive a change of line ends.
	if !isText && bytes.HasPrefix(head, []byte("%PDF-")) {
		return Detection{Binary: true, Reason: "it is a PDF"}, nil
	}
	var s survey
	if err := s.read(in, !isText); err != nil {
		return Detection{}, err
	}
	switch {
	case s.looksEBCDIC() && isText:
		return Detection{}, fault.Input.Errorf("the file looks like EBCDIC already").
			WithHint("use --binary, or name its code page with --encoding")
	case s.looksEBCDIC():
		return Detection{Binary: true, Reason: "it looks like EBCDIC already"}, nil
	case !isText && s.counts[0] > 0:
		return Detection{Binary: true, Reason: "it has NUL bytes"}, nil
	case !isText && (100*s.sum(binaryControls) > s.size || 4*s.sum(styleControls) > s.size):
		return Detection{Binary: true, Reason: "it has many control bytes"}, nil
	}
	return s.encoding()
}

// ReadsAsUTF8 reports whether the start of a file is UTF-8 beyond ASCII, and beyond chance.
func ReadsAsUTF8(head []byte) bool {
	// The last line may end inside a character.
	if end := bytes.LastIndexAny(head, "\r\n"); end >= 0 {
		head = head[:end]
	}
	if !utf8.Valid(head) {
		return false
	}
	var s survey
	s.add(head)
	return s.between(0x80, 0xFF) > 0 && !s.utf8ByChance()
}

// readsAsUTF16 recognises Latin or Thai text in UTF-16 with no byte-order mark.
func readsAsUTF16(p *Page, head []byte) bool {
	if len(head) < 8 || len(head)%2 != 0 {
		return false
	}
	units, common := len(head)/2, 0
	for ; len(head) > 0; head = head[2:] {
		switch r := p.unit(head); {
		case ' ' <= r && r <= '~', 0x0E01 <= r && r <= 0x0E5B, strings.ContainsRune("\t\n\f\r\x1A", r):
			common++
		case r < 0xA0:
			return false
		}
	}
	return 10*common >= 9*units
}

// looksEBCDIC goes by the blank, which is 40 there and 20 in every PC code.
func (s *survey) looksEBCDIC() bool {
	blanks := s.counts[0x40]
	return s.invalidUTF8 && blanks >= 2 && 25*blanks >= s.size && 10*(s.counts[' ']+s.counts['\n']) < blanks
}

// utf8ByChance reports whether valid UTF-8 could as well be Thai in a single-byte code, as about
// one word in a hundred is.
func (s *survey) utf8ByChance() bool {
	if s.thaiUTF8 > 0 || s.between(0x80, 0xA0) > 0 || s.besideLatin > 0 || 2*s.signsUTF8 == s.sampled {
		return false
	}
	slips := min(misspellings(findBuiltIn("tis-620"), s.pairs), misspellings(findBuiltIn("kaset"), s.pairs))
	return lettersPerMisspelling*slips <= s.sampled
}

func (s *survey) encoding() (Detection, error) {
	high := s.between(0x80, 0xFF)
	found := func(name, reason string) (Detection, error) {
		return Detection{Page: findBuiltIn(name), Reason: reason}, nil
	}
	switch {
	case high == 0:
		return found("utf-8", "it is plain ASCII")
	case !s.invalidUTF8 && !s.utf8ByChance():
		return found("utf-8", "it is valid UTF-8")
	case !s.invalidUTF8:
		return Detection{}, undecided("utf-8, tis-620 or kaset")
	case s.thaiUTF8 >= 4 && 6*s.thaiUTF8 > s.sampled:
		// The conversion will then point at the damaged byte.
		return found("utf-8", "most of it is UTF-8")
	case s.sum(windowsMarks) == high:
		return found("windows-1252", "it is ASCII with Windows punctuation")
	}

	var score int64
	for i, weight := range kasetWeights {
		score += weight * s.counts[0xA1+i]
	}
	// The weights assume Thai, whose letters come in runs and are about half consonants. Without
	// this check two of Latin-1's é would pass for TIS-620.
	letters := s.between(0xA1, 0xFF)
	if 3*s.afterHigh < s.sampled || 4*s.between(0xA1, 0xCE) < letters || 2*s.besideLatin > s.sampled {
		return Detection{}, undecided("windows-1252, latin-1, tis-620 or kaset")
	}
	name, rival, reason := "tis-620", "kaset", "its Thai letters fit TIS-620"
	switch threshold := max(decisiveScore, 2*letters); {
	case score >= threshold:
		name, rival, reason = "kaset", "tis-620", "its Thai letters fit Kaset"
	case score > -threshold:
		return Detection{}, undecided("tis-620 or kaset")
	case s.sum(windowsMarks) > 0 && s.sum(windowsMarks) == s.between(0x80, 0xA0):
		name, reason = "windows-874", reason+", and it has Windows punctuation"
	}
	switch slips := misspellings(findBuiltIn(name), s.pairs); {
	case slips > misspellings(findBuiltIn(rival), s.pairs):
		// A file that repeats a few words can pile up a score on a slight lean.
		return Detection{}, undecided("tis-620 or kaset")
	case s.couldBeKana(findBuiltIn(name)):
		return Detection{}, undecided(name + ", or Japanese half-width kana")
	case slips > 0 && s.couldBeDoubleBytes():
		return Detection{}, undecided(name + ", or Chinese, Japanese or Korean")
	case lettersPerMisspelling*slips > s.sampled:
		return Detection{}, undecided("badly spelled " + name + ", or not Thai at all")
	}
	return found(name, reason)
}

// ErrUndecided is in the chain of the error for text whose encoding is in doubt.
var ErrUndecided = errors.New("cannot tell the encoding")

func undecided(candidates string) error {
	return fault.Input.Errorf("%w: it could be %s", ErrUndecided, candidates).WithHint("name it with --encoding")
}

// DecodeSource reads a small text file as people save it: in any encoding, which is detected if
// not named, with or without a byte-order mark or a final 1A. Every line end becomes LF.
func DecodeSource(data []byte, encoding string) (string, error) {
	var page *Page
	var err error
	if encoding != "" {
		page, err = Lookup(encoding)
	} else {
		var found Detection
		found, err = DetectText(bytes.NewReader(data))
		page = found.Page
	}
	if err != nil {
		return "", err
	}
	page, size := page.SkipBOM(data)
	if data = data[size:]; !page.ebcdic && !page.IsUTF16() {
		data = bytes.TrimRight(data, "\x1A")
	}
	text, err := page.Decode(data)
	if err != nil {
		return "", err
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u0085", "\n").Replace(strings.TrimRight(text, "\x1A")), nil
}
