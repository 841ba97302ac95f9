package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// Task is what schedules and watches have in common.
type Task struct {
	// A name of 1 to 64 letters, digits, dots and dashes.
	Name string `key:"name"`
	// A host's name, or a URL. Default: default_host.
	Host string `key:"host"`
	// The only daemon that runs it, among those that share a database.
	Node string `key:"node"`
	// Commands and webhooks that follow each of its jobs.
	After []Hook `key:"after"`
	// A command or a webhook, or a list of them, for when a run or a file has failed for good.
	OnFailure Hooks `key:"on_failure"`

	Options TransferOptions `key:",inline"`
	// Given has the transfer options by their keys, as text that is not yet checked. A list has an item on each line.
	Given map[string]string `key:",inline" is:"transfer"`
}

// TransferOptions are those of Task.Given that the first release had. A new option is not added here.
type TransferOptions struct {
	Mode       string `yaml:"mode"`
	Codepage   string `yaml:"codepage"`
	Encoding   string `yaml:"encoding"`
	Recfm      string `yaml:"recfm"`
	Lrecl      string `yaml:"lrecl"`
	RDW        bool   `yaml:"rdw"`
	Overflow   string `yaml:"overflow"`
	Unmappable string `yaml:"unmappable"`
	LineEnd    string `yaml:"line_end"`
	Append     bool   `yaml:"append"`
	Verify     bool   `yaml:"verify"`

	Records  string   `yaml:"records"`
	Where    string   `yaml:"where"`
	Columns  string   `yaml:"columns"`
	Layout   string   `yaml:"layout" is:"path"`
	Format   string   `yaml:"format"`
	Redefine []string `yaml:"redefine"`
	Filler   bool     `yaml:"filler"`
	Profile  string   `yaml:"profile"`
}

// Schedule is work that recurs: its Steps, or else one transfer, which is a download unless Upload is set.
type Schedule struct {
	Task `key:",inline"`
	// When it runs: five fields, @hourly, @daily, @weekly, @monthly, @yearly, or a form such as @every 90s. Steps
	// with none run only when asked.
	Cron string `key:"cron"`
	// A zone such as Asia/Bangkok. Default: the machine's.
	Timezone string `key:"timezone"`
	// A file with a date on each line, or an .ics file.
	Holidays string `key:"holidays" is:"path"`
	// What becomes of a run on a holiday: skip, or before or after for the nearest working day. Default: skip.
	OnHoliday string `key:"on_holiday"`
	// In place of download or upload: what to do, in order.
	Steps []RunStep `key:"steps"`
	// A name or a pattern on the host.
	Download string `key:"download"`
	// In place of download: a file, a folder or a pattern.
	Upload string `key:"upload" is:"path"`
	// For a download, a file or a folder (end it with /). For an upload, the name on the host. It may hold {date}, {time} and {byear}.
	To string `key:"to"`
	// How long after its time a run keeps trying for a file that is not there yet.
	Deadline time.Duration `key:"deadline" range:"0s 365d"`
	// A download counts as not there yet while its content is that of the last good run. Default: false.
	Fresh bool `key:"fresh"`
	// A download with fewer records fails, and leaves the old file.
	MinRecords int `key:"min_records" range:"0 2000000000"`
}

func (s *Schedule) check(c *Config) (err error) {
	switch {
	case s.Cron == "" && len(s.Steps) == 0:
		return errors.New(`cron is missing; write "30 2 * * *", "@daily" or "@every 10m"`)
	case !slices.Contains([]string{"", "skip", "before", "after"}, s.OnHoliday):
		return fmt.Errorf("on_holiday is %q, not skip, before or after", s.OnHoliday)
	case s.OnHoliday != "" && s.Holidays == "":
		return errors.New("on_holiday needs holidays, a file of dates")
	case len(s.Steps) > maxSteps:
		return fmt.Errorf("it has over %d steps", maxSteps)
	case len(s.Steps) > 0 && s.Download+s.Upload+s.To != "":
		return errors.New("with steps, each step has its own download, upload and to")
	case len(s.Steps) > 0:
	case s.Download != "" && s.Upload != "", s.Download == "" && s.Upload == "" && s.Options.Profile == "":
		return errors.New("a schedule has either download or upload, or else steps")
	case s.Upload != "" && (s.Fresh || s.MinRecords > 0):
		return errors.New("fresh and min_records are for downloads")
	case s.Upload == "":
		s.To, err = c.destination(s.To)
	}
	return err
}

