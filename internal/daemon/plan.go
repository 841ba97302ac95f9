package daemon

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// Plan is a config whose schedules and watches have been checked. It does not change; a reload makes another.
type Plan struct {
	Config    *config.Config
	Schedules []Schedule
	Watches   []Watch
	// Hosts are those that the config names or uses, each once.
	Hosts []config.Host
	pages *codepage.Set
}

// Task is the checked part that schedules and watches share.
type Task struct {
	host config.Host
	// link is for names and traits, and never opened.
	link transfer.Link
	// request has the names as written, with their placeholders.
	request transfer.Request
}

// HostName is the name of the task's host.
func (t Task) HostName() string { return t.host.Name }

// Watch is a checked watch.
type Watch struct {
	config.Watch
	Task
}

// NewPlan checks all that can be checked without touching a host or a folder.
func NewPlan(cfg *config.Config) (p *Plan, err error) {
	p = &Plan{Config: cfg}
	if p.pages, err = connect.Pages(cfg); err != nil {
		return nil, err
	}
	for _, name := range append(cfg.HostNames(), "") {
		if _, err := p.addHost(name); err != nil {
			return nil, err
		}
	}
	for _, entry := range cfg.Daemon.Schedules {
		s, err := p.checkSchedule(entry)
		if err != nil {
			return nil, fault.Input.Errorf("%s: schedules.%s: %w", cfg.Path, entry.Name, err)
		}
		p.Schedules = append(p.Schedules, s)
	}
	for _, entry := range cfg.Daemon.Watches {
		task, err := p.checkTask(entry.Host, entry.Given, transfer.Request{Direction: transfer.Up, Remote: entry.To})
		if err != nil {
			return nil, fault.Input.Errorf("%s: watches.%s: %w", cfg.Path, entry.Name, err)
		}
		p.Watches = append(p.Watches, Watch{entry, task})
	}
	return p, nil
}

func (p *Plan) addHost(nameOrURL string) (config.Host, error) {
	host, err := p.Config.Host(nameOrURL)
	if err != nil {
		return host, err
	}
	if _, known := p.host(host.Name); known {
		return host, nil
	}
	p.Hosts = append(p.Hosts, host)
	if host.Codepage != "" {
		if _, err := p.pages.Lookup(host.Codepage); err != nil {
			return host, fmt.Errorf("%s: hosts.%s: %w", p.Config.Path, host.Name, err)
		}
	}
	return host, nil
}

func (p *Plan) host(name string) (config.Host, bool) {
	for _, host := range p.Hosts {
		if host.Name == name {
			return host, true
		}
	}
	return config.Host{}, false
}

func (p *Plan) schedule(name string) (Schedule, error) {
	for _, s := range p.Schedules {
		if strings.EqualFold(s.Name, name) {
			return s, nil
		}
	}
	return Schedule{}, fault.Input.Errorf("%w %q in %s, as xferd last read it", ErrNoSchedule, name, p.Config.Path)
}

func (p *Plan) taskOn(host string) (t Task, err error) {
	if t.host, err = p.addHost(host); err == nil {
		t.link, err = connect.Link(connect.Options{Config: p.Config, Host: t.host})
	}
	return t, err
}

func (p *Plan) checkPages(request transfer.Request) error {
	for _, page := range []string{request.Codepage, request.Encoding} {
		if _, err := p.pages.Lookup(page); page != "" && err != nil {
			return err
		}
	}
	return nil
}

func (p *Plan) checkTask(host string, given map[string]string, names transfer.Request) (t Task, err error) {
	if t, err = p.taskOn(host); err != nil {
		return t, err
	}
	if t.request, err = names.With(given); err != nil {
		return t, err
	}
	link := t.link
	client := connect.Target{Config: p.Config, Host: t.host, Pages: p.pages}.Client(link)
	if err := cmp.Or(p.checkPages(t.request), client.CheckMove(t.request)); err != nil {
		return t, err
	}
	if t.request.Append && link.Traits().NoAppend {
		return t, fmt.Errorf("%s cannot be asked to append", t.host.Name)
	}
	if t.request.Profile != "" && !link.Traits().Profiles {
		return t, fmt.Errorf("%s has no profiles; only the built-in host does", t.host.Name)
	}
	if _, err := t.request.Plan(t.request.Select); err != nil {
		return t, err
	}
	sample, err := t.Request(time.Now())
	if err == nil && sample.Remote != "" && (sample.Direction == transfer.Up || !strings.ContainsAny(sample.Remote, "*?")) {
		_, err = link.Name(nameOnHost(sample.Remote, "A"))
	}
	return t, err
}

// nameOnHost spells the name that an upload gets: in SOURCE.RPG(*), the star is the file's own.
func nameOnHost(to, file string) string {
	return cmp.Or(strings.Replace(to, "(*)", "("+strings.TrimSuffix(file, filepath.Ext(file))+")", 1), file)
}

// Request returns the task's request with the placeholders of its names filled in for a time.
func (t Task) Request(at time.Time) (r transfer.Request, _ error) {
	var errs [2]error
	r = t.request
	r.Local, errs[0] = stamp(r.Local, at)
	r.Remote, errs[1] = stamp(r.Remote, at)
	return r, cmp.Or(errs[:]...)
}

func (t Task) job(at time.Time) queue.Job {
	job := queue.For(t.host)
	job.Request, _ = t.Request(at) // NewPlan has tried the placeholders
	return job
}
