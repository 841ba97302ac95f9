package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"
)

const maxSteps = 200

// RunStep is one step of a schedule. Exactly one of the keys from Upload to Run is set.
type RunStep struct {
	// What messages, metrics and the page call it. Default: its number and kind, such as 2-submit.
	Name string `key:"name"`
	// A host's name, or a URL. Default: that of the schedule.
	Host string `key:"host"`
	// A file, a folder or a pattern to send.
	Upload string `key:"upload" is:"path"`
	// A name or a pattern on the host to fetch.
	Download string `key:"download"`
	// A name or a pattern on the host to erase.
	Rm string `key:"rm"`
	// A name on the host to change.
	Mv string `key:"mv"`
	// A command for the host.
	Exec string `key:"exec"`
	// A file of JCL. The step waits for the job's end.
	Submit string `key:"submit" is:"path"`
	// A file of the lines that xfer script takes.
	Script string `key:"script" is:"path"`
	// A list of a program and its arguments, run with no shell in the folder of the config.
	Run []string `key:"run"`
	// For upload and mv, the name on the host. For download, a file or a folder (end it with /). For submit, a file for the job's output.
	To string `key:"to"`
	// For upload and download: how long after the step's start it keeps trying for a file that is not there yet.
	Deadline time.Duration `key:"deadline" range:"0s 365d"`
	// For download: a file counts as not there yet while its content is that of the last good run. Default: false.
	Fresh bool `key:"fresh"`
	// For download: a file with fewer records fails, and leaves the old one.
	MinRecords int `key:"min_records" range:"0 2000000000"`
	// For submit: the highest return code that is no failure. Default: 0.
	MaxRC int `key:"max_rc" range:"0 4095"`
	// For submit, script and run: how long it may take. Default: 4h.
	Timeout time.Duration `key:"timeout" range:"1ms 7d"`
	// For mv: a file that has the new name is replaced. Default: false.
	Replace bool `key:"replace"`
	// For rm: it is no failure if there is no such file. Default: false.
	MissingOK bool `key:"missing_ok"`

	// Given has the transfer options, as in a Task.
	Given map[string]string `key:",inline" is:"transfer"`
	// Off has the keys that are written as false or 0, and so take nothing from the schedule.
	Off []string
}

// stepKeys has the keys that each kind of step takes, besides name. "options" stands for the transfer options.
var stepKeys = map[string][]string{
	"upload":   {"host", "to", "deadline", "options"},
	"download": {"host", "to", "deadline", "fresh", "min_records", "options"},
	"rm":       {"host", "missing_ok"},
	"mv":       {"host", "to", "replace"},
	"exec":     {"host"},
	"submit":   {"host", "to", "max_rc", "timeout", "codepage", "encoding", "lrecl"},
	"script":   {"host", "timeout", "encoding"},
	"run":      {"timeout"},
}

// setKeys returns the keys whose value is true, sorted.
func setKeys(keys map[string]bool) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(keys)), func(key string) bool { return !keys[key] })
}

// Kind is the key that says what the step does, or "" unless there is exactly one.
func (s RunStep) Kind() string {
	kinds := setKeys(map[string]bool{
		"upload": s.Upload != "", "download": s.Download != "" || s.Upload == "" && s.Given["profile"] != "", "rm": s.Rm != "", "mv": s.Mv != "",
		"exec": s.Exec != "", "submit": s.Submit != "", "script": s.Script != "", "run": len(s.Run) > 0,
	})
	if len(kinds) != 1 {
		return ""
	}
	return kinds[0]
}

func (s *RunStep) noteOff(nodes map[string]yaml.Node) {
	off := map[string]bool{}
	for key, node := range nodes {
		var on bool
		off[key] = node.Value == "0" || !isNull(&node) && node.Decode(&on) == nil && !on
	}
	s.Off = setKeys(off)
}

func (s *RunStep) check(c *Config) (err error) {
	kind := s.Kind()
	if kind == "" {
		return errors.New("a step has exactly one of upload, download, rm, mv, exec, submit, script and run")
	}
	given := map[string]bool{
		"host": s.Host != "", "to": s.To != "", "deadline": s.Deadline != 0, "fresh": s.Fresh, "min_records": s.MinRecords != 0,
		"max_rc": s.MaxRC != 0, "timeout": s.Timeout != 0, "replace": s.Replace, "missing_ok": s.MissingOK,
	}
	for key, value := range s.Given {
		given[key] = value != "" && !slices.Contains(stepKeys[kind], "options")
	}
	for _, key := range setKeys(given) {
		if !slices.Contains(stepKeys[kind], key) {
			return fmt.Errorf("%s does not go with %s", key, kind)
		}
	}
	switch {
	case kind == "mv" && s.To == "":
		err = errors.New("mv needs to, the new name")
	case kind == "download":
		s.To, err = c.destination(s.To)
	case kind == "submit" && s.To != "":
		s.To = c.placed(s.To)
	case kind == "run" && strings.ContainsAny(s.Run[0], `/\`):
		s.Run[0] = c.placed(s.Run[0])
	}
	if err == nil && s.Name != "" {
		err = checkTaskName("name", s.Name)
	}
	return err
}
