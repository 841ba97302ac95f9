package selection

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp/syntax"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"

	"xfer/internal/base/fault"
	"xfer/internal/record/field"
	"xfer/internal/record/layout"
)

// An expression has no loops and no variables, so with these limits its time for a record is bounded.
const (
	maxExpression = 8 << 10
	maxNodes      = 2000
	maxSpan       = 10_000
	maxRegexp     = 1000 // instructions
	// exactDigits is how many digits a float64 tells apart.
	exactDigits = 15
	maxScale    = 38
)

var (
	readers  = []string{"col", "num", "packed", "binary", "unsigned", "comp5", "ucomp5"}
	builtins = strings.Fields("trim trimPrefix trimSuffix upper lower len hasPrefix hasSuffix indexOf int float string abs min max " +
		"round floor ceil")
)

// condition is a compiled --where.
type condition struct {
	program *vm.Program
	machine vm.VM
	codec   *field.Codec
	blank   byte
	// fields reads those that are named, if there are any.
	fields *layout.Reader
	named  []*layout.Field
	// seesNULs means that the expression spells a 00, so text keeps those at its end.
	seesNULs bool
	// data is the record in hand.
	data, padded, value []byte
}

func (b Bound) compileCondition(records layout.Conversion) (*condition, error) {
	source := b.Where
	if len(source) > maxExpression {
		return nil, fault.Input.Errorf("--where is longer than %d bytes", maxExpression)
	}
	c := &condition{codec: field.NewCodec(records.Host, false), blank: records.Host.Blank(), named: b.named}
	if b.NeedsLayout() {
		c.fields = b.layout.NewReader(records)
	}
	tree, err := parser.Parse(source)
	if err == nil {
		g := &guard{lrecl: records.Format.Lrecl, fields: len(b.named)}
		ast.Walk(&tree.Node, g)
		c.seesNULs, err = g.sawNUL, g.err
	}
	if err == nil {
		c.program, err = expr.Compile(source, c.options()...)
	}
	if err != nil {
		return nil, fault.Input.Errorf("--where: %w", brief(err)).
			WithHint(`write it as col(1,5) == "00010" && num(6,12) > 100, or with the field names of a --layout`)
	}
	return c, nil
}

// brief drops the library's drawing of the place.
func brief(err error) error {
	if located, ok := errors.AsType[*file.Error](err); ok {
		return errors.New(located.Message)
	}
	return err
}

func (c *condition) options() []expr.Option {
	options := []expr.Option{expr.Env(struct{}{}), expr.AsBool(), expr.MaxNodes(maxNodes), expr.DisableAllBuiltins()}
	options = slices.Concat(options, decimalOperators, c.fieldOptions())
	for _, name := range builtins {
		options = append(options, expr.EnableBuiltin(name))
	}
	// The guard has made sure that the arguments are whole numbers within the record.
	for _, name := range readers {
		var signatures []any
		if name == "col" {
			signatures = []any{new(func(int) string), new(func(int, int) string)}
		} else {
			signatures = []any{new(func(...int) float64)}
		}
		options = append(options, expr.Function(name, func(args ...any) (any, error) {
			first, last, scale := args[0].(int), args[min(1, len(args)-1)].(int), 0
			if len(args) > 2 {
				scale = args[2].(int)
			}
			if err := c.read(name, first, last, scale); err != nil {
				return nil, fmt.Errorf("columns %d-%d: %w", first, last, err)
			} else if name == "col" {
				return c.text(c.value), nil
			}
			return number(c.value, false)
		}, signatures...))
	}
	return options
}

// read puts the value of some columns in c.value. Past its end, a record has blanks and zeros.
func (c *condition) read(reader string, first, last, scale int) (err error) {
	data := c.data
	if len(data) < first && reader != "col" {
		c.value = append(c.value[:0], '0')
		return nil
	} else if len(data) < last {
		c.padded = append(append(c.padded[:0], data...), bytes.Repeat([]byte{c.blank}, last-len(data))...)
		data = c.padded
	}
	t := field.Type{Scale: scale, Whole: true, Signed: reader != "unsigned" && reader != "ucomp5"}
	t.Native = strings.HasSuffix(reader, "comp5")
	switch data = data[first-1 : last]; reader {
	case "num":
		c.value, err = c.codec.AppendNumber(c.value[:0], data, scale)
		return err
	case "packed":
		t.Kind = field.Packed
	case "binary", "unsigned", "comp5", "ucomp5":
		t.Kind = field.Binary
	}
	c.value, err = c.codec.AppendValue(c.value[:0], &t, data)
	return err
}

