package line

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"

	"xfer/internal/base/fault"
)

// Telnet options, and the commands of RFC 2217, section 3. A server answers a command with its
// number plus 100 and the value now in force.
const (
	optBinary          = 0
	optSuppressGoAhead = 3
	optComPort         = 44

	setBaud     = 1
	setDataSize = 2
	setParity   = 3
	setStopSize = 4
	setControl  = 5
	answerBase  = 100

	noFlowControl = 1

	// maxEarlyData bounds what a server may send before the port is set up.
	maxEarlyData = 64 << 10
)

// request is a telnet option on one side: cmdWill for ours, cmdDo for the server's.
type request struct{ verb, option byte }

var requests = []request{
	{cmdWill, optBinary}, {cmdDo, optBinary}, {cmdWill, optSuppressGoAhead}, {cmdDo, optSuppressGoAhead}, {cmdWill, optComPort},
}

type optionState int

const (
	notWanted optionState = iota
	asked
	agreed
	refused
)

// setting is one of the port's parameters.
type setting struct {
	command byte
	name    string
	value   []byte
}

var parityCodes = map[string]byte{"none": 1, "odd": 2, "even": 3}

func settingsOf(e Endpoint) []setting {
	return []setting{
		{setBaud, fmt.Sprintf("%d baud", e.Baud), binary.BigEndian.AppendUint32(nil, uint32(e.Baud))},
		{setDataSize, "8 data bits", []byte{8}},
		{setParity, "parity=" + e.Parity, []byte{max(parityCodes[e.Parity], 1)}},
		{setStopSize, fmt.Sprintf("stop=%d", e.Stop), []byte{byte(max(e.Stop, 1))}},
	}
}

// remotePort is a serial port of a terminal server. Only its reader touches the fields.
type remotePort struct {
	conn     io.ReadWriteCloser // takes whole writes from two goroutines, as a socket does
	endpoint Endpoint
	decoder  telnetDecoder
	options  map[request]optionState
	answers  map[byte][]byte
	replies  []byte // telnet commands that are due to the server
	early    []byte // data that came during the set-up
}

func dialRFC2217(ctx context.Context, e Endpoint) (io.ReadWriteCloser, error) {
	conn, err := dialSocket(ctx, e)
	if err != nil {
		return nil, err
	}
	return startRemotePort(ctx, conn, e)
}

func startRemotePort(ctx context.Context, conn io.ReadWriteCloser, e Endpoint) (io.ReadWriteCloser, error) {
	p := &remotePort{conn: conn, endpoint: e, options: map[request]optionState{}, answers: map[byte][]byte{}}
	p.decoder = telnetDecoder{onOption: p.onOption, onSub: p.onSub}
	waiting, cancel := context.WithTimeout(ctx, connectWait(e))
	defer cancel()
	stop := context.AfterFunc(waiting, func() { _ = conn.Close() })
	err := p.setUp()
	if !stop() {
		err = fault.Failed.Errorf("%s did not answer as an RFC 2217 server%s", e.Address, p.saidSoFar()).
			WithHint("turn RFC 2217 on for that port, or use tcp:// if it is a raw one")
	}
	if err != nil {
		_ = conn.Close()
		return nil, canceledOr(ctx, err)
	}
	return p, nil
}

func (p *remotePort) setUp() error {
	for _, r := range requests {
		p.options[r] = asked
		p.replies = append(p.replies, cmdIAC, r.verb, r.option)
	}
	comPort := request{cmdWill, optComPort}
	if err := p.await(func() bool { return p.options[comPort] != asked }); err != nil {
		return err
	}
	if p.options[comPort] != agreed {
		return fault.Failed.Errorf("%s speaks telnet, but not RFC 2217", p.endpoint.Address).
			WithHint("turn it on for that port; in ser2net the accepter is telnet(rfc2217),tcp,PORT")
	}
	settings := settingsOf(p.endpoint)
	clear(p.answers)
	// XON and XOFF are data in a block. Servers differ in how they answer this one, so it is not checked.
	p.replies = append(p.replies, subnegotiation(optComPort, setControl, noFlowControl)...)
	for _, s := range settings {
		p.replies = append(p.replies, subnegotiation(append([]byte{optComPort, s.command}, s.value...)...)...)
	}
	for _, s := range settings {
		if err := p.await(func() bool { return p.answers[s.command] != nil }); err != nil {
			return err
		}
		if !bytes.HasPrefix(p.answers[s.command], s.value) {
			return fault.Failed.Errorf("%s would not set its port to %s", p.endpoint.Address, s.name).
				WithHint("the port cannot do that, or the server's settings are fixed")
		}
	}
	return p.checkBinary()
}

