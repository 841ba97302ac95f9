package tn3270

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/line"
)

// Telnet options: those of plain TN3270 (RFC 1576), TN3270E (RFC 2355) and STARTTLS (draft-altman-telnet-starttls).
const (
	optionBinary     = 0x00
	optionGoAhead    = 0x03 // suppress it
	optionTimingMark = 0x06
	optionType       = 0x18
	optionEOR        = 0x19
	optionTN3270E    = 0x28
	optionStartTLS   = 0x2E

	typeIs, typeSend = 0x00, 0x01
	tlsFollows       = 0x01
)

// The words of a TN3270E subnegotiation (RFC 2355).
const (
	wordConnect    = 0x01
	wordDeviceType = 0x02
	wordFunctions  = 0x03
	wordIs         = 0x04
	wordReject     = 0x06
	wordRequest    = 0x07
	wordSend       = 0x08

	functionBindImage = 0x00
	functionResponses = 0x02
	functionSysReq    = 0x04

	reasonInUse   = 0x01
	reasonBadName = 0x03
)

var ourFunctions = []byte{functionBindImage, functionResponses, functionSysReq}

// session is the state of the negotiation.
type session struct {
	ours, theirs [256]bool // the options in force on each side
	secure       bool
	extended     bool // TN3270E is agreed, so records have a header
	bound        bool
	functions    []byte
	sequence     uint16
	luTried      int
	lu           string
	application  string
}

func (t *Terminal) inRecords() bool {
	// Only the reading goroutine writes these.
	return t.extended || t.ours[optionBinary] && t.theirs[optionBinary] && t.ours[optionEOR] && t.theirs[optionEOR]
}

func (t *Terminal) has(function byte) bool {
	return t.extended && slices.Contains(t.functions, function)
}

var verbNames = map[byte]string{telnetWill: "WILL", telnetWont: "WONT", telnetDo: "DO", telnetDont: "DONT"}

func (t *Terminal) queueOption(verb, option byte) {
	t.trace.Sent([]byte{iac, verb, option}, "%s %d", verbNames[verb], option)
	t.out = append(t.out, iac, verb, option)
}

func (t *Terminal) queueSubnegotiation(data ...byte) {
	t.trace.Sent(data, "subnegotiation")
	t.out = append(appendEscaped(append(t.out, iac, telnetSB), data), iac, telnetSE)
}

func (t *Terminal) takeOption(verb, option byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.trace.Received([]byte{iac, verb, option}, "%s %d", verbNames[verb], option)
	t.record(HostTelnet, []byte{iac, verb, option})
	switch {
	case verb == telnetDo:
		t.takeDo(option)
	case verb == telnetWill && !slices.Contains([]byte{optionBinary, optionEOR, optionGoAhead}, option):
		t.queueOption(telnetDont, option)
	case verb == telnetWill && !t.theirs[option]:
		t.theirs[option] = true
		t.queueOption(telnetDo, option)
	case verb == telnetWont && t.theirs[option]:
		t.theirs[option] = false
		t.queueOption(telnetDont, option)
	// Some hosts back out of TN3270E with WONT where they mean DONT, as x3270 also allows for (Common/telnet.c).
	case t.ours[option] && (verb == telnetDont || verb == telnetWont && option == optionTN3270E):
		t.withdraw(option)
	}
	return nil
}

func (t *Terminal) takeDo(option byte) {
	wanted := slices.Contains([]byte{optionBinary, optionEOR, optionGoAhead, optionType, optionTN3270E}, option) ||
		option == optionStartTLS && !t.secure && t.endpoint.StartTLS != "off"
	switch {
	case option == optionTimingMark:
		t.queueOption(telnetWill, option)
	case !wanted:
		t.queueOption(telnetWont, option)
	case !t.ours[option]:
		t.ours[option] = true
		t.queueOption(telnetWill, option)
		if option == optionStartTLS {
			t.queueSubnegotiation(optionStartTLS, tlsFollows)
		}
	}
}

func (t *Terminal) withdraw(option byte) {
	t.ours[option] = false
	t.queueOption(telnetWont, option)
	if option == optionTN3270E {
		t.extended, t.bound, t.functions, t.luTried, t.application, t.lock = false, false, nil, 0, "", LockConnecting
		t.resetSizes()
		t.touch()
	}
}

