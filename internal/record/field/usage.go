package field

import (
	"strings"

	"xfer/internal/base/fault"
)

// Usage is the USAGE clause of an item. The zero one leaves it to the item's group.
type Usage int

// The usages. Those after UTF8 are computational, and those from Comp1 on have no picture.
const (
	Display Usage = iota + 1
	National
	Display1
	UTF8
	Comp3
	Comp6
	Comp
	Comp5
	CompX
	CompN
	Comp1
	Comp2
	Index
	Pointer
	Pointer32
	ProcedurePointer
	int8Usage
	uint8Usage
	int16Usage
	uint16Usage
	int32Usage
	uint32Usage
	int64Usage
	uint64Usage
)

var usageWords = map[string]Usage{
	"DISPLAY": Display, "NATIONAL": National, "DISPLAY-1": Display1, "UTF-8": UTF8,
	"COMP-3": Comp3, "PACKED-DECIMAL": Comp3, "COMP-6": Comp6,
	"COMP": Comp, "COMP-4": Comp, "BINARY": Comp, "COMP-5": Comp5, "COMP-X": CompX, "COMP-N": CompN,
	"COMP-1": Comp1, "FLOAT-SHORT": Comp1, "FLOAT": Comp1, "COMP-2": Comp2, "FLOAT-LONG": Comp2, "DOUBLE": Comp2,
	"INDEX": Index, "POINTER": Pointer, "FUNCTION-POINTER": Pointer, "PROGRAM-POINTER": Pointer, "OBJECT": Pointer,
	"POINTER-32": Pointer32, "PROCEDURE-POINTER": ProcedurePointer,
	"BINARY-CHAR": int8Usage, "BINARY-SHORT": int16Usage, "BINARY-LONG": int32Usage, "BINARY-INT": int32Usage,
	"BINARY-DOUBLE": int64Usage, "BINARY-LONG-LONG": int64Usage, "BINARY-C-LONG": int64Usage,
	"SIGNED-SHORT": int16Usage, "SIGNED-INT": int32Usage, "SIGNED-LONG": int64Usage,
	"UNSIGNED-SHORT": uint16Usage, "UNSIGNED-INT": uint32Usage, "UNSIGNED-LONG": uint64Usage,
}

// UsageOf returns the usage that a word in capitals names, or 0.
func UsageOf(word string) Usage { return usageWords[strings.Replace(word, "COMPUTATIONAL", "COMP", 1)] }

// NeedsPicture reports whether an item of this usage has no size without one.
func (u Usage) NeedsPicture() bool { return u < Comp1 }

// Unsigned applies the word UNSIGNED, as after BINARY-SHORT.
func (u Usage) Unsigned() Usage {
	if u >= int8Usage && withoutPicture[u].Signed {
		return u + 1
	}
	return u
}

func integer(size int, signed bool) Type {
	return Type{Kind: Binary, Size: size, Digits: 3 * size, Signed: signed, Native: true, Whole: true}
}

var withoutPicture = map[Usage]Type{
	Comp1: {Kind: Float, Size: 4, Signed: true, Native: true}, Comp2: {Kind: Float, Size: 8, Signed: true, Native: true},
	Index: integer(4, true), Pointer: integer(4, false), Pointer32: integer(4, false), ProcedurePointer: integer(8, false),
	int8Usage: integer(1, true), uint8Usage: integer(1, false), int16Usage: integer(2, true), uint16Usage: integer(2, false),
	int32Usage: integer(4, true), uint32Usage: integer(4, false), int64Usage: integer(8, true), uint64Usage: integer(8, false),
}

// Compiler names whose defaults size the items. The empty one is IBM.
type Compiler string

// The compilers.
const (
	IBM        Compiler = "ibm"
	GnuCOBOL   Compiler = "gnucobol"
	MicroFocus Compiler = "microfocus"
)

// Validate refuses an unknown compiler.
func (c Compiler) Validate() error {
	if c != "" && c != IBM && !c.IsPC() {
		return fault.Input.Errorf("--compiler %q is not ibm, gnucobol or microfocus", c)
	}
	return nil
}

// IsPC reports whether the compiler is a PC's.
func (c Compiler) IsPC() bool { return c == GnuCOBOL || c == MicroFocus }

// binarySize follows binary-size in GnuCOBOL's default.conf and mf-strict.conf.
func (c Compiler) binarySize(t Type) int {
	switch {
	case c == MicroFocus:
		return leastBytes(t)
	case t.Digits > 9:
		return 8
	case t.Digits > 4:
		return 4
	case t.Digits > 2 || c != GnuCOBOL:
		return 2
	}
	return 1
}

// boundary follows "Slack bytes within records" in the Enterprise COBOL Language Reference, where only COMP-2 takes 8.
func (c Compiler) boundary(t Type, usage Usage) int {
	switch {
	case c == MicroFocus || t.Size&(t.Size-1) != 0:
		return 0
	case c == GnuCOBOL || usage == Comp2:
		return t.Size
	}
	return min(t.Size, 4)
}
