package member

import (
	"regexp"
	"strconv"
	"strings"

	"xfer/internal/rpg/run/decimal"
)

func (p *parser) checkOperands(c card, calc *Calc) {
	if calc.Op >= Add && calc.Op <= Div && calc.Factor1.Field == nil {
		calc.Factor1 = calc.Result
	}
	one, two, result := calc.Factor1, calc.Factor2, calc.Result
	switch calc.Op {
	case Add, Sub, Mult, Div, ZeroAdd, ZeroSub, Sqrt, Move, MoveLeft, MoveZone:
		if !result.Whole() && (one.Whole() || two.Whole()) {
			c.fail(43, "the result must be a whole array, since a factor is")
		} else if result.Whole() && calc.Sets != (Resulting{}) {
			c.fail(54, "a whole array sets no indicators")
		}
		return
	case MoveArray:
		if two.IsTable || result.IsTable || two.Count+result.Count == 0 {
			c.fail(33, "MOVEA needs an array on at least one side, and takes no table")
		}
		return
	case CrossFoot, Sort:
		if two = (Ref{}); calc.Op == CrossFoot && !calc.Factor2.Numeric {
			c.fail(33, "XFOOT needs a numeric array")
		}
	case Lookup:
		checkLookup(c, calc)
		two = Ref{}
	case Compare, If, DoWhile, DoUntil, Case:
		if one.Field != nil && one.Numeric != two.Numeric {
			c.fail(33, "a number cannot be compared with characters")
		}
	case TestBits, BitsOn, BitsOff:
		p.readBits(c, calc)
	case Time:
		if result.Scale > 0 || result.Length != 6 && result.Length != 12 {
			c.fail(43, "TIME needs a field of 6 or 12 digits with no decimals")
		}
	case Do:
		p.completeDo(c, calc)
	case Chain, Read, ReadEqual, ReadPrior, SetLimit, Force:
		checkFileOperation(c, calc)
	case Key, Set:
		p.checkPrompt(c, calc)
		one = Ref{}
	case Acquire, Release, NextDisplay:
		if calc.File.Device != Workstation {
			c.fail(33, "%s needs the WORKSTN file", calc.Code)
		}
	case Exit:
		p.checkExit(c, calc)
	case Parameter:
		return
	}
	if one.Whole() || two.Whole() || result.Whole() {
		c.fail(18, "%s takes an array's element, and not the whole array", calc.Code)
	}
}

func checkLookup(c card, calc *Calc) {
	wanted, list, partner := calc.Factor1, calc.Factor2, calc.Result
	switch {
	case list.Count == 0:
		c.fail(33, "%s is not an array or a table", list.Name)
	case wanted.Numeric != list.Numeric:
		c.fail(18, "a number cannot be compared with characters")
	case partner.Field != nil && (!list.IsTable || !partner.IsTable):
		c.fail(43, "LOKUP has a result field only when that and factor 2 are tables")
	case partner.Field != nil && partner.Count < list.Count:
		c.fail(43, "%s has fewer entries than %s", partner.Name, list.Name)
	case calc.Sets.High != None && calc.Sets.Low != None:
		c.fail(54, "LOKUP looks for a higher entry or a lower one, and not both")
	}
}

// readBits turns a literal list of bit numbers into a mask.
func (p *parser) readBits(c card, calc *Calc) {
	if digits := p.literals[calc.Factor2.Field]; digits != nil {
		var mask byte
		for _, digit := range digits {
			if digit < decimal.Zero || digit > decimal.Zero+7 {
				c.fail(33, "bits are numbered 0 to 7")
			}
			mask |= 0x80 >> (digit & 7)
		}
		calc.Factor2.Field = p.constant([]byte{mask})
	}
	if calc.Factor2.Length != 1 || calc.Result.Length != 1 {
		c.fail(33, "%s works on fields of one character", calc.Code)
	}
}

func (p *parser) completeDo(c card, calc *Calc) {
	if calc.Result.Field == nil {
		calc.Result.Field = p.numericConstant(0, decimal.MaxDigits, 0)
	}
	for _, ref := range []*Ref{&calc.Factor1, &calc.Factor2, &calc.Result} {
		if ref.Field == nil {
			ref.Field = p.numericConstant(1, 1, 0)
		} else if ref.Scale > 0 {
			c.fail(18, "DO counts in whole numbers")
		}
	}
}

func checkFileOperation(c card, calc *Calc) {
	f, key := calc.File, calc.Factor1
	allowed := map[Op]string{Chain: "CF", Read: "DF", ReadEqual: "DF", ReadPrior: "DF", SetLimit: "DF", Force: "PS"}[calc.Op]
	keyLength := f.KeyLength
	if f.PackedKey {
		keyLength = decimal.Packed.Digits(keyLength)
	}
	switch {
	case f.Device == Workstation && calc.Op == Read:
	case f.Device == Keyboard:
		c.fail(33, "a KEYBORD file is read with KEY")
	case !strings.ContainsRune(allowed, f.Designation):
		c.fail(33, "%s needs a file with %c or %c in column 16", calc.Code, allowed[0], allowed[1])
	case f.Device != Disk && calc.Op != Read && (calc.Op != Force || f.Device != Console):
		c.fail(33, "%s is not for a display", calc.Code)
	case calc.Op == Read || calc.Op == Force:
	case f.KeyLength == 0 && calc.Op != Chain:
		c.fail(33, "%s on a file with no key is not implemented", calc.Code)
	case key.Field == nil:
	case f.KeyLength == 0:
		if !key.Numeric || key.Scale > 0 {
			c.fail(18, "%s has no key, so factor 1 must be a record number", f.Name)
		}
	case f.PackedKey && !key.Numeric:
		c.fail(18, "the key of %s is packed, so factor 1 must be numeric", f.Name)
	case key.Length > keyLength || !key.Literal && !f.PackedKey && key.Length != keyLength:
		c.fail(18, "the key of %s has %d positions, and %s has %d", f.Name, keyLength, key.Name, key.Length)
	}
}

// promptOperation is KEY or SET with the number of a message.
var promptOperation = regexp.MustCompile(`^(KEY|SET)\d\d$`)

func (p *parser) checkPrompt(c card, calc *Calc) {
	if calc.File = p.fileOn(Keyboard); calc.File == nil {
		c.fail(28, "%s needs a KEYBORD file", calc.Code)
	}
	if number, err := strconv.Atoi(calc.Code[len("KEY"):]); err == nil && calc.Factor1.Field == nil {
		calc.Factor1.Field = p.constant(p.message(c, number))
	}
	for _, key := range []Indicator{calc.Sets.High, calc.Sets.Low, calc.Sets.Equal} {
		if calc.Op == Set && key != None && (key < KA || key >= KA+CommandKeys) {
			c.fail(54, "SET takes command keys, KA to KY, in columns 54-59")
		}
	}
}

// The subroutines of IBM's that the runner has.
const (
	SwitchesRoutine  = "SUBR20"
	LocalAreaRoutine = "SUBR21"
)

func (p *parser) checkExit(c card, calc *Calc) {
	switch calc.Label {
	case SwitchesRoutine:
	case LocalAreaRoutine:
		p.needLocalArea(c)
	default:
		c.note(33, "%s is not RPG, so the program halts if it gets here", calc.Label)
	}
}

// namesIndicator reports whether an RLABL passes an indicator, as INxx.
func (p *parser) namesIndicator(name string) bool {
	indicator, prefixed := strings.CutPrefix(name, "IN")
	return prefixed && p.Fields[name] == nil && indicatorNamed(indicator) != None
}
