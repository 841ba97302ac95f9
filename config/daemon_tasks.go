package config

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"xfer/internal/base/option"
	"xfer/internal/transfer"
)

// Task is what schedules and watches have in common.
type Task struct {
	Name string
	// Host is a name or a URL; "" is the default host.
	Host string
	// Node, if set, is the only daemon that runs the task.
	Node    string
	After   []Hook
	Options TransferOptions
	// Given has each transfer option that the task sets, by its key and not yet checked. A list has an item on each line.
	Given map[string]string
}

// TransferOptions are those of Task.Given that the first release had. The daemon reads only Given.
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
	Layout   string   `yaml:"layout"`
	Format   string   `yaml:"format"`
	Redefine []string `yaml:"redefine"`
	Filler   bool     `yaml:"filler"`
	Profile  string   `yaml:"profile"`
}

// Schedule is a transfer that recurs. It is a download unless Upload is set.
type Schedule struct {
	Task
	Cron, Timezone string
	// Download is a name on the host, and To then a local path. For Upload it is the other way round.
	Download, Upload, To string
	// Deadline is how long after its time a run keeps trying for a file that is not there yet.
	Deadline time.Duration
}

// Watch is a folder whose files are uploaded.
type Watch struct {
	Task
	Folder, Pattern string
	// To is the name on the host; "" is each file's own.
	To string
	// Settle is how long a file must stay unchanged.
	Settle time.Duration
	// Sent and Failed are the folders that files move to, or "".
	Sent, Failed string
	// Generate means that each file is an RPG task, whose members are sent in its place.
	Generate bool
}

// Hook is a command or a webhook that follows a job. One of Run and Webhook is set.
type Hook struct {
	When    string // success, failure or always
	Run     []string
	Webhook string
	Timeout time.Duration
}

type taskEntry struct {
	Name  string      `yaml:"name"`
	Host  string      `yaml:"host"`
	Node  string      `yaml:"node"`
	After []hookEntry `yaml:"after"`
}

// transferKeys are the keys of transfer.Request.Options. YAML cannot gather them in a struct that is itself inline.
type transferKeys map[string]yaml.Node

type scheduleEntry struct {
	Task     taskEntry    `yaml:",inline"`
	Options  transferKeys `yaml:",inline"`
	Cron     string       `yaml:"cron"`
	Timezone string       `yaml:"timezone"`
	Download string       `yaml:"download"`
	Upload   string       `yaml:"upload"`
	To       string       `yaml:"to"`
	Deadline string       `yaml:"deadline"`
}

type watchEntry struct {
	Task     taskEntry    `yaml:",inline"`
	Options  transferKeys `yaml:",inline"`
	Folder   string       `yaml:"folder"`
	Pattern  string       `yaml:"pattern"`
	To       string       `yaml:"to"`
	Settle   string       `yaml:"settle"`
	Sent     string       `yaml:"sent"`
	Failed   string       `yaml:"failed"`
	Generate bool         `yaml:"generate"`
}

type hookEntry struct {
	When    string   `yaml:"when"`
	Run     []string `yaml:"run"`
	Webhook string   `yaml:"webhook"`
	Timeout string   `yaml:"timeout"`
}

type taskKind[Checked Schedule | Watch] interface {
	common() (taskEntry, transferKeys)
	checked(task Task, dir string) (Checked, error)
}

func checkedTasks[Checked Schedule | Watch, Entry taskKind[Checked]](c *Config, section string, entries []Entry, dir string) ([]Checked, error) {
	var all []Checked
	seen := map[string]bool{}
	for i, entry := range entries {
		common, keys := entry.common()
		name := common.Name
		if err := checkTaskName("name", name); err != nil {
			return nil, fmt.Errorf("%s, entry %d: %w", section, i+1, err)
		}
		if seen[strings.ToLower(name)] {
			return nil, fmt.Errorf("%s: two are named %s", section, name)
		}
		seen[strings.ToLower(name)] = true
		task, err := common.task(c, keys, dir)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", section, name, err)
		}
		checked, err := entry.checked(task, dir)
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", section, name, err)
		}
		all = append(all, checked)
	}
	return all, nil
}

func (e taskEntry) task(c *Config, keys transferKeys, dir string) (t Task, err error) {
	if e.Host != "" {
		if _, err := c.findHost(e.Host); err != nil {
			return Task{}, err
		}
	}
	t = Task{Name: e.Name, Host: e.Host, Node: e.Node, Given: map[string]string{}}
	if err := keys.fill(&t, dir); err != nil {
		return t, syntaxError(err, "")
	}
	t.After, err = checkedHooks(e.After, dir)
	return t, err
}