func (t *Terminal) takeSubnegotiation(data []byte) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.trace.Received(data, "subnegotiation")
	t.record(HostTelnet, append(appendEscaped([]byte{iac, telnetSB}, data), iac, telnetSE))
	switch {
	case len(data) < 2 || !t.ours[data[0]]:
	case data[0] == optionStartTLS && data[1] == tlsFollows:
		return errStartTLS
	case data[0] == optionType && data[1] == typeSend:
		name := t.typeName()
		// A host that does not like a name asks again (RFC 1091).
		if names := t.luNames(); len(names) > 0 {
			t.lu = names[t.luTried%len(names)]
			t.luTried++
			name += "@" + t.lu
		}
		t.queueSubnegotiation(append([]byte{optionType, typeIs}, name...)...)
	case data[0] == optionTN3270E && len(data) >= 3:
		return t.negotiateExtended([2]byte(data[1:]), data[3:])
	}
	return nil
}

func (t *Terminal) typeName() string { return fmt.Sprintf("IBM-3278-%d-E", t.endpoint.Model) }

func (t *Terminal) luNames() []string {
	return strings.FieldsFunc(t.endpoint.LU, func(r rune) bool { return r == ',' })
}

func (t *Terminal) negotiateExtended(words [2]byte, rest []byte) error {
	switch words {
	case [2]byte{wordSend, wordDeviceType}:
		t.luTried = 0
		t.requestDevice()
	case [2]byte{wordDeviceType, wordIs}:
		_, name, _ := bytes.Cut(rest, []byte{wordConnect})
		t.lu = printable(string(name))
		t.queueSubnegotiation(append([]byte{optionTN3270E, wordFunctions, wordRequest}, ourFunctions...)...)
	case [2]byte{wordDeviceType, wordReject}:
		return t.deviceRejected(rest)
	case [2]byte{wordFunctions, wordIs}, [2]byte{wordFunctions, wordRequest}:
		common := slices.DeleteFunc(slices.Clone(rest), func(f byte) bool { return !slices.Contains(ourFunctions, f) })
		if words[1] == wordRequest && len(common) < len(rest) {
			t.queueSubnegotiation(append([]byte{optionTN3270E, wordFunctions, wordRequest}, common...)...)
			return nil
		}
		if words[1] == wordRequest {
			t.queueSubnegotiation(append([]byte{optionTN3270E, wordFunctions, wordIs}, common...)...)
		}
		t.extended, t.functions, t.sequence = true, common, 0
	}
	return nil
}

func (t *Terminal) requestDevice() {
	request := append([]byte{optionTN3270E, wordDeviceType, wordRequest}, t.typeName()...)
	if names := t.luNames(); t.luTried < len(names) {
		request = append(append(request, wordConnect), names[t.luTried]...)
	}
	t.queueSubnegotiation(request...)
}

// deviceRejected never settles for another LU than those asked for: a site may tie rights to the name.
func (t *Terminal) deviceRejected(rest []byte) error {
	reason := -1
	if len(rest) == 2 {
		reason = int(rest[1])
	}
	t.luTried++
	switch {
	case t.luTried < len(t.luNames()):
		t.requestDevice()
	case t.endpoint.LU == "":
		t.withdraw(optionTN3270E)
	case reason == reasonInUse:
		return fault.Busy.Errorf("the logical unit %s is in use", t.endpoint.LU).WithHint("try later, or list more names in the option lu")
	case reason == reasonBadName:
		return fault.Denied.Errorf("the host has no logical unit %s", t.endpoint.LU).WithHint("check the option lu, or leave it out")
	default:
		return fault.Denied.Errorf("the host refuses the logical unit %s for an %s, with TN3270E's reason %d",
			t.endpoint.LU, t.typeName(), reason).
			WithHint("check the options lu and model, or leave lu out")
	}
	return nil
}

// startTLS shakes hands, after which everything is negotiated afresh, as the STARTTLS draft demands.
func (t *Terminal) startTLS() error {
	t.writing.Lock()
	defer t.writing.Unlock()
	secured, err := line.Secure(context.Background(), t.raw, t.endpoint)
	if err != nil {
		return fmt.Errorf("STARTTLS: %w", err)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.trace.Notef("TLS has started")
	t.tape.rewind()
	t.conn, t.session, t.out = secured, session{secure: true}, t.out[:0]
	return nil
}

// checkSecure refuses data in the clear where TLS is a must, so that no prompt can draw a password.
func (t *Terminal) checkSecure() error {
	if t.endpoint.StartTLS == "required" && !t.secure {
		return fault.Failed.Errorf("%s did not offer STARTTLS, which is required", t.endpoint.Address).
			WithHint("use tn3270s:// if the host has a TLS port, usually 992")
	}
	return nil
}

func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return -1
		}
		return r
	}, text)
}
