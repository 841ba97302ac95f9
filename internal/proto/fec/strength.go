package fec

import "math"

// Rate is a share of wrong bytes as it travels: 0 is none, and a step of 8 doubles it, up to 255 for all.
type Rate byte

func rateOf(share float64) Rate { return Rate(min(max(math.Ceil(255+8*math.Log2(share)), 0), 255)) }

func (r Rate) share() float64 { return math.Exp2((float64(r) - 255) / 8) }

// caution weighs a lost frame above its bytes, since the sender also answers it with shorter frames.
const caution = 3

// Strength returns the one that costs least for a frame of this size, in check bytes and in frames sent again.
// wait is what a lost frame costs beside its own bytes: those that the line could have carried meanwhile.
func (r Rate) Strength(size int, wait float64) (best int) {
	if r == 0 {
		return 0
	}
	least := math.Inf(1)
	for strength := range MaxStrength + 1 {
		h := header{size, strength}
		words, packet := float64(h.words()), float64(h.packetSize())
		if packet >= least {
			break
		}
		passes := math.Pow(chanceOfAtMost(strength, r.share()*(packet-float64(Overhead))/words), words)
		if cost := packet + caution*(packet+wait)*(1/passes-1); cost < least {
			best, least = strength, cost
		}
	}
	return best
}

// chanceOfAtMost is Poisson's distribution.
func chanceOfAtMost(events int, mean float64) (chance float64) {
	for n, term := 0, math.Exp(-mean); n <= events; n++ {
		chance += term
		term *= mean / float64(n+1)
	}
	return chance
}

const (
	// An estimate rests on about the last memoryErrors wrong bytes, and the last memoryBytes bytes at most.
	memoryErrors = 100
	memoryBytes  = 64 << 10
	// The doubt about a new line starts as so many errors in so many bytes, and is forgotten at this pace.
	// It lets a logon pass on a bad line.
	doubtErrors = 1.5
	doubtBytes  = 150
	doubtPace   = 250
	// negligible is a share at which no frame is worth a check byte.
	negligible = 3e-8
)

// estimate follows a line's share of wrong bytes.
type estimate struct{ wrong, bytes, total float64 }

func (e *estimate) note(bytes, wrong int) {
	keep := math.Exp(-float64(bytes)/memoryBytes - float64(wrong)/memoryErrors)
	e.wrong, e.bytes, e.total = e.wrong*keep+float64(wrong), e.bytes*keep+float64(bytes), e.total+float64(bytes)
}

func (e *estimate) rate() Rate {
	// A count of n may well have been n + √n.
	wrong := e.wrong + min(e.wrong, math.Sqrt(e.wrong))
	share := (wrong + doubtErrors*math.Exp(-e.total/doubtPace)) / (e.bytes + doubtBytes)
	if share < negligible {
		return 0
	}
	return rateOf(share)
}