func (p *remotePort) checkBinary() error {
	if p.options[request{cmdWill, optBinary}] == refused || p.options[request{cmdDo, optBinary}] == refused {
		return fault.Failed.Errorf("%s refuses telnet's binary mode", p.endpoint.Address).WithHint("blocks need a line of 8 data bits")
	}
	return nil
}

// await sends what is due and reads until done holds.
func (p *remotePort) await(done func() bool) error {
	buffer := make([]byte, pumpChunk)
	// A server that turns us away says why and closes. The reason is read even if a write has failed.
	_ = p.reply()
	for !done() {
		n, err := p.conn.Read(buffer)
		p.early = append(p.early, p.decoder.decode(buffer[:n])...)
		switch {
		case err != nil && bytes.Contains(p.early, []byte("in use")):
			return fault.Failed.Errorf("the port at %s is %w%s", p.endpoint.Address, ErrBusy, p.saidSoFar())
		case err != nil:
			return fault.Failed.Errorf("%s closed the connection%s", p.endpoint.Address, p.saidSoFar()).
				WithHint("its serial port is probably in use, missing or unplugged")
		case len(p.early) > maxEarlyData:
			return fault.Failed.Errorf("%s sends data but does not answer as an RFC 2217 server", p.endpoint.Address).
				WithHint("use tcp:// for a raw port")
		}
		_ = p.reply()
	}
	return nil
}

func (p *remotePort) saidSoFar() string {
	if text := bytes.TrimSpace(p.early); len(text) > 0 {
		return fmt.Sprintf(" (it said %.120q)", text)
	}
	return ""
}

// onOption answers only what changes an option's state, which keeps two ends from looping (RFC 854).
func (p *remotePort) onOption(verb, option byte) {
	side, no := request{cmdWill, option}, byte(cmdWont)
	if verb == cmdWill || verb == cmdWont {
		side, no = request{cmdDo, option}, cmdDont
	}
	wanted := verb == cmdWill || verb == cmdDo
	switch state := p.options[side]; {
	case wanted && state == asked:
		p.options[side] = agreed
	case wanted && state == notWanted && option == optComPort:
		// Some servers offer the option from their side too, and give it up if that is refused.
		p.options[side] = agreed
		p.replies = append(p.replies, cmdIAC, cmdDo, option)
	case wanted && state != agreed:
		p.replies = append(p.replies, cmdIAC, no, option)
	case !wanted && state == asked:
		p.options[side] = refused
	case !wanted && state == agreed:
		p.options[side] = refused
		p.replies = append(p.replies, cmdIAC, no, option)
	}
}

func (p *remotePort) onSub(body []byte) {
	if len(body) > 2 && body[0] == optComPort && answerBase+setBaud <= body[1] && body[1] <= answerBase+setStopSize {
		p.answers[body[1]-answerBase] = bytes.Clone(body[2:])
	}
}

func (p *remotePort) reply() error {
	if len(p.replies) == 0 {
		return nil
	}
	_, err := p.conn.Write(p.replies)
	p.replies = p.replies[:0]
	return err
}

func (p *remotePort) Read(into []byte) (int, error) {
	if len(p.early) > 0 || len(into) == 0 {
		n := copy(into, p.early)
		p.early = p.early[n:]
		return n, nil
	}
	for {
		n, err := p.conn.Read(into)
		n = len(p.decoder.decode(into[:n]))
		if err == nil {
			err = p.reply()
		}
		if err == nil {
			err = p.checkBinary()
		}
		if n > 0 || err != nil {
			return n, err
		}
	}
}

func (p *remotePort) Write(data []byte) (int, error) {
	if _, err := p.conn.Write(escapeIAC(data)); err != nil {
		return 0, err
	}
	return len(data), nil
}

func (p *remotePort) Close() error { return p.conn.Close() }
