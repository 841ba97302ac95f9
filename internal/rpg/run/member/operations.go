package member

import (
	"bytes"
	"strings"

	"xfer/internal/rpg/run/decimal"
)

// Op is an operation code.
type Op uint8

// The operations. If, DoWhile, DoUntil and Case stand for all their comparisons.
const (
	Tag Op = iota
	Add
	Sub
	Mult
	Div
	Remainder
	ZeroAdd
	ZeroSub
	Sqrt
	CrossFoot
	Move
	MoveLeft
	MoveArray
	MoveZone
	Compare
	TestZone
	TestBits
	BitsOn
	BitsOff
	SetOn
	SetOff
	Lookup
	Sort
	Time
	Goto
	Call
	BeginSub
	EndSub
	If
	Else
	Do
	DoWhile
	DoUntil
	Case
	End
	Chain
	Read
	ReadEqual
	ReadPrior
	SetLimit
	Force
	Except
	Key
	Set
	Acquire
	Release
	NextDisplay
	Shutdown
	Exit
	Parameter
)

// Calc is one calculation.
type Calc struct {
	Line int
	Op   Op
	// Code is the operation as it is written.
	Code string
	// When holds alternatives. With none, the line always runs.
	When                     []Conditions
	Factor1, Factor2, Result Ref
	HalfAdjust               bool
	Sets                     Resulting
	// Accepts says whether a comparison holds for less, equal and greater.
	Accepts [3]bool
	File    *File
	// Target is the index of a GOTO's tag, a subroutine's BEGSR, or the line that an END closes.
	Target int
	// Exit is the index of the ELSE, END or ENDSR that closes this line.
	Exit int
	// Label is the tag, subroutine or EXCPT name.
	Label string
	// Parameters are the fields of the RLABL lines after an EXIT.
	Parameters []Ref
}

// operation says what each entry takes: factor 1, factor 2, the result, and then the indicators.
//
//   - nothing    n  a number    c  characters    x  either    a  an array    f  a file    l  a label
//
// A capital may be left out. For the indicators, H, L and E are those allowed, and ! demands one.
type operation struct {
	op         Op
	entries    string
	indicators string
}

var operations = map[string]operation{
	"ADD": {Add, "Nnn", "HLE"}, "SUB": {Sub, "Nnn", "HLE"}, "MULT": {Mult, "Nnn", "HLE"}, "DIV": {Div, "Nnn", "HLE"},
	"MVR": {Remainder, "--n", "HLE"}, "Z-ADD": {ZeroAdd, "-nn", "HLE"}, "Z-SUB": {ZeroSub, "-nn", "HLE"},
	"SQRT": {Sqrt, "-nn", "HLE"}, "XFOOT": {CrossFoot, "-an", "HLE"},
	"MOVE": {Move, "-xx", ""}, "MOVEL": {MoveLeft, "-xx", ""}, "MOVEA": {MoveArray, "-xx", ""},
	"MHHZO": {MoveZone, "-cc", ""}, "MHLZO": {MoveZone, "-cx", ""}, "MLHZO": {MoveZone, "-xc", ""}, "MLLZO": {MoveZone, "-xx", ""},
	"COMP": {Compare, "xx-", "HLE!"}, "TESTZ": {TestZone, "--c", "HLE!"},
	"TESTB": {TestBits, "-cc", "HLE!"}, "BITON": {BitsOn, "-cc", ""}, "BITOF": {BitsOff, "-cc", ""},
	"SETON": {SetOn, "---", "HLE!"}, "SETOF": {SetOff, "---", "HLE!"},
	"LOKUP": {Lookup, "xxX", "HLE!"}, "SORTA": {Sort, "-a-", ""}, "TIME": {Time, "--n", ""},
	"TAG": {Tag, "l--", ""}, "GOTO": {Goto, "-l-", ""}, "EXSR": {Call, "-l-", ""},
	"BEGSR": {BeginSub, "l--", ""}, "ENDSR": {EndSub, "L--", ""},
	"IFxx": {If, "xx-", ""}, "ELSE": {Else, "---", ""}, "END": {End, "-N-", ""},
	"DO": {Do, "NNN", ""}, "DOWxx": {DoWhile, "xx-", ""}, "DOUxx": {DoUntil, "xx-", ""},
	"CASxx": {Case, "xxl", "HLE"}, "CAS": {Case, "--l", ""},
	"CHAIN": {Chain, "xf-", "HL"}, "READ": {Read, "-f-", "LE"}, "READE": {ReadEqual, "xf-", "E!"}, "READP": {ReadPrior, "-f-", "E!"},
	"SETLL": {SetLimit, "xf-", ""}, "FORCE": {Force, "-f-", ""}, "EXCPT": {Except, "-L-", ""},
	"KEY": {Key, "X-x", "HLE"}, "SET": {Set, "X--", "HLE"},
	"ACQ": {Acquire, "cf-", "L"}, "REL": {Release, "Cf-", "L"}, "NEXT": {NextDisplay, "cf-", "L"}, "SHTDN": {Shutdown, "---", "H!"},
	"EXIT": {Exit, "-l-", ""}, "RLABL": {Parameter, "--x", ""}, "ULABL": {Parameter, "--x", ""},
}

var comparisons = map[string][3]bool{
	"LT": {true, false, false}, "EQ": {false, true, false}, "GT": {false, false, true},
	"LE": {true, true, false}, "NE": {true, false, true}, "GE": {false, true, true},
}

var entryColumns = [3]struct {
	from, to int
	name     string
}{{18, 27, "factor 1"}, {33, 42, "factor 2"}, {43, 48, "result field"}}

