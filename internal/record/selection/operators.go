package selection

import (
	"errors"
	"math"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/vm/runtime"
)

// decimalOperators suit three operators to fields with decimals. The library's % takes only integers,
// and its 1..9 holds only whole numbers, so that 2.5 would not be in it. Its / gives infinity for a division by 0.
var decimalOperators = []expr.Option{
	expr.Patch(operatorPatch{}),
	expr.Function("remainder", remainder, new(func(any, any) float64)),
	expr.Function("quotient", quotient, new(func(any, any) float64)),
	expr.Function("between", func(args ...any) (any, error) {
		return runtime.MoreOrEqual(args[0], args[1]) && runtime.LessOrEqual(args[0], args[2]), nil
	}, new(func(any, int, int) bool)),
}

type operatorPatch struct{}

func (operatorPatch) Visit(node *ast.Node) {
	call := func(name string, arguments ...ast.Node) {
		ast.Patch(node, &ast.CallNode{Callee: &ast.IdentifierNode{Value: name}, Arguments: arguments})
	}
	n, ok := (*node).(*ast.BinaryNode)
	if !ok {
		return
	}
	if span, ok := n.Right.(*ast.BinaryNode); ok && n.Operator == "in" && span.Operator == ".." {
		call("between", n.Left, span.Left, span.Right)
	} else if n.Operator == "%" {
		call("remainder", n.Left, n.Right)
	} else if n.Operator == "/" {
		call("quotient", n.Left, n.Right)
	}
}

func quotient(args ...any) (any, error) {
	divisor := runtime.ToFloat64(args[1])
	if divisor == 0 {
		return nil, errors.New("division by zero; test the divisor first, as in B != 0 && A / B > 1")
	}
	return runtime.ToFloat64(args[0]) / divisor, nil
}

func remainder(args ...any) (any, error) {
	divisor := runtime.ToFloat64(args[1])
	if divisor == 0 {
		return nil, errors.New("% divides by 0")
	}
	// A float64 would lose the last digits of a long number, and those are the remainder.
	if long, ok := args[0].(int); ok && divisor == float64(int(divisor)) {
		return float64(long % int(divisor)), nil
	}
	return math.Mod(runtime.ToFloat64(args[0]), divisor), nil
}
