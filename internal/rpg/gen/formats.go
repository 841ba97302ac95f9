package gen

import "xfer/internal/rpg/task"

const (
	maskLetters = 16 // columns 64-79 of an S line
	firstPart   = 23 // columns 57-79 of a D line
)

func (g *generator) formats() {
	for _, screen := range g.screens {
		mode, mask := keyMask(screen)
		g.line('S', left(7, screen.Name.Value), left(17, "0124"), left(25, alarm), left(27, "Y"), left(28, mode), left(64, mask))
		// The screen's number comes back at the start of the input record, protected and unseen.
		g.line('D', right(18, numberLength), right(20, 1), right(22, 2), left(23, "Y"), left(26, "Y"), left(37, "Y"), left(43, "Y"),
			left(56, numbered("C", screen.Number)))
		for _, item := range screen.Items {
			if g.Width(item) > 0 {
				g.item(item)
			}
		}
	}
}

// keyMask lists the keys to allow (Y) or, if those are too many, the keys to refuse (N).
func keyMask(screen *task.Component) (mode, mask string) {
	var defined [task.MaxKey + 1]bool
	for _, item := range screen.Items {
		defined[item.Key] = true
	}
	var used, unused string
	for key := 1; key <= task.MaxKey; key++ {
		if defined[key] {
			used += keyLetter(key)
		} else {
			unused += keyLetter(key)
		}
	}
	if len(used) > maskLetters {
		return "N", unused
	}
	return "Y", used
}

func (g *generator) item(item *task.Item) {
	entries := []entry{
		right(18, g.Width(item)), right(20, item.Row+1), right(22, item.Column+1), left(23, "Y"),
		when(item.Bright, left(39, "Y")), when(item.Blink, left(41, "Y")), when(item.Hidden, left(43, "Y")),
		when(item.Reverse, left(45, "Y")), when(item.Underline, left(47, "Y")), when(item.Separators, left(49, "Y")),
	}
	switch text := []rune(item.Text); {
	case item.Kind == task.VariableItem:
		numeric := g.Variables[item.Variable].Numeric
		g.line('D', append(entries, when(item.Input, left(26, "Y")), when(numeric, left(27, "N")), when(numeric && item.Input, left(31, "Z")))...)
	case len(text) <= firstPart:
		g.line('D', append(entries, left(56, "C"+item.Text))...)
	default:
		g.line('D', append(entries, left(56, "C"+string(text[:firstPart])), left(80, "X"))...)
		g.line('D', left(7, string(text[firstPart:])))
	}
}
