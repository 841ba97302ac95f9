package metrics

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// QueueState is the queue at one moment. Every node of a shared database reports the same.
type QueueState struct {
	Hosts     []HostState
	Schedules []ScheduleState
	// WatchFailing has this node's own watches.
	WatchFailing map[string]bool
}

// HostState is one host's part of the queue.
type HostState struct {
	Name     string
	Jobs     map[string]int // by state, with the zeros
	Paused   bool
	Sessions int
}

// ScheduleState is how one schedule is doing.
type ScheduleState struct {
	Name, Host        string
	LastSuccess, Next time.Time
	Late              time.Duration
	// Steps are those of the latest run.
	Steps []StepState
}

// StepState is how one step went, or is going. Open means that it is running or waiting.
type StepState struct {
	Name, Host            string
	Took                  time.Duration
	Open, Failed, Unknown bool
}

// WatchQueue adds the gauges of the queue, which each scrape reads through state.
func (m *Metrics) WatchQueue(state func(context.Context) (QueueState, error)) {
	gauge := func(name, help string, labels ...string) *prometheus.Desc {
		return prometheus.NewDesc(name, help, labels, nil)
	}
	ofStep := func(name, help string) *prometheus.Desc { return gauge(name, help, "host", "schedule", "step") }
	m.registry.MustRegister(&queueCollector{
		metrics: m, state: state,
		up:           gauge("xfer_queue_up", "1 if the queue's database answered."),
		jobs:         gauge("xfer_jobs", "Jobs in the queue and its history.", "host", "state"),
		paused:       gauge("xfer_host_paused", "1 if the host waits for someone to resume it.", "host"),
		sessions:     gauge("xfer_host_sessions", "Sessions in use, on all nodes.", "host"),
		lastSuccess:  gauge("xfer_schedule_last_success_timestamp_seconds", "When a run last succeeded; 0 if none has.", "host", "schedule"),
		next:         gauge("xfer_schedule_next_run_timestamp_seconds", "When the next run is due.", "host", "schedule"),
		watchFailing: gauge("xfer_watch_failing", "1 if the last scan could not read the folder, or queue or move a file.", "watch"),
		late: gauge("xfer_schedule_late_seconds",
			"Time since the first run after the last success was due; 0 if none is owed.", "host", "schedule"),
		stepSeconds: ofStep("xfer_step_duration_seconds", "Time that the step of the latest run took, or has taken so far."),
		stepWaiting: ofStep("xfer_step_waiting_seconds",
			"Time for which the latest run has stood at the step; 0 at any other, and once it ends."),
		stepFailed:  ofStep("xfer_step_failed", "1 if the latest run has failed at the step."),
		stepUnknown: ofStep("xfer_step_outcome_unknown", "1 if it is not known whether that step took effect."),
	})
}

type queueCollector struct {
	metrics                                                           *Metrics
	state                                                             func(context.Context) (QueueState, error)
	up, jobs, paused, sessions, lastSuccess, next, late, watchFailing *prometheus.Desc
	stepSeconds, stepWaiting, stepFailed, stepUnknown                 *prometheus.Desc
}

func (c *queueCollector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{
		c.up, c.jobs, c.paused, c.sessions, c.lastSuccess, c.next, c.late, c.watchFailing,
		c.stepSeconds, c.stepWaiting, c.stepFailed, c.stepUnknown,
	} {
		out <- desc
	}
}

func (c *queueCollector) Collect(out chan<- prometheus.Metric) {
	emit := func(desc *prometheus.Desc, value float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), checkWait)
	defer cancel()
	state, err := c.state(ctx)
	if emit(c.up, oneIf(err == nil)); err != nil {
		return
	}
	for name, host := range c.byLabel(state.Hosts) {
		for state, count := range host.Jobs {
			emit(c.jobs, float64(count), name, state)
		}
		emit(c.paused, oneIf(host.Paused), name)
		emit(c.sessions, float64(host.Sessions), name)
	}
	for name, failing := range state.WatchFailing {
		emit(c.watchFailing, oneIf(failing), name)
	}
	for _, s := range state.Schedules {
		host := c.metrics.label(s.Host)
		emit(c.lastSuccess, unixSeconds(s.LastSuccess), host, s.Name)
		emit(c.next, unixSeconds(s.Next), host, s.Name)
		emit(c.late, s.Late.Seconds(), host, s.Name)
		for _, step := range s.Steps {
			labels := []string{c.metrics.label(step.Host), s.Name, step.Name}
			emit(c.stepSeconds, step.Took.Seconds(), labels...)
			emit(c.stepWaiting, oneIf(step.Open)*step.Took.Seconds(), labels...)
			emit(c.stepFailed, oneIf(step.Failed), labels...)
			emit(c.stepUnknown, oneIf(step.Unknown), labels...)
		}
	}
}

// byLabel adds up the hosts that share the label Other.
func (c *queueCollector) byLabel(hosts []HostState) map[string]HostState {
	sums := map[string]HostState{}
	for _, host := range hosts {
		label := c.metrics.label(host.Name)
		sum := sums[label]
		if sum.Jobs == nil {
			sum.Jobs = map[string]int{}
		}
		for state, count := range host.Jobs {
			sum.Jobs[state] += count
		}
		sum.Paused, sum.Sessions = sum.Paused || host.Paused, sum.Sessions+host.Sessions
		sums[label] = sum
	}
	return sums
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func unixSeconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.UnixMilli()) / 1000
}
