package term

import (
	"cmp"
	"errors"
	"slices"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/menu"
	"xfer/internal/term/paint"
)

// formWindow is a form being filled in. The two places after its fields are OK and CANCEL.
type formWindow struct {
	*menu.Form
	t       *terminal
	inputs  []editor
	at      int
	problem string
	// fresh means that typing replaces the field's value.
	fresh  bool
	submit func(values []string) error
	closed func()
	// warnedOf holds the values of which the user has had slipWarning.
	warnedOf []string
}

const slipWarning = "Empty, so the next word takes its place. Enter sends it so."

func (t *terminal) showForm(form *menu.Form, values []string, submit func([]string) error) *formWindow {
	w := &formWindow{Form: form, t: t, inputs: make([]editor, len(values)), at: -1, submit: submit, closed: func() {}}
	for i, value := range values {
		w.inputs[i].set(value)
	}
	w.move(1)
	t.push(w)
	return w
}

func (w *formWindow) move(by int) {
	for w.at = step(w.at, by, len(w.Fields)+2); w.at < len(w.Fields) && w.Fields[w.at].Kind == menu.Label; {
		w.at = step(w.at, by, len(w.Fields)+2)
	}
	w.fresh = true
}

// nextEmptyPassword keeps an Enter after the user ID from costing one of the few tries that a host allows.
func (w *formWindow) nextEmptyPassword() int {
	for i := w.at + 1; i < len(w.Fields); i++ {
		if w.Fields[i].Kind == menu.Password && len(w.inputs[i].text) == 0 {
			return i
		}
	}
	return -1
}

func (w *formWindow) close() {
	w.t.overlays = slices.DeleteFunc(w.t.overlays, func(o overlay) bool { return o == w })
	w.closed()
}

func (w *formWindow) accept() {
	values := make([]string, len(w.inputs))
	for i, input := range w.inputs {
		values[i] = string(input.text)
	}
	err := w.Check(values)
	// A site's form may mean a value to be left out, so the user can insist.
	if slip := w.Slip(values); err == nil && slip >= 0 && !slices.Equal(values, w.warnedOf) {
		w.warnedOf, err = values, &menu.FieldError{Field: slip, Reason: slipWarning}
	} else if err == nil {
		err = w.submit(values)
	}
	if err == nil {
		w.close()
		return
	}
	w.problem = err.Error()
	if bad, is := errors.AsType[*menu.FieldError](err); is {
		w.at, w.fresh = bad.Field, true
	}
}

func (w *formWindow) key(key *tcell.EventKey) {
	var field menu.Field
	if w.problem = ""; w.at < len(w.Fields) {
		field = w.Fields[w.at]
	}
	k := key.Key()
	across, down := map[tcell.Key]int{tcell.KeyLeft: -1, tcell.KeyRight: 1}[k], map[tcell.Key]int{tcell.KeyUp: -1, tcell.KeyDown: 1}[k]
	switch {
	case k == tcell.KeyEscape, k == tcell.KeyEnter && w.at == len(w.Fields)+1:
		w.close()
	case k == tcell.KeyEnter && w.nextEmptyPassword() >= 0:
		w.at, w.fresh = w.nextEmptyPassword(), true
	case k == tcell.KeyEnter:
		w.accept()
	case k == tcell.KeyF1:
		w.t.showHelp(cmp.Or(w.Help, menu.Index))
	case field.Kind == menu.Choice && (across != 0 || field.Vertical && down != 0):
		chosen := slices.Index(field.Choices, string(w.inputs[w.at].text))
		w.inputs[w.at].set(field.Choices[step(chosen, across+down, len(field.Choices))])
	case k == tcell.KeyTab, down > 0:
		w.move(1)
	case k == tcell.KeyBacktab, down < 0:
		w.move(-1)
	case w.at >= len(w.Fields):
		w.at = len(w.Fields) + step(w.at-len(w.Fields), across, 2)
	case field.Kind == menu.Choice:
	case isText(key) && !field.Accepts(key.Rune()):
		w.problem = "Digits only."
	default:
		if w.fresh && isText(key) {
			w.inputs[w.at].set("")
		}
		if w.fresh = false; !w.inputs[w.at].key(key, field.Width) {
			w.problem = "The field is full."
			_ = w.t.screen.Beep()
		}
	}
}

// size is the file's, or more where the labels, choices, hints or buttons need it.
func (w *formWindow) size() (width, depth int) {
	const usualWidth, buttonsWidth, markWidth = 62, 22, len("( ) ")
	width, depth = max(cmp.Or(max(w.Width, 0), usualWidth), buttonsWidth, paint.Width(w.Header)+2, paint.Width(w.t.say(w.problem))+2), w.Depth
	for _, field := range w.Fields {
		needed := 0
		if field.Kind == menu.Label {
			needed = paint.Width(field.Default)
		}
		for _, choice := range field.Choices {
			if own := markWidth + paint.Width(choice); field.Vertical || needed == 0 {
				needed = max(needed, own)
			} else {
				needed += 2 + own
			}
		}
		width, depth = max(width, field.Column-1+needed, paint.Width(field.Hint)+2), max(depth, field.LastRow())
	}
	return width, depth
}

func (w *formWindow) draw(area paint.Area) {
	normal, high := styled(w.Normal), styled(w.High)
	width, depth := w.size()
	const below = 3 // a gap, the buttons and the hint
	frame := area.Centre(width+2, depth+below+2)
	if w.Row > 0 && w.Column > 0 {
		frame = area.Part(w.Column-1, w.Row-1, frame.Width, frame.Height)
	}
	inside := frame.Box(w.Header, normal)
	if w.Help != "" {
		frame.Text(2, frame.Height-1, w.t.say(" F1=Help "), normal)
	}
	fields, top, hint := inside.Part(0, 0, inside.Width, inside.Height-below), 0, ""
	if w.at < len(w.Fields) {
		top, hint = max(w.Fields[w.at].LastRow()-fields.Height, 0), w.Fields[w.at].Hint
	}
	for i, field := range w.Fields {
		x, y, style := field.Column-1, field.Row-1-top, normal.Underline(true)
		if i == w.at {
			style = high
		}
		switch {
		case field.Kind == menu.Label:
			fields.Text(x, y, field.Default, normal)
		case field.Kind == menu.Choice:
			for _, choice := range field.Choices {
				mark, look := "( ) ", normal
				if choice == string(w.inputs[i].text) {
					mark, look = "(*) ", style.Underline(false)
				}
				if end := fields.Text(x, y, mark+choice, look); field.Vertical {
					y++
				} else {
					x = end + 2
				}
			}
		case y >= 0 && y < fields.Height:
			w.inputs[i].draw(fields.Part(x, y, min(field.Width+1, max(fields.Width-x-1, 1)), 1), style, field.Kind == menu.Password, i == w.at)
		}
	}
	w.t.drawButtons(inside, inside.Height-2, []string{"OK", "CANCEL"}, w.at-len(w.Fields), normal, high)
	if w.problem != "" {
		normal = normal.Reverse(true)
	}
	inside.Text(1, inside.Height-1, cmp.Or(w.t.say(w.problem), hint), normal)
}

func (t *terminal) drawButtons(area paint.Area, y int, names []string, chosen int, normal, high tcell.Style) {
	x := area.Width / 2
	for _, name := range names {
		x -= (paint.Width(t.say(name)) + 6) / 2
	}
	for i, name := range names {
		x = area.Text(x, y, "[ "+t.say(name)+" ]", map[bool]tcell.Style{false: normal, true: high}[i == chosen]) + 2
	}
}
