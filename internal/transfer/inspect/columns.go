package inspect

import (
	"fmt"
	"slices"

	"xfer/internal/record"
)

// Span is a range of columns, counted from 1.
type Span struct {
	From int `json:"from"`
	To   int `json:"to"`
}

func (s Span) String() string { return fmt.Sprintf("%d-%d", s.From, s.To) }

func covers(spans []Span, column int) bool {
	return slices.ContainsFunc(spans, func(s Span) bool { return s.From <= column && column <= s.To })
}

// class tells the bytes apart whose change marks the edge of a field.
type class uint8

const (
	blank class = iota
	digit
	control
	letter
)

func classOf(b byte, ebcdic bool) class {
	space, zero := byte(' '), byte('0')
	if ebcdic {
		space, zero = 0x40, 0xF0
	}
	switch {
	case b == space:
		return blank
	case b < space:
		return control
	case zero <= b && b <= zero+9:
		return digit
	}
	return letter
}

// edge is a place where the class of the bytes changes. One that ends a run of blanks weighs as much as the run is long.
type edge struct{ kind, weight uint8 }

// edges are those of a file's start.
type edges struct {
	byOffset []edge
	// first has the offsets of those that are followed up, and weight is their sum.
	first  []int
	weight int
}

func findEdges(head []byte, ebcdic bool) *edges {
	const mostFollowed, heaviest = 3000, 24
	e := &edges{byOffset: make([]edge, len(head))}
	for i, run := 1, 0; i < len(head); i++ {
		before, after := classOf(head[i-1], ebcdic), classOf(head[i], ebcdic)
		if run++; before == after {
			continue
		}
		switch {
		case before == blank:
			e.byOffset[i] = edge{1, uint8(min(run, heaviest))}
		case before == letter && after == blank:
			// Where text ends varies, but not where it starts.
		default:
			e.byOffset[i] = edge{uint8(before<<2 + after), 1}
		}
		if run = 0; e.byOffset[i].weight > 0 && len(e.first) < mostFollowed {
			e.first, e.weight = append(e.first, i), e.weight+int(e.byOffset[i].weight)
		}
	}
	return e
}

// recurring weighs the edges that come again at a distance.
func (e *edges) recurring(distance int) (weight int) {
	for _, at := range e.first {
		if at+distance >= len(e.byOffset) {
			break
		}
		if here, there := e.byOffset[at], e.byOffset[at+distance]; here.kind == there.kind {
			weight += int(min(here.weight, there.weight))
		}
	}
	return weight
}

// recordLength finds the distance at which the edges of fields recur, or 0. It is evident if many do.
// A length that does not divide the file's size counts only if it stands out, as in a file that was cut short.
func recordLength(head []byte, size int64, ebcdic bool) (lrecl int, evident bool) {
	const longestUneven, enoughEdges = 4096, 20
	e := findEdges(head, ebcdic)
	scores := make([]int, min(len(head)/2, record.MaxLrecl)+1)
	var best, overall int
	for distance := 2; distance < len(scores); distance++ {
		divides := size%int64(distance) == 0
		if divides || distance <= longestUneven {
			scores[distance] = e.recurring(distance)
		}
		if scores[distance] > scores[overall] {
			overall = distance
		}
		if divides && scores[distance] > scores[best] {
			best = distance
		}
	}
	if scores[overall] > 2*scores[best] && len(e.first) >= enoughEdges && 2*scores[overall] > e.weight {
		best = overall
	}
	if best == 0 || 5*scores[best] < e.weight {
		return 0, false
	}
	// Records of several types repeat best as a group.
	repeatsEvery := func(step int) bool {
		for distance := step; distance < best; distance += step {
			if 10*e.recurring(distance) < 6*scores[best] {
				return false
			}
		}
		return true
	}
	for lrecl = 2; best%lrecl != 0 || !repeatsEvery(lrecl); {
		lrecl++
	}
	return lrecl, 3*scores[lrecl] > e.weight && len(head) >= 4*lrecl && len(e.first) >= 6
}

// numberColumns finds the columns that are packed decimal in nearly every record, and the others that have control bytes in most.
func numberColumns(records [][]byte, ebcdic bool) (packed, binary []Span) {
	const longestPacked = 16
	type tally struct{ all, digits, signs, controls int }
	var columns []tally
	for _, data := range records {
		for i, b := range data {
			if i == len(columns) {
				columns = append(columns, tally{})
			}
			c := &columns[i]
			if c.all++; b>>4 <= 9 && b&0x0F <= 9 {
				c.digits++
			} else if sign := b & 0x0F; b>>4 <= 9 && (sign == 0x0C || sign == 0x0D || sign == 0x0F) {
				c.signs++
			}
			if classOf(b, ebcdic) == control && (ebcdic && b != 0x05 || !ebcdic && b != '\t') {
				c.controls++
			}
		}
	}
	// A header or a field that was never set need not fit.
	nearlyAll := func(n int, c tally) bool { return n > 0 && 10*n >= 9*c.all }
	for end, c := range columns {
		if !nearlyAll(c.signs, c) {
			continue
		}
		start := end
		for start > 0 && end-start+1 < longestPacked && nearlyAll(columns[start-1].digits, columns[start-1]) {
			start--
		}
		// Blanks and some letters pass for two digits, but the first digits of real numbers are often zero.
		for start <= end && 10*columns[start].controls <= columns[start].all {
			start++
		}
		if start <= end {
			packed = append(packed, Span{start + 1, end + 1})
		}
	}
	for i := 0; i < len(columns); i++ {
		start := i
		for i < len(columns) && 2*columns[i].controls > columns[i].all && !covers(packed, i+1) {
			i++
		}
		// The low bytes of a binary number may be anything.
		for i > start && i < len(columns) && !covers(packed, i+1) && (i-start == 1 || i-start == 3 || i-start == 7) {
			i++
		}
		if i > start {
			binary = append(binary, Span{start + 1, i})
		}
	}
	return packed, binary
}
