package metrics

import (
	"container/list"
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"
)

// MaxCallers is how many may be connected. It leaves most of a usual limit of 1024 descriptors to the transfers.
const MaxCallers = 128

// Serve answers HTTP on listener until ctx ends, with limits on slow, idle and many callers.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler: handler, MaxHeaderBytes: 64 << 10, ConnState: (&callers{places: map[net.Conn]*list.Element{}}).note,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// callers makes room for a new connection by closing the one that has been quiet for longest,
// so that those who stay connected cannot shut out a health check.
type callers struct {
	mu sync.Mutex
	// byAge has the connection that stirred last at its back.
	byAge  list.List
	places map[net.Conn]*list.Element
}

func (c *callers) note(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch place := c.places[conn]; {
	case state == http.StateNew:
		if c.places[conn] = c.byAge.PushBack(conn); c.byAge.Len() > MaxCallers {
			oldest := c.byAge.Remove(c.byAge.Front()).(net.Conn)
			delete(c.places, oldest)
			_ = oldest.Close()
		}
	case place == nil:
	case state == http.StateClosed || state == http.StateHijacked:
		c.byAge.Remove(place)
		delete(c.places, conn)
	default:
		c.byAge.MoveToBack(place)
	}
}
