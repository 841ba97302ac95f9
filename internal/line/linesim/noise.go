package linesim

import (
	"bytes"
	"math"
	"math/rand/v2"
)

const longestBurst = 64

// noise damages one direction. It draws the distance to each next fault, so clean stretches cost
// nothing, and the damage depends on a byte's place in the stream, not on how writes divide it.
type noise struct {
	config Config
	random *rand.Rand
	// Clean bits, or bytes, before the next fault of each kind.
	toFlip, toDrop, toInsert, toBurst int64
	// burstLeft is how many more bytes the burst under way replaces.
	burstLeft int
}

func newNoise(config Config, direction uint64) *noise {
	n := &noise{config: config, random: rand.New(rand.NewPCG(config.Seed, direction))}
	n.toFlip, n.toDrop, n.toInsert = n.gap(config.BitErrors), n.gap(config.Drops), n.gap(config.Inserts)
	n.toBurst = n.gap(config.Bursts)
	return n
}

// gap draws from the geometric distribution.
func (n *noise) gap(chance float64) int64 {
	const never = 1 << 62
	switch {
	case chance <= 0:
		return never
	case chance >= 1:
		return 0
	}
	return int64(min(n.random.ExpFloat64()/-math.Log1p(-chance), never))
}

// apply returns a damaged copy of data.
func (n *noise) apply(data []byte, counts *Counts) []byte {
	var out []byte
	if size := int64(len(data)); n.toFlip >= 8*size && n.toDrop >= size && n.toInsert >= size && n.toBurst >= size && n.burstLeft == 0 {
		n.toBurst -= size
		n.toFlip -= 8 * size
		n.toDrop -= size
		n.toInsert -= size
		out = bytes.Clone(data)
	} else {
		out = make([]byte, 0, len(data))
		for _, b := range data {
			out = n.appendByte(out, b, counts)
		}
	}
	if n.config.SevenBit {
		for i := range out {
			out[i] &= 0x7F
		}
	}
	return out
}

func (n *noise) appendByte(out []byte, b byte, counts *Counts) []byte {
	if n.toInsert--; n.toInsert < 0 {
		n.toInsert = n.gap(n.config.Inserts)
		out = append(out, byte(n.random.Uint32()))
		counts.Inserted++
	}
	if n.toDrop--; n.toDrop < 0 {
		n.toDrop = n.gap(n.config.Drops)
		counts.Dropped++
		return out
	}
	if n.toBurst--; n.toBurst < 0 {
		n.toBurst, n.burstLeft = n.gap(n.config.Bursts), 1+n.random.IntN(longestBurst)
		counts.Bursts++
	}
	if n.burstLeft > 0 {
		b, n.burstLeft = byte(n.random.Uint32()), n.burstLeft-1
	}
	for n.toFlip < 8 {
		b ^= 1 << n.toFlip
		n.toFlip += 1 + n.gap(n.config.BitErrors)
		counts.Flipped++
	}
	n.toFlip -= 8
	return append(out, b)
}
