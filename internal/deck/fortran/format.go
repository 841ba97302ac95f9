package fortran

import (
	"regexp"
	"strconv"

	"xfer/internal/deck/card"
)

// formatItem matches a repeat count and what it repeats.
var formatItem = regexp.MustCompile(`(\d*)(?:([A-OQ-SU-WYZ])(\d+)(?:\.\d+)?|(T)(\d+)|([X(/)\x01]))`)

func (u *unit) checkFormat(s *statement) {
	const start = len("FORMAT")
	// groups holds the column at which each open group began, and its count.
	var groups [][2]int
	column, widest, room := 0, 0, max(u.widest[s.label], wordSize)
	for _, at := range formatItem.FindAllStringSubmatchIndex(s.code[start:], -1) {
		group := func(n int) string { return s.code[start+max(at[2*n], 0) : start+max(at[2*n+1], 0)] }
		number := func(n int) int {
			value, _ := strconv.Atoi(group(n))
			return min(value, 1000)
		}
		place, count := start+at[1]-1, max(number(1), 1)
		switch group(2) + group(4) + group(6) {
		case "(":
			groups = append(groups, [2]int{column, count})
		case ")":
			if last := len(groups) - 1; last >= 0 {
				column, groups = min(column+max(column-groups[last][0], 0)*(groups[last][1]-1), 1000), groups[:last]
			}
		case "/":
			column = 0
		case "T":
			column = max(number(5)-1, 0)
		case "X":
			column += count
		case string(literalMark):
			value := s.literals[place].value
			if column == 0 && u.printed[s.label] && len(value) > 0 && value[0] >= '2' && value[0] <= '9' {
				u.Error(s.numberAt(place), "F6",
					"the carriage control %c spaces several lines only on the NEAC; use slashes, and a blank or 0", value[0])
			}
			column += len(value)
		case "O":
			u.Error(s.numberAt(place), "F5", "the IBM has no octal field; Z shows hexadecimal, and its words have other bits")
			fallthrough
		default:
			if group(2) == "A" && number(3) > room {
				u.Error(s.numberAt(place), "F5", "A%d is more than the %d characters that a variable holds on the IBM; use more variables, with A4",
					number(3), room)
			}
			column += count * number(3)
		}
		widest = max(widest, column)
	}
	u.ReadsWholeCards = u.ReadsWholeCards || u.read[s.label] && widest > card.TextWidth
}

// listItem matches a name in a list, with any subscripts.
var listItem = regexp.MustCompile(variable)

// noteList keeps the size of the largest variable that goes with a format.
func (u *unit) noteList(format int, list string) {
	if len(u.kinds)+len(u.implicit) == 0 {
		return
	}
	for _, m := range listItem.FindAllStringSubmatch(list, -1) {
		if k := u.kindOfName(m[1]); k.name == "COMPLEX" {
			u.widest[format] = max(u.widest[format], k.size/2)
		} else {
			u.widest[format] = max(u.widest[format], k.size)
		}
	}
}