// destination places the to of a download.
func (c *Config) destination(to string) (string, error) {
	if to == "" {
		return "", errors.New("a download needs to, a file or a folder")
	} else if os.IsPathSeparator(to[len(to)-1]) { // which says that it is a folder
		return c.placed(to) + string(filepath.Separator), nil
	}
	return c.placed(to), nil
}

// Watch is a folder whose files are uploaded.
type Watch struct {
	Task `key:",inline"`
	// The folder. Folders and symbolic links inside it are left alone.
	Folder string `key:"folder" is:"path"`
	// The files to send, matched without regard to case. Default: *, or *.task with generate.
	Pattern string `key:"pattern"`
	// The name on the host, which may hold {date} and {time}. Default: the file's name.
	To string `key:"to"`
	// How long a file's size and time must stay unchanged.
	Settle time.Duration `key:"settle" default:"5s" range:"1ms 1d"`
	// A folder, relative to folder, or on any disk, that a file moves to once it is sent.
	Sent string `key:"sent"`
	// The same for a file that failed.
	Failed string `key:"failed"`
	// Each file is an RPG task, whose members are sent in its place. Default: false.
	Generate bool `key:"generate"`
}

func (w *Watch) check(*Config) error {
	if w.Generate {
		w.Pattern = cmp.Or(w.Pattern, "*.task")
	}
	w.Pattern, w.Sent, w.Failed = cmp.Or(w.Pattern, "*"), absolute(w.Sent, w.Folder), absolute(w.Failed, w.Folder)
	switch _, badPattern := filepath.Match(w.Pattern, ""); {
	case w.Folder == "":
		return errors.New("folder is missing")
	case badPattern != nil || strings.Contains(w.Pattern, "/"):
		return fmt.Errorf("pattern is %q, not one for file names such as *.rpg", w.Pattern)
	case w.Generate && (strings.EqualFold(w.Options.Mode, "binary") || w.Options.Layout != "" || w.Options.Profile != "" || w.Options.RDW):
		return errors.New("generate sends members as text, so mode: binary, rdw, layout and profile do not go with it")
	case w.Given["move"] != "" && w.Sent != "":
		return errors.New("move removes a file once it is sent, and sent keeps it; choose one")
	case w.Given["move"] != "" && w.Generate:
		return errors.New("move would remove a task of which the host gets only the members; use sent")
	case w.Sent == w.Folder || w.Failed == w.Folder:
		return errors.New("sent and failed cannot be the watched folder itself")
	}
	return nil
}

// Hooks follow a failure, whatever their When. They may be written as one Hook, or as a list.
type Hooks []Hook

// Hook is a command or a webhook that follows a job. One of Run and Webhook is set.
type Hook struct {
	// After which end of a job: success, failure or always.
	When string `key:"when" default:"success"`
	// A list of a program and its arguments, run with no shell. {id}, {state}, {host}, {direction}, {local}, {remote},
	// {task}, {step} and {error} are filled in.
	Run []string `key:"run"`
	// In place of run: a URL that gets the job's JSON by POST.
	Webhook string `key:"webhook"`
	// How long it may take.
	Timeout time.Duration `key:"timeout" default:"1m" range:"1ms 1d"`
}

func (h *Hook) check(c *Config) error {
	switch {
	case !slices.Contains([]string{"success", "failure", "always"}, h.When):
		return fmt.Errorf("when is %q, not success, failure or always", h.When)
	case (len(h.Run) == 0) == (h.Webhook == ""):
		return errors.New("give either run, a list of a program and its arguments, or webhook")
	case h.Webhook != "":
		// The URL may hold a token, so the message does not repeat it.
		if u, err := url.Parse(h.Webhook); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return errors.New("webhook is no http:// or https:// URL")
		}
	case strings.ContainsAny(h.Run[0], `/\`):
		h.Run[0] = c.placed(h.Run[0])
	}
	return nil
}
