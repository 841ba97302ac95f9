// Package edit is the full-screen editor of task files. Each view is a loop over keys, and each edit
// splices lines of the file and parses it again, so that what is not touched stays byte for byte.
package edit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/rpg/gen"
	"xfer/internal/rpg/task"
)

const maxUndo = 200

// Editor edits one task and the files that it names.
type Editor struct {
	loader *task.Loader
	task   *task.Task
	output string

	screen tcell.Screen
	// layers draw the open view and the dialogs over it.
	layers []func()
	// notice replaces the status line until the next key.
	notice string
	// ended unwinds every view. lost says that the user did not ask for it.
	ended, lost bool

	past, future []func()
	// floor is the part of past that the open view may not undo, since it made the view's subject.
	floor     int
	clipboard string
}

// Open reads the task at path, or starts a new one. output is where the members go, as for gen.Path.
func Open(loader *task.Loader, path, output string) (*Editor, error) {
	t, err := loader.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return nil, fault.Input.Errorf("the folder of %s does not exist", path)
		}
		name := strings.ToUpper(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
		if task.ValidateName(name, 6) != nil {
			name = "TASK"
		}
		source := task.NewSource(path, loader.Encoding)
		source.Splice(0, 0, "NAME="+name)
		loader.Add(source)
		t, err = loader.Load(path)
	}
	if err != nil {
		return nil, err
	}
	return &Editor{loader: loader, task: t, output: output}, nil
}

// Run edits on an initialised screen until the user quits. If ctx or the terminal ends first,
// changes are kept beside their files and the error says where.
func (e *Editor) Run(ctx context.Context, screen tcell.Screen) error {
	e.screen = screen
	defer context.AfterFunc(ctx, func() { _ = screen.PostEvent(tcell.NewEventInterrupt(nil)) })()
	e.taskView()
	if e.lost {
		return e.rescue()
	}
	return nil
}

