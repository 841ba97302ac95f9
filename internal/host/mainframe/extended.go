package mainframe

import (
	"bufio"
	"bytes"
	"cmp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/line"
)

// TN3270E (RFC 2355) and STARTTLS (draft-altman-telnet-starttls).
const (
	optionExtended, optionStartTLS = 0x28, 0x2E
	tlsFollows                     = 0x01

	wordConnect, wordDeviceType, wordFunctions, wordIs = 0x01, 0x02, 0x03, 0x04
	wordReason, wordReject, wordRequest, wordSend      = 0x05, 0x06, 0x07, 0x08
	reasonBadType                                      = 0x04
	functionResponses                                  = 0x02

	headerSize = 5
	type3270   = 0x00
	// usualLU is the name of every terminal that asks for none. Any name is granted.
	usualLU = "XFERTERM"
)

// offerState is how far an option that the terminal may decline has come.
type offerState int

const (
	unoffered offerState = iota
	offered
	taken
	declined
)

// propose offers an option, and reads until the terminal has settled it.
func (t *telnet) propose(option byte, state *offerState) error {
	*state = offered
	if err := t.write(iac, do, option); err != nil {
		return err
	}
	return t.readUntil(func() bool { return *state != offered })
}

// startTLS comes before anything else, so that no screen is ever sent in the clear.
func (t *telnet) startTLS() error {
	if err := t.propose(optionStartTLS, &t.secure); err != nil {
		return err
	}
	// The terminal waits for our FOLLOWS, so bytes behind its own could only be meant to pass for encrypted ones.
	if t.secure != taken || t.in.Buffered() > 0 {
		_ = t.write([]byte("This port needs STARTTLS.\r\n")...)
		return fault.Failed.Errorf("the terminal does not start TLS")
	}
	if err := t.write(iac, subBegin, optionStartTLS, tlsFollows, iac, subEnd); err != nil {
		return err
	}
	t.in, t.inbound, t.terminalType, t.agreed = bufio.NewReaderSize(t.stream, t.in.Size()), nil, "", 0
	return line.AcceptTLS(t.stream)
}

// answerOffer takes the terminal's WILL or WONT.
func (t *telnet) answerOffer(command, option byte) error {
	switch {
	case command == wont && option == optionStartTLS:
		t.secure = declined
	case command == wont:
		t.extended = declined
	case option == optionExtended:
		return t.sendExtended(wordSend, wordDeviceType)
	}
	return nil
}

func (t *telnet) sendExtended(words ...byte) error {
	return t.write(append(append([]byte{iac, subBegin, optionExtended}, words...), iac, subEnd)...)
}

// takeExtended agrees on the device, and on RESPONSES alone of the functions: this host has no SNA session to show.
func (t *telnet) takeExtended(subject, verb byte, rest []byte) error {
	switch {
	case subject == wordDeviceType && verb == wordRequest:
		kind, name, _ := strings.Cut(strings.ToUpper(string(rest)), string(rune(wordConnect)))
		if !strings.HasPrefix(kind, "IBM-327") && kind != "IBM-DYNAMIC" || bytes.IndexByte(rest, iac) >= 0 {
			return t.sendExtended(wordDeviceType, wordReject, wordReason, reasonBadType)
		}
		t.terminalType = kind
		return t.sendExtended(append([]byte{wordDeviceType, wordIs}, kind+string(rune(wordConnect))+cmp.Or(name, usualLU)...)...)
	case subject != wordFunctions || t.terminalType == "":
		return nil
	case len(bytes.Trim(rest, string(rune(functionResponses)))) > 0:
		wanted := []byte{wordFunctions, wordRequest}
		if bytes.IndexByte(rest, functionResponses) >= 0 {
			wanted = append(wanted, functionResponses)
		}
		return t.sendExtended(wanted...)
	}
	if t.extended = taken; verb == wordRequest {
		return t.sendExtended(append([]byte{wordFunctions, wordIs}, rest...)...)
	}
	return nil
}
