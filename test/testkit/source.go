package testkit

import (
	"fmt"
	"math/rand/v2"
)

// RPGSource returns size bytes of made-up RPG II calculations on numbered cards, the same each time.
// Names, operations and indicators are drawn at random, so it repeats itself less than real members do.
func RPGSource(size int) []byte {
	draw := rand.New(rand.NewPCG(1, 2))
	pick := func(words ...string) string { return words[draw.IntN(len(words))] }
	field := func() string {
		return pick("EMP", "PAY", "TAX", "DPT", "YTD", "HRS", "ACC", "INV", "CUS", "ORD") +
			pick("NO", "AMT", "NAM", "DAT", "TOT", "CD", "QTY", "BAL")
	}
	indicator := func() string { return pick("", "", "", "01", "10", "20", "50", "99") }
	var source []byte
	for n := 1; len(source) < size; n++ {
		card := fmt.Sprintf("%05dC   %-2s      %-10s%-5s%-10s%-6s%4s %-2s      %s", n*10%100000, indicator(), pick(field(), ""),
			pick("ADD", "SUB", "MULT", "DIV", "MOVE", "MOVEL", "Z-ADD", "COMP", "CHAIN"), field(), field(), pick("", "", "72", "50"), indicator(),
			pick("", "", "", "ACCUMULATE", "NOT FOUND", "NEW BALANCE"))
		source = fmt.Appendf(source, "%-74sPAYROL\n", card)
	}
	return source[:size]
}
