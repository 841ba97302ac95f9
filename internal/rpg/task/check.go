package task

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	rpgName = regexp.MustCompile(`^[A-Z#$@][A-Z0-9#$@]*$`)
	// generatedName matches what the generator defines, and builtInName what RPG itself does.
	generatedName = regexp.MustCompile(`^(#FOUND|#EOF|#WVERR|#MS|WS|#(FA|FU|FD|WS|WL|WE)\d\d\d)$`)
	builtInName   = regexp.MustCompile(`^(UDATE|UDAY|UMONTH|UYEAR|PAGE[1-7]?|TAB.*)$`)
)

// NameLimit is the most characters in the name of a component of this kind.
func (k Kind) NameLimit() int {
	if k == File || k == Structure {
		return 8
	}
	return 6
}

func nameFault(name string, limit int) (message, remedy string) {
	switch {
	case name == "":
		return "the name is missing", fmt.Sprintf("give one of 1 to %d letters and digits", limit)
	case !rpgName.MatchString(name):
		return fmt.Sprintf("%q is not an RPG name", name), "start with A-Z, #, $ or @, and go on with those and digits"
	case len(name) > limit:
		return fmt.Sprintf("%s is longer than %d characters", name, limit), "shorten it"
	case generatedName.MatchString(name):
		return name + " is reserved for the generated code", "choose another name"
	}
	return "", ""
}

// ValidateName says why a name of at most limit characters will not do, if it will not.
func ValidateName(name string, limit int) error {
	if message, remedy := nameFault(name, limit); message != "" {
		return errors.New(message + ": " + remedy)
	}
	return nil
}

func (p *parser) name(at Pos, column int, name string, limit int) bool {
	message, remedy := nameFault(name, limit)
	if message == "" && name == p.Name.Value+"FM" {
		message, remedy = name+" is reserved for the member that holds the screen formats", "choose another name"
	}
	if message != "" {
		p.fail(at, column, message, remedy)
	}
	return message == ""
}

func (p *parser) check() {
	top := Pos{p.Source, 0}
	if p.Name.Source == nil {
		p.fail(top, 1, "the task has no NAME=", "start the file with NAME= and the program's name")
	} else {
		p.name(p.Name.Pos, 6, p.Name.Value, 6)
	}
	for _, name := range []string{Found, EOF, Invalid} {
		p.Variables[name] = &Variable{Field: &Field{Name: name, Shape: Shape{Length: 1}, Description: "built in"}}
	}
	for _, c := range p.Components {
		p.declareComponent(c)
	}
	for _, c := range p.Components {
		if c.Kind == File || c.Kind == Structure {
			p.declareFields(c)
		}
	}
	if p.Main.Source == nil {
		p.fail(top, 1, "the task has no MAIN=", "name the first screen with MAIN=, above the first tag")
	} else if main := p.byName[p.Main.Value]; main == nil || main.Kind != Screen {
		p.fail(p.Main.Pos, 6, fmt.Sprintf("there is no screen %q", p.Main.Value), "name a [WS] component")
	}
	for _, c := range p.Components {
		if c.Kind == Screen {
			p.checkScreen(c)
		}
		for _, code := range c.Fragments() {
			p.checkCode(code)
		}
	}
	p.checkAccess()
	p.checkCalls()
}

func (p *parser) declareComponent(c *Component) {
	if c.Number == MaxNumbered+1 {
		p.fail(c.Pos, 1, fmt.Sprintf("the task has more than %d %ss", MaxNumbered, c.Kind.Noun()), "split it")
	}
	if c.Name.Source == nil {
		p.fail(c.Pos, 1, fmt.Sprintf("the %s has no NAME=", c.Kind.Noun()), "add one after the tag")
		return
	}
	p.name(c.Name.Pos, 6, c.Name.Value, c.Kind.NameLimit())
	if first := p.byName[c.Name.Value]; first != nil {
		p.fail(c.Name.Pos, 6, fmt.Sprintf("%s is already the name of the %s on line %d", c.Name.Value, first.Kind.Noun(), first.Line+1),
			"rename one of the two")
	} else if c.Name.Value != "" {
		p.byName[c.Name.Value] = c
	}
}

