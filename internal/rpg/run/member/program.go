// Package member reads RPG II source and its screen formats, by column, into a checked Program.
// It knows nothing of the generator, so that a wrong column there shows up here.
package member

import (
	"strings"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/picture"
)

// Program is a member that is ready to run. Nothing changes it afterwards.
type Program struct {
	Name, Path string
	Page       *codepage.Page
	// DateOrder is 'M', 'D' or 'Y': what UDATE starts with.
	DateOrder rune
	Files     []*File
	// Fields holds the named fields, and Storage the first value of those and of the literals.
	Fields  map[string]*Field
	Storage []byte
	Tables  []*Table
	// Calcs[:Totals] are the detail calculations, and Calcs[Totals:Subroutines] the total ones.
	Calcs               []*Calc
	Totals, Subroutines int
	Outputs             []*Output
	// LocalData are the structures that are read from the local data area, and written back.
	LocalData []*Field
	Job       Job
	// DecimalComma means that a comma is the decimal point.
	DecimalComma bool
	// Notes name what is odd in the source, but does not stop it.
	Notes []string
}

// File is an F line, with what the L, I and O lines add.
type File struct {
	Name        string
	Line, Index int
	Type        rune // I, O, U or C
	Designation rune // P, S, C, D, F, T or blank
	Device      Device
	Length      int
	MustEnd     bool
	Descending  bool
	Additions   bool
	// KeyStart counts from 0. A file with no key has KeyLength 0.
	KeyStart, KeyLength int
	PackedKey           bool
	// Switch is the external indicator without which the file is not used.
	Switch Indicator
	// HasBinary means that some field is packed or binary, so that the file cannot be text.
	HasBinary bool

	Overflow                 Indicator
	FormLength, OverflowLine int
	channels                 map[int]int
	countsLines              bool

	Records   []*Record
	LookAhead []InputField
	Chains    []Chaining
	// Sequenced are the record types that must come in order.
	Sequenced []*Sequence

	// onCards marks a reader or punch. Cards are the records that a job gives the file, and Optional means that
	// the job sends its output nowhere that needs a name.
	onCards  bool
	Cards    *Cards
	Optional bool

	// StartLine and DisplayName are the fields of the SLN and ID options.
	StartLine, DisplayName *Field

	formatMember string
	Formats      map[string]*Format
}

// InCycle reports whether the cycle reads the file.
func (f *File) InCycle() bool {
	return (f.Designation == 'P' || f.Designation == 'S') && f.Device != Keyboard
}

// IsDirectLoad reports whether the file starts blank, and CHAIN chooses the record that output fills.
func (f *File) IsDirectLoad() bool { return f.Type == 'O' && f.Designation == 'C' }

// Field is a field, array, table or literal. Numbers are stored zoned.
type Field struct {
	Name string
	// Length is that of one element.
	Offset, Length, Scale int
	Numeric               bool
	// Count is the number of elements, and 0 for a plain field.
	Count   int
	IsTable bool
	// Slot numbers the arrays and tables.
	Slot int
	// Order is 1 for ascending elements, -1 for descending ones, or 0.
	Order   int
	Literal bool
	// Spare means that one more digit lies before Offset. A System/360 packs its fields, so an even length has room for it.
	Spare bool

	line      int
	structure *Field
	// unknown stands in after an error, and draws no further ones.
	unknown bool
}

// Size returns the bytes of all elements.
func (f *Field) Size() int { return f.Length * max(f.Count, 1) }

// Ref is an operand: a field, a table's current element, an element or a whole array.
type Ref struct {
	*Field
	Index *Field
}

// Whole reports whether the operand is all of an array.
func (r Ref) Whole() bool { return r.Field != nil && r.Count > 0 && !r.IsTable && r.Index == nil }

// Table is an E line: one array or table, or two whose entries alternate.
type Table struct {
	Line      int
	Parts     []TablePart
	PerRecord int
	From, To  *File
	// Loaded counts the entries that the member itself holds.
	Loaded int
}

// TablePart is one array or table of an E line.
type TablePart struct {
	*Field
	Format decimal.Format
}

// Record is one way to recognise a record. The lines of an OR group share their Layout.
type Record struct {
	Line      int
	Indicator Indicator
	Tests     []Test
	*Layout
}

// Layout is the fields of a record type.
type Layout struct {
	Fields   []InputField
	Sequence *Sequence
	// Controls and Matches are the control and match fields, highest level first.
	Controls, Matches []InputField
}

// Sequence is a record type's place in a group.
type Sequence struct {
	Number, Index  int
	Many, Optional bool
}

