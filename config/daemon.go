package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"xfer/internal/base/option"
)

const (
	day         = 24 * time.Hour
	maxSessions = 1000
	maxAttempts = 100_000
)

// Daemon is the settings of xferd.
type Daemon struct {
	// Listen is the HOST:PORT of the HTTP server.
	Listen string
	// Database is a PostgreSQL URL, which may hold a password, or "" for SQLite in the data folder.
	Database string
	// Node names this machine among those that share a Database.
	Node      string
	Retention time.Duration
	// StopGrace is how long running transfers may go on after a signal to stop.
	StopGrace time.Duration
	LogFormat string // text or json
	// After follows every job.
	After     []Hook
	Schedules []Schedule
	Watches   []Watch
}

// HostQueue is how xferd shares out a host. What is zero has its default.
type HostQueue struct {
	Sessions int
	// Attempts is how often a job may meet a passing fault.
	Attempts int
	// Backoff is the wait after the first failure. It doubles up to MaxBackoff.
	Backoff, MaxBackoff time.Duration
	// Linger is how long a logon waits for another job.
	Linger time.Duration
}

// WithDefaults fills in what the config left out.
func (q HostQueue) WithDefaults() HostQueue {
	q.Sessions, q.Attempts = cmp.Or(q.Sessions, 1), cmp.Or(q.Attempts, 20)
	q.Backoff, q.Linger = cmp.Or(q.Backoff, 5*time.Second), cmp.Or(q.Linger, 2*time.Second)
	q.MaxBackoff = cmp.Or(q.MaxBackoff, max(q.Backoff, 15*time.Minute))
	return q
}

type daemonEntry struct {
	Listen    string          `yaml:"listen"`
	Database  string          `yaml:"database"`
	Node      string          `yaml:"node"`
	Retention string          `yaml:"retention"`
	StopGrace string          `yaml:"stop_grace"`
	LogFormat string          `yaml:"log_format"`
	After     []hookEntry     `yaml:"after"`
	Schedules []scheduleEntry `yaml:"schedules"`
	Watches   []watchEntry    `yaml:"watches"`
}

type hostQueueEntry struct {
	Sessions   string `yaml:"sessions"`
	Attempts   string `yaml:"attempts"`
	Backoff    string `yaml:"backoff"`
	MaxBackoff string `yaml:"max_backoff"`
	Linger     string `yaml:"linger"`
}

var taskNamePattern = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN._-]*$`)

// maxTaskName is not in the pattern, where it would cost every start megabytes of tables.
const maxTaskName = 64

func checkTaskName(key, name string) error {
	if !taskNamePattern.MatchString(name) || utf8.RuneCountInString(name) > maxTaskName {
		return fmt.Errorf("%s is %q, not 1 to 64 letters, digits, dots and dashes", key, name)
	}
	return nil
}

func (c *Config) takeDaemon(e daemonEntry, dir string) (err error) {
	d := &c.Daemon
	d.Database, d.Node = cmp.Or(os.Getenv("XFER_DATABASE"), e.Database), cmp.Or(os.Getenv("XFER_NODE"), e.Node)
	if d.Database != "" && !strings.HasPrefix(d.Database, "postgres://") && !strings.HasPrefix(d.Database, "postgresql://") {
		return errors.New("database is no postgres:// URL; leave it out for SQLite in the data folder")
	}
	if d.Node == "" {
		d.Node, _ = os.Hostname() // the queue refuses an empty name where it needs one
	} else if err := checkTaskName("node", d.Node); err != nil {
		return err
	}
	if d.LogFormat = cmp.Or(e.LogFormat, "text"); d.LogFormat != "text" && d.LogFormat != "json" {
		return fmt.Errorf("log_format is %q, not text or json", e.LogFormat)
	}
	if d.Listen, err = listenAddress(cmp.Or(os.Getenv("XFER_LISTEN"), e.Listen, "127.0.0.1:9327")); err != nil {
		return err
	}
	if d.Retention, err = timeSpan("retention", cmp.Or(e.Retention, "90d"), time.Second, 36500*day); err != nil {
		return err
	}
	if d.StopGrace, err = timeSpan("stop_grace", cmp.Or(e.StopGrace, "30s"), 0, day); err != nil {
		return err
	}
	if d.After, err = checkedHooks(e.After, dir); err != nil {
		return err
	}
	if d.Schedules, err = checkedTasks[Schedule](c, "schedules", e.Schedules, dir); err != nil {
		return err
	}
	d.Watches, err = checkedTasks[Watch](c, "watches", e.Watches, dir)
	return err
}

// listenAddress puts a port with no address on loopback.
func listenAddress(text string) (string, error) {
	address, port, err := net.SplitHostPort(text)
	if err != nil {
		return "", fmt.Errorf("listen is %q, not HOST:PORT", text)
	}
	if _, err := option.ParseNumber("the port of listen", port, 0, 65535); err != nil {
		return "", err
	}
	return net.JoinHostPort(cmp.Or(address, "127.0.0.1"), port), nil
}

// timeSpan reads a duration, which may be in days. The empty string is 0.
func timeSpan(key, text string, least, most time.Duration) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	span, err := time.ParseDuration(text)
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		var days int
		days, err = option.ParseNumber(key, count, 0, 36500)
		span = time.Duration(days) * day
	}
	if err != nil {
		return 0, fmt.Errorf("%s is %q, not a time with its unit, such as 30s, 2h or 7d", key, text)
	}
	if span < least || span > most {
		return 0, fmt.Errorf("%s is %s, not between %s and %dd", key, text, least, most/day)
	}
	return span, nil
}

func (e hostQueueEntry) checked() (q HostQueue, _ error) {
	var errs [5]error
	if e.Sessions != "" {
		q.Sessions, errs[0] = option.ParseNumber("sessions", e.Sessions, 1, maxSessions)
	}
	if e.Attempts != "" {
		q.Attempts, errs[1] = option.ParseNumber("attempts", e.Attempts, 1, maxAttempts)
	}
	q.Backoff, errs[2] = timeSpan("backoff", e.Backoff, time.Millisecond, day)
	q.MaxBackoff, errs[3] = timeSpan("max_backoff", e.MaxBackoff, time.Millisecond, day)
	q.Linger, errs[4] = timeSpan("linger", e.Linger, time.Millisecond, day)
	return q, cmp.Or(errs[:]...)
}