// text is a value without its padding, which a program may have left as 00.
func (c *condition) text(value []byte) string {
	if !c.seesNULs {
		value = bytes.TrimRight(value, "\x00 ")
	}
	return string(value)
}

// number is an int where a float64 would lose digits. A field that is a float has no more to lose.
func number(decimal []byte, isFloat bool) (any, error) {
	if whole, err := strconv.Atoi(string(decimal)); err == nil && len(decimal) > exactDigits {
		return whole, nil
	}
	if !isFloat && len(decimal) > exactDigits && len(bytes.Trim(bytes.ReplaceAll(decimal, []byte{'.'}, nil), "-0")) > exactDigits {
		return 0, fmt.Errorf("%s has more than %d digits, and could not be compared exactly", decimal, exactDigits)
	}
	return strconv.ParseFloat(string(decimal), 64)
}

func (c *condition) holds(data []byte) (bool, error) {
	if c.data = data; c.fields != nil {
		if err := c.fields.Take(data); err != nil {
			return false, err
		}
	}
	result, err := c.machine.Run(c.program, struct{}{})
	if err != nil {
		return false, brief(err)
	}
	holds, isBool := result.(bool)
	if !isBool {
		return false, errors.New("it is neither true nor false")
	}
	return holds, nil
}

// guard refuses whatever could loop, grow, or read outside the record.
type guard struct {
	lrecl, fields int
	sawNUL        bool
	err           error
}

func (g *guard) Visit(node *ast.Node) {
	var err error
	switch n := (*node).(type) {
	case *ast.IdentifierNode:
		if !slices.Contains(readers, n.Value) && !g.readsField(n.Value) {
			err = fmt.Errorf("unknown name %s", n.Value)
		}
	case *ast.CallNode:
		err = g.checkCall(n)
	case *ast.BuiltinNode:
		if !slices.Contains(builtins, n.Name) {
			err = fmt.Errorf("%s is not available", n.Name)
		}
	case *ast.BinaryNode:
		err = checkOperator(n)
	case *ast.StringNode:
		g.sawNUL = g.sawNUL || strings.Contains(n.Value, "\x00") || strings.Contains(n.Value, `\x00`)
	case *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode, *ast.UnaryNode, *ast.ConditionalNode, *ast.ArrayNode:
	default:
		err = fmt.Errorf("%.40s is not available", n)
	}
	g.err = cmp.Or(g.err, err)
}

func integer(node ast.Node) (int, bool) {
	if minus, ok := node.(*ast.UnaryNode); ok && minus.Operator == "-" {
		n, ok := integer(minus.Node)
		return -n, ok
	}
	n, ok := node.(*ast.IntegerNode)
	if !ok {
		return 0, false
	}
	return n.Value, true
}

func (g *guard) checkCall(call *ast.CallNode) error {
	var args []int
	for _, argument := range call.Arguments {
		if n, ok := integer(argument); ok {
			args = append(args, n)
		}
	}
	if len(args) != len(call.Arguments) || len(args) < 1 || len(args) > 3 || len(args) == 3 && max(args[2], -args[2]) > maxScale {
		return fmt.Errorf("%.40s needs a first and a last column, as plain numbers", call)
	}
	first, last, name := args[0], args[min(1, len(args)-1)], call.Callee.String()
	switch {
	case g.readsField(name):
		return g.checkField(args)
	case first < 1 || first > last:
		return fmt.Errorf("%s: columns count from 1, and the first comes first", call)
	case last > g.lrecl:
		return fmt.Errorf("%s: there is no column %d in records of %d bytes", call, last, g.lrecl)
	case (name == "binary" || name == "unsigned" || strings.HasSuffix(name, "comp5")) && last-first >= 8:
		return fmt.Errorf("%s: a binary number has at most 8 bytes", call)
	}
	return nil
}

func checkOperator(n *ast.BinaryNode) error {
	switch n.Operator {
	case "..":
		from, fromOK := integer(n.Left)
		to, toOK := integer(n.Right)
		if !fromOK || !toOK || float64(to)-float64(from) > maxSpan {
			return fmt.Errorf("a range needs two plain numbers at most %d apart; use >= and <=", maxSpan)
		}
	case "matches":
		pattern, ok := n.Right.(*ast.StringNode)
		if !ok {
			return errors.New("matches needs a pattern in quotes")
		}
		parsed, err := syntax.Parse(pattern.Value, syntax.Perl)
		if err != nil {
			return err
		}
		if program, err := syntax.Compile(parsed.Simplify()); err != nil || len(program.Inst) > maxRegexp {
			return errors.New("the pattern is too large")
		}
	}
	return nil
}
