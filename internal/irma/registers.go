package irma

import (
	"fmt"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
)

// Registers is the card's command area: a command and its arguments going in, and the main status
// and the results coming out.
type Registers [4]byte

// ParseRegisters reads a command as the card's manual writes it: its number in decimal, and its bytes in hex.
// Those that are left out are 0.
func ParseRegisters(text string) (r Registers, _ error) {
	words := append(strings.Fields(text), "")
	command, err := strconv.ParseUint(words[0], 10, 8)
	if r[0] = byte(command); err != nil || command > ReadIdentification {
		return r, fault.Input.Errorf("a command starts with a number from 0 to %d, in decimal", ReadIdentification)
	}
	for i, word := range words[1 : len(words)-1] {
		value, err := strconv.ParseUint(word, 16, 8)
		if err != nil || i+1 == len(r) {
			return r, fault.Input.Errorf("up to three bytes in hex may follow the command").WithHint("4 00 00 18 presses Enter")
		}
		r[i+1] = byte(value)
	}
	return r, nil
}

func (r Registers) String() string { return fmt.Sprintf("% X", r[:]) }
