package mainframe

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"xfer/internal/base/fault"
)

const (
	iac, dont, do, wont, will = 0xFF, 0xFE, 0xFD, 0xFC, 0xFB
	subBegin, subEnd          = 0xFA, 0xF0
	endOfRecord               = 0xEF

	optionBinary, optionType, optionEOR = 0x00, 0x18, 0x19

	aidStructured = 0x88
	// maxInbound is above the largest structured field.
	maxInbound = 70_000
	// maxIdleCommands bounds the Telnet commands between two records.
	maxIdleCommands = 10_000
	maxSubOption    = 256
)

// telnet is the server's end of TN3270 and TN3270E. It is for one goroutine.
type telnet struct {
	stream io.ReadWriteCloser
	in     *bufio.Reader
	// patience is how long each exchange may take. After it the watchdog closes the stream.
	patience time.Duration
	watchdog *time.Timer
	expired  atomic.Bool

	terminalType     string
	extended, secure offerState
	// agreed has a bit for each of the four answers that 3270 mode needs.
	agreed            int
	inbound, outbound []byte
}

func newTelnet(stream io.ReadWriteCloser, patience time.Duration) *telnet {
	t := &telnet{stream: stream, in: bufio.NewReaderSize(stream, 64<<10), patience: patience}
	t.watchdog = time.AfterFunc(patience, func() {
		t.expired.Store(true)
		_ = stream.Close()
	})
	return t
}

func (t *telnet) close() {
	t.watchdog.Stop()
	_ = t.stream.Close()
}

func (t *telnet) write(data ...byte) error {
	_, err := t.stream.Write(data)
	return t.explain(err)
}

func (t *telnet) explain(err error) error {
	if err != nil && t.expired.Load() {
		return fault.Failed.Errorf("the terminal was silent for %s", t.patience)
	}
	return err
}

func (t *telnet) negotiate(port Port) error {
	if port.StartTLS {
		if err := t.startTLS(); err != nil {
			return err
		}
	}
	if port.Extended {
		if err := t.propose(optionExtended, &t.extended); err != nil || t.extended == taken {
			return err
		}
		t.terminalType = ""
	}
	err := t.write(iac, do, optionType)
	if err == nil {
		err = t.readUntil(func() bool { return t.terminalType != "" })
	}
	if err != nil {
		return err
	}
	if !strings.HasPrefix(t.terminalType, "IBM-") {
		_ = t.write([]byte("This port is for a 3270 terminal.\r\n")...)
		return fault.Failed.Errorf("%.40q is no 3270", t.terminalType)
	}
	if err := t.write(iac, do, optionEOR, iac, will, optionEOR, iac, do, optionBinary, iac, will, optionBinary); err != nil {
		return err
	}
	return t.readUntil(func() bool { return t.agreed == 0b1111 })
}

func (t *telnet) readUntil(done func() bool) error {
	for commands := 0; !done(); commands++ {
		if commands > maxIdleCommands {
			return fault.Failed.Errorf("the terminal sends Telnet commands without end")
		}
		if _, err := t.step(); err != nil {
			return t.explain(err)
		}
	}
	return nil
}

// receive returns the next record, which is valid until the next call.
func (t *telnet) receive() ([]byte, error) {
	t.inbound = t.inbound[:0]
	for steps := 0; steps <= maxInbound+maxIdleCommands; steps++ {
		if ended, err := t.step(); err != nil {
			return nil, t.explain(err)
		} else if !ended || len(t.inbound) == 0 {
			continue
		} else if t.extended != taken {
			return t.inbound, nil
		} else if len(t.inbound) > headerSize && t.inbound[0] == type3270 {
			return t.inbound[headerSize:], nil
		}
		t.inbound = t.inbound[:0]
	}
	return nil, fault.Failed.Errorf("the terminal sends Telnet commands without end")
}

// step reads data up to the next command, and obeys that.
func (t *telnet) step() (ended bool, err error) {
	data, err := t.in.ReadSlice(iac)
	if t.inbound = append(t.inbound, bytes.TrimSuffix(data, []byte{iac})...); len(t.inbound) > maxInbound {
		return false, fault.Failed.Errorf("the terminal sent a record of over %d bytes", maxInbound)
	}
	if err == bufio.ErrBufferFull { //nolint:errorlint // bufio returns it bare
		return false, nil
	} else if err != nil {
		return false, err
	}
	command, err := t.in.ReadByte()
	switch {
	case err != nil:
	case command == iac:
		t.inbound = append(t.inbound, iac)
	case command == subBegin:
		err = t.readSubOption()
	case command >= will:
		var option byte
		if option, err = t.in.ReadByte(); err == nil {
			err = t.answer(command, option)
		}
	}
	return command == endOfRecord, err
}