func (p *parser) declareFields(c *Component) {
	p.lostFields = p.lostFields || c.Append.Source == nil
	earlier, next := map[string]*Field{}, 1
	var key *Field
	for _, f := range c.Fields {
		if base := earlier[f.Overlay]; f.Overlay != "" && base != nil {
			next = base.From
		} else if f.Overlay != "" && f.Length > 0 {
			p.fail(f.Pos, 12, fmt.Sprintf("%s is not an earlier variable of this structure", f.Overlay),
				"overlay one that is, repeating a file's field here if need be; the description starts in column 18")
		}
		f.From, next = next, next+f.Length
		if f.Key && key != nil {
			p.fail(f.Pos, 1, fmt.Sprintf("the file already has the key %s", key.Name), "mark one field only; a [DS] can cut it into pieces")
		} else if f.Key {
			key = f
		}
		if first := earlier[f.Name]; first != nil {
			p.fail(f.Pos, c.Kind.FieldColumn(), fmt.Sprintf("%s is already in this %s, on line %d", f.Name, c.Kind.Noun(), first.Line+1),
				"rename or remove one of the two")
			continue
		}
		earlier[f.Name] = f
		p.declareVariable(c, f)
	}
	limit := MaxStructure
	if c.Kind == File {
		limit = MaxRecord
	}
	switch {
	case len(c.Fields) == 0 && c.Append.Source != nil:
		p.fail(c.Pos, 1, fmt.Sprintf("the %s is empty", c.Kind.Noun()), "add a field, or remove the component")
	case c.Length() > limit:
		p.fail(c.Pos, 1, fmt.Sprintf("the %s is %d bytes long", c.Kind.Noun(), c.Length()), fmt.Sprintf("keep it to %d", limit))
	case c.Kind == Structure:
		p.checkSharing(c, earlier)
	}
}

func (p *parser) declareVariable(c *Component, f *Field) {
	column := c.Kind.FieldColumn()
	if f.Length > 0 && p.name(f.Pos, column, f.Name, 6) {
		if other := p.byName[f.Name]; other != nil && other.Kind != Structure {
			p.fail(f.Pos, column, fmt.Sprintf("%s is also the name of a %s", f.Name, other.Kind.Noun()), "rename one of the two")
		} else if builtInName.MatchString(f.Name) {
			p.fail(f.Pos, column, f.Name+" is reserved by RPG",
				"choose a name that is not UDATE, UDAY, UMONTH, UYEAR or PAGE, and does not begin with TAB")
		}
	}
	v := p.Variables[f.Name]
	switch {
	case f.Name == "" || v != nil && v.BuiltIn():
		return
	case v == nil:
		v = &Variable{Field: f}
		p.Variables[f.Name] = v
	case v.Shape != f.Shape && v.Length > 0 && f.Length > 0:
		p.fail(f.Pos, column+6, fmt.Sprintf("%s is %s here, but %s at %s", f.Name, f.Shape, v.Shape, v.Pos),
			"one name is one variable: make the two alike, or rename one")
	}
	if c.Kind == Structure && v.Structure != nil {
		p.fail(f.Pos, column, fmt.Sprintf("%s is already in the structure %s", f.Name, v.Structure.Name.Value),
			"a variable can be in one structure only")
	} else if c.Kind == Structure {
		v.Structure = c
	}
}

// checkSharing warns of variables that follow an overlay and so lie on top of others. Pieces that
// fill the overlaid variable exactly are taken to be meant.
func (p *parser) checkSharing(c *Component, byName map[string]*Field) {
	owners := make([]*Field, c.Length()+1)
	pieces := 0
	for i, f := range c.Fields {
		if base := byName[f.Overlay]; base != nil && f.Overlay != "" {
			for j := i + 1; j < len(c.Fields) && c.Fields[j].Overlay == "" && c.Fields[j].To() <= base.To(); j++ {
				if c.Fields[j].To() == base.To() {
					pieces = j
				}
			}
		}
		if f.Length == 0 {
			continue
		}
		if other := owners[f.From]; other != nil && f.Overlay == "" && i > pieces {
			p.warn(f.Pos, 1, fmt.Sprintf("%s (%d-%d) follows an overlay, and shares storage with %s (%d-%d)",
				f.Name, f.From, f.To(), other.Name, other.From, other.To()),
				"move an independent variable above the overlay; let pieces fill the variable that they cut")
		}
		for at := f.From; at <= f.To(); at++ {
			if owners[at] == nil {
				owners[at] = f
			}
		}
	}
}

