// Package field gives the size of a COBOL item, and turns its bytes into a value and back.
package field

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	// MaxDigits is the most that a number may have.
	MaxDigits       = 38
	maxBinaryDigits = 18
	// maxPicture is far above any record, since an item that is not read may be longer than one.
	maxPicture = 1 << 28
	// maxSymbols is the longest picture that is more than text.
	maxSymbols = 255
)

// Kind is how a field's value is stored.
type Kind int

// The kinds. Those from Zoned on are numbers.
const (
	Text Kind = iota
	// Unicode is PIC N, in UTF-16, or PIC U, in UTF-8.
	Unicode
	// DoubleByte is PIC G, whose value is its bytes in hexadecimal.
	DoubleByte
	Zoned
	Edited
	// Scientific is a picture such as +9.99E+99.
	Scientific
	Packed
	Binary
	Float
)

// Type is a field's size and the meaning of its bytes.
type Type struct {
	Kind Kind
	Size int
	// Scale is how many of the Digits are decimals. P in a picture can put it below 0, or above Digits.
	Digits, Scale int
	Signed        bool
	// Native has its low byte first in a PC code page, as COMP-5 does.
	Native bool
	// Whole lets a binary number use the range of its bytes, whatever its picture.
	Whole bool
	// Align is the boundary that SYNCHRONIZED asks for, or 0.
	Align int

	signLeading, signSeparate bool
	justified, blankWhenZero  bool
	// national has two bytes for a character. signless is packed with no half byte for a sign.
	national, signless bool
	mask               *mask
}

// IsNumber reports whether the field's value is a decimal.
func (t *Type) IsNumber() bool { return t.Kind >= Zoned }

// CanBeBlank reports whether blanks are a way to leave the field empty.
func (t *Type) CanBeBlank() bool { return t.Kind < Packed }

// IsPlain reports whether the exported fields say all that is needed to read it, but for a zoned sign's form.
func (t *Type) IsPlain() bool {
	return !t.national && !t.signless && !t.justified && (t.Kind == Text || t.Kind == Zoned || t.Kind == Packed || t.Whole)
}

// Description is what a copybook says of an item.
type Description struct {
	Picture                   string
	Usage                     Usage
	SignLeading, SignSeparate bool
	Justified, BlankWhenZero  bool
	Synchronized              bool
	// ByteLength, unless 0, is the size of a PIC U.
	ByteLength int
}

// Dialect is what holds for all items of a copybook.
type Dialect struct {
	Compiler     Compiler
	DecimalComma bool
	// Currency, unless 0, is a letter that stands for the currency sign.
	Currency rune
	// WholeBinary is for Db2's integers, which DCLGEN describes with fewer digits than they hold.
	WholeBinary bool
}

var (
	repetition        = regexp.MustCompile(`.\(\d{1,9}\)`)
	numericPicture    = regexp.MustCompile(`^S?(V?P+9+|9+P+V?|9*V?9*)$`)
	textPicture       = regexp.MustCompile(`^[XA9ZB0/,.*+$V-]+(CR|DB)?$`)
	scientificPicture = regexp.MustCompile(`^[+-]9*[.,V]9*E[+-]99$`)
	nationalPicture   = regexp.MustCompile(`^[B0/]*N[NB0/]*$`)
	doubleBytePicture = regexp.MustCompile(`^B*[GN][GNB]*$`)
)

// expand spells out a picture's repetitions. Of a very long one it keeps the symbols, and counts the rest as more.
func expand(picture string) (symbols string, more int) {
	symbols = repetition.ReplaceAllStringFunc(picture, func(repeat string) string {
		_, size := utf8.DecodeRuneInString(repeat)
		n, _ := strconv.Atoi(repeat[size+1 : len(repeat)-1])
		if n == 0 || more+n > maxPicture {
			return repeat
		}
		more += max(0, n-maxSymbols)
		return strings.Repeat(repeat[:size], min(n, maxSymbols))
	})
	return symbols, more
}

// TypeOf sizes an elementary item.
func (d Dialect) TypeOf(item Description) (t Type, err error) {
	if fixed, ok := withoutPicture[item.Usage]; ok {
		if t = fixed; item.Picture != "" {
			return t, errors.New("an item of this usage has no picture")
		} else if item.Usage == Pointer && d.Compiler == GnuCOBOL {
			t.Size = 8
		}
	} else if t, err = d.pictured(item); err != nil {
		return t, err
	}
	if t.national {
		t.Size *= 2
	}
	if item.Synchronized && t.Kind >= Binary {
		t.Align = d.Compiler.boundary(t, item.Usage)
	}
	return t, nil
}

