//go:build unix

package e2e

import (
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

// relay stands between xfer and a host, and passes one connection through a simulated line.
type relay struct {
	url  string
	line *linesim.Line
	// reached is closed once mark bytes have passed, both ways together. Nothing more passes after that.
	reached chan struct{}
	mark    int64
	passed  atomic.Int64
}

func newRelay(t testing.TB, hostURL string, config linesim.Config, mark int64) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	host, err := net.Dial("tcp", strings.TrimPrefix(hostURL, "tcp://"))
	testkit.Must(t, err)
	r := &relay{url: "tcp://" + listener.Addr().String(), line: linesim.New(config), reached: make(chan struct{}), mark: mark}
	t.Cleanup(func() {
		_ = listener.Close()
		r.line.Close()
	})
	r.join(host, r.line.B)
	go func() {
		if pc, err := listener.Accept(); err == nil {
			r.join(pc, r.line.A)
		}
	}()
	return r
}

func (r *relay) join(outside, end io.ReadWriteCloser) {
	go func() {
		_, _ = io.Copy(gate{r, end}, outside)
		_ = end.Close()
	}()
	go func() {
		_, _ = io.Copy(outside, end)
		_ = outside.Close()
	}()
}

type gate struct {
	*relay
	to io.Writer
}

func (g gate) Write(p []byte) (int, error) {
	after := g.passed.Add(int64(len(p)))
	before := after - int64(len(p))
	if g.mark == 0 || after < g.mark {
		return g.to.Write(p)
	}
	if before < g.mark {
		_, _ = g.to.Write(p[:g.mark-before])
		close(g.reached)
	}
	return len(p), nil
}
