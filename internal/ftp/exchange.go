package ftp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"time"

	"xfer/internal/base/fault"
)

const (
	chunkSize = 256 << 10
	// closeWait is for a host to close a connection whose last block has come. RFC 959 lets it stay open.
	closeWait = time.Second
	reuseHint = "the host may demand that TLS sessions are reused by id, and xfer can do so only by ticket: on z/OS set " +
		"SECURE_SESSION_REUSE ALLOWED, on vsftpd require_ssl_reuse=NO, on ProFTPD TLSOptions NoSessionReuseRequired"
)

var saysReuse = regexp.MustCompile(`(?i)\b(re-?use|resum)`)

// exchange is one command with its data connection. It has gone well only if the data ended and the final reply is clean.
type exchange struct {
	s    *session
	ctx  context.Context
	verb string
	raw  *net.TCPConn
	conn net.Conn // raw, or TLS over it
	// begun means that the host may have acted on the command.
	begun bool
	start reply
	wait  time.Duration // for the next read or write
	// ending means that the data has marked its own end.
	ending bool

	// The final reply is read meanwhile, since a host that gives up need not close the data connection.
	replied  chan struct{}
	final    reply
	replyErr error

	stopWatching func() bool
	outcome      error // io.EOF once it has gone well
}

// begin returns the exchange even with an error, which has then ended it.
func (s *session) begin(ctx context.Context, representation, mode, command string) (x *exchange, err error) {
	verb, about, _ := strings.Cut(command, " ")
	x = &exchange{s: s, ctx: ctx, verb: verb, wait: s.timeout, replied: make(chan struct{})}
	if err := s.represent(ctx, representation, mode); err != nil {
		return x, err
	} else if x.raw, err = s.dialData(ctx); err != nil {
		return x, err
	}
	// In stream mode a clean close means the end of the file. So any other close is a reset, even that of a killed process.
	_ = x.raw.SetLinger(0)
	x.conn = x.raw
	x.start, err = s.ask(ctx, command)
	if x.begun = x.start.code < 400 || err != nil; err != nil || !x.start.preliminary() {
		_ = x.raw.Close()
		return x, cmp.Or(err, x.explain(x.start, x.start.refusal()))
	}
	if x.start.says(saysMigrated) {
		x.wait *= recallWaits
	}
	_ = s.raw.SetDeadline(time.Time{})
	go x.awaitReply(about)
	x.stopWatching = context.AfterFunc(ctx, func() { _ = x.raw.Close() })
	if s.tls != nil {
		// Not left to the first write, since an empty file has none.
		secured, err := s.tls.Secure(ctx, x.raw)
		if err != nil {
			return x, x.fail(fault.Failed.Errorf("the data connection: %w", err).WithHint("%s", reuseHint))
		}
		x.conn = secured
	}
	return x, nil
}

// represent sets TYPE and MODE. z/OS takes block mode only under TYPE E, which decides the order.
func (s *session) represent(ctx context.Context, representation, mode string) error {
	set := func(verb string, state *string, wanted string) error {
		if *state == wanted {
			return nil
		}
		r, err := s.ask(ctx, verb+" "+wanted)
		if err == nil && !r.positive() {
			return fault.Failed.Errorf("the host refuses %s %s; it says: %s", verb, wanted, r).
				WithHint("if it is no %s server, say what it is with the option system", s.system.name)
		} else if err == nil {
			*state = wanted
		}
		return err
	}
	if mode == "S" {
		if err := set("MODE", &s.mode, mode); err != nil {
			return err
		}
	}
	if err := set("TYPE", &s.representation, representation); err != nil {
		return err
	}
	return set("MODE", &s.mode, mode)
}

func (x *exchange) awaitReply(about string) {
	const mostMarks = 1 << 20 // a host may mark its progress with further replies of 1xx
	for range mostMarks {
		if x.final, x.replyErr = x.s.read(about, func() {}); x.replyErr != nil || !x.final.preliminary() {
			break
		}
	}
	close(x.replied)
	if x.replyErr != nil || !x.final.positive() {
		_ = x.raw.Close()
	}
}

// verdict waits for the final reply, and judges it.
func (x *exchange) verdict(wait time.Duration, cancel <-chan struct{}) error {
	timer := time.NewTimer(wait)
	defer timer.Stop()
	var err error
	select {
	case <-x.replied:
	case <-timer.C:
		err = fault.Failed.Errorf("no final reply to %s came in %s", x.verb, wait).WithHint("the option timeout allows it longer")
	case <-cancel:
		err = x.ctx.Err()
	}
	if err != nil {
		x.s.drop()
		<-x.replied
	}
	switch {
	case err != nil || x.replyErr != nil:
		return cmp.Or(err, x.replyErr)
	case x.start.says(saysCut):
		return x.start.as(fault.Failed)
	case x.final.confirms():
		return nil
	case x.verb == "LIST" && x.final.code >= 400:
		return x.explain(x.final, x.final.refusal())
	}
	return x.explain(x.final, x.final.as(fault.Failed))
}

func (x *exchange) explain(r reply, failure *fault.Error) error {
	if x.s.tls != nil && (r.code == 522 || r.code == 425 || r.says(saysReuse)) {
		return r.as(fault.Failed).WithHint("%s", reuseHint)
	}
	return failure
}

