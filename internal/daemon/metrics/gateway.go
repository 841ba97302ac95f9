package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"xfer/internal/base/meter"
	"xfer/internal/host"
)

// WatchSpool exports how much waits on a gateway's disk.
func (m *Metrics) WatchSpool(waiting func() int64) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(
		prometheus.GaugeOpts{Name: "xfer_gateway_spool_bytes", Help: "Bytes of the files that are between a line and the host."},
		func() float64 { return float64(waiting()) }))
}

// HostLegObserver is as Observer, for what a gateway moves to and from its host on behalf of one line.
// The families are apart from the line's own, so that a sum counts no file twice.
func (m *Metrics) HostLegObserver(line string) func(host.Result, meter.Counts) {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		vec := prometheus.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help, ConstLabels: prometheus.Labels{"host": line}}, labels)
		m.registry.MustRegister(vec)
		return vec
	}
	transfers := counter("xfer_gateway_transfers_total", "Transfers between the gateway and its host that have ended.", "direction", "result")
	bytes := counter("xfer_gateway_bytes_total", "Bytes moved between the gateway and its host.", "direction")
	seconds := counter("xfer_gateway_seconds_total", "Time that those transfers took.", "direction")
	retries := counter("xfer_gateway_block_retries_total", "Blocks sent again between the gateway and its host.")
	timeouts := counter("xfer_gateway_timeouts_total", "Waits for the gateway's host that ran out.")
	observe := func(direction, result string, count float64, r host.Result, counts meter.Counts) {
		transfers.WithLabelValues(direction, result).Add(count)
		bytes.WithLabelValues(direction).Add(float64(counts.Bytes))
		seconds.WithLabelValues(direction).Add(r.Seconds)
		retries.WithLabelValues().Add(float64(counts.Retries))
		timeouts.WithLabelValues().Add(float64(counts.Timeouts))
	}
	// Each series starts at zero, so that the first failure shows as a rise.
	for _, direction := range []string{upload, download} {
		observe(direction, success, 0, host.Result{}, meter.Counts{})
		observe(direction, failure, 0, host.Result{}, meter.Counts{})
	}
	return func(r host.Result, counts meter.Counts) {
		if r.Code == 0 {
			observe(r.Direction, success, 1, r, counts)
		} else {
			observe(r.Direction, failure, 1, r, counts)
		}
	}
}