func (k transferKeys) fill(t *Task, dir string) (err error) {
	all := yaml.Node{Kind: yaml.MappingNode}
	for _, o := range new(transfer.Request).Options() {
		node, given := k[o.Key()]
		if !given {
			continue
		}
		all.Content = append(all.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: o.Key()}, &node)
		value := reflect.New(yamlTypeOf(o.Kind))
		err = cmp.Or(err, node.Decode(value.Interface()))
		text := fmt.Sprint(value.Elem())
		if list, isList := value.Interface().(*[]string); isList {
			text = strings.Join(*list, "\n")
		} else if o.Kind == option.Path {
			text = absolute(text, dir)
		}
		t.Given[o.Key()] = text
	}
	err = cmp.Or(err, all.Decode(&t.Options))
	t.Options.Layout = t.Given["layout"]
	return err
}

func (e scheduleEntry) common() (taskEntry, transferKeys) { return e.Task, e.Options }

func (e scheduleEntry) checked(task Task, dir string) (s Schedule, err error) {
	s = Schedule{Task: task, Cron: e.Cron, Timezone: e.Timezone, Download: e.Download, Upload: absolute(e.Upload, dir), To: e.To}
	switch {
	case e.Cron == "":
		return s, errors.New(`cron is missing; write "30 2 * * *", "@daily" or "@every 10m"`)
	case e.Download != "" && e.Upload != "", e.Download == "" && e.Upload == "" && task.Options.Profile == "":
		return s, errors.New("a schedule has either download or upload")
	case e.Upload == "" && e.To == "":
		return s, errors.New("a download needs to, a file or a folder")
	case e.Upload == "":
		// A final slash says that it is a folder.
		if s.To = absolute(e.To, dir); os.IsPathSeparator(e.To[len(e.To)-1]) {
			s.To += string(filepath.Separator)
		}
	}
	s.Deadline, err = timeSpan("deadline", e.Deadline, 0, 365*day)
	return s, err
}

func (e watchEntry) common() (taskEntry, transferKeys) { return e.Task, e.Options }

func (e watchEntry) checked(task Task, dir string) (w Watch, err error) {
	w = Watch{Task: task, Folder: absolute(e.Folder, dir), Pattern: cmp.Or(e.Pattern, "*"), To: e.To}
	if w.Generate = e.Generate; w.Generate {
		w.Pattern = cmp.Or(e.Pattern, "*.task")
	}
	w.Sent, w.Failed = absolute(e.Sent, w.Folder), absolute(e.Failed, w.Folder)
	switch _, badPattern := filepath.Match(w.Pattern, ""); {
	case w.Folder == "":
		return w, errors.New("folder is missing")
	case badPattern != nil || strings.Contains(w.Pattern, "/"):
		return w, fmt.Errorf("pattern is %q, not one for file names such as *.rpg", w.Pattern)
	case w.Generate && (strings.EqualFold(task.Options.Mode, "binary") || task.Options.Layout != "" || task.Options.Profile != "" || task.Options.RDW):
		return w, errors.New("generate sends members as text, so mode: binary, rdw, layout and profile do not go with it")
	case w.Sent == w.Folder || w.Failed == w.Folder:
		return w, errors.New("sent and failed cannot be the watched folder itself")
	}
	w.Settle, err = timeSpan("settle", cmp.Or(e.Settle, "5s"), time.Millisecond, day)
	return w, err
}

func checkedHooks(entries []hookEntry, dir string) ([]Hook, error) {
	var hooks []Hook
	for i, entry := range entries {
		hook, err := entry.checked(dir)
		if err != nil {
			return nil, fmt.Errorf("after, entry %d: %w", i+1, err)
		}
		hooks = append(hooks, hook)
	}
	return hooks, nil
}

func (e hookEntry) checked(dir string) (h Hook, err error) {
	h = Hook{When: cmp.Or(e.When, "success"), Run: slices.Clone(e.Run), Webhook: e.Webhook}
	switch {
	case !slices.Contains([]string{"success", "failure", "always"}, h.When):
		return h, fmt.Errorf("when is %q, not success, failure or always", e.When)
	case (len(e.Run) == 0) == (e.Webhook == ""):
		return h, errors.New("give either run, a list of a program and its arguments, or webhook")
	case e.Webhook != "":
		// The URL may hold a token, so the message does not repeat it.
		if u, err := url.Parse(e.Webhook); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return h, errors.New("webhook is no http:// or https:// URL")
		}
	case strings.ContainsAny(e.Run[0], `/\`):
		h.Run[0] = absolute(e.Run[0], dir)
	}
	h.Timeout, err = timeSpan("timeout", cmp.Or(e.Timeout, "1m"), time.Millisecond, day)
	return h, err
}