// use finds a variable and counts the use. It returns nil for one that is unknown or badly declared.
func (p *parser) use(at Pos, column int, name string) *Variable {
	v := p.Variables[name]
	if v != nil {
		if v.Uses++; v.Length == 0 {
			return nil
		}
		return v
	}
	if c := p.byName[name]; c != nil {
		p.fail(at, column, fmt.Sprintf("%s is a %s, not a variable", name, c.Kind.Noun()), "name a field of a [DD] or a variable of a [DS]")
	} else if !p.lostFields {
		p.fail(at, column, name+" is not declared", "add it to a [DD] or [DS]; text goes in 'quotes'")
	}
	return nil
}

// ScreenNumberCells is the width of the screen's number, with the free cells round it, on row 0.
const ScreenNumberCells = 5

func (p *parser) checkScreen(c *Component) {
	var (
		cells  [Rows][Columns]*Item
		keys   [MaxKey + 1]*Item
		inputs = map[string]*Item{}
		closes = c.Append.Source == nil
	)
	for _, item := range c.Items {
		closes = closes || item.Close
		if p.damaged[item.Pos] {
			continue
		}
		switch item.Kind {
		case VariableItem:
			p.checkVariableItem(item, inputs)
		case KeyItem:
			if item.Key < 1 || item.Key > MaxKey {
				p.fail(item.Pos, 12, fmt.Sprintf("there is no key %d", item.Key), "use 1 to 24")
			} else if first := keys[item.Key]; first != nil {
				p.fail(item.Pos, 12, fmt.Sprintf("key %d is already defined on line %d", item.Key, first.Line+1), "give each key one line")
			} else {
				keys[item.Key] = item
			}
			if item.Target != "" {
				p.callee(item.Pos, 16, item.Target)
			}
		}
		p.place(item, &cells)
	}
	if !closes {
		p.warn(c.Pos, 1, fmt.Sprintf("no key closes the screen %s", c.Name.Value),
			"add an F line with 1 in column 15, or the operator cannot leave it")
	}
}

func (p *parser) checkVariableItem(item *Item, inputs map[string]*Item) {
	switch v := p.use(item.Pos, 12, item.Variable); {
	case v == nil:
	case v.BuiltIn() && (item.Input || item.ErrorField):
		p.fail(item.Pos, 18, v.Name+" may be shown, but not changed", "write 00 in columns 18-19")
	case item.ErrorField && v.Numeric:
		p.fail(item.Pos, 19, fmt.Sprintf("the error-message field %s is numeric", v.Name), "use a character variable")
	case item.Input && inputs[v.Name] != nil:
		p.fail(item.Pos, 18, fmt.Sprintf("%s already accepts input on line %d", v.Name, inputs[v.Name].Line+1),
			"let one of the two only show it, or one entry would undo the other")
	case item.Input:
		inputs[v.Name] = item
	}
}

// Misplaced says why an item of that width cannot stand where it does, whatever else is on the screen.
func Misplaced(item *Item, width int) (column int, message, remedy string) {
	switch {
	case width == 0:
	case item.Row >= Rows:
		return 2, fmt.Sprintf("row %d is off the screen", item.Row), "rows count from 0 to 23"
	case width > MaxItem:
		return 4, fmt.Sprintf("the text has %d characters", width), "keep it to 79; each Thai vowel and tone counts"
	case item.Column == 0:
		return 4, "column 0 is kept free for the attribute byte", "start in column 1 or later"
	case item.Row == 0 && item.Column < ScreenNumberCells:
		return 4, "columns 0-4 of row 0 are kept for the screen's number", "start in column 5 or later"
	case item.Column+width > Columns:
		return 4, fmt.Sprintf("%d characters from column %d run off the screen", width, item.Column),
			fmt.Sprintf("start in column %d or earlier", Columns-width)
	}
	return 0, "", ""
}

