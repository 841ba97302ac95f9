package connect

import (
	"context"
	"net"
	"sync"

	"xfer/config"
	"xfer/internal/host/mainframe"
)

// LocalTerminal turns local: into a 3270 host that runs in this process, with no listener.
// Without a user its first screen is the prompt, as local: needs no logon.
func LocalTerminal(cfg *config.Config, local config.Host) (config.Host, func(context.Context) (net.Conn, error), error) {
	// The address is never dialled.
	endpoint, err := config.ParseEndpoint("tn3270://localhost?system=cms")
	if err != nil {
		return local, nil, err
	}
	if local.User == "" {
		endpoint.Logon = "none"
	}
	if local.Codepage == "" {
		local.Codepage = "838"
	}
	local.Ports = []config.Port{{Number: 1, Endpoint: endpoint}}
	return local, func(context.Context) (net.Conn, error) {
		builtIn, err := BuiltInHost(cfg)
		if err != nil {
			return nil, err
		}
		server := &mainframe.Server{Store: builtIn.Store, Pages: builtIn.Pages, MaxRecord: builtIn.MaxRecord}
		near, far := net.Pipe()
		go func() {
			// The near end meets any failure too, and reports it.
			_ = server.Serve(context.Background(), newOutbox(far), mainframe.Port{Name: "local", NoLogon: local.User == ""})
		}()
		return near, nil
	}, nil
}

// outbox lets the host write without waiting for the reader, as a socket would. On a bare pipe,
// two ends that write at once wait for each other for ever.
type outbox struct {
	net.Conn
	queue   chan []byte
	written chan struct{}
	closing sync.Once
}

// The host writes a record and then waits for its answer, so few writes are ever queued.
const outboxWrites = 16

func newOutbox(conn net.Conn) *outbox {
	o := &outbox{Conn: conn, queue: make(chan []byte, outboxWrites), written: make(chan struct{})}
	go func() {
		defer close(o.written)
		for data := range o.queue {
			if data == nil {
				return
			}
			if _, err := conn.Write(data); err != nil {
				return
			}
		}
	}()
	return o
}

func (o *outbox) Write(data []byte) (int, error) {
	select {
	case o.queue <- append([]byte{}, data...):
		return len(data), nil
	case <-o.written:
		return 0, net.ErrClosed
	}
}

// Close delivers what was written first: it holds the host's last words.
func (o *outbox) Close() error {
	o.closing.Do(func() {
		select {
		case o.queue <- nil:
		case <-o.written:
		}
		<-o.written
	})
	return o.Conn.Close()
}
