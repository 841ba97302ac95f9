package window

import (
	"encoding/binary"

	"xfer/internal/proto/fec"
)

// reportSize is what an acknowledgement gains under error correction: the fec.Rate that its sender measures,
// and the low 16 bits of its count of corrected bytes.
const reportSize = 3

// correction carries a Stream's frames in the packets of package fec, in place of COBS.
type correction struct {
	decoder fec.Decoder
	// counted is how much of the decoder's count a meter has.
	counted int64
	// peerRate and peerCorrected are from the peer's last report.
	peerRate      fec.Rate
	peerCorrected uint16
	reported      bool
	// strength is that of the last frame of data.
	strength int
}

func (s *Stream) startCorrecting() {
	s.out.framing = fec.Overhead - stuffing
	s.fec = &correction{decoder: fec.Decoder{Salt: s.PeerSalt, Accept: func(body []byte) bool {
		f, ok := s.decoder.open(body)
		if ok && s.err == nil {
			s.handle(f)
		}
		return ok
	}}}
}

func (s *Stream) feedPackets(raw []byte) (used int) {
	c, lost := s.fec, s.fec.decoder.Lost
	used = c.decoder.Feed(raw)
	if mended := c.decoder.Corrected - c.counted; mended > 0 {
		s.Trace.Received(nil, "%d bytes corrected", mended)
		s.Faults().Corrected.Add(mended)
		c.counted += mended
	}
	if c.decoder.Lost > lost {
		s.Trace.Received(nil, "%d frames beyond correction", c.decoder.Lost-lost)
	}
	return used
}

func (s *Stream) queuePacket(f frame) {
	c, rate := s.fec, s.fec.peerRate
	if f.kind == ack {
		f.payload = binary.BigEndian.AppendUint16(append(f.payload, byte(c.decoder.Rate())), uint16(c.decoder.Corrected))
	}
	// The peer reports only when it acknowledges data, so for the frames between, this side's own view may be the newer.
	if !c.reported || f.kind != data || len(f.payload) == 0 {
		rate = max(rate, c.decoder.Rate())
	}
	body := s.encoder.seal(f)
	s.batch = fec.Append(s.batch, body, rate.Strength(len(body), s.out.lossCost()), s.Salt)
}

// takeReport reads the end of an acknowledgement.
func (s *Stream) takeReport(payload []byte) {
	if len(payload) < mapBits/8+reportSize {
		return
	}
	c, report := s.fec, payload[mapBits/8:]
	corrected := binary.BigEndian.Uint16(report[1:])
	s.Faults().Corrected.Add(int64(corrected - c.peerCorrected))
	c.peerRate, c.peerCorrected, c.reported = fec.Rate(report[0]), corrected, true
	// Losses under a far weaker code say nothing of how long a frame may now be.
	strength := c.peerRate.Strength(s.out.payload(), s.out.lossCost())
	if strength > 2*c.strength {
		s.out.forgetLosses()
	}
	c.strength = strength
}
