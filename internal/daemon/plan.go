package daemon

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/connect"
	"xfer/internal/daemon/calendar"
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
	// request has the names as written, with their placeholders.
	request transfer.Request
}

// HostName is the name of the task's host.
func (t Task) HostName() string { return t.host.Name }

// Schedule is a checked schedule.
type Schedule struct {
	config.Schedule
	Task
	Calendar calendar.Calendar
}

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
		s := Schedule{Schedule: entry}
		request := transfer.Request{Direction: transfer.Down, Remote: entry.Download, Local: entry.To}
		if entry.Upload != "" {
			request = transfer.Request{Direction: transfer.Up, Local: entry.Upload, Remote: entry.To}
		}
		if s.Calendar, err = calendar.Parse(entry.Cron, entry.Timezone); err == nil {
			s.Task, err = p.checkTask(entry.Task, request)
		}
		if err != nil {
			return nil, fault.Input.Errorf("%s: schedules.%s: %w", cfg.Path, entry.Name, err)
		}
		p.Schedules = append(p.Schedules, s)
	}
	for _, entry := range cfg.Daemon.Watches {
		task, err := p.checkTask(entry.Task, transfer.Request{Direction: transfer.Up, Remote: entry.To})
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

func (p *Plan) checkTask(entry config.Task, names transfer.Request) (t Task, err error) {
	if t.host, err = p.addHost(entry.Host); err != nil {
		return t, err
	}
	if t.request, err = names.With(entry.Given); err != nil {
		return t, err
	}
	for _, page := range []string{t.request.Codepage, t.request.Encoding} {
		if _, err := p.pages.Lookup(page); page != "" && err != nil {
			return t, err
		}
	}
	link, err := connect.Link(connect.Options{Config: p.Config, Host: t.host})
	if err != nil {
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

var (
	inBraces    = regexp.MustCompile(`\{[A-Za-z][^{}]*\}`)
	placeholder = regexp.MustCompile(`^\{(date|time)([+-]\d{1,4})?(?::((?:YY|MM|DDD?|hh|mm|ss|[^A-Za-z])+))?\}$`)
)

// stamp fills in {date} and {time}, each with an optional shift in days and a layout: {date-1:YYMMDD}.
func stamp(name string, at time.Time) (_ string, err error) {
	name = inBraces.ReplaceAllStringFunc(name, func(found string) string {
		parts := placeholder.FindStringSubmatch(found)
		if parts == nil {
			err = fmt.Errorf("%s is no placeholder; there are {date}, {time}, and forms such as {date-1} and {date:YYMMDD}", found)
			return found
		}
		days, _ := strconv.Atoi(parts[2]) // none is 0
		t := time.Date(at.Year(), at.Month(), at.Day()+days, at.Hour(), at.Minute(), at.Second(), 0, time.UTC)
		return strings.NewReplacer(
			"YYYY", t.Format("2006"), "YY", t.Format("06"), "MM", t.Format("01"), "DDD", t.Format("002"), "DD", t.Format("02"),
			"hh", t.Format("15"), "mm", t.Format("04"), "ss", t.Format("05"),
		).Replace(cmp.Or(parts[3], map[string]string{"date": "YYYY-MM-DD", "time": "hhmmss"}[parts[1]]))
	})
	return name, err
}
