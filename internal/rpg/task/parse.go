package task

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// Loader reads a task and the files that it names. It reads each once, and keeps it for editing.
type Loader struct {
	// Encoding is that of the files; nil detects it for each.
	Encoding *codepage.Page
	// Host is the page that must have every character of the members; nil leaves that unchecked.
	Host *codepage.Page
	// Read stands in for ReadFile, if it is set.
	Read func(path string) ([]byte, error)

	sources []*Source
	size    int
}

// Sources returns every file read so far.
func (l *Loader) Sources() []*Source { return l.sources }

// Add makes the loader take s for the file at its path.
func (l *Loader) Add(s *Source) { l.sources = append(l.sources, s) }

// Open returns the file at path.
func (l *Loader) Open(path string) (*Source, error) {
	for _, s := range l.sources {
		if s.Path == path {
			return s, nil
		}
	}
	read := l.Read
	if read == nil {
		read = ReadFile
	}
	data, err := read(path)
	if err != nil {
		return nil, err
	}
	if l.size += len(data); l.size > MaxBytes {
		return nil, fault.Input.Errorf("with %s the task is larger than the %d MiB that it may have", path, MaxBytes>>20)
	}
	s, err := Decode(path, data, l.Encoding)
	if err == nil {
		l.Add(s)
	}
	return s, err
}

// Load reads and checks the task at path. The error is for a file that cannot be read; what is wrong
// inside one is in the task's Problems.
func (l *Loader) Load(path string) (*Task, error) {
	s, err := l.Open(path)
	if err != nil {
		return nil, err
	}
	if len(s.Lines) > 0 && strings.HasPrefix(s.Lines[0], "// COPY ") {
		return nil, fault.Input.Errorf("%s holds generated members, not a task", path).WithHint("name the task file")
	}
	return l.Parse(s), nil
}

// BodyPath resolves the value of FILE= against the task's folder. Tasks come from DOS, so a
// backslash parts folders, and a file in another letter case will do.
func BodyPath(taskPath, name string) string {
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(taskPath), path)
	}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		entries, _ := os.ReadDir(filepath.Dir(path)) // the read of the file reports a bad folder
		for _, entry := range entries {
			if strings.EqualFold(entry.Name(), filepath.Base(path)) {
				return filepath.Join(filepath.Dir(path), entry.Name())
			}
		}
	}
	return path
}

// maxBodyLines bounds the work of a small task that names one large file many times.
const maxBodyLines = 1_000_000

type parser struct {
	*Task
	reporter
	loader    *Loader
	bodyLines int
	// damaged marks the items whose columns are out of place, which are checked no further.
	damaged map[Pos]bool
	// lostFields means that declarations could not be read, which explains any unknown name.
	lostFields bool
}

// Parse reads and checks a task, and goes on after every error.
func (l *Loader) Parse(s *Source) *Task {
	p := &parser{loader: l, damaged: map[Pos]bool{},
		Task: &Task{Source: s, Variables: map[string]*Variable{}, byName: map[string]*Component{}}}
	next := p.nextTag(0)
	p.header(next)
	numbers := map[Kind]int{}
	for next < len(s.Lines) {
		c := &Component{Kind: tagOf(s.Lines[next]), Pos: Pos{s, next}, End: p.nextTag(next + 1)}
		next = c.End
		if c.Kind != File && c.Kind != Structure && c.Kind != Screen && c.Kind != Subroutine {
			p.fail(c.Pos, 1, fmt.Sprintf("%s is not a tag", c.Kind),
				"write [DD] for a file, [DS] for a structure, [WS] for a screen or [PG] for a subroutine")
			continue
		}
		numbers[c.Kind]++
		c.Number = numbers[c.Kind]
		p.Components = append(p.Components, c)
		p.component(c)
	}
	p.check()
	p.Problems = p.sorted(s.Path)
	return p.Task
}

// tagOf returns the tag, known or not, that a line holds, or "".
func tagOf(line string) Kind {
	if line = strings.TrimSpace(line); len(line) >= 2 && len(line) <= 6 && line[0] == '[' && line[len(line)-1] == ']' {
		return Kind(strings.ToUpper(line))
	}
	return ""
}

func (p *parser) nextTag(from int) int {
	for from < len(p.Source.Lines) && tagOf(p.Source.Lines[from]) == "" {
		from++
	}
	return from
}

