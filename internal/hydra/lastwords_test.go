package hydra

import (
	"bytes"
	"context"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/line"
	"xfer/internal/proto"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestWithNoDialogueAComplaintAfterTheEndFailsTheUpload(t *testing.T) {
	for words, fails := range map[string]bool{
		"": false, "HFT000I stored, 0 errors\r\nReady;": false, "ERROR.LOG stored": false,
		"HFT013E the file was lost": true, "Disk is full": true, "Ready(00013);": true,
	} {
		synctest.Test(t, func(t *testing.T) {
			e, err := line.ParseEndpoint("tcp://host:1?dialogue=none")
			testkit.Must(t, err)
			near, far := net.Pipe()
			link := &Link{Host: Host{Ports: []line.Port{{Endpoint: e}}}}
			link.Dial = func(context.Context) (io.ReadWriteCloser, line.Endpoint, error) { return near, e, nil }
			go func() {
				defer func() { _ = far.Close() }()
				host := proto.NewLine(far, Settings(e))
				receiver := host.ReceiveAsHost(t.Context(), proto.UnknownSize)
				_, err := io.Copy(io.Discard, receiver)
				receiver.Finish(err)
				time.Sleep(500 * time.Millisecond)
				_ = host.Say(words)
				time.Sleep(time.Minute)
				_ = host.Close()
			}()
			s, err := link.Open(t.Context())
			testkit.Must(t, err)
			_, err = s.Put(t.Context(), transfer.Upload{
				File: transfer.File{Size: 1}, Image: bytes.NewReader([]byte("A")), Unchanged: func() error { return nil }, Meter: new(meter.Meter),
			})
			if (err != nil) != fails || fault.IsUncertain(err) != fails {
				t.Errorf("%q: %v", words, err)
			}
			_ = s.Close()
			time.Sleep(2 * time.Minute)
		})
	}
}