// abort ends the exchange for a cause of our own, and leaves the session fit for the next if it can.
func (x *exchange) abort(cause error) error {
	if x.outcome == nil {
		x.stopWatching()
		_ = x.raw.Close()
		_ = x.verdict(min(x.s.timeout, briefWait), nil)
		x.s.catchUp()
		x.outcome = cause
	}
	return cause
}

// fail ends the exchange after the data connection broke. The host's reply often tells why.
func (x *exchange) fail(broke error) error {
	explains := errors.Is(broke, os.ErrDeadlineExceeded) || x.s.tls != nil && x.conn == net.Conn(x.raw)
	if _, worded := errors.AsType[*fault.Error](broke); errors.Is(broke, os.ErrDeadlineExceeded) {
		broke = fault.Failed.Errorf("the data connection stood still for %s", x.wait).WithHint("the option timeout allows it longer")
	} else if !worded {
		broke = fault.Failed.Errorf("the data connection broke: %s", broke.Error())
	}
	_ = x.abort(broke)
	switch {
	case x.ctx.Err() != nil:
		x.outcome = x.ctx.Err()
	case x.final.code >= 400 && x.verb == "LIST" && x.final.says(saysMissing):
		x.outcome = x.final.refusal()
	case x.final.code >= 400:
		x.outcome = x.explain(x.final, x.final.as(fault.Failed))
		if explains {
			x.outcome = fault.Failed.Errorf("%w; %w", broke, x.outcome)
		}
	case x.final.code != 0 && !x.final.confirms():
		x.outcome = x.final.as(fault.Failed)
	case x.final.code == 0 && errors.Is(x.replyErr, errHungUp):
		x.outcome = x.replyErr
	}
	return x.outcome
}

// finish ends an exchange whose data has ended.
func (x *exchange) finish() error {
	x.stopWatching()
	err := x.verdict(x.s.timeout, x.ctx.Done())
	_ = x.raw.Close()
	if err != nil {
		x.s.catchUp()
	}
	x.outcome = cmp.Or(err, io.EOF)
	return err
}

// Read gives io.EOF only once the host has confirmed the transfer.
func (x *exchange) Read(p []byte) (int, error) {
	if x.outcome != nil {
		return 0, x.outcome
	} else if err := x.ctx.Err(); err != nil {
		return 0, x.abort(err)
	}
	if x.ending {
		x.wait = closeWait
	}
	_ = x.raw.SetReadDeadline(time.Now().Add(x.wait))
	n, err := x.conn.Read(p)
	switch {
	case n > 0:
		x.wait = x.s.timeout
		return n, nil // an error comes again
	case err == io.EOF, err != nil && x.ending:
		_ = x.raw.SetLinger(-1)
		_ = x.conn.Close()
		_ = x.finish()
	case err != nil:
		_ = x.fail(err)
	}
	return 0, x.outcome
}

// send writes all of wire, and returns nil only if the host has confirmed it.
func (x *exchange) send(wire io.Reader, marksItsEnd bool) error {
	if x.s.buffer == nil {
		x.s.buffer = make([]byte, chunkSize)
	}
	for {
		n, err := fill(wire, x.s.buffer)
		if err != nil && err != io.EOF {
			return x.abort(err)
		} else if err := x.write(x.s.buffer[:n]); err != nil {
			return x.fail(err)
		} else if n < chunkSize {
			break
		}
	}
	// To close outright with TLS's tickets unread would send a reset, and cut the file.
	_ = x.raw.SetDeadline(time.Now().Add(x.s.timeout))
	var err error
	if secured, ok := x.conn.(*tls.Conn); ok {
		err = secured.CloseWrite()
	}
	_ = x.raw.CloseWrite() // fails if the host has closed first, which the read below tells
	closed := make(chan error, 1)
	go func() {
		_, err := io.Copy(io.Discard, x.conn)
		closed <- err
	}()
	if refusal := x.verdict(x.s.timeout, x.ctx.Done()); refusal != nil {
		return x.abort(refusal)
	}
	_ = x.raw.SetDeadline(time.Now().Add(closeWait))
	// A host that closed with bytes unread has reset the connection. Only TLS's own farewell may be left so, after a last block.
	if readErr := <-closed; !errors.Is(readErr, os.ErrDeadlineExceeded) && !errors.Is(readErr, io.ErrUnexpectedEOF) {
		err = cmp.Or(err, readErr)
	}
	if err != nil && (!marksItsEnd || x.s.tls == nil) {
		return x.fail(err)
	}
	_ = x.raw.SetLinger(-1)
	x.stopWatching()
	_ = x.raw.Close()
	return nil
}

func (x *exchange) write(data []byte) error {
	if len(data) == 0 {
		return nil
	}
	select {
	case <-x.replied:
		return fault.Failed.Errorf("the host ended the transfer before it had all of the data")
	default:
	}
	_ = x.raw.SetWriteDeadline(time.Now().Add(x.wait))
	_, err := x.conn.Write(data)
	return err
}

// fill differs from io.ReadFull in passing on the reader's own error, which alone says whether the end is clean.
func fill(from io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = from.Read(buffer[n:])
		n += more
	}
	return n, err
}
