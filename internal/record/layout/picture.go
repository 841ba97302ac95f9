package layout

import (
	"regexp"
	"strconv"
	"strings"

	"xfer/internal/record"
)

const (
	maxDigits       = 38
	maxBinaryDigits = 18
)

// Kind is how a field's value is stored.
type Kind int

// The kinds. An edited picture is Text.
const (
	Text Kind = iota
	Zoned
	Packed
	Binary
)

// Type is a field's size and the meaning of its bytes.
type Type struct {
	Kind Kind
	Size int
	// Scale is how many of the Digits are decimals. P in a picture can put it below 0, or above Digits.
	Digits, Scale int
	Signed        bool
	// Native is COMP-5, which uses its bytes' whole range.
	Native bool

	signLeading, signSeparate bool
	justified, blankWhenZero  bool
}

// Justified reports whether text is padded on its left.
func (t Type) Justified() bool { return t.justified }

var (
	repetition     = regexp.MustCompile(`.\(\d{1,5}\)`)
	numericPicture = regexp.MustCompile(`^S?(V?P+9+|9+P+V?|9*V?9*)$`)
	textPicture    = regexp.MustCompile(`^[XA9ZB0/,.*+$V-]+(CR|DB)?$`)
)

// typeOf reads the picture of an elementary entry.
func typeOf(e *entry) (Type, error) {
	total := 0
	picture := repetition.ReplaceAllStringFunc(e.picture, func(repeat string) string {
		n, _ := strconv.Atoi(repeat[strings.LastIndexByte(repeat, '(')+1 : len(repeat)-1])
		if total += n; n == 0 || total > record.MaxLrecl {
			return repeat
		}
		return strings.Repeat(repeat[:1], n)
	})
	t := Type{Digits: strings.Count(picture, "9"), Signed: strings.HasPrefix(picture, "S"), blankWhenZero: e.blankWhenZero}
	switch numeric := t.Digits > 0 && numericPicture.MatchString(picture); {
	case numeric && t.Digits+strings.Count(picture, "P") > maxDigits:
		return t, lineError(e.line, "%s has more than %d digits", e.name, maxDigits)
	case numeric:
	case !textPicture.MatchString(picture) || picture == "V":
		return t, lineError(e.line, "%s: the picture %.40s is not supported", e.name, e.picture)
	case e.usage > display:
		return t, lineError(e.line, "%s: a computational item needs a picture of S, 9, V and P", e.name)
	default:
		return Type{Size: len(picture) - strings.Count(picture, "V"), justified: e.justified}, nil
	}
	places := strings.Count(picture, "P")
	_, decimals, _ := strings.Cut(picture, "V")
	switch t.Scale = len(decimals); {
	case strings.Contains(picture, "P9"):
		t.Scale = places + t.Digits
	case places > 0:
		t.Scale = -places
	}
	return t.stored(e)
}

// stored gives a number its size, by the rules of IBM's compilers.
func (t Type) stored(e *entry) (Type, error) {
	switch e.usage {
	case packedDecimal:
		t.Kind, t.Size = Packed, t.Digits/2+1
	case binaryNumber, nativeBinary:
		t.Kind, t.Size, t.Native = Binary, 2, e.usage == nativeBinary
		switch {
		case t.Digits > maxBinaryDigits:
			return t, lineError(e.line, "%s: a binary item has at most %d digits", e.name, maxBinaryDigits)
		case t.Digits > 9:
			t.Size = 8
		case t.Digits > 4:
			t.Size = 4
		}
	default:
		t.Kind, t.Size = Zoned, t.Digits
		if t.signLeading, t.signSeparate = t.Signed && e.signLeading, t.Signed && e.signSeparate; t.signSeparate {
			t.Size++
		}
	}
	return t, nil
}
