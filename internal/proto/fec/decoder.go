package fec

import "bytes"

// Decoder takes the packets of one direction apart, and measures the line as it does.
type Decoder struct {
	Salt uint32
	// Accept is offered each frame as it came and, if it refuses that, once more mended. It checks the frame's own sum.
	// The frame is valid only during the call.
	Accept func(frame []byte) bool
	// Corrected counts the bytes that were mended in accepted frames. Lost counts the frames that could not be.
	Corrected, Lost int64

	errors estimate
	// offset is how much of the stream is done with. searched is how far the unfinished packet holds no other.
	offset, searched int64
	// failed is the last packet that was beyond mending, until the next header shows whether it had its full length.
	failed struct {
		end         int64
		size, wrong int
	}
	mended, word []byte
}

// Rate returns the measured share of wrong bytes.
func (d *Decoder) Rate() Rate { return d.errors.rate() }

// Feed takes in the whole packets of raw, and returns how many bytes it is done with.
// The next call must pass the rest again, with what has come since.
func (d *Decoder) Feed(raw []byte) (used int) {
	for len(raw)-used >= Overhead {
		step := d.next(raw[used:])
		if step == 0 {
			break
		}
		used, d.offset = used+step, d.offset+int64(step)
	}
	return used
}

// next returns how many bytes at the start of raw it has dealt with, or 0 if it needs more.
func (d *Decoder) next(raw []byte) int {
	h, wrong, ok := readHeader(raw, d.Salt)
	if !ok {
		return 1
	}
	if d.failed.size > 0 && d.failed.end == d.offset {
		// Nothing was dropped or added, so a stronger code would have saved it.
		d.errors.note(d.failed.size, d.failed.wrong)
		d.failed.size = 0
	}
	size := h.packetSize()
	if len(raw) < size && !d.holdsAnother(raw) {
		return 0
	} else if len(raw) >= size {
		inFrame, accepted := d.open(h, raw[Overhead:size])
		if wrong += inFrame; accepted {
			d.errors.note(size, wrong)
			d.Corrected += int64(wrong)
			return size
		}
		d.failed.end, d.failed.size, d.failed.wrong = d.offset+int64(size), size, wrong
	}
	// If bytes were dropped, the next packet starts inside this one.
	d.Lost++
	return len(mark)
}

// holdsAnother reports whether a flawless header stands inside an unfinished packet, which must then have lost bytes.
// Without this, the end of a transfer would wait for bytes that never come.
func (d *Decoder) holdsAnother(raw []byte) bool {
	from, last := int(max(d.searched-d.offset, 1)), len(raw)-Overhead
	for from <= last {
		at := bytes.Index(raw[from:last+len(mark)], []byte(mark))
		if at < 0 {
			break
		}
		if _, wrong, ok := readHeader(raw[from+at:], d.Salt); ok && wrong == 0 {
			return true
		}
		from += at + 1
	}
	d.searched = d.offset + int64(last) + 1
	return false
}

// open offers a packet's frame to Accept, and returns how many bytes were wrong, or at least wrong.
func (d *Decoder) open(h header, body []byte) (wrong int, accepted bool) {
	frame, checks := body[:h.size], body[h.size:]
	if d.Accept(frame) {
		return 0, true
	} else if h.strength == 0 {
		return 1, false
	}
	// The original stays as it is, to be searched for the next packet.
	d.mended = append(d.mended[:0], frame...)
	whole := true
	for index := range h.words() {
		d.word = h.gather(d.word[:0], frame, checks, index)
		if n, ok := mend(d.word, h.strength); ok {
			h.scatter(d.mended, d.word[:len(d.word)-2*h.strength], index)
			wrong += n
		} else {
			wrong, whole = wrong+h.strength+1, false
		}
	}
	return wrong, whole && d.Accept(d.mended)
}
