package inspect

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"xfer/internal/codepage"
	"xfer/internal/record"
)

var anyLength = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}

func fixed(lrecl int) record.Format { return record.Format{Recfm: record.Fixed, Lrecl: lrecl} }

// findFraming returns false for a file with no records to be seen. size, unless 0, is that of a layout's record.
func (x *inspection) findFraming(size int) (record.File, bool) {
	ebcdic := x.ebcdic()
	if framing := x.head.Framing(); framing != "" {
		return record.File{Framing: framing, Format: anyLength}, true
	} else if size > 0 && x.head.EndAfterEach(size, ebcdic) != "" {
		return record.File{Framing: record.FramingLines, Format: fixed(size)}, true
	} else if lines, _ := x.head.Lines(ebcdic); lines > 0 {
		return record.File{Framing: record.FramingLines, Format: anyLength}, true
	}
	lrecl, evident := recordLength(x.head.Bytes, x.Bytes, ebcdic)
	switch {
	case size > 0 && x.Bytes%int64(size) == 0 && (lrecl <= size || lrecl%size == 0):
		lrecl = size
	case lrecl == 0 && x.Bytes%record.CardLrecl == 0 && ebcdic:
		lrecl = record.CardLrecl
		x.note("its columns show no record length; 80 is the usual one that fits its size")
	case lrecl == 0:
		return record.File{}, false
	case !evident:
		x.note("the record length is a guess from few signs")
	}
	for end := 2; end > 0 && lrecl > 2 && x.Bytes > 2*int64(lrecl); end-- {
		if len(x.head.EndAfterEach(lrecl-end, ebcdic)) == end {
			return record.File{Framing: record.FramingLines, Format: fixed(lrecl - end)}, true
		}
	}
	return record.File{Framing: record.FramingFixed, Format: fixed(lrecl)}, true
}

// study fills in all that the first records tell, and returns the flags that find them.
func (x *inspection) study(file record.File) (flags []string) {
	file.Page = x.page
	records := x.head.Records(file, studiedRecords)
	x.Kind, x.Framing, x.Recfm = Records, file.Framing, file.Format.Recfm
	for _, data := range records {
		x.Lrecl = max(x.Lrecl, len(data))
	}
	// Length words and line ends are no part of the alphabet.
	ebcdic := x.page != nil && x.page.IsEBCDIC() || x.page == nil && record.Head{Bytes: slices.Concat(records...)}.LooksEBCDIC()
	x.Packed, x.Binary = numberColumns(records, ebcdic)
	numbers := slices.Concat(x.Packed, x.Binary)
	x.findPage(records, numbers, ebcdic)
	if x.Carriage = record.GuessCarriage(records, x.page); x.Carriage == record.CarriageMachine {
		x.Packed, x.Binary, numbers = nil, nil, nil
	}
	for _, data := range records[:min(len(records), shownRecords)] {
		var text []rune
		for i, b := range record.TrimBlanks(data, x.page.Blank()) {
			r, assigned := x.page.DecodeByte(b)
			if !assigned || covers(numbers, i+1) {
				r = 0
			}
			text = append(text, r)
		}
		x.FirstRecords = append(x.FirstRecords, shown(text))
	}
	if file.Format.Recfm == record.Fixed {
		flags = []string{"--recfm", "F", "--lrecl", strconv.Itoa(file.Format.Lrecl)}
	}
	if file.Framing != record.FramingFixed {
		flags = append(flags, "--framing", string(file.Framing))
	} else if !ebcdic && x.Layout == "" {
		flags = append(flags, "--unpack")
	}
	return flags
}

func (x *inspection) findPage(records [][]byte, numbers []Span, ebcdic bool) {
	blank := byte(' ')
	if ebcdic {
		blank = 0x40
	}
	var text []byte
	for _, data := range records {
		for i, b := range data {
			if b < blank || covers(numbers, i+1) {
				b = blank
			}
			text = append(text, b)
		}
		text = append(record.TrimBlanks(text, blank), blank)
	}
	if ebcdic && slices.ContainsFunc(records, record.HasDoubleBytes) {
		x.note("it has Chinese, Japanese or Korean between shift codes, which xfer does not translate; iconv has pages such as IBM930")
	}
	switch found, err := codepage.DetectText(bytes.NewReader(text)); {
	case x.page != nil:
	case ebcdic:
		pages := codepage.GuessEBCDIC(text)
		for _, other := range pages[1:] {
			x.OtherCodepages = append(x.OtherCodepages, other.Name())
		}
		x.page = pages[0]
	case err == nil && found.Page.IsSingleByte():
		x.page = found.Page
	case slices.Max(append(text, 0)) >= 0x80:
		x.note("cannot tell the code of its letters above 7F; latin-1 only keeps their bytes apart")
		fallthrough
	case len(numbers) > 0 && x.Layout == "":
		x.page, _ = codepage.Lookup("latin-1")
	default:
		x.page, _ = codepage.Lookup("ascii")
	}
	x.Codepage = x.page.Name()
}

func (x *inspection) asRecords(ctx context.Context) error {
	file, found := x.findFraming(0)
	if !found && x.head.HasBinary(x.ebcdic()) {
		x.Kind = Binary
		x.note("it shows neither text nor records; --binary moves it as it is")
		return nil
	} else if !found {
		x.findPage([][]byte{x.head.Bytes}, nil, x.ebcdic())
		err := x.asText(ctx)
		x.Framing = ""
		x.note("it shows no line ends and no record length")
		return err
	}
	flags := x.study(file)
	if x.Carriage != "" {
		flags = append(flags, "--carriage", string(x.Carriage))
	}
	if len(x.Packed)+len(x.Binary) > 0 {
		x.Copybook = x.draft()
		x.note("the numbers need --layout, with the sender's copybook or this draft, which knows no decimal places")
	}
	x.try(ctx, flags)
	return nil
}

// draft describes the columns as a copybook.
func (x *inspection) draft() string {
	text, column := "       01 DRAFT.\n", 1
	add := func(last int, picture string) {
		text += fmt.Sprintf("          05 COL-%d PIC %s.\n", column, picture)
		column = last + 1
	}
	byColumn := func(a, b Span) int { return cmp.Compare(a.From, b.From) }
	for _, s := range append(slices.SortedFunc(slices.Values(slices.Concat(x.Packed, x.Binary)), byColumn), Span{From: x.Lrecl + 1}) {
		if s.From > column {
			add(s.From-1, fmt.Sprintf("X(%d)", s.From-column))
		}
		size := s.To - s.From + 1
		if digits := map[int]int{2: 4, 4: 9, 8: 18}[size]; slices.Contains(x.Packed, s) {
			add(s.To, fmt.Sprintf("S9(%d) COMP-3", 2*size-1))
		} else if digits > 0 {
			add(s.To, fmt.Sprintf("S9(%d) COMP-5", digits))
		} else if size > 0 {
			add(s.To, fmt.Sprintf("X(%d)", size))
		}
	}
	return text
}

// shown puts a dot for each control, and cuts a long record.
func shown(text []rune) string {
	if len(text) > shownWidth {
		text = append(text[:shownWidth], '…')
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' {
			return '·'
		}
		return r
	}, string(text))
}
