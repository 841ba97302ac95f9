package hft

import (
	"context"
	"sync"

	"xfer/internal/line"
)

// ServeAll serves each line that listener gives, until ctx ends. It returns when all have ended.
// A port with no name takes the name of each peer.
func (s *Server) ServeAll(ctx context.Context, listener line.Listener, port Port) {
	var lines sync.WaitGroup
	defer lines.Wait()
	for {
		stream, peer, err := listener.Accept(ctx)
		if err != nil {
			return
		}
		port := port
		if port.Name == "" {
			port.Name = peer
		}
		lines.Go(func() {
			if err := s.Serve(ctx, stream, port); err != nil && s.Log != nil {
				s.Log.Warn("line lost", "line", port.Name, "error", err)
			}
		})
	}
}