func (e *Editor) rescue() error {
	var kept []string
	for _, s := range e.modified() {
		path := s.Path + ".unsaved"
		for n := 2; exists(path); n++ {
			path = fmt.Sprintf("%s.unsaved%d", s.Path, n)
		}
		data, err := s.Bytes()
		if err == nil {
			err = safefile.WriteFile(path, data, 0o600)
		}
		if err != nil {
			return fault.Canceled.Errorf("the editor was stopped, and could not keep its changes: %w", err)
		}
		kept = append(kept, path)
	}
	if len(kept) > 0 {
		return fault.Canceled.Errorf("the editor was stopped").WithHint("its changes are in %s", strings.Join(kept, ", "))
	}
	return fault.Canceled.Errorf("the editor was stopped")
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// key is a key press. The character counts only with tcell.KeyRune.
type key struct {
	code tcell.Key
	char rune
}

// keyQuit stands for Alt-X and its like.
const keyQuit = tcell.KeyCtrlQ

// read draws the layers and waits for a key. Once the editor has ended, every key is Esc.
func (e *Editor) read() key {
	for !e.ended {
		e.draw()
		switch event := e.screen.PollEvent().(type) {
		case nil, *tcell.EventInterrupt, *tcell.EventError:
			e.ended, e.lost = true, true
		case *tcell.EventResize:
			e.screen.Sync()
		case *tcell.EventKey:
			e.notice = ""
			return translate(event)
		}
	}
	return key{code: tcell.KeyEscape}
}

// translate gives a second spelling to the keys that some keyboards lack or terminals keep.
func translate(event *tcell.EventKey) key {
	switch code := event.Key(); {
	case code == tcell.KeyRune && event.Modifiers()&tcell.ModAlt != 0:
		if event.Rune() == 'x' || event.Rune() == 'X' {
			return key{code: keyQuit}
		}
		return key{code: tcell.KeyNUL}
	case code == tcell.KeyRune:
		return key{code, event.Rune()}
	case code == tcell.KeyCtrlC:
		return key{code: keyQuit}
	case code == tcell.KeyCtrlN:
		return key{code: tcell.KeyInsert}
	case code == tcell.KeyCtrlG:
		return key{code: tcell.KeyF10}
	case code == tcell.KeyCtrlS:
		return key{code: tcell.KeyF2}
	case code == tcell.KeyBackspace2:
		return key{code: tcell.KeyBackspace}
	default:
		return key{code: code}
	}
}

// view runs a view until Esc, with the keys that all views share. handle sees each key first, and
// reports whether it took it.
func (e *Editor) view(help []string, draw func(), handle func(key) bool) {
	layers, floor := e.layers, e.floor
	e.layers, e.floor, e.future = []func(){draw}, len(e.past), nil
	defer func() { e.layers, e.floor, e.future = layers, floor, nil }()
	for !e.ended {
		k := e.read()
		if e.ended || handle(k) {
			continue
		}
		switch k.code {
		case tcell.KeyEscape:
			return
		case tcell.KeyF1:
			e.show("Keys", slices.Concat(help, []string{"",
				"F2, Ctrl-S     save", "Ctrl-Z, Ctrl-Y undo, redo", "Esc            leave this view", "Alt-X, Ctrl-Q  quit",
				"Ctrl-N does for Insert, and Ctrl-G for F10"}))
		case tcell.KeyF2:
			e.save()
		case tcell.KeyCtrlZ:
			e.travel(&e.past, &e.future, e.floor, "undo")
		case tcell.KeyCtrlY:
			e.travel(&e.future, &e.past, 0, "redo")
		case keyQuit:
			e.quit()
		}
	}
}

func (e *Editor) parse() { e.task = e.loader.Parse(e.task.Source) }

// checkpoint returns a function that brings every file back to its present lines.
func (e *Editor) checkpoint() func() {
	var restores []func()
	for _, s := range e.loader.Sources() {
		restores = append(restores, s.Checkpoint())
	}
	return func() {
		for _, restore := range restores {
			restore()
		}
	}
}

// attempt makes an edit, unless a file could not be saved with it.
func (e *Editor) attempt(edit func()) (undo func(), ok bool) {
	undo, ok = e.checkpoint(), true
	edit()
	for _, s := range e.loader.Sources() {
		if _, err := s.Bytes(); err != nil {
			e.notice, ok = err.Error(), false
			undo()
			break
		}
	}
	e.parse()
	return undo, ok
}

// change makes an edit that can be undone. Components and items from before it are stale afterwards.
func (e *Editor) change(edit func()) bool {
	undo, ok := e.attempt(edit)
	if ok {
		e.remember(undo)
	}
	return ok
}

func (e *Editor) remember(undo func()) {
	e.past, e.future = append(e.past, undo), nil
	if old := len(e.past) - 1 - maxUndo; old >= 0 {
		e.past[old] = nil
	}
}

func (e *Editor) travel(from, to *[]func(), floor int, verb string) {
	last := len(*from) - 1
	if last < floor || (*from)[last] == nil {
		e.notice = "There is nothing to " + verb + " in this view"
		return
	}
	*to = append(*to, e.checkpoint())
	(*from)[last]()
	*from = (*from)[:last]
	e.parse()
}

// modified lists the files to save. The task file is last, so that it never names a body that is
// not written yet. A new body that the task no longer names is left out.
func (e *Editor) modified() (files []*task.Source) {
	for _, s := range slices.Backward(e.loader.Sources()) {
		named := s == e.task.Source || slices.ContainsFunc(e.task.Components, func(c *task.Component) bool { return c.Append.Source == s })
		if s.Modified() && (named || exists(s.Path)) {
			files = append(files, s)
		}
	}
	return files
}

func (e *Editor) save() bool {
	files := e.modified()
	for _, s := range files {
		if err := s.CheckDisk(); err != nil && !e.confirm(err.Error()+". Overwrite it?") {
			return false
		}
	}
	e.notice = "There are no changes to save"
	for _, s := range files {
		if err := s.Save(); err != nil {
			e.notice = ""
			e.show("Not saved", []string{err.Error()})
			return false
		}
		e.notice = "Saved " + s.Path
	}
	return true
}

func (e *Editor) quit() {
	if len(e.modified()) > 0 {
		answer := e.choose("Save the changes before quitting?", "Yes, save them", "No, drop them", "Cancel")
		if answer != 1 && (answer != 0 || !e.save()) {
			return
		}
	}
	e.ended = true
}

// generate saves first, so that the members on disk always come from the task on disk.
func (e *Editor) generate() {
	members, err := gen.Members(e.task)
	if err != nil {
		e.notice = "Not generated: " + e.task.Problems.Summary()
		e.problemsView()
		return
	} else if !e.save() {
		return
	}
	path := gen.Path(e.task, e.output)
	if e.notice = "Saved, and generated " + path; len(e.task.Problems) > 0 {
		e.notice += " (F9 shows the warnings)"
	}
	if err := gen.Write(path, members, e.loader.Sources(), false); err != nil {
		e.notice = ""
		e.show("Not generated", []string{err.Error()})
	}
}

// problemAt returns the first problem on a line, in a few words, or "".
func (e *Editor) problemAt(at task.Pos) string {
	for _, p := range e.task.Problems {
		if p.Line == at.Line+1 && p.File == at.Source.Path {
			return p.Message
		}
	}
	return ""
}
