package record

import (
	"fmt"
	"io"
	"strings"
)

// flushSize is how much output is gathered for one write.
const flushSize = 64 << 10

// output gathers bytes in a slice that a converter can append to, which a bufio.Writer does not allow.
type output struct {
	to      io.Writer
	pending []byte
	written int64
}

func (o *output) flushIfFull() error {
	if len(o.pending) < flushSize {
		return nil
	}
	return o.flush()
}

func (o *output) flush() error {
	if len(o.pending) == 0 {
		return nil
	}
	n, err := o.to.Write(o.pending)
	o.written, o.pending = o.written+int64(n), o.pending[:0]
	return err
}

// maxListed is how many line numbers a message shows.
const maxListed = 10

// numbers counts the lines or records to which something applies, and keeps the first few.
type numbers struct {
	count int64
	first []int64
	last  int64
}

// add takes numbers in order, and counts a repeated one once.
func (n *numbers) add(number int64) {
	if number == n.last {
		return
	}
	n.count, n.last = n.count+1, number
	if len(n.first) < maxListed {
		n.first = append(n.first, number)
	}
}

// list gives "line 3" or "lines 3, 7 and 20 more".
func (n *numbers) list(noun string) string {
	if n.count > 1 {
		noun += "s"
	}
	text := noun + " " + strings.ReplaceAll(strings.Trim(fmt.Sprint(n.first), "[]"), " ", ", ")
	if more := n.count - int64(len(n.first)); more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return text
}
