// Package task reads and checks a task file: the one description of a System/36 program's files,
// screens and logic, from which package gen makes the members.
package task

import "strings"

// The display, and the limits of the task file's columns and of RPG II.
const (
	Rows, Columns = 24, 80
	MaxItem       = 79 // characters in a field or a text
	MaxDigits     = 15
	MaxMessage    = 48
	MaxKey        = 24
	MaxNumbered   = 999 // files, screens and messages get three digits each
	MaxRecord     = 4096
	MaxStructure  = 9999
	MaxNesting    = 97 // RPG allows 100 levels, and a screen's loop takes some
)

// The variables that every program has.
const (
	Found     = "#FOUND"
	EOF       = "#EOF"
	Invalid   = "#WVERR"
	Messages  = "#MS"
	ScreenDev = "WS"
)

// Pos is a line of a file. Line is an index into Source.Lines.
type Pos struct {
	Source *Source
	Line   int
}

// Setting is a KEY=value line. Its Source is nil if there is none.
type Setting struct {
	Pos
	Value string
}

// Task is a parsed task file. It is fit to generate from only if Problems holds no error.
type Task struct {
	Source           *Source
	Name, Info, Main Setting
	Components       []*Component
	// Variables is the one table of all fields and variables.
	Variables map[string]*Variable
	Messages  []string
	Problems  Problems

	byName map[string]*Component
}

// Component returns the component of that name, or nil.
func (t *Task) Component(name string) *Component { return t.byName[name] }

// OfKind returns the components of one kind, in the file's order.
func (t *Task) OfKind(kind Kind) []*Component {
	var found []*Component
	for _, c := range t.Components {
		if c.Kind == kind {
			found = append(found, c)
		}
	}
	return found
}

// Kind is the tag that opens a component.
type Kind string

// The kinds of component.
const (
	File       Kind = "[DD]"
	Structure  Kind = "[DS]"
	Screen     Kind = "[WS]"
	Subroutine Kind = "[PG]"
)

// Noun names the kind for the user.
func (k Kind) Noun() string {
	switch k {
	case File:
		return "file"
	case Structure:
		return "structure"
	case Screen:
		return "screen"
	}
	return "subroutine"
}

// Component is a disk file, a data structure, a screen or a subroutine.
type Component struct {
	Kind Kind
	// Pos is the tag's line, and End the line of the next tag or the task file's length.
	Pos
	End              int
	Name, Info, File Setting
	// Number counts the components of one kind from 1.
	Number int
	// Append is where a new line of the body goes. Its Source is nil if FILE= could not be read.
	Append Pos

	Fields        []*Field // of a file or structure
	Access        Access   // of a file
	Items         []*Item  // of a screen
	Before, After []*Statement
	Code          []*Statement // of a subroutine
}

// Length is the size of a file's record or of a structure.
func (c *Component) Length() (length int) {
	for _, f := range c.Fields {
		length = max(length, f.To())
	}
	return length
}

// Key returns a file's key field, or nil.
func (c *Component) Key() *Field {
	for _, f := range c.Fields {
		if f.Key {
			return f
		}
	}
	return nil
}

// Access says which macros the task uses on a file.
type Access struct{ Read, Chain, Write, Update, Delete bool }

// Input reports whether the file is read.
func (a Access) Input() bool { return a.Read || a.Chain }

// Output reports whether the file is changed.
func (a Access) Output() bool { return a.Write || a.Update || a.Delete }

// Shape is the type and size of a field.
type Shape struct {
	Numeric          bool
	Length, Decimals int
}

// Field is a line of a file or structure.
type Field struct {
	Pos
	Name string
	Shape
	Key                  bool
	Overlay, Description string
	From                 int // counted from 1
}

// To is the field's last position.
func (f *Field) To() int { return f.From + f.Length - 1 }

// Variable is an entry of the global table: its first declaration, and how often screens and code name it.
type Variable struct {
	*Field
	Uses int
	// Structure holds the variable, if one does.
	Structure *Component
}

// BuiltIn reports whether the generator declares the variable.
func (v *Variable) BuiltIn() bool { return v.Source == nil }

// ItemKind is the letter that begins an item's line.
type ItemKind rune

// The kinds of item.
const (
	TextItem     ItemKind = 'T'
	VariableItem ItemKind = 'V'
	KeyItem      ItemKind = 'F'
)

// Attributes are an item's six flags.
type Attributes struct{ Reverse, Bright, Underline, Hidden, Blink, Separators bool }

// Flags returns the attributes in the order of their columns.
func (a *Attributes) Flags() [6]*bool {
	return [6]*bool{&a.Reverse, &a.Bright, &a.Underline, &a.Hidden, &a.Blink, &a.Separators}
}

// Item is a text, variable or command key on a screen.
type Item struct {
	Pos
	Kind        ItemKind
	Row, Column int // counted from 0
	Attributes
	Text string // or a key's caption

	Variable          string
	Input, ErrorField bool
	Before, After     []*Statement

	Key             int
	Validate, Close bool
	Target          string
}

// Width is the number of cells that an item takes. A variable that is not declared counts as one.
func (t *Task) Width(item *Item) int {
	if item.Kind != VariableItem {
		return len([]rune(item.Text))
	} else if v := t.Variables[item.Variable]; v != nil {
		return max(v.Length, 1)
	}
	return 1
}

// Statement is a calculation line. Names and the operation are in upper case.
type Statement struct {
	Pos
	// Offset is the number of columns that stand before the RPG line: 1 in a screen, else 0.
	Offset                       int
	Factor1, Op, Factor2, Result string
	// Text is that of a MSG, which is number Message, or of a comment, which has no Op.
	Text    string
	Message int

	// damaged means that the columns are out of place, so that the operands are not worth checking.
	damaged bool
}

// Fragments returns each piece of code that the component has.
func (c *Component) Fragments() [][]*Statement {
	all := [][]*Statement{c.Code, c.Before, c.After}
	for _, item := range c.Items {
		all = append(all, item.Before, item.After)
	}
	return all
}

// compares reports whether op is the prefix and then EQ, NE, GT, LT, GE or LE.
func compares(op, prefix string) bool {
	switch test, ok := strings.CutPrefix(op, prefix); test {
	case "EQ", "NE", "GT", "LT", "GE", "LE":
		return ok
	}
	return false
}
