package daemon

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/daemon/metrics"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// ErrNoSchedule is in the error for a name that the config does not have.
var ErrNoSchedule = errors.New("there is no schedule")

// Queue gives the history (List, Get, Activity) and the controls (Retry, Cancel, Pause, Resume).
func (d *Daemon) Queue() *queue.Queue { return d.queue }

// HostStatus is one host. Sessions and Jobs cover all nodes; Lines, this one.
type HostStatus struct {
	Name         string              `json:"name"`
	Paused       *queue.Pause        `json:"paused,omitempty"`
	Sessions     int                 `json:"sessions"`
	SessionLimit int                 `json:"session_limit"`
	Jobs         map[queue.State]int `json:"jobs"`
	Lines        []LineStatus        `json:"lines"`
}

// LineStatus is one line of a host.
type LineStatus struct {
	URL       string `json:"url"`
	Processor int    `json:"processor"`
	Number    int    `json:"number"`
	// State is "busy", "free", or "down" if the last try to log on over it failed.
	State    string    `json:"state"`
	Sessions int       `json:"sessions"`
	Error    string    `json:"error,omitempty"`
	FailedAt time.Time `json:"failed_at,omitzero"`
}

// Hosts returns the hosts of the config, then any others that have jobs or are paused.
func (d *Daemon) Hosts(ctx context.Context) ([]HostStatus, error) {
	counts, err1 := d.queue.Counts(ctx)
	pauses, err2 := d.queue.Pauses(ctx)
	sessions, err3 := d.queue.Sessions(ctx)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return nil, err
	}
	plan := d.plan.Load()
	var names []string
	for _, host := range plan.Hosts {
		names = append(names, host.Name)
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(counts)), slices.Sorted(maps.Keys(pauses))) {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	hosts := make([]HostStatus, len(names))
	for i, name := range names {
		h := HostStatus{Name: name, Sessions: sessions[name], Jobs: map[queue.State]int{}}
		for _, state := range queue.States() {
			h.Jobs[state] = counts[name][state]
		}
		if pause, paused := pauses[name]; paused {
			h.Paused = &pause
		}
		h.SessionLimit, h.Lines = d.lineStatus(plan, name)
		hosts[i] = h
	}
	return hosts, nil
}

func (d *Daemon) lineStatus(plan *Plan, name string) (limit int, lines []LineStatus) {
	host, known := plan.host(name)
	if !known {
		var err error
		if host, err = plan.Config.Host(name); err != nil {
			return 0, nil
		}
	}
	table := &lineTable{}
	if s := d.runner.Load(); s != nil {
		table = &s.pool(name).lines
	}
	for _, port := range usablePorts(host) {
		use := table.get(port)
		line := LineStatus{
			URL: lineName(port), Processor: port.Processor, Number: port.Number,
			State: "free", Sessions: use.sessions, Error: use.failure, FailedAt: use.failedAt,
		}
		if use.failure != "" {
			line.State = "down"
		} else if use.sessions > 0 {
			line.State = "busy"
		}
		lines = append(lines, line)
	}
	return sessionLimit(host), lines
}

// Progress is a job that this node is running. Its counts are those of the file that is moving.
type Progress struct {
	Job       int64              `json:"job"`
	Host      string             `json:"host"`
	Line      string             `json:"line,omitempty"`
	Direction transfer.Direction `json:"direction"`
	Local     string             `json:"local"`
	Remote    string             `json:"remote"`
	Started   time.Time          `json:"started"`
	// Step says what a run is doing.
	Step string `json:"step,omitempty"`
	// Moving is false while the file is checked and during the logon.
	Moving bool `json:"moving"`
	// Total is 0 while the size is unknown.
	Total int64 `json:"total"`
	meter.Counts
}

// Running returns this node's running jobs, by ID. Queue().List has those of all nodes, without progress.
func (d *Daemon) Running() (running []Progress) {
	s := d.runner.Load()
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(s.attempts)) {
		a := s.attempts[id]
		p := Progress{
			Job: id, Host: a.job.Host, Direction: a.job.Request.Direction, Local: a.job.Local(), Remote: a.job.Remote(), Started: a.job.Started,
		}
		if a.job.HasSteps() {
			p.Step = a.job.Current().String()
		}
		if file := a.moving.Load(); file != nil {
			p.Moving, p.Local, p.Remote, p.Total, p.Counts = true, file.local, file.remote, file.meter.Total.Load(), file.meter.Counts()
			if port := a.session.link.line.Load(); port != nil {
				p.Line = lineName(*port)
			}
		}
		running = append(running, p)
	}
	return running
}