// settingOf splits a NAME=, INFO=, MAIN= or FILE= line. For any other line the key is "".
func settingOf(line string) (key, value string) {
	key, value, found := strings.Cut(line, "=")
	if key = strings.TrimSpace(key); !found || len(key) != 4 {
		return "", ""
	}
	switch key = strings.ToUpper(key); key {
	case "NAME", "MAIN":
		return key, clip(upper(strings.TrimSpace(value)), 40)
	case "INFO", "FILE":
		return key, strings.TrimSpace(value)
	}
	return "", ""
}

// IsFrame reports whether a line would be read as a tag or a setting, and so cannot stand in a body.
func IsFrame(line string) bool {
	key, _ := settingOf(line)
	return key != "" || tagOf(line) != ""
}

// IsTaskOnly reports whether a line cannot stand in a file that FILE= names.
func IsTaskOnly(line string) bool {
	key, _ := settingOf(line)
	return IsFrame(line) && key != "NAME" && key != "INFO"
}

func (p *parser) set(setting *Setting, at Pos, key, value string) {
	if setting.Source != nil {
		p.fail(at, 1, fmt.Sprintf("%s= is already given on line %d", key, setting.Line+1),
			"remove one of the two, or put a tag such as [WS] between them")
		return
	}
	*setting = Setting{at, value}
}

func (p *parser) header(end int) {
	for i, line := range p.Source.Lines[:end] {
		at := Pos{p.Source, i}
		switch key, value := settingOf(line); {
		case key == "NAME":
			p.set(&p.Name, at, key, value)
		case key == "INFO":
			p.set(&p.Info, at, key, value)
		case key == "MAIN":
			p.set(&p.Main, at, key, value)
		case strings.TrimSpace(line) != "":
			p.fail(at, 1, "this line stands before the first component",
				"a task starts with NAME=, INFO= and MAIN=; all else follows a tag such as [DD]")
		}
	}
}

func (p *parser) component(c *Component) {
	c.Append = Pos{p.Source, c.Line + 1}
	var body []Pos
	for i := c.Line + 1; i < c.End; i++ {
		at, line := Pos{p.Source, i}, p.Source.Lines[i]
		if strings.TrimSpace(line) == "" {
			continue
		}
		c.Append.Line = i + 1
		switch key, value := settingOf(line); key {
		case "NAME":
			p.set(&c.Name, at, key, value)
		case "INFO":
			p.set(&c.Info, at, key, value)
		case "FILE":
			p.set(&c.File, at, key, value)
		case "MAIN":
			p.fail(at, 1, "MAIN= belongs to the task, not to a component", "move it above the first tag")
		default:
			body = append(body, at)
		}
	}
	if c.File.Source != nil {
		if len(body) > 0 {
			p.fail(body[0], 1, "a component with FILE= has no lines of its own", "move this line into "+c.File.Value+", or remove FILE=")
		}
		body = p.sharedBody(c)
	}
	for _, at := range body {
		line := columns(strings.TrimRightFunc(at.Source.Lines[at.Line], unicode.IsSpace))
		switch c.Kind {
		case File, Structure:
			c.Fields = append(c.Fields, p.field(at, line, c.Kind))
		case Screen:
			p.screenLine(c, at, line)
		case Subroutine:
			c.Code = append(c.Code, p.statement(at, line, 0)...)
		}
	}
}

func (p *parser) sharedBody(c *Component) (body []Pos) {
	c.Append = Pos{}
	if c.File.Value == "" {
		p.fail(c.File.Pos, 6, "FILE= names no file", "name the file that holds the body, or remove the line")
		return nil
	}
	s, err := p.loader.Open(BodyPath(p.Source.Path, c.File.Value))
	if err != nil {
		p.fail(c.File.Pos, 6, "cannot read the body: "+err.Error(), "FILE= names a text file, starting from the task file's folder")
		return nil
	}
	if p.bodyLines += len(s.Lines); p.bodyLines > maxBodyLines {
		p.fail(c.File.Pos, 6, fmt.Sprintf("the bodies have more than %d lines in all", maxBodyLines), "split the task")
		return nil
	}
	c.Append = Pos{s, len(s.Lines)}
	var name, info Setting
	for i, line := range s.Lines {
		switch key, value := settingOf(line); {
		case key == "NAME":
			p.set(&name, Pos{s, i}, key, value)
		case key == "INFO":
			p.set(&info, Pos{s, i}, key, value)
		case IsTaskOnly(line):
			p.fail(Pos{s, i}, 1, "a file named by FILE= holds only a body, with its NAME= and INFO=", "keep tags, MAIN= and FILE= in the task file")
		case strings.TrimSpace(line) != "":
			body = append(body, Pos{s, i})
		}
	}
	// A task may give a shared component a name of its own.
	c.Name, c.Info = cmp.Or(c.Name, name), cmp.Or(c.Info, info)
	return body
}