// Test looks at one byte of a record.
type Test struct {
	Position int // from 0
	Not      bool
	Part     rune // C, Z or D
	Code     byte
}

// Fits reports whether the record passes all tests.
func (r *Record) Fits(record []byte) bool {
	for _, t := range r.Tests {
		b := record[t.Position]
		same := b == t.Code
		switch t.Part {
		case 'Z':
			same = Zone(b) == Zone(t.Code)
		case 'D':
			same = b&0x0F == t.Code&0x0F
		}
		if same == t.Not {
			return false
		}
	}
	return true
}

// Zone returns a character's zone as it is punched: & goes with A, - with J, and a blank with digits.
func Zone(code byte) byte {
	switch code {
	case 0x50:
		return decimal.PlusZone
	case 0x60:
		return decimal.MinusZone
	case decimal.Blank:
		return decimal.Zero
	}
	return code & 0xF0
}

// InputField takes record[From:To].
type InputField struct {
	Line     int
	From, To int
	Format   decimal.Format
	Target   Ref
	// Level, Match and Chain are 1 to 9, or 0.
	Level, Match, Chain int
	Relation            Indicator
	Signs               Resulting
}

// Resulting are the indicators for high or plus, low or minus, and equal or zero.
type Resulting struct{ High, Low, Equal Indicator }

// Output is a record on the O lines.
type Output struct {
	Line        int
	File        *File
	Time        rune // H, D, T or E
	Name        string
	Add, Delete bool
	// Ways holds the first line and its OR lines.
	Ways   []Way
	Fields []OutputField
}

// Way is one set of conditions under which a record is written.
type Way struct {
	When Conditions
	// AtOverflow means that the conditions need an overflow indicator.
	AtOverflow bool
	Fetch      bool
	// Release gives up the display after the write.
	Release bool
	Motion
}

// Motion moves the paper. Skips are line numbers, or 0.
type Motion struct{ SkipBefore, SpaceBefore, SkipAfter, SpaceAfter int }

// OutputField fills record[From:To], or names a screen format.
type OutputField struct {
	Line     int
	When     Conditions
	From, To int
	Source   Ref
	Picture  *picture.Picture
	Format   decimal.Format
	// Gap is the blanks ahead of each element of an array.
	Gap                       int
	BlankAfter, IsPage, Place bool
	// DropPlus is edit code X.
	DropPlus bool
	Screen   *Format
}

// Indicator is an indicator's number. None is never tested, so it can be set freely.
type Indicator uint8

// 1 to 99 stand for themselves. L0+n is level n, H1+n and U1+n follow on, and KA+n is command key n+1.
const (
	None      Indicator = 0
	L0        Indicator = 100
	LR        Indicator = 110
	MR        Indicator = 111
	FirstPage Indicator = 112
	H1        Indicator = 113
	U1        Indicator = 122
	oa        Indicator = 130
	KA        Indicator = 138
	// H0 is the halt that a System/360 sets when a chaining field finds no record.
	H0 Indicator = 170
	// CommandKeys is how many there are.
	CommandKeys = 24
)

const keyLetters = "ABCDEFGHIJKLMNPQRSTUVWXY"

func indicatorNamed(name string) Indicator {
	if len(name) != 2 {
		return None
	}
	switch name {
	case "LR":
		return LR
	case "MR":
		return MR
	case "H0":
		return H0
	case "1P":
		return FirstPage
	}
	var first Indicator
	seconds := "0123456789"
	switch letter := name[0]; {
	case letter >= '0' && letter <= '9':
		first = Indicator(letter-'0') * 10
	case letter == 'L':
		first = L0
	case letter == 'H':
		first, seconds = H1, "123456789"
	case letter == 'U':
		first, seconds = U1, "12345678"
	case letter == 'O':
		first, seconds = oa, "ABCDEFGV"
	case letter == 'K':
		first, seconds = KA, keyLetters
	default:
		return None
	}
	if at := strings.IndexByte(seconds, name[1]); at >= 0 {
		return first + Indicator(at)
	}
	return None
}

func (i Indicator) isOverflow() bool { return i >= oa && i < KA }

// Indicators is the state of them all.
type Indicators [256]bool

// Condition holds if its indicator is on or, with Not, off.
type Condition struct {
	Indicator Indicator
	Not       bool
}

// Conditions must all hold.
type Conditions []Condition

// Hold reports whether they do.
func (c Conditions) Hold(on *Indicators) bool {
	for _, condition := range c {
		if on[condition.Indicator] == condition.Not {
			return false
		}
	}
	return true
}
