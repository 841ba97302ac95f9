package line

import "bytes"

// Telnet commands (RFC 854).
const (
	cmdSE   = 240
	cmdSB   = 250
	cmdWill = 251
	cmdWont = 252
	cmdDo   = 253
	cmdDont = 254
	cmdIAC  = 255
)

// maxSubnegotiation is far above any that matters to us. The rest of a longer one is dropped.
const maxSubnegotiation = 256

type telnetState int

const (
	inData telnetState = iota
	afterIAC
	afterVerb
	inSub
	inSubAfterIAC
)

// telnetDecoder parts a telnet stream in binary mode into its data and its commands.
type telnetDecoder struct {
	onOption func(verb, option byte)
	onSub    func(body []byte)

	state telnetState
	verb  byte
	sub   []byte
}

// decode returns the data in p, which it overwrites. A command may span calls.
func (d *telnetDecoder) decode(p []byte) []byte {
	data := p[:0]
	for _, b := range p {
		switch {
		case d.state == inData && b == cmdIAC:
			d.state = afterIAC
		case d.state == inData, d.state == afterIAC && b == cmdIAC:
			d.state = inData
			data = append(data, b)
		case d.state == afterVerb:
			d.state = inData
			d.onOption(d.verb, b)
		case d.state == inSub && b == cmdIAC:
			d.state = inSubAfterIAC
		case d.state == inSub, d.state == inSubAfterIAC && b == cmdIAC:
			d.state = inSub
			if len(d.sub) < maxSubnegotiation {
				d.sub = append(d.sub, b)
			}
		case d.state == inSubAfterIAC && b == cmdSE:
			d.state = inData
			d.onSub(d.sub)
		default:
			d.command(b)
		}
	}
	return data
}

func (d *telnetDecoder) command(b byte) {
	switch b {
	case cmdWill, cmdWont, cmdDo, cmdDont:
		d.state, d.verb = afterVerb, b
	case cmdSB:
		d.state, d.sub = inSub, d.sub[:0]
	default:
		d.state = inData
	}
}

func escapeIAC(data []byte) []byte {
	return bytes.ReplaceAll(data, []byte{cmdIAC}, []byte{cmdIAC, cmdIAC})
}

func subnegotiation(body ...byte) []byte {
	return append(append([]byte{cmdIAC, cmdSB}, escapeIAC(body)...), cmdIAC, cmdSE)
}
