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

// Daemon is the settings of xferd.
type Daemon struct {
	// The HOST:PORT of the status page, the API, /metrics and /healthz. A port alone, such as :9327, is on loopback.
	Listen string `key:"listen" env:"XFER_LISTEN" default:"127.0.0.1:9327"`
	// A postgres:// URL, which may hold a password. Without it the queue is in SQLite, in the data folder.
	Database string `key:"database" env:"XFER_DATABASE"`
	// This daemon's name among those that share a database. Default: the machine's name.
	Node string `key:"node" env:"XFER_NODE"`
	// How long ended jobs are kept, with the copies of those that failed.
	Retention time.Duration `key:"retention" default:"90d" range:"1s 36500d"`
	// How long running transfers may go on after a signal to stop, before they are aborted and queued again.
	StopGrace time.Duration `key:"stop_grace" default:"30s" range:"0s 1d"`
	// The form of the log on standard error: text or json.
	LogFormat string `key:"log_format" default:"text"`
	// Commands and webhooks that follow every job.
	After []Hook `key:"after"`
	// Transfers that recur.
	Schedules []Schedule `key:"schedules" is:"tasks"`
	// Folders whose files are uploaded.
	Watches []Watch `key:"watches" is:"tasks"`
}

// HostQueue is how xferd shares out a host. What is zero has its default.
type HostQueue struct {
	// Logons at once, over all daemons. Direct xfer commands are not counted. Default: 1.
	Sessions int `key:"sessions" range:"1 1000"`
	// How often a job may meet a passing fault. Default: 20.
	Attempts int `key:"attempts" range:"1 100000"`
	// The wait after a job's first failure. It doubles with each further one. Default: 5s.
	Backoff time.Duration `key:"backoff" range:"1ms 1d"`
	// The longest such wait. Default: 15m.
	MaxBackoff time.Duration `key:"max_backoff" range:"1ms 1d"`
	// How long a logon waits for another job. Default: 2s.
	Linger time.Duration `key:"linger" range:"1ms 1d"`
}

// WithDefaults fills in what the config left out.
func (q HostQueue) WithDefaults() HostQueue {
	q.Sessions, q.Attempts = cmp.Or(q.Sessions, 1), cmp.Or(q.Attempts, 20)
	q.Backoff, q.Linger = cmp.Or(q.Backoff, 5*time.Second), cmp.Or(q.Linger, 2*time.Second)
	q.MaxBackoff = cmp.Or(q.MaxBackoff, max(q.Backoff, 15*time.Minute))
	return q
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

func (d *Daemon) check(*Config) error {
	address, port, err := net.SplitHostPort(d.Listen)
	switch {
	case d.Database != "" && !strings.HasPrefix(d.Database, "postgres://") && !strings.HasPrefix(d.Database, "postgresql://"):
		return errors.New("database is no postgres:// URL; leave it out for SQLite in the data folder")
	case d.LogFormat != "text" && d.LogFormat != "json":
		return fmt.Errorf("log_format is %q, not text or json", d.LogFormat)
	case err != nil:
		return fmt.Errorf("listen is %q, not HOST:PORT", d.Listen)
	case d.Node == "":
		d.Node, _ = os.Hostname() // the queue refuses an empty name where it needs one
	default:
		err = checkTaskName("node", d.Node)
	}
	d.Listen = net.JoinHostPort(cmp.Or(address, "127.0.0.1"), port)
	_, portErr := option.ParseNumber("the port of listen", port, 0, 65535)
	return cmp.Or(err, portErr)
}
