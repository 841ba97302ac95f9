package edit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gdamore/tcell/v2"
)

// over draws a dialog over the view, until the function that it returns is called.
func (e *Editor) over(draw func()) (remove func()) {
	e.layers = append(e.layers, draw)
	return func() { e.layers = e.layers[:len(e.layers)-1] }
}

// dialogWidth is the most that fits inside a frame.
func (e *Editor) dialogWidth() int { return clamp(e.width()-6, 10, 74) }

// show displays lines until a key is pressed.
func (e *Editor) show(title string, text []string) {
	defer e.over(func() {
		var lines []string
		width := widthOf(title) + 2
		for _, line := range text {
			lines = append(lines, wrap(line, e.dialogWidth())...)
			width = clamp(widthOf(line), width, e.dialogWidth())
		}
		x, y := e.box(title, width, len(lines))
		for i, line := range lines {
			e.put(x, y+i, line, plain)
		}
	})()
	e.read()
}

// choose returns the index of an answer, picked with Enter or by its first letter, or -1 for Esc.
func (e *Editor) choose(question string, answers ...string) int {
	var l list
	defer e.over(func() {
		width := clamp(widthOf(question), 34, e.dialogWidth())
		lines := wrap(question, width)
		x, y := e.box("", width, len(lines)+1+len(answers))
		for i, line := range lines {
			e.put(x, y+i, line, bold)
		}
		for i, answer := range answers {
			e.put(x, y+len(lines)+1+i, fit(" "+answer, width), plain.Reverse(i == l.cursor))
		}
	})()
	for {
		switch k := e.read(); k.code {
		case tcell.KeyEscape:
			return -1
		case tcell.KeyEnter:
			return l.cursor
		case tcell.KeyRune:
			if i := slices.IndexFunc(answers, func(a string) bool { return rune(a[0]) == unicode.ToUpper(k.char) }); i >= 0 {
				return i
			}
		default:
			l.move(k, len(answers), len(answers))
		}
	}
}

// confirm offers No first, so that a stray Enter destroys nothing.
func (e *Editor) confirm(question string) bool { return e.choose(question, "No", "Yes") == 1 }

// input is one line of a form: a text, or a flag if flag is set.
type input struct {
	label string
	text  *string
	limit int
	upper bool
	// pick, if set, offers a value on F7.
	pick func() (string, bool)
	flag *bool
}

func nameInput(label string, text *string, limit int) input {
	return input{label: label, text: text, limit: limit, upper: true}
}

// form is a dialog of inputs, which it changes in place.
type form struct {
	*Editor
	title         string
	inputs        []input
	current, char int
	// fresh means that the first character typed replaces the text, as in a selected field.
	fresh     bool
	complaint string
}

// ask runs a form until validate accepts it, and reports false for Esc.
func (e *Editor) ask(title string, validate func() error, inputs ...input) bool {
	f := &form{Editor: e, title: title, inputs: inputs}
	f.enter(0)
	defer e.over(f.draw)()
	for {
		k, in := e.read(), inputs[f.current]
		switch k.code {
		case tcell.KeyEscape:
			return false
		case tcell.KeyEnter:
			err := validate()
			if err == nil {
				return true
			}
			f.complaint = err.Error()
		case tcell.KeyTab, tcell.KeyDown:
			f.enter(f.current + 1)
		case tcell.KeyBacktab, tcell.KeyUp:
			f.enter(f.current + len(inputs) - 1)
		case tcell.KeyF7:
			if in.pick != nil {
				if value, ok := in.pick(); ok {
					*in.text = value
					f.enter(f.current)
				}
			}
		default:
			if in.flag == nil {
				f.edit(in, k)
			} else if r := unicode.ToUpper(k.char); strings.ContainsRune(" YN10", r) {
				*in.flag = r == 'Y' || r == '1' || r == ' ' && !*in.flag
			}
		}
	}
}

func (f *form) enter(i int) {
	f.current = i % len(f.inputs)
	if in := f.inputs[f.current]; in.text != nil {
		f.char, f.fresh = len([]rune(*in.text)), in.limit <= 8
	}
}

func (f *form) edit(in input, k key) {
	text := []rune(*in.text)
	switch k.code {
	case tcell.KeyLeft:
		f.char--
	case tcell.KeyRight:
		f.char++
	case tcell.KeyHome:
		f.char = 0
	case tcell.KeyEnd:
		f.char = len(text)
	case tcell.KeyCtrlU:
		text = nil
	case tcell.KeyBackspace:
		if f.char > 0 {
			f.char--
			text = slices.Delete(text, f.char, f.char+1)
		}
	case tcell.KeyDelete:
		text = slices.Delete(text, f.char, min(f.char+1, len(text)))
	case tcell.KeyRune:
		if f.fresh {
			text, f.char = nil, 0
		}
		if in.upper {
			k.char = unicode.ToUpper(k.char)
		}
		if len(text) >= in.limit {
			f.notice = fmt.Sprintf("%s has room for %d characters", in.label, in.limit)
		} else if unicode.IsGraphic(k.char) {
			text = slices.Insert(text, f.char, k.char)
			f.char++
		}
	}
	*in.text, f.char, f.fresh = string(text), clamp(f.char, 0, len(text)), false
}

func (f *form) draw() {
	const labelWidth = 19
	width, hint := f.dialogWidth(), "Tab next   Enter accept   Esc cancel"
	if in := f.inputs[f.current]; in.flag != nil {
		hint += "   Space on/off"
	} else if in.pick != nil {
		hint += "   F7 pick"
	}
	complaint := wrap(f.complaint, width)
	x, y := f.box(f.title, width, len(f.inputs)+len(complaint)+1)
	for i, in := range f.inputs {
		left := f.put(x, y+i, fit(in.label, labelWidth), plain.Bold(i == f.current))
		cursor := 1
		if in.flag != nil {
			f.put(left, y+i, "["+either(*in.flag, "x", " ")+"]", plain)
		} else {
			text, room, first := []rune(*in.text), min(in.limit+1, width-labelWidth), 0
			if i == f.current {
				first = scroll(0, f.char, room)
				cursor = widthOf(string(text[first:f.char]))
			}
			f.put(left, y+i, fit(string(text[first:]), room), plain.Underline(true).Reverse(i == f.current && f.fresh && len(text) > 0))
		}
		if i == f.current {
			f.screen.ShowCursor(left+cursor, y+i)
		}
	}
	for i, line := range complaint {
		f.put(x, y+len(f.inputs)+i, line, wrong)
	}
	f.put(x, y+len(f.inputs)+len(complaint), hint, dim)
}

func either(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// numberIn reads a form's number. Blank is 0.
func numberIn(label, text string) (int, error) {
	n, err := strconv.ParseUint("0"+strings.TrimSpace(text), 10, 16)
	if err != nil {
		return 0, fmt.Errorf("the %s is not a number", label)
	}
	return int(n), nil
}

// numberText shows 0 as blank.
func numberText(n int) string { return either(n == 0, "", strconv.Itoa(n)) }
