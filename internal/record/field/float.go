package field

import (
	"fmt"
	"math"
	"math/big"
	"strconv"
)

// A hexadecimal float has a sign bit, a power of 16 in excess 64, and a fraction: "z/Architecture Principles of Operation", chapter 18.
const hexBias = 64

func fractionBits(size int) int { return 8*size - 8 }

// appendFloat adds the shortest decimal that gives the same bytes again.
func (c *Codec) appendFloat(dst []byte, t *Type, data []byte) ([]byte, error) {
	var text string
	word := c.word(t, data)
	if c.ebcdic {
		text = hexFloatText(word, len(data))
	} else {
		x := math.Float64frombits(word)
		if len(data) == 4 {
			x = float64(math.Float32frombits(uint32(word)))
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return dst, fmt.Errorf("% X is no finite number", data)
		}
		text = strconv.FormatFloat(x, 'e', -1, 8*len(data))
	}
	n, err := parseDecimal(text, JSONNumbers)
	return n.appendShortest(dst), err
}

func hexFloatText(word uint64, size int) string {
	width := fractionBits(size)
	x := new(big.Float).SetUint64(word & (1<<width - 1))
	precision := uint(max(x.MantExp(nil), width-3))
	x.SetMantExp(x, 4*(int(word>>width&0x7F)-hexBias)-width).SetPrec(precision)
	if word>>(width+7) != 0 {
		x.Neg(x)
	}
	// Just below a power of 16 the floats lie closer than those of math/big, and the shortest text may name a neighbour.
	text := x.Text('e', -1)
	for digits := 0; word&(1<<width-1) == 1<<(width-4); digits++ {
		if again, _ := hexFloat(text, size); again == word {
			break
		}
		text = x.Text('e', digits)
	}
	return text
}

// hexFloat returns the nearest normalised float.
func hexFloat(text string, size int) (word uint64, ok bool) {
	const ample = 256
	x, _, err := big.ParseFloat(text, 10, ample, big.ToNearestEven)
	if err != nil {
		return 0, false
	}
	width := fractionBits(size)
	if x.Signbit() {
		word = 1 << (width + 7)
	}
	if x.Abs(x).Sign() == 0 {
		return word, true
	}
	powerOf := func() int { return (x.MantExp(nil) + 3) >> 2 }
	x.SetPrec(uint(width - (4*powerOf() - x.MantExp(nil))))
	power := powerOf()
	fraction, _ := x.SetMantExp(x, width-4*power).Uint64()
	return word | uint64(power+hexBias)<<width | fraction, power >= -hexBias && power < hexBias
}

// putFloat rounds to the nearest float, since most decimals have no exact one.
func (c *Codec) putFloat(into []byte, t *Type, n decimal) error {
	text := string(n.appendShortest(nil))
	x, err := strconv.ParseFloat(text, 8*len(into))
	word, fits := math.Float64bits(x), err == nil && (x != 0 || n.trimmed().digits == "")
	if c.ebcdic {
		word, fits = hexFloat(text, len(into))
	} else if len(into) == 4 {
		word = uint64(math.Float32bits(float32(x)))
	}
	if !fits {
		return fmt.Errorf("%.50s does not fit: it is beyond the range of a float of %d bytes", n.text, len(into))
	}
	c.putWord(into, t, word)
	return nil
}
