package ftptest

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"xfer/internal/codepage"
)

const (
	patience     = 20 * time.Second
	completed    = "250 Transfer completed successfully."
	receiveError = "451 Transfer aborted due to receive error."
	blank        = 0x40
)

// EBCDIC encodes text in code page 037.
func EBCDIC(text string) []byte {
	page, _ := codepage.Lookup("037")
	data, _ := page.Encode(text)
	return data
}

// Cards makes F records of lines.
func Cards(lrecl int, lines ...string) (records [][]byte) {
	for _, line := range lines {
		records = append(records, padded(EBCDIC(line), lrecl, blank))
	}
	return records
}

func decoded(data []byte) string {
	page, _ := codepage.Lookup("037")
	return page.Show(data)
}

func padded(data []byte, length int, filler byte) []byte {
	return slices.Concat(data, bytes.Repeat([]byte{filler}, max(length-len(data), 0)))
}

func (l *logon) closePassive() {
	if l.passive != nil {
		_ = l.passive.Close()
		l.passive = nil
	}
}

func (l *logon) listen(verb string) string {
	if verb == "EPSV" && (l.NoEPSV || l.system == VM) {
		return unknown(verb)
	}
	l.closePassive()
	var err error
	if l.passive, err = net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}); err != nil {
		return "425 " + err.Error()
	}
	port := l.passive.Addr().(*net.TCPAddr).Port
	if verb == "EPSV" {
		return fmt.Sprintf("229 Entering Extended Passive Mode (|||%d|)", port)
	}
	// Nothing listens at this address, which is still one of loopback.
	return fmt.Sprintf("227 Entering Passive Mode (127,9,9,9,%d,%d)", port>>8, port&0xFF)
}

// transfer announces a transfer and lets move do it. It returns a reply if there is no connection.
func (l *logon) transfer(start string, move func(conn net.Conn) error) (refusal string, err error) {
	if l.passive == nil {
		return "425 Can't open data connection.", nil
	}
	defer l.closePassive()
	l.say(start)
	l.waiting(func() {
		_ = l.passive.SetDeadline(time.Now().Add(patience))
		raw, acceptErr := l.passive.AcceptTCP()
		if acceptErr != nil {
			refusal = "425 Can't open data connection."
			return
		}
		_ = raw.SetDeadline(time.Now().Add(patience))
		var conn net.Conn = raw
		if l.protected {
			secured := tls.Server(raw, l.tls)
			if conn, err = secured, secured.Handshake(); err == nil && (l.NeverResumes || !secured.ConnectionState().DidResume) {
				refusal = "522 SSL connection failed: session reuse required"
			}
		}
		if err == nil && refusal == "" {
			err = move(conn)
		}
		if l.fault.Reset {
			_ = raw.SetLinger(0)
			conn, err = raw, io.ErrClosedPipe
		}
		_ = conn.Close()
	})
	return refusal, err
}

func (l *logon) mangled(data []byte) []byte {
	if l.fault.Mangle == nil {
		return data
	}
	return l.fault.Mangle(slices.Clone(data))
}

func (l *logon) send(start string, data []byte) string {
	data = l.mangled(data)
	refusal, err := l.transfer(start, func(conn net.Conn) error {
		_, err := conn.Write(data)
		return err
	})
	if refusal == "" && err != nil {
		return "451 Transfer aborted: send error."
	} else if refusal == "" {
		return completed
	}
	return refusal
}

func (l *logon) sendRows(start string, rows []string) string {
	if l.representation != "A" || l.mode != "S" {
		return "504 A list is sent only in TYPE A and MODE S."
	}
	return l.send(start, []byte(strings.Join(append(rows, ""), "\r\n")))
}

// receive returns what came, and a reply if that is not all.
func (l *logon) receive(start string) (data []byte, failure string) {
	failure, err := l.transfer(start, func(conn net.Conn) (err error) {
		var from io.Reader = conn
		if l.fault.Reset {
			from = io.LimitReader(conn, 1)
		}
		data, err = io.ReadAll(from)
		return err
	})
	switch data = l.mangled(data); {
	case l.fault.Final >= "4":
		return data[:len(data)/2], l.fault.Final
	case err != nil && l.system != MVS38:
		return data, receiveError
	}
	return data, failure
}

// records takes an upload apart. A missing end of file is at most logged.
func (l *logon) records(data []byte, length int, filler byte) (records [][]byte) {
	switch {
	case l.mode == "B":
		var open []byte
		for len(data) >= 3 {
			descriptor, end := data[0], min(3+int(data[1])<<8+int(data[2]), len(data))
			if open, data = append(open, data[3:end]...), data[end:]; descriptor&0x80 != 0 || descriptor&0x40 != 0 && len(open) > 0 {
				records, open = append(records, open), nil
			}
		}
	case l.representation == "A":
		for line := range strings.Lines(string(data)) {
			records = append(records, EBCDIC(strings.TrimRight(line, "\r\n")))
		}
	default:
		for piece := range slices.Chunk(data, max(length, 1)) {
			records = append(records, piece)
		}
		if last := len(records) - 1; last >= 0 && filler != blank {
			records[last] = padded(records[last], length, filler)
		}
	}
	return records
}

// wire is a download's bytes.
func (l *logon) wire(records [][]byte) (data []byte) {
	for i, record := range records {
		switch {
		case l.mode == "B":
			descriptor := byte(0x80)
			if i == len(records)-1 && i == 0 && len(record) == 0 {
				descriptor = 0xC0
			} else if i == len(records)-1 {
				descriptor = 0x40
			}
			data = append(append(data, descriptor, byte(len(record)>>8), byte(len(record))), record...)
		case l.representation == "A":
			data = append(data, decoded(record)+"\r\n"...)
		default:
			data = append(data, record...)
		}
	}
	if l.mode == "B" && len(records) == 0 {
		return []byte{0x40, 0, 0}
	}
	return data
}
