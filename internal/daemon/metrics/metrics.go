// Package metrics exports the figures of transfers and of the queue to Prometheus.
package metrics

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"xfer/internal/base/meter"
	"xfer/internal/host"
)

// Other is the host label of every host that was not declared, which keeps the labels bounded.
const Other = "other"

const (
	upload, download = "upload", "download"
	success, failure = "success", "failure"
	// checkWait bounds the database's part in a scrape or a health check.
	checkWait = 5 * time.Second
)

// Metrics is one process's registry. It is safe for concurrent use.
type Metrics struct {
	registry *prometheus.Registry

	transfers, bytes, blocks, blockRetries, naks, timeouts, corrected, jobRetries *prometheus.CounterVec
	duration                                                                      *prometheus.HistogramVec

	mu    sync.Mutex
	hosts map[string]bool
	live  map[*Transfer]bool
}

// New makes the metrics, at zero for each of the hosts.
func New(hosts ...string) *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry(), hosts: map[string]bool{}, live: map[*Transfer]bool{}}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		vec := prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append([]string{"host"}, labels...))
		m.registry.MustRegister(vec)
		return vec
	}
	m.transfers = counter("xfer_transfers_total", "Attempts to move a file that have ended.", "direction", "result")
	m.bytes = counter("xfer_bytes_total", "Bytes of files moved, without resent ones.", "direction")
	m.blocks = counter("xfer_blocks_total", "Blocks moved, without resent ones.", "direction")
	m.blockRetries = counter("xfer_block_retries_total", "Blocks and requests sent again.")
	m.naks = counter("xfer_naks_total", "Negative acknowledgements.", "way")
	m.timeouts = counter("xfer_timeouts_total", "Waits for the other end that ran out.")
	m.corrected = counter("xfer_corrected_bytes_total", "Damaged bytes that error correction mended, in either direction.")
	m.jobRetries = counter("xfer_job_retries_total", "Failed attempts after which the job was to be tried again.")
	m.duration = prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "xfer_transfer_duration_seconds", Help: "Time that a file took, without the logon.",
		Buckets: []float64{0.01, 0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600, 4 * 3600},
	}, []string{"host", "direction"})
	m.registry.MustRegister(m.duration, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.Declare(hosts...)
	return m
}

// Declare gives hosts labels of their own, starting at zero, so that the first fault shows as a rise.
func (m *Metrics) Declare(hosts ...string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, name := range hosts {
		m.hosts[name] = true
		for _, direction := range []string{upload, download} {
			m.transfers.WithLabelValues(name, direction, success)
			m.transfers.WithLabelValues(name, direction, failure)
			m.duration.WithLabelValues(name, direction)
			m.add(name, direction, meter.Counts{}, meter.Counts{})
		}
		m.jobRetries.WithLabelValues(name)
	}
}

func (m *Metrics) label(name string) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.hosts[name] {
		return name
	}
	return Other
}

// add counts what has happened between two readings of a meter.
func (m *Metrics) add(name, direction string, from, to meter.Counts) {
	rise := func(counter prometheus.Counter, from, to int64) { counter.Add(float64(max(0, to-from))) }
	rise(m.bytes.WithLabelValues(name, direction), from.Bytes, to.Bytes)
	rise(m.blocks.WithLabelValues(name, direction), from.Blocks, to.Blocks)
	rise(m.blockRetries.WithLabelValues(name), from.Retries, to.Retries)
	rise(m.naks.WithLabelValues(name, "sent"), from.NAKsSent, to.NAKsSent)
	rise(m.naks.WithLabelValues(name, "received"), from.NAKsReceived, to.NAKsReceived)
	rise(m.timeouts.WithLabelValues(name), from.Timeouts, to.Timeouts)
	rise(m.corrected.WithLabelValues(name), from.Corrected, to.Corrected)
}

// Transfer is one file on its way.
type Transfer struct {
	metrics         *Metrics
	host, direction string
	meter           *meter.Meter
	counted         meter.Counts
}

// Begin follows a transfer until its End. Each scrape reads the meter, which may be nil, so that a
// noisy line shows while a long file is still moving.
func (m *Metrics) Begin(host, direction string, live *meter.Meter) *Transfer {
	if direction != upload {
		direction = download
	}
	t := &Transfer{metrics: m, host: m.label(host), direction: direction, meter: live}
	if live != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.live[t] = true
	}
	return t
}

// End counts the rest of the transfer, and its result.
func (t *Transfer) End(total meter.Counts, seconds float64, succeeded bool) {
	m := t.metrics
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.live, t)
	m.add(t.host, t.direction, t.counted, total)
	result := failure
	if succeeded {
		result = success
	}
	m.transfers.WithLabelValues(t.host, t.direction, result).Inc()
	if succeeded || seconds > 0 {
		m.duration.WithLabelValues(t.host, t.direction).Observe(seconds)
	}
}

// JobRetried counts a failed attempt that will be followed by another.
func (m *Metrics) JobRetried(host string) { m.jobRetries.WithLabelValues(m.label(host)).Inc() }

// Observer returns the Observe function for a server of the built-in host. Its transfers get the host
// label name, such as the URL of the line; a result's own Line may be a peer's address, and is unbounded.
func (m *Metrics) Observer(name string) func(host.Result, meter.Counts) {
	m.Declare(name)
	return func(result host.Result, counts meter.Counts) {
		m.Begin(name, result.Direction, nil).End(counts, result.Seconds, result.Code == 0)
	}
}

func (m *Metrics) readMeters() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for t := range m.live {
		now := t.meter.Counts()
		m.add(t.host, t.direction, t.counted, now)
		t.counted = now
	}
}

// Mount adds /metrics and /healthz. healthy may be nil.
func (m *Metrics) Mount(mux *http.ServeMux, healthy func(context.Context) error) {
	scrape := promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8})
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, r *http.Request) {
		m.readMeters()
		scrape.ServeHTTP(w, r)
	})
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), checkWait)
		defer cancel()
		// Anyone may ask, so the cause stays in the log.
		if healthy != nil && healthy(ctx) != nil {
			http.Error(w, "unhealthy", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
}