var figuratives = map[string]byte{"*BLANK": decimal.Blank, "*BLANKS": decimal.Blank, "*ZERO": decimal.Zero, "*ZEROS": decimal.Zero}

// readOperation reads columns 18 to 59.
func (p *parser) readOperation(c card) *Calc {
	calc := &Calc{Line: c.line, Code: c.word(28, 32)}
	key := calc.Code
	if cut := len(key) - 2; cut > 0 && key != "MULT" && comparisons[key[cut:]] != [3]bool{} {
		calc.Accepts, key = comparisons[key[cut:]], key[:cut]+"xx"
	}
	if prompted := promptOperation.FindStringSubmatch(key); prompted != nil {
		key = prompted[1]
	}
	form, known := operations[key]
	if !known {
		c.fail(28, "the operation %q is not implemented", calc.Code)
		return calc
	} else if c.char(28) == ' ' {
		c.fail(28, "%s must start in column 28", calc.Code)
	}
	calc.Op, calc.Sets = form.op, c.resulting(54)
	calc.HalfAdjust = c.choice(53, " H", "half-adjust") == 'H'
	if calc.HalfAdjust && (calc.Op < Add || calc.Op > CrossFoot || calc.Op == Remainder) {
		c.ignored(53, 53)
		calc.HalfAdjust = false
	}
	checkIndicators(c, calc, form.indicators)
	if calc.Op == Set && c.word(43, 48) == "ERASE" { // a CONSOLE file has no records keyed ahead to erase
		form.entries = "XfL"
	}
	if calc.Op == Parameter && p.namesIndicator(c.word(43, 48)) {
		return calc
	}
	if p.readEntries(c, calc, form.entries) {
		p.checkOperands(c, calc)
	}
	return calc
}

// checkIndicators drops those that the operation never sets. A file operation's may be a later RPG's, and matter.
func checkIndicators(c card, calc *Calc, allowed string) {
	onFile := calc.Op >= Chain && calc.Op <= Force
	for i, indicator := range []*Indicator{&calc.Sets.High, &calc.Sets.Low, &calc.Sets.Equal} {
		switch column := 54 + 2*i; {
		case *indicator == None || strings.Contains(allowed, "HLE"[i:i+1]):
		case onFile:
			c.fail(column, "an indicator in %s is not implemented for %s", columns(column, column+1), calc.Code)
		default:
			c.ignored(column, column+1)
			*indicator = None
		}
	}
	switch {
	case !strings.Contains(allowed, "!") || calc.Sets != (Resulting{}):
	case onFile || calc.Op == Lookup:
		c.fail(54, "%s needs an indicator in columns 54-59", calc.Code)
	default:
		c.note(54, "%s has no indicator in columns 54-59, and so does nothing", calc.Code)
	}
}

// readEntries reports whether all operands are there, and defined.
func (p *parser) readEntries(c card, calc *Calc, kinds string) bool {
	refs := [3]*Ref{&calc.Factor1, &calc.Factor2, &calc.Result}
	complete := true
	// A figurative constant takes the shape of the other operand, so those come last.
	for _, figurative := range []bool{false, true} {
		for i, kind := range kinds {
			at := entryColumns[i]
			text := c.word(at.from, at.to)
			fill, isFigurative := figuratives[text]
			switch lower := kind | 0x20; {
			case isFigurative != figurative:
			case text == "":
				if kind >= 'a' {
					c.fail(at.from, "%s needs a %s in %s", calc.Code, at.name, columns(at.from, at.to))
					complete = false
				}
			case kind == '-':
				c.fail(at.from, "%s takes no %s", calc.Code, at.name)
			case lower == 'l':
				calc.Label = c.name(at.from, at.to, "a name")
			case lower == 'f':
				calc.File = p.file(c, at.from, at.to)
			default:
				if figurative {
					*refs[i] = p.figurative(calc, fill, lower == 'n')
				} else {
					*refs[i] = p.operand(c, at.from, at.to)
				}
				checkKind(c, calc, *refs[i], lower, i)
				complete = complete && !refs[i].unknown
			}
		}
	}
	return complete
}

func (p *parser) figurative(calc *Calc, fill byte, numeric bool) Ref {
	like := &Field{Length: 1, Numeric: numeric}
	for _, other := range []Ref{calc.Factor2, calc.Factor1, calc.Result} {
		if other.Field != nil {
			like = other.Field
		}
	}
	length := like.Length
	if calc.Op == MoveArray {
		length = min(like.Size(), maxStorage)
	} else if calc.File != nil {
		length = max(calc.File.KeyLength, 1)
	}
	f := p.constant(bytes.Repeat([]byte{fill}, length))
	if f.Numeric = like.Numeric && fill == decimal.Zero; f.Numeric {
		f.Scale = like.Scale
	}
	return Ref{Field: f}
}

func checkKind(c card, calc *Calc, ref Ref, kind rune, entry int) {
	at := entryColumns[entry]
	switch {
	case ref.unknown:
	case kind == 'n' && !ref.Numeric:
		c.fail(at.from, "%s needs a numeric %s, and %s holds characters", calc.Code, at.name, ref.Name)
	case kind == 'c' && ref.Numeric:
		c.fail(at.from, "%s needs characters as its %s, and %s is numeric", calc.Code, at.name, ref.Name)
	case kind == 'a' && !ref.Whole():
		c.fail(at.from, "%s needs a whole array as its %s", calc.Code, at.name)
	case entry == 2 && ref.Literal:
		c.fail(at.from, "%s cannot be changed", ref.Name)
	}
}
