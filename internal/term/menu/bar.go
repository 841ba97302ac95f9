//nolint:misspell // LENGHT is the keyword of the files
package menu

import (
	"slices"
	"strings"
)

// Action is what an item does.
type Action string

// The actions.
const (
	Popup    Action = "POPUP"
	System   Action = "SYSTEM"
	SetView  Action = "SETVIEW"
	Logon    Action = "LOGON"
	Logoff   Action = "LOGOFF"
	Exit     Action = "EXIT"
	ShowHelp Action = "HELP"
)

var actions = []Action{Popup, System, SetView, Logon, Logoff, Exit, ShowHelp}

// View is a layout of the windows.
type View string

// The layouts.
const (
	ViewVM     View = "WINVM"
	ViewPC     View = "WINPC"
	SideBySide View = "WINVER"
	Stacked    View = "WINHOR"
	FullScreen View = "WINFULL"
)

// Item is a line of a menu.
type Item struct {
	Name      string
	Action    Action
	Parameter string
	line      int
}

// Menu is one title on the bar, and what drops from it.
type Menu struct {
	Frame
	// Key is the capital letter that opens it with Alt, or 0.
	Key   rune
	Items []Item
}

// ParseBar reads a .MPD file.
func ParseBar(file, text string) ([]Menu, []Problem) {
	s := newScanner(file, text)
	if t := s.peek(); t.keyword() != "PULLDOWN" {
		s.errorf(t.line, "a menu file starts with PULLDOWN, not %s", t)
	}
	var bar []Menu
	for t := s.next(); !t.end; t = s.next() {
		if t.keyword() != "PULLDOWN" {
			if len(bar) > 0 {
				s.unexpected(t, "PULLDOWN")
			}
			continue
		}
		s.skipComment()
		m := s.menu(t.line)
		if m.Key != 0 && slices.ContainsFunc(bar, func(other Menu) bool { return other.Key == m.Key }) {
			s.errorf(t.line, "an earlier menu has ACTIVEKEY %c too", m.Key)
		}
		bar = append(bar, m)
	}
	return bar, s.problems
}

func (s *scanner) menu(line int) Menu {
	m := Menu{Frame: NewFrame("")}
	for begun := false; ; {
		if t := s.peek(); t.end || t.keyword() == "PULLDOWN" {
			s.errorf(line, "the menu has no END")
			break
		}
		t := s.next()
		word := t.keyword()
		if word == "END" {
			break
		}
		switch {
		case word == "NAME":
			if !begun {
				s.errorf(t.line, "BEGIN-ITEMS is missing before the first NAME")
			}
			m.Items, begun = append(m.Items, s.item(t)), true
		case begun:
			s.unexpected(t, "NAME or END")
		case word == "BEGIN-ITEMS":
			s.skipComment()
			begun = true
		case word == "ACTIVEKEY":
			if letter := s.value().keyword(); len(letter) == 1 && letter[0] >= 'A' && letter[0] <= 'Z' {
				m.Key = rune(letter[0])
			} else {
				s.errorf(t.line, "ACTIVEKEY needs one Latin letter, without quotes")
			}
		case !m.attribute(s, t):
			s.unexpected(t, "HEADER, ROW, COLUMN, LENGHT, DEPT, ITEMS, NORMALCOLOR, HIGHCOLOR, ACTIVEKEY or BEGIN-ITEMS")
		}
	}
	if m.Header == "" {
		s.errorf(line, "the menu has no HEADER")
	}
	m.checkCount(s, len(m.Items), "items")
	return m
}

func (s *scanner) item(name token) Item {
	item := Item{Name: s.text(name), line: name.line}
	t := s.peek()
	if !slices.Contains(actions, Action(t.keyword())) {
		s.unexpected(s.value(), "an action: POPUP, SYSTEM, SETVIEW, LOGON, LOGOFF, EXIT or HELP")
		return item
	}
	before := len(s.problems)
	item.Parameter, item.line = s.text(s.next()), t.line
	switch action := Action(t.keyword()); {
	case len(s.problems) > before:
	case strings.TrimSpace(item.Parameter) == "":
		s.errorf(t.line, "%s has an empty text", action)
	case action == SetView:
		item.Action, item.Parameter = action, strings.ToUpper(item.Parameter)
		if !slices.Contains([]View{ViewVM, ViewPC, SideBySide, Stacked, FullScreen}, View(item.Parameter)) {
			s.errorf(t.line, "SETVIEW takes WINVM, WINPC, WINVER, WINHOR or WINFULL, not %q", item.Parameter)
		}
	default:
		item.Action = action
	}
	return item
}
