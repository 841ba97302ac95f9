package fortran

import (
	"regexp"
	"strconv"

	"xfer/internal/deck/card"
)

// formatItem matches a repeat count and what it repeats.
var formatItem = regexp.MustCompile(`(\d*)(?:([A-OQ-SU-WYZ])(\d+)(?:\.\d+)?|(T)(\d+)|([X(/)\x01]))`)

// maxCount stands for any larger count or width.
const maxCount = 1000

// descriptor is one item of a format.
type descriptor struct {
	// letter may also be a parenthesis, a slash or literalMark. Place is that of its last character in the code.
	letter              byte
	count, width, place int
}

func descriptorsOf(s *statement) (list []descriptor) {
	const start = len("FORMAT")
	for _, at := range formatItem.FindAllStringSubmatchIndex(s.code[start:], -1) {
		group := func(n int) string { return s.code[start+max(at[2*n], 0) : start+max(at[2*n+1], 0)] }
		number := func(text string) int {
			value, _ := strconv.Atoi(text)
			return min(value, maxCount)
		}
		list = append(list, descriptor{(group(2) + group(4) + group(6))[0], max(number(group(1)), 1),
			number(group(3) + group(5)), start + at[1] - 1})
	}
	return list
}

// field takes one value of a list.
type field struct {
	isText      bool
	width, card int
}

// fields are those of a format, with its counts written out. After the last, a list goes on with the one at again.
type fields struct {
	all   []*field
	again int
}

// fieldsOf gives none for a label that is no format's.
func (u *unit) fieldsOf(label int) *fields {
	s, format := u.formats[label], new(fields)
	if s == nil {
		return format
	} else if s.fields != nil {
		return s.fields
	}
	var groups [][2]int
	repeat := func(from, times int) {
		for group := format.all[from:]; times > 1 && len(format.all) < maxPairs && len(group) > 0; times-- {
			format.all = append(format.all, group...)
		}
	}
	for _, d := range descriptorsOf(s) {
		switch last := len(groups) - 1; {
		case d.letter == '(':
			if groups = append(groups, [2]int{len(format.all), d.count}); last == 0 {
				format.again = len(format.all)
			}
		case d.letter == ')' && last >= 0:
			repeat(groups[last][0], groups[last][1])
			groups = groups[:last]
		case isLetter(d.letter) && d.letter != 'T' && d.letter != 'X':
			format.all = append(format.all, &field{d.letter == 'A', d.width, s.numberAt(d.place)})
			repeat(len(format.all)-1, d.count)
		}
	}
	if s.fields = format; format.again == len(format.all) {
		format.again = 0
	}
	return format
}

func (u *unit) checkFormat(s *statement) {
	// groups holds the column at which each open group began, and its count.
	var groups [][2]int
	column, widest := 0, 0
	for _, d := range descriptorsOf(s) {
		place, count := d.place, d.count
		switch d.letter {
		case '(':
			groups = append(groups, [2]int{column, count})
		case ')':
			if last := len(groups) - 1; last >= 0 {
				column, groups = min(column+max(column-groups[last][0], 0)*(groups[last][1]-1), maxCount), groups[:last]
			}
		case '/':
			column = 0
		case 'T':
			column = max(d.width-1, 0)
		case 'X':
			column += count
		case literalMark:
			value := s.literals[place].value
			if column == 0 && u.printed[s.label] && len(value) > 0 && value[0] >= '2' && value[0] <= '9' {
				u.Error(s.numberAt(place), "F6",
					"the carriage control %c spaces several lines only on the NEAC; use slashes, and a blank or 0", value[0])
			}
			column += len(value)
		case 'O':
			u.Error(s.numberAt(place), "F5", "the IBM has no octal field; Z shows hexadecimal, and its words have other bits")
			fallthrough
		default:
			column += count * d.width
		}
		widest = max(widest, column)
	}
	u.ReadsWholeCards = u.ReadsWholeCards || u.read[s.label] && widest > card.TextWidth
}
