package ftp

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
)

const (
	// recallWaits and commandWaits are multiples of the option timeout: for a data set to come back from tape,
	// and for a command that the host runs.
	recallWaits, commandWaits = 60, 10
	// briefWait bounds what is done after the outcome is known.
	briefWait = 5 * time.Second
	masked    = "********"
)

var errHungUp = errors.New("the host closed the connection without a reply")

// control is the control connection. Once it has failed it stays lost, since a reply could belong to any command.
type control struct {
	raw     *net.TCPConn
	conn    net.Conn // raw, or TLS over it
	in      *bufio.Reader
	timeout time.Duration
	log     *trace.Log
	lost    atomic.Bool
	// secret is the password, while a reply could echo it.
	secret string
}

func (c *control) use(conn net.Conn) { c.conn, c.in = conn, bufio.NewReaderSize(conn, maxLine) }

// drop may be called from any goroutine.
func (c *control) drop() {
	c.lost.Store(true)
	_ = c.raw.Close()
}

// ask sends a command and returns its reply. The error is that of the connection, whatever the reply says.
func (c *control) ask(ctx context.Context, command string) (reply, error) {
	return c.askWithin(ctx, c.timeout, command)
}

// askWithin only listens if the command is empty.
func (c *control) askWithin(ctx context.Context, wait time.Duration, command string) (reply, error) {
	if err := ctx.Err(); err != nil {
		return reply{}, err
	} else if strings.ContainsAny(command, "\r\n\x00") {
		return reply{}, fault.Input.Errorf("a command cannot hold a line end")
	} else if c.lost.Load() {
		return reply{}, fault.Failed.Errorf("the connection to the host is lost")
	}
	defer context.AfterFunc(ctx, c.drop)()
	_ = c.raw.SetDeadline(time.Now().Add(wait))
	verb, about, _ := strings.Cut(command, " ")
	var r reply
	err := c.send(command)
	if err == nil {
		r, err = c.read(about, func() { _ = c.raw.SetDeadline(time.Now().Add(recallWaits * c.timeout)) })
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return r, ctx.Err()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return r, errSilent(verb, wait)
	}
	return r, err
}

func errSilent(verb string, wait time.Duration) error {
	if verb == "" {
		return fault.Failed.Errorf("no greeting came in %s", wait).WithHint("check the port: FTP with implicit TLS, as on 990, is not spoken")
	}
	return fault.Failed.Errorf("the host did not answer %s in %s", verb, wait).WithHint("the option timeout allows it longer")
}

func (c *control) send(command string) error {
	if command == "" {
		return nil
	} else if c.in.Buffered() > 0 {
		unasked, err := c.read("", func() {})
		if c.drop(); err != nil {
			return err
		}
		return fault.Failed.Errorf("the host said, unasked: %s", unasked)
	}
	if strings.HasPrefix(command, "PASS ") {
		c.log.Sent(nil, "PASS %s", masked)
	} else {
		c.log.Sent(nil, "%s", command)
	}
	_, err := io.WriteString(c.conn, command+"\r\n")
	return c.failed(err)
}

// read takes one reply, by the deadline that is set. It calls recalling if the host announces a recall.
func (c *control) read(about string, recalling func()) (reply, error) {
	mask := func(line string) string {
		if c.secret == "" || len(line) < 4 {
			return line
		}
		return line[:4] + strings.ReplaceAll(line[4:], c.secret, masked)
	}
	r, err := readReply(c.in, func(line string) {
		if c.log.Received(nil, "%+q", mask(line)); strings.HasPrefix(line, "1") && saysMigrated.MatchString(line) {
			recalling()
		}
	})
	for i, line := range r.lines {
		if !r.positive() { // only a refusal is ever shown
			r.lines[i] = mask(line)
		}
	}
	if r.about = about; err == nil && r.code == 421 {
		err = r.as(fault.Failed)
	}
	return r, c.failed(err)
}

func (c *control) failed(err error) error {
	if err == nil {
		return nil
	}
	c.drop()
	if _, worded := errors.AsType[*fault.Error](err); worded || errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	} else if errors.Is(err, io.EOF) {
		return fault.Failed.Errorf("%w", errHungUp)
	}
	return fault.Failed.Errorf("the connection to the host broke: %s", err.Error())
}

// do is ask for a command that must succeed.
func (c *control) do(ctx context.Context, command string) (reply, error) {
	r, err := c.ask(ctx, command)
	if err == nil && !r.positive() {
		err = r.refusal()
	}
	return r, err
}

// catchUp follows a transfer that went wrong, to which some servers reply twice.
func (c *control) catchUp() {
	const mostStray = 3
	stray := func(r reply) bool { return r.code != 200 && r.code != 500 && r.code != 502 }
	wait := min(c.timeout, briefWait)
	r, err := c.askWithin(context.Background(), wait, "NOOP")
	for n := 0; err == nil && stray(r); n++ {
		if r, err = c.askWithin(context.Background(), wait, ""); n == mostStray {
			c.drop()
		}
	}
}

// quit needs no answer: all that was done is done.
func (c *control) quit() {
	_, _ = c.askWithin(context.Background(), min(c.timeout, briefWait), "QUIT")
	if !c.lost.Load() {
		_ = c.conn.Close()
	}
	c.drop()
}
