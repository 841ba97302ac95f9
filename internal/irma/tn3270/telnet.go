package tn3270

import (
	"bytes"
	"errors"
)

// Telnet commands (RFC 854, and RFC 885 for the end of a record).
const (
	telnetEOR   = 0xEF
	telnetSE    = 0xF0
	telnetBreak = 0xF3
	telnetIP    = 0xF4
	telnetAO    = 0xF5
	telnetSB    = 0xFA
	telnetWill  = 0xFB
	telnetWont  = 0xFC
	telnetDo    = 0xFD
	telnetDont  = 0xFE
	iac         = 0xFF

	maxSubnegotiation = 1024
)

// errStartTLS stops the parser where the handshake begins.
var errStartTLS = errors.New("TLS follows")

// telnetSink takes what the parser finds. Slices are valid only during a call.
type telnetSink interface {
	inRecords() bool
	takeText(text []byte) error
	takeRecord(record []byte) error
	takeOption(verb, option byte) error
	takeSubnegotiation(data []byte) error
}

type telnetState uint8

const (
	inData telnetState = iota
	afterIAC
	afterVerb
	inSubnegotiation
	afterSubnegotiationIAC
)

// telnetParser splits a byte stream that may be cut anywhere.
type telnetParser struct {
	state  telnetState
	verb   byte
	record []byte
	sub    []byte
}

func (p *telnetParser) feed(sink telnetSink, data []byte) error {
	for len(data) > 0 {
		if p.state == inData {
			run, rest, found := bytes.Cut(data, []byte{iac})
			if err := p.data(sink, run); err != nil {
				return err
			}
			if data = rest; found {
				p.state = afterIAC
			}
			continue
		}
		err := p.step(sink, data[0])
		data = data[1:]
		// The client speaks first in TLS, so these bytes could only be meant to pass for encrypted ones.
		if errors.Is(err, errStartTLS) && len(data) > 0 {
			return malformed("clear data follows the start of TLS")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *telnetParser) data(sink telnetSink, run []byte) error {
	switch {
	case len(run) == 0:
		return nil
	case len(p.record) == 0 && !sink.inRecords():
		return sink.takeText(run)
	case len(p.record)+len(run) > maxRecord:
		return malformed("a record is longer than %d bytes", maxRecord)
	}
	p.record = append(p.record, run...)
	return nil
}

func (p *telnetParser) step(sink telnetSink, b byte) error {
	switch p.state {
	case afterIAC:
		return p.command(sink, b)
	case afterVerb:
		p.state = inData
		return sink.takeOption(p.verb, b)
	case inSubnegotiation:
		if b == iac {
			p.state = afterSubnegotiationIAC
			return nil
		}
	default:
		if b == telnetSE {
			p.state = inData
			return sink.takeSubnegotiation(p.sub)
		}
		p.state = inSubnegotiation
	}
	if p.sub = append(p.sub, b); len(p.sub) > maxSubnegotiation {
		return malformed("a telnet subnegotiation is longer than %d bytes", maxSubnegotiation)
	}
	return nil
}

func (p *telnetParser) command(sink telnetSink, b byte) error {
	p.state = inData
	switch b {
	case iac:
		return p.data(sink, doubledIAC[:1])
	case telnetEOR:
		record := p.record
		if p.record = p.record[:0]; len(record) > 0 {
			return sink.takeRecord(record)
		}
	case telnetSB:
		p.state, p.sub = inSubnegotiation, p.sub[:0]
	case telnetWill, telnetWont, telnetDo, telnetDont:
		p.state, p.verb = afterVerb, b
	}
	return nil
}

var doubledIAC = []byte{iac, iac}

func appendEscaped(out, data []byte) []byte {
	for {
		i := bytes.IndexByte(data, iac)
		if i < 0 {
			return append(out, data...)
		}
		out, data = append(append(out, data[:i+1]...), iac), data[i+1:]
	}
}
