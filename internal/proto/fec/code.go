package fec

import "sync"

// The code is Reed-Solomon over GF(256) with the polynomial 11D and the roots α⁰, α¹ and so on, as in QR codes
// (ISO/IEC 18004). A word is its data, highest power first, and then 2t check bytes, which mend t wrong bytes.
// storj.io/infectious also corrects errors, but takes 5 ms over a word where this takes 6 µs.
const (
	wordSize        = 255
	fieldPolynomial = 0x11D
)

// power holds αⁿ twice over, so that a sum of two logarithms needs no remainder.
var power, logarithm = func() (power [2 * wordSize]byte, logarithm [256]int) {
	for n, x := 0, 1; n < wordSize; n++ {
		power[n], power[n+wordSize], logarithm[x] = byte(x), byte(x), n
		if x <<= 1; x > 0xFF {
			x ^= fieldPolynomial
		}
	}
	return power, logarithm
}()

func multiply(a, b byte) byte {
	if a == 0 || b == 0 {
		return 0
	}
	return power[logarithm[a]+logarithm[b]]
}

func inverse(a byte) byte { return power[wordSize-logarithm[a]] }

// multiples holds, for each strength, its generator without the leading 1, times each byte.
var multiples = func() (tables [MaxStrength + 1]func() []byte) {
	for strength := range tables {
		tables[strength] = sync.OnceValue(func() []byte { return generatorMultiples(2 * strength) })
	}
	return tables
}()

func generatorMultiples(degree int) (table []byte) {
	generator := make([]byte, degree+1)
	generator[0] = 1
	for root := range degree {
		for i := root + 1; i > 0; i-- {
			generator[i] ^= multiply(generator[i-1], power[root])
		}
	}
	for factor := range 256 {
		for _, coefficient := range generator[1:] {
			table = append(table, multiply(coefficient, byte(factor)))
		}
	}
	return table
}

// encode fills in the last 2×strength bytes of a word from those before them.
func encode(word []byte, strength int) {
	size, table := 2*strength, multiples[strength]()
	var remainder [wordSize]byte
	copy(remainder[:], word[:len(word)-size])
	for i := range len(word) - size {
		row, rest := table[int(remainder[i])*size:][:size], remainder[i+1:][:size]
		for j, term := range row {
			rest[j] ^= term
		}
	}
	copy(word[len(word)-size:], remainder[len(word)-size:])
}

// valueAt evaluates a polynomial whose lowest power comes first.
func valueAt(polynomial []byte, x byte) (value byte) {
	for i := len(polynomial) - 1; i >= 0; i-- {
		value = multiply(value, x) ^ polynomial[i]
	}
	return value
}

// mend corrects a word in place, and returns how many bytes were wrong. Past its strength it nearly always reports
// false, but may also make another valid word, so that something else must have the last say.
func mend(word []byte, strength int) (wrong int, ok bool) {
	var expected [wordSize]byte
	copy(expected[:], word)
	encode(expected[:len(word)], strength)
	// The difference in the check bytes has the syndromes of the whole word, and is far shorter.
	var difference, syndromes [2 * MaxStrength]byte
	for i := range 2 * strength {
		difference[i] = word[len(word)-1-i] ^ expected[len(word)-1-i]
	}
	if difference == syndromes {
		return 0, true
	}
	for i := range 2 * strength {
		syndromes[i] = valueAt(difference[:2*strength], power[i])
	}
	locator, wrong := findLocator(syndromes[:2*strength])
	if wrong > strength {
		return 0, false
	}
	return wrong, applyLocator(word, locator[:wrong+1], syndromes[:wrong])
}

// findLocator is the Berlekamp-Massey algorithm. The roots of its result are the inverses of the wrong places.
func findLocator(syndromes []byte) (locator [2*MaxStrength + 1]byte, degree int) {
	locator[0] = 1
	previous, previousMiss, gap := locator, byte(1), 1
	for n, miss := range syndromes {
		for i := 1; i <= degree; i++ {
			miss ^= multiply(locator[i], syndromes[n-i])
		}
		if miss != 0 {
			before, scale := locator, multiply(miss, inverse(previousMiss))
			for i := gap; i <= len(syndromes); i++ {
				locator[i] ^= multiply(scale, previous[i-gap])
			}
			if 2*degree <= n {
				previous, previousMiss, degree, gap = before, miss, n+1-degree, 0
			}
		}
		gap++
	}
	return locator, degree
}

// applyLocator finds the wrong places by Chien's search, and their right values by Forney's formula.
func applyLocator(word, locator, syndromes []byte) bool {
	var evaluator, derivative [MaxStrength]byte
	wrong := len(syndromes)
	for i := range wrong {
		for j := 0; j <= i; j++ {
			evaluator[i] ^= multiply(locator[j], syndromes[i-j])
		}
		if i%2 == 0 {
			derivative[i] = locator[i+1]
		}
	}
	found := 0
	for place := 0; place < len(word) && found < wrong; place++ {
		root := power[wordSize-place]
		if valueAt(locator, root) != 0 {
			continue
		}
		slope := valueAt(derivative[:wrong], root)
		if slope == 0 {
			return false
		}
		word[len(word)-1-place] ^= multiply(multiply(power[place], valueAt(evaluator[:wrong], root)), inverse(slope))
		found++
	}
	return found == wrong
}
