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

// Schedule is a transfer that recurs. It is a download unless Upload is set.
type Schedule struct {
	Task `key:",inline"`
	// When it runs: five fields, @hourly, @daily, @weekly, @monthly, @yearly, or a form such as @every 90s.
	Cron string `key:"cron"`
	// A zone such as Asia/Bangkok. Default: the machine's.
	Timezone string `key:"timezone"`
	// A name or a pattern on the host.
	Download string `key:"download"`
	// In place of download: a file, a folder or a pattern.
	Upload string `key:"upload" is:"path"`
	// For a download, a file or a folder (end it with /). For an upload, the name on the host. It may hold {date} and {time}.
	To string `key:"to"`
	// How long after its time a run keeps trying for a file that is not there yet.
	Deadline time.Duration `key:"deadline" range:"0s 365d"`
}

func (s *Schedule) check(c *Config) error {
	switch {
	case s.Cron == "":
		return errors.New(`cron is missing; write "30 2 * * *", "@daily" or "@every 10m"`)
	case s.Download != "" && s.Upload != "", s.Download == "" && s.Upload == "" && s.Options.Profile == "":
		return errors.New("a schedule has either download or upload")
	case s.Upload != "":
	case s.To == "":
		return errors.New("a download needs to, a file or a folder")
	case os.IsPathSeparator(s.To[len(s.To)-1]): // which says that it is a folder
		s.To = c.placed(s.To) + string(filepath.Separator)
	default:
		s.To = c.placed(s.To)
	}
	return nil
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
	// A folder on the same disk, relative to folder, that a file moves to once it is sent.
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
	case w.Sent == w.Folder || w.Failed == w.Folder:
		return errors.New("sent and failed cannot be the watched folder itself")
	}
	return nil
}

// Hook is a command or a webhook that follows a job. One of Run and Webhook is set.
type Hook struct {
	// After which end of a job: success, failure or always.
	When string `key:"when" default:"success"`
	// A list of a program and its arguments, run with no shell. {id}, {state}, {host}, {direction}, {local}, {remote},
	// {task} and {error} are filled in.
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