func (t *telnet) answer(command, option byte) error {
	needed := option == optionBinary || option == optionEOR
	switch {
	case (command == will || command == wont) &&
		(option == optionExtended && t.extended == offered || option == optionStartTLS && t.secure == offered):
		return t.answerOffer(command, option)
	case needed && (command == will || command == do):
		t.agreed |= 1 << (option&1<<1 | (command-will)>>1)
	case option == optionType && command == will:
		if t.terminalType == "" {
			return t.write(iac, subBegin, optionType, 1, iac, subEnd)
		}
	case needed, option == optionType && command == wont:
		return fault.Failed.Errorf("the terminal refuses Telnet option %d, which a 3270 needs", option)
	case command == will:
		return t.write(iac, dont, option)
	case command == do:
		return t.write(iac, wont, option)
	}
	return nil
}

func (t *telnet) readSubOption() error {
	var body []byte
	for !bytes.HasSuffix(body, []byte{iac, subEnd}) {
		b, err := t.in.ReadByte()
		if err != nil {
			return err
		}
		if body = append(body, b); len(body) > maxSubOption {
			return fault.Failed.Errorf("the terminal sent a Telnet option of over %d bytes", maxSubOption)
		}
	}
	body = body[:len(body)-2]
	if t.secure == offered && bytes.Equal(body, []byte{optionStartTLS, tlsFollows}) {
		t.secure = taken
	} else if t.extended == offered && len(body) >= 3 && body[0] == optionExtended {
		return t.takeExtended(body[1], body[2], body[3:])
	} else if name, found := bytes.CutPrefix(body, []byte{optionType, 0}); found {
		t.terminalType, _, _ = strings.Cut(strings.ToUpper(string(name)), "@")
	}
	return nil
}

func (t *telnet) send(record []byte) error {
	t.watchdog.Reset(t.patience)
	out := t.outbound[:0]
	if t.extended == taken {
		out = append(out, make([]byte, headerSize)...)
	}
	for {
		at := bytes.IndexByte(record, iac)
		if at < 0 {
			break
		}
		out, record = append(append(out, record[:at+1]...), iac), record[at+1:]
	}
	t.outbound = append(append(out, record...), iac, endOfRecord)
	return t.write(t.outbound...)
}

func (t *telnet) exchange(record []byte) ([]byte, error) {
	if err := t.send(record); err != nil {
		return nil, err
	}
	return t.receive()
}

// offer is what a terminal's query reply says. The limits are 0 if it has no DFT.
type offer struct {
	inLimit, outLimit int
	page              string
}

// query asks a terminal what it can do, if its type says that it will answer.
func (t *telnet) query() (offer, error) {
	if !strings.HasSuffix(t.terminalType, "-E") && t.terminalType != "IBM-DYNAMIC" {
		return offer{}, nil
	}
	reply, err := t.exchange([]byte{0xF3, 0x00, 0x05, 0x01, 0xFF, 0x02})
	if err != nil {
		return offer{}, err
	}
	return parseOffer(reply), nil
}

func parseOffer(reply []byte) (o offer) {
	const characterSets, ddm = 0x85, 0x95
	word := func(b []byte) int { return int(binary.BigEndian.Uint16(b)) }
	fields, _ := bytes.CutPrefix(reply, []byte{aidStructured})
	for len(fields) >= 4 && word(fields) >= 4 && word(fields) <= len(fields) {
		field := fields[:word(fields)]
		fields = fields[len(field):]
		switch {
		case field[2] != 0x81:
		case field[3] == ddm && len(field) >= 10:
			o.inLimit, o.outLimit = word(field[6:]), word(field[8:])
		case field[3] == characterSets && len(field) >= 13 && field[4]&0x02 != 0:
			// The first descriptor ends with its code page.
			if end := 13 + int(field[12]); field[12] >= 7 && end <= len(field) {
				o.page = fmt.Sprintf("%03d", word(field[end-2:]))
			}
		}
	}
	return o
}