// place claims an item's cells and the attribute cell before them.
func (p *parser) place(item *Item, cells *[Rows][Columns]*Item) {
	width := p.Width(item)
	if column, message, remedy := Misplaced(item, width); message != "" {
		p.fail(item.Pos, column, message, remedy)
		return
	} else if width == 0 {
		return
	}
	var clash *Item
	for column := item.Column - 1; column < item.Column+width; column++ {
		if other := cells[item.Row][column]; other == nil {
			cells[item.Row][column] = item
		} else if clash == nil {
			clash = other
		}
	}
	if clash == nil {
		return
	}
	last, verb := clash.Column+p.Width(clash)-1, "overlaps"
	if item.Column == last+1 || item.Column+width == clash.Column {
		verb = "touches"
	}
	p.fail(item.Pos, 4, fmt.Sprintf("this item (columns %d-%d) %s the one on line %d (columns %d-%d)",
		item.Column, item.Column+width-1, verb, clash.Line+1, clash.Column, last),
		"leave a free cell before each item, for its attribute byte")
}

func (p *parser) callee(at Pos, column int, name string) {
	if c := p.byName[name]; c == nil || c.Kind != Screen && c.Kind != Subroutine {
		p.fail(at, column, "there is no subroutine or screen "+name, "name a [PG] or [WS] component")
	}
}

// checkAccess runs once all code has been seen.
func (p *parser) checkAccess() {
	for _, c := range p.Components {
		for _, code := range c.Fragments() {
			for _, s := range code {
				file := p.byName[s.Factor2]
				if (s.Op == "UPDAT" || s.Op == "DEL") && file != nil && file.Kind == File && !file.Access.Input() {
					p.fail(s.Pos, s.Offset+OpColumn, fmt.Sprintf("%s needs a record of %s, which the task never reads", s.Op, s.Factor2),
						"CHAIN or READ the file first")
				}
			}
		}
	}
}

// call is a place that runs a subroutine or screen.
type call struct {
	Pos
	column int
	target *Component
}

func (p *parser) callsIn(code []*Statement) (calls []call) {
	for _, s := range code {
		name, column := s.Factor2, Factor2Column
		if strings.HasPrefix(s.Op, "CAS") {
			name, column = s.Result, ResultColumn
		} else if s.Op != "EXSR" {
			continue
		}
		if target := p.byName[name]; target != nil {
			calls = append(calls, call{s.Pos, s.Offset + column, target})
		}
	}
	return calls
}

// checkCalls finds recursion, and screens that are shown in the midst of another's validation.
func (p *parser) checkCalls() {
	var (
		path  []string
		depth = map[*Component]int{} // 1 and up while on the path, -1 when done
		shows = map[*Component]bool{}
		visit func(c *Component)
	)
	visit = func(c *Component) {
		path = append(path, c.Name.Value)
		depth[c], shows[c] = len(path), c.Kind == Screen
		var calls []call
		for _, code := range c.Fragments() {
			calls = append(calls, p.callsIn(code)...)
		}
		for _, item := range c.Items {
			if target := p.byName[item.Target]; target != nil {
				calls = append(calls, call{item.Pos, 16, target})
			}
		}
		for _, to := range calls {
			if d := depth[to.target]; d == 0 {
				visit(to.target)
			} else if d > 0 && p.errors < MaxProblems {
				p.fail(to.Pos, to.column, fmt.Sprintf("%s calls itself: %s > %[1]s", to.target.Name.Value, clip(strings.Join(path[d-1:], " > "), 200)),
					"RPG cannot recurse; a screen returns to its caller by closing")
			}
			shows[c] = shows[c] || shows[to.target]
		}
		path, depth[c] = path[:len(path)-1], -1
	}
	for _, c := range append([]*Component{p.byName[p.Main.Value]}, p.Components...) {
		if c != nil && depth[c] == 0 {
			visit(c)
		}
	}
	for _, c := range p.Components {
		for _, item := range c.Items {
			for _, to := range p.callsIn(item.After) {
				if shows[to.target] {
					p.warn(to.Pos, to.column, "this shows a screen during validation, so the key that closes it will pass for a key of "+c.Name.Value,
						"call the screen from a key")
				}
			}
		}
	}
}
