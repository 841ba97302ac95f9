// Package decimal is RPG's arithmetic: exact, on fields of up to 15 digits, and without allocation.
package decimal

import (
	"math/big"
	"math/bits"
)

// The largest numeric field.
const (
	MaxDigits = 15
	MaxScale  = 9
)

var powers = func() (p [20]uint64) {
	p[0] = 1
	for i := 1; i < len(p); i++ {
		p[i] = p[i-1] * 10
	}
	return p
}()

// Number is a field's value, or the result of one operation on such values. Its 128 bits hold 38
// digits, and no such result has more than 34.
type Number struct {
	high, low uint64
	scale     int
	negative  bool
}

// New returns units / 10^scale.
func New(units int64, scale int) Number {
	if units < 0 {
		return Number{low: uint64(-units), scale: scale, negative: true}
	}
	return Number{low: uint64(units), scale: scale}
}

// Sign returns -1, 0 or 1.
func (n Number) Sign() int {
	switch {
	case n.high|n.low == 0:
		return 0
	case n.negative:
		return -1
	}
	return 1
}

// Neg returns -n.
func (n Number) Neg() Number {
	n.negative = !n.negative
	return n
}

func (n Number) times(factor uint64) Number {
	carry, low := bits.Mul64(n.low, factor)
	n.high, n.low = n.high*factor+carry, low
	return n
}

func (n Number) over(divisor uint64) (quotient Number, remainder uint64) {
	if n.high == 0 {
		n.low, remainder = n.low/divisor, n.low%divisor
		return n, remainder
	}
	n.high, remainder = n.high/divisor, n.high%divisor
	n.low, remainder = bits.Div64(remainder, n.low, divisor)
	return n, remainder
}

// rescaled adds decimal places, or cuts them off.
func (n Number) rescaled(scale int) Number {
	if scale > n.scale {
		n = n.times(powers[scale-n.scale])
	} else if scale < n.scale {
		n, _ = n.over(powers[n.scale-scale])
	}
	n.scale = scale
	return n
}

// Add returns n + other.
func (n Number) Add(other Number) Number {
	if n.scale != other.scale {
		scale := max(n.scale, other.scale)
		n, other = n.rescaled(scale), other.rescaled(scale)
	}
	var carry uint64
	if n.negative == other.negative {
		n.low, carry = bits.Add64(n.low, other.low, 0)
		n.high += other.high + carry
		return n
	}
	if n.high < other.high || n.high == other.high && n.low < other.low {
		n, other = other, n
	}
	n.low, carry = bits.Sub64(n.low, other.low, 0)
	n.high -= other.high + carry
	return n
}

// Compare returns the sign of n - other.
func (n Number) Compare(other Number) int { return n.Add(other.Neg()).Sign() }

// Mul returns the product of two fields' values.
func (n Number) Mul(other Number) Number {
	n = n.times(other.low)
	n.scale += other.scale
	n.negative = n.negative != other.negative
	return n
}

// Div divides one field's value by another's, which is not zero. The quotient is cut off after scale
// places, at most MaxScale + 1, and the remainder has the sign of n.
func (n Number) Div(divisor Number, scale int) (quotient, remainder Number) {
	quotient, _ = n.rescaled(scale + divisor.scale).over(divisor.low)
	quotient.scale, quotient.negative = scale, n.negative != divisor.negative
	return quotient, n.Add(quotient.Mul(divisor).Neg())
}

// Sqrt returns the root of a field's value, which is not negative, cut off after scale places.
func (n Number) Sqrt(scale int) Number {
	ten := big.NewInt(10)
	root := new(big.Int).Exp(ten, big.NewInt(int64(2*scale)), nil)
	root.Mul(root, new(big.Int).SetUint64(n.low))
	root.Quo(root, new(big.Int).SetUint64(powers[n.scale]))
	return Number{low: root.Sqrt(root).Uint64(), scale: scale}
}

// Fit returns the units that a field of that size keeps of n. Both ends are cut off, as RPG does,
// and overflow says that leading digits were. Half-adjust first rounds a half away from zero.
func (n Number) Fit(digits, scale int, halfAdjust bool) (units int64, overflow bool) {
	if n.scale > scale {
		if halfAdjust {
			n = n.Add(Number{low: 5, scale: scale + 1, negative: n.negative})
		}
		n = n.rescaled(scale)
	}
	if overflow = n.high != 0 || n.low >= powers[digits]; overflow {
		_, n.low = n.over(powers[digits])
		n.high = 0
	}
	if n.scale < scale {
		var lost Number
		lost, n.low = n.rescaled(scale).over(powers[digits])
		overflow = overflow || lost.Sign() != 0
	}
	if n.negative {
		return -int64(n.low), overflow
	}
	return int64(n.low), overflow
}