func (d Dialect) pictured(item Description) (Type, error) {
	picture, more := expand(item.Picture)
	t := Type{
		Size: utf8.RuneCountInString(picture) - strings.Count(picture, "V") + more, Digits: strings.Count(picture, "9"),
		Signed: strings.HasPrefix(picture, "S"), blankWhenZero: item.BlankWhenZero, national: item.Usage == National,
	}
	text := Type{Size: t.Size, justified: item.Justified, national: t.national}
	switch numeric := t.Digits > 0 && numericPicture.MatchString(picture); {
	case numeric && t.Digits+strings.Count(picture, "P") > MaxDigits:
		return t, fmt.Errorf("it has more than %d digits", MaxDigits)
	case numeric && item.Usage != Display1 && item.Usage != UTF8:
		t.Scale = scaleOf(picture, t.Digits)
		return d.stored(t, item)
	case strings.Trim(picture, "X") == "" && t.Size <= 8 && item.Usage >= Comp5 && item.Usage <= CompN:
		return Type{Kind: Binary, Size: t.Size, Digits: 3 * t.Size, Whole: true, Native: item.Usage != CompX}, nil
	case item.Usage > UTF8:
		return t, errors.New("a computational item needs a picture of S, 9, V and P")
	case doubleBytePicture.MatchString(picture) && (item.Usage == Display1 || strings.Contains(picture, "G")):
		return Type{Kind: DoubleByte, Size: 2 * t.Size}, nil
	case nationalPicture.MatchString(picture):
		text.Kind, text.national = Unicode, true
		return text, nil
	case strings.Trim(picture, "U") == "":
		if text.Kind, text.Size = Unicode, utf8.UTFMax*t.Size; item.ByteLength > 0 {
			text.Size = item.ByteLength
		}
		return text, nil
	case scientificPicture.MatchString(picture) && t.Digits > 2 && t.Digits <= MaxDigits:
		t.Kind, t.Digits, t.mask = Scientific, t.Digits-2, &mask{symbols: []rune(picture)}
		return t, nil
	}
	if m := d.maskOf(picture); m != nil && more == 0 {
		if t.Kind, t.mask, t.Size, t.Digits, t.Scale, t.Signed = Edited, m, len(m.symbols), m.digits, m.scale, m.signed; m.isCode() {
			t.Kind = Text
		}
	} else if t = text; !textPicture.MatchString(picture) || t.Size == 0 {
		return t, fmt.Errorf("the picture %.40s is not supported", item.Picture)
	}
	if t.Kind == Text && t.national {
		t.Kind = Unicode
	}
	return t, nil
}

func scaleOf(picture string, digits int) int {
	places := strings.Count(picture, "P")
	if strings.Contains(picture, "P9") {
		return places + digits
	} else if places > 0 {
		return -places
	}
	_, decimals, _ := strings.Cut(picture, "V")
	return len(decimals)
}

// stored gives a number its size.
func (d Dialect) stored(t Type, item Description) (Type, error) {
	switch usage := item.Usage; {
	case usage == Comp6 && !t.Signed:
		t.Kind, t.Size, t.signless = Packed, (t.Digits+1)/2, true
	case usage == Comp3 || usage == Comp6:
		t.Kind, t.Size = Packed, t.Digits/2+1
	case usage >= Comp && usage <= CompN:
		t.Kind, t.Native, t.Whole = Binary, usage == Comp5 || usage == CompN, usage != Comp || d.WholeBinary
		if t.Digits > maxBinaryDigits && (usage < CompX || t.Digits > maxBinaryDigits+1) {
			return t, fmt.Errorf("a binary item has at most %d digits", maxBinaryDigits)
		}
		if t.Size = leastBytes(t); usage < CompX {
			t.Size = d.Compiler.binarySize(t)
		}
	default:
		t.Kind, t.Size = Zoned, t.Digits
		if t.signLeading, t.signSeparate = t.Signed && item.SignLeading, t.Signed && item.SignSeparate; t.signSeparate {
			t.Size++
		}
	}
	return t, nil
}

func leastBytes(t Type) int {
	size := bits.Len64(uint64(math.Pow10(t.Digits)) - 1)
	if t.Signed {
		size++
	}
	return min((size+7)/8, 8)
}
