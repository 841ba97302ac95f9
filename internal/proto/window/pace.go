package window

import (
	"math"
	"time"
)

const (
	// firstWindow fills 115200 baud over a 100 ms round trip, and is gone in 13 s at 1200 baud.
	firstWindow    = 1536
	firstProbeWait = 500 * time.Millisecond
	// jitter allows for the schedulers at both ends.
	jitter = 15 * time.Millisecond
	// longestFrame keeps acknowledgements coming on a slow line.
	longestFrame = 4 * time.Second

	// The error rate starts as a quarter of a loss in 400 bytes, which makes frames of 132.
	priorLosses = 0.25
	priorBytes  = 400
	// forgivenBytes is the most clean line that a stronger code is credited with, which makes frames of 1 kB.
	forgivenBytes = 16 << 10
	// memory is about how many losses the error rate rests on.
	memory = 32
	// unluckyRun is how many losses in a row mean that the line has turned worse.
	unluckyRun = 5
)

// pace measures a line, and derives the frame size, the window and the time-out from that.
type pace struct {
	rate      float64 // bytes a second; the recent best
	roundTrip time.Duration
	// passed counts the bytes that have left the line, whole or not.
	passed int64

	losses, exposed float64
	run             int
	// framing is what a frame takes on the line beyond overhead.
	framing int
}

// cost is what a frame with this payload takes on the line, without check bytes.
func (p *pace) cost(payload int) int { return payload + overhead + p.framing }

func (p *pace) forgetLosses() { p.losses, p.exposed, p.run = 0, min(p.exposed, forgivenBytes), 0 }

// note takes in the fate of a frame.
func (p *pace) note(size int, lost bool) {
	p.passed += int64(size)
	if !lost {
		p.exposed, p.run = min(p.exposed+float64(size), 1<<26), 0
		return
	}
	// On average the fault came halfway through.
	p.losses = p.losses*(1-1.0/memory) + 1
	p.exposed = p.exposed*(1-1.0/memory) + float64(size)/2
	if p.run++; p.run >= unluckyRun {
		p.exposed /= 2
	}
}

// measure takes in a frame's round trip, and the bytes that passed meanwhile.
func (p *pace) measure(took time.Duration, passed int64) {
	took = max(took, time.Microsecond)
	if p.roundTrip == 0 || took < p.roundTrip {
		p.roundTrip = took
	}
	p.rate = max(float64(passed)/took.Seconds(), 0.98*p.rate)
}

// payload is the size that moves the most: a frame of n bytes spends overhead/n on itself, and
// is lost with a chance of about n times the error rate.
func (p *pace) payload() int {
	empty := float64(p.cost(0))
	best := math.Sqrt(empty*(p.exposed+priorBytes)/(p.losses+priorLosses)) - empty/2
	if p.rate > 0 {
		best = min(best, p.rate*longestFrame.Seconds())
	}
	return int(min(max(best, minPayload), maxPayload))
}

// window is twice what the line holds, so it doubles with each round trip until the line is full.
func (p *pace) window() int {
	holds := min(p.rate*(p.roundTrip+jitter).Seconds(), Size)
	return max(2*int(holds)+2*p.cost(p.payload()), firstWindow-int(min(p.passed/4, firstWindow)))
}

// answerTime is how long the acknowledgement of a frame should take at most.
func (p *pace) answerTime(size int) time.Duration {
	if p.rate == 0 {
		return firstProbeWait
	}
	return p.roundTrip + 2*jitter + time.Duration(1.5*float64(size)/p.rate*float64(time.Second))
}

// lossCost is the bytes that the line could carry while a lost frame is noticed, in case nothing else waits to go.
func (p *pace) lossCost() float64 {
	if p.rate == 0 {
		return firstWindow / 4
	}
	return min(p.rate*(p.roundTrip+jitter).Seconds(), firstWindow)
}
