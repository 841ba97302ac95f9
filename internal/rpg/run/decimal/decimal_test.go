package decimal

import (
	"encoding/hex"
	"testing"

	"github.com/cockroachdb/apd/v3"
	"pgregory.net/rapid"

	"xfer/test/testkit"
)

func drawUnits(t *rapid.T, digits int) int64 {
	most := int64(powers[digits] - 1)
	return rapid.OneOf(rapid.Int64Range(-most, most), rapid.Int64Range(most/2, most)).Draw(t, "units")
}

// kept is what a field keeps of a number, and whether it loses leading digits, worked out by apd.
func kept(d *apd.Decimal, digits, scale int, half bool) (units int64, overflow bool) {
	c := apd.BaseContext.WithPrecision(200)
	if c.Rounding = apd.RoundDown; half {
		c.Rounding = apd.RoundHalfUp
	}
	var cut apd.Decimal
	_, _ = c.Quantize(&cut, d, int32(-scale))
	limit := apd.NewBigInt(int64(powers[digits]))
	if units = new(apd.BigInt).Rem(&cut.Coeff, limit).Int64(); cut.Negative {
		units = -units
	}
	return units, cut.Coeff.Cmp(limit) >= 0
}

func TestArithmeticAgreesWithApd(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		for range 50 {
			scales := rapid.IntRange(0, MaxScale)
			x, xScale, y, yScale := drawUnits(t, MaxDigits), scales.Draw(t, "x"), drawUnits(t, MaxDigits), scales.Draw(t, "y")
			scale, half := scales.Draw(t, "scale"), rapid.Bool().Draw(t, "half")
			digits := rapid.IntRange(max(scale, 1), MaxDigits).Draw(t, "digits")
			a, b, bigA, bigB := New(x, xScale), New(y, yScale), apd.New(x, int32(-xScale)), apd.New(y, int32(-yScale))
			c := apd.BaseContext.WithPrecision(100)
			c.Rounding = apd.RoundDown
			var want apd.Decimal
			agree := func(name string, got Number, half bool) {
				units, overflow := got.Fit(digits, scale, half)
				if wantUnits, wantOverflow := kept(&want, digits, scale, half); units != wantUnits || overflow != wantOverflow {
					t.Fatalf("%s of %v and %v: %d, %v, want %d, %v", name, bigA, bigB, units, overflow, wantUnits, wantOverflow)
				}
			}
			_, _ = c.Add(&want, bigA, bigB)
			agree("sum", a.Add(b), half)
			_, _ = c.Mul(&want, bigA, bigB)
			agree("product", a.Mul(b), half)
			if a.Compare(b) != bigA.Cmp(bigB) {
				t.Fatalf("order of %v and %v", bigA, bigB)
			}
			if x >= 0 {
				_, _ = c.Sqrt(&want, bigA)
				agree("root", a.Sqrt(scale+1), true)
			}
			if y == 0 {
				continue
			}
			_, _ = c.Quo(&want, bigA, bigB)
			quotient, _ := a.Div(b, scale+1)
			agree("quotient", quotient, half)
			_, _ = c.Quantize(&want, &want, int32(-scale))
			_, _ = c.Mul(&want, &want, bigB)
			_, _ = c.Sub(&want, bigA, &want)
			_, remainder := a.Div(b, scale)
			agree("remainder", remainder, false)
		}
	})
}

func TestStoredForms(t *testing.T) {
	for _, c := range []struct {
		format       Format
		bytes        string
		units        int64
		ok, isOwnWay bool
	}{
		{Zoned, "f1f2f3", 123, true, true}, {Zoned, "f1f2d3", -123, true, true}, {Zoned, "40f2c3", 23, true, false},
		{Zoned, "60f1f2", 0, false, false}, {Zoned, "f14bf2", 0, false, false},
		{Zoned, "c1f2", 0, false, false}, {Zoned, "f1f260", 0, false, false},
		{Packed, "12345f", 12345, true, true}, {Packed, "00123d", -123, true, true}, {Packed, "123c", 123, true, false},
		{Packed, "4040", 0, true, false}, {Packed, "1234", 0, false, false}, {Packed, "1a3c", 0, false, false},
		{Binary, "270f", 9999, true, true}, {Binary, "fffffffe", -2, true, true}, {Binary, "2710", 0, false, false},
	} {
		data, _ := hex.DecodeString(c.bytes)
		if units, ok := c.format.Read(data); ok != c.ok || ok && units != c.units {
			t.Errorf("%s %s reads as %d, %v", c.format, c.bytes, units, ok)
		}
		if c.format.Write(data, c.units); c.isOwnWay && hex.EncodeToString(data) != c.bytes {
			t.Errorf("%s %d is written as %x", c.format, c.units, data)
		}
	}
}