// ScheduleStatus is one schedule.
type ScheduleStatus struct {
	Name        string    `json:"name"`
	Host        string    `json:"host"`
	Cron        string    `json:"cron"`
	Timezone    string    `json:"timezone"`
	Next        time.Time `json:"next,omitzero"`
	LastSuccess time.Time `json:"last_success,omitzero"`
	// OwedSince is the time of the first run after the last success, once that time has come.
	OwedSince time.Time `json:"owed_since,omitzero"`
	// LastRun is the latest, or the steps of the next if there has been none.
	LastRun RunStatus `json:"last_run"`
	// Zone is what Timezone names.
	Zone *time.Location `json:"-"`
}

// RunStatus is a run as its steps.
type RunStatus struct {
	Job   queue.Job    `json:"job,omitzero"`
	Steps []queue.Step `json:"steps"`
}

// Schedules returns the schedules in the order of the config.
func (d *Daemon) Schedules(ctx context.Context) (all []ScheduleStatus, err error) {
	schedules := d.plan.Load().Schedules
	records, err := d.queue.Schedules(ctx)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	for _, s := range schedules {
		record := records[s.Name]
		status := ScheduleStatus{
			Name: s.Name, Host: s.HostName(), Cron: s.Cron, Timezone: s.Calendar.Zone().String(), LastSuccess: record.LastSuccess,
			Zone: s.Calendar.Zone(),
		}
		status.Next = s.Calendar.Next(cmp.Or(s.Calendar.Latest(record.LastDue, now), record.LastDue))
		if owed := s.Calendar.Next(record.MetDue); !owed.After(now) {
			status.OwedSince = owed
		}
		if status.LastRun.Job, err = d.queue.LastRun(ctx, s.Name); err != nil {
			return nil, err
		} else if status.LastRun.Steps = status.LastRun.Job.AllSteps(); status.LastRun.Job.ID == 0 {
			status.LastRun.Steps = s.Run(cmp.Or(status.Next, now)).AllSteps()
			status.LastRun.Steps[0].State, status.LastRun.Steps[0].Started = queue.Pending, time.Time{}
		}
		all = append(all, status)
	}
	return all, nil
}

// WatchStatus is one watch of this node.
type WatchStatus struct {
	Name    string `json:"name"`
	Host    string `json:"host"`
	Folder  string `json:"folder"`
	Pattern string `json:"pattern"`
	// Error is what kept the last scan from serving a file or the folder.
	Error string `json:"error,omitempty"`
	// Writing has some of the files that wait for their writers to close them.
	Writing []string `json:"writing,omitempty"`
}

// Watches returns this node's watches, by name.
func (d *Daemon) Watches() (all []WatchStatus) {
	s := d.runner.Load()
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(s.watchers)) {
		w := s.watchers[name]
		status := WatchStatus{Name: name, Host: w.HostName(), Folder: w.Folder, Pattern: w.Pattern, Error: w.trouble.String()}
		if writing := w.writing.Load(); writing != nil {
			status.Writing = *writing
		}
		all = append(all, status)
	}
	return all
}

func (d *Daemon) queueState(ctx context.Context) (state metrics.QueueState, _ error) {
	hosts, err1 := d.Hosts(ctx)
	schedules, err2 := d.Schedules(ctx)
	for _, h := range hosts {
		counts := map[string]int{}
		for state, count := range h.Jobs {
			counts[string(state)] = count
		}
		state.Hosts = append(state.Hosts, metrics.HostState{Name: h.Name, Jobs: counts, Paused: h.Paused != nil, Sessions: h.Sessions})
	}
	for _, s := range schedules {
		schedule := metrics.ScheduleState{Name: s.Name, Host: s.Host, LastSuccess: s.LastSuccess, Next: s.Next}
		if !s.OwedSince.IsZero() {
			schedule.Late = time.Since(s.OwedSince)
		}
		for _, step := range s.LastRun.Steps {
			schedule.Steps = append(schedule.Steps, metrics.StepState{
				Name: step.Name, Host: step.Host, Took: step.Took(), Failed: step.State == queue.Failed,
				Open:    step.State == queue.Queued || step.State == queue.Running || step.State == queue.Retrying,
				Unknown: step.State == queue.Failed && s.LastRun.Job.Uncertain && !step.Repeatable(),
			})
		}
		state.Schedules = append(state.Schedules, schedule)
	}
	state.WatchFailing = map[string]bool{}
	for _, w := range d.Watches() {
		state.WatchFailing[w.Name] = w.Error != ""
	}
	return state, cmp.Or(err1, err2)
}
