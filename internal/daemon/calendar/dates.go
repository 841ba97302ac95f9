package calendar

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

var (
	anyDate = regexp.MustCompile(`\b(?:\d{4}[-/.]\d\d?[-/.]\d\d?(?:T[\d:]+Z?)?|\d{8}|\d\d?[-/.]\d\d?[-/.]\d{2,4}|` +
		`\d\d?[- ]+[A-Za-z]{3,9}\.?[- ,]+\d{4}|[A-Za-z]{3,9}\.? +\d\d?,? +\d{4})\b`)
	// until stands between the two dates of a range.
	until    = regexp.MustCompile(`^ *(?:\.\.\.?|-|–|/|to|ถึง) *$`)
	datePart = regexp.MustCompile(`\d+|[A-Za-z]{3,}`)
)

// addLines takes a date or a range on each line. What else is on it, such as the holiday's name, is passed over.
func (h Holidays) addLines(text string) error {
	for i, line := range strings.Split(inYearOrder(thaiMonths.Replace(strings.Map(plainCharacter, text))), "\n") {
		line, _, _ = strings.Cut(line, "#")
		found := anyDate.FindAllStringIndex(line, -1)
		// Titles and the heads of columns may stand above the dates.
		isHeading := len(h) == 0 && !dayNumber.MatchString(line)
		if len(found) == 0 && (isHeading || strings.Trim(line, " ,;|\"") == "") {
			continue
		}
		if err := h.addLine(line, found); err != nil {
			return fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return nil
}

var (
	thaiMonths = strings.NewReplacer(strings.Fields(`มกราคม Jan ม.ค. Jan กุมภาพันธ์ Feb ก.พ. Feb มีนาคม Mar มี.ค. Mar เมษายน Apr เม.ย. Apr
		พฤษภาคม May พ.ค. May มิถุนายน Jun มิ.ย. Jun กรกฎาคม Jul ก.ค. Jul สิงหาคม Aug ส.ค. Aug กันยายน Sep ก.ย. Sep
		ตุลาคม Oct ต.ค. Oct พฤศจิกายน Nov พ.ย. Nov ธันวาคม Dec ธ.ค. Dec`)...)
	yearLast = regexp.MustCompile(`\b(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b`)
)

// inYearOrder turns round the dates such as 31/12/2027, if the numbers above 12 among them all stand in the same place.
func inYearOrder(text string) string {
	var dayFirst, monthFirst bool
	for _, parts := range yearLast.FindAllStringSubmatch(text, -1) {
		first, _ := strconv.Atoi(parts[1])
		second, _ := strconv.Atoi(parts[2])
		dayFirst, monthFirst = dayFirst || first > 12, monthFirst || second > 12
	}
	if dayFirst == monthFirst {
		return text
	}
	return yearLast.ReplaceAllString(text, map[bool]string{true: "$3-$2-$1", false: "$3-$1-$2"}[dayFirst])
}

// dayNumber finds a number that is no year.
var dayNumber = regexp.MustCompile(`(^|\D)(\d{1,3}|\d{5,})(\D|$)`)

func (h Holidays) addLine(line string, found [][]int) error {
	if len(found) == 0 {
		return fmt.Errorf("%.40q holds no date; write one as 2027-12-31", strings.TrimSpace(line))
	}
	first, err := parseDate(line[found[0][0]:found[0][1]])
	last := first
	switch {
	case err != nil:
		return err
	case len(found) == 2 && until.MatchString(line[found[0][1]:found[1][0]]):
		if last, err = parseDate(line[found[1][0]:found[1][1]]); err != nil {
			return err
		}
	case len(found) > 1, openRange.MatchString(line[found[0][1]:]), endsInRange.MatchString(line[:found[0][0]]):
		return errors.New("it holds more than one date; give each a line, put the others after a #, or write 2027-04-13..2027-04-15")
	}
	return h.add(first, last)
}

// These find the other end of a short range, as in 2027-04-13..15 and 13-15 April 2027.
var (
	openRange   = regexp.MustCompile(`^(?:\.\.|[-–/]| to )\d`)
	endsInRange = regexp.MustCompile(`\b\d\d? ?(?:[-–&]|to|and) ?$`)
)

func plainCharacter(r rune) rune {
	switch {
	case r >= '๐' && r <= '๙':
		return r - '๐' + '0'
	case r >= '０' && r <= '９':
		return r - '０' + '0'
	case r != '\n' && unicode.IsSpace(r):
		return ' '
	}
	return r
}

func parseDate(text string) (time.Time, error) {
	parts := datePart.FindAllString(text, 3)
	if len(parts) == 1 {
		parts = []string{text[:4], text[4:6], text[6:]}
	}
	year, month, day := parts[0], parts[1], parts[2]
	switch {
	case len(year) == 4 && monthNumber(year) == 0:
	case monthNumber(parts[0]) != 0:
		year, month, day = parts[2], parts[0], parts[1]
	case monthNumber(parts[1]) != 0:
		year, day = parts[2], parts[0]
	default:
		return time.Time{}, fmt.Errorf("in %s, either the day or the month may be first; write it as 2027-12-31", text)
	}
	y, _ := strconv.Atoi(year)
	m, _ := strconv.Atoi(month)
	d, _ := strconv.Atoi(day)
	if m = max(m, monthNumber(month)); y >= 1900+BuddhistEra {
		y -= BuddhistEra
	}
	date := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	if y < 1900 || y > 2200 || int(date.Month()) != m || date.Day() != d {
		return date, fmt.Errorf("there is no day %s", text)
	}
	return date, nil
}

// monthNumber reads an English name, whole or cut short, or gives 0.
func monthNumber(word string) int {
	for month := time.January; month <= time.December && len(word) >= 3; month++ {
		if strings.HasPrefix(strings.ToLower(month.String()), strings.ToLower(word)) {
			return int(month)
		}
	}
	return 0
}
