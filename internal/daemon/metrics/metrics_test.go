package metrics

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"xfer/internal/base/meter"
	"xfer/internal/host"
)

func expect(t *testing.T, m *Metrics, path string, lines ...string) {
	t.Helper()
	mux, reply := http.NewServeMux(), httptest.NewRecorder()
	m.Mount(mux, func(context.Context) error { return errors.New("secret") })
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, path, nil))
	for _, line := range lines {
		if body := reply.Body.String(); !strings.Contains(body, line+"\n") || strings.Contains(body, "secret") {
			t.Errorf("no %s in\n%s", line, body)
		}
	}
}

func TestLiveTransferIsCountedOnce(t *testing.T) {
	m, live := New("h"), new(meter.Meter)
	transfer := m.Begin("h", "upload", live)
	live.NAKsReceived.Add(2)
	expect(t, m, "/metrics", `xfer_naks_total{host="h",way="received"} 2`)
	live.NAKsReceived.Add(1)
	transfer.End(live.Counts(), 1, true)
	expect(t, m, "/metrics", `xfer_naks_total{host="h",way="received"} 3`)
}

func TestLabelsAreBounded(t *testing.T) {
	m := New()
	m.Observer("tcp://:4001")(host.Result{Line: "secret peer", Direction: "download", Code: 28}, meter.Counts{Timeouts: 4})
	m.JobRetried("tcp://secret:1")
	expect(t, m, "/metrics", `xfer_timeouts_total{host="tcp://:4001"} 4`, `xfer_job_retries_total{host="other"} 1`,
		`xfer_transfers_total{direction="download",host="tcp://:4001",result="failure"} 1`)
}

func TestDatabaseThatIsDown(t *testing.T) {
	m := New("h")
	m.WatchQueue(func(context.Context) (QueueState, error) { return QueueState{}, errors.New("secret") })
	expect(t, m, "/metrics", "xfer_queue_up 0", `xfer_timeouts_total{host="h"} 0`)
	expect(t, m, "/healthz", "unhealthy")
}
