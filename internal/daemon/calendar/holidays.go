package calendar

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
)

const (
	maxHolidayFile = 8 << 20
	maxHolidays    = 50_000
	// longestBreak is the most days off in a row over which a run is moved.
	longestBreak = 366
	// BuddhistEra is what a Thai year has more than a Western one.
	BuddhistEra = 543
)

// Holidays is a set of days, each as its midnight in UTC.
type Holidays map[time.Time]bool

// WithHolidays returns the calendar with a run that falls on a holiday left out ("skip"), or moved to the nearest
// day "before" or "after" that is neither a holiday, a Saturday nor a Sunday.
func (c Calendar) WithHolidays(holidays Holidays, onHoliday string) (Calendar, error) {
	if c.times == nil {
		return c, fault.Input.Errorf("holidays need a cron that names days, such as \"30 2 * * *\"")
	}
	c.holidays, c.movedFrom = holidays, map[string]int{"before": 1, "after": -1}[onHoliday]
	return c, nil
}

// runsOn reports whether a day has runs of its own, or takes those of a holiday.
func (c Calendar) runsOn(day time.Time) bool {
	return !c.holidays[day] && (c.names(day) || !c.standsInFor(day).IsZero())
}

func (c Calendar) standsInFor(day time.Time) (holiday time.Time) {
	for i := 1; c.movedFrom != 0 && !isWeekend(day) && i <= longestBreak; i++ {
		if other := day.AddDate(0, 0, i*c.movedFrom); c.holidays[other] && c.names(other) {
			return other
		} else if !c.holidays[other] && !isWeekend(other) {
			break
		}
	}
	return time.Time{}
}

// MovedFrom returns the holiday whose run is due at a time, or zero if that day has the run anyway.
func (c Calendar) MovedFrom(due time.Time) time.Time {
	if day := dayOf(due.In(c.zone)); c.movedFrom != 0 && !c.names(day) {
		return c.standsInFor(day)
	}
	return time.Time{}
}

func dayOf(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC)
}

// Warnings lists what is valid, and probably not meant.
func (c Calendar) Warnings(now time.Time) (warnings []string) {
	if both := c.bothDaysWarning(); both != "" {
		warnings = append(warnings, both)
	}
	if len(c.holidays) > 0 {
		if last := slices.MaxFunc(slices.Collect(maps.Keys(c.holidays)), time.Time.Compare); last.Year() < c.Next(now).Year() {
			warnings = append(warnings, "its holidays end on "+last.Format(time.DateOnly)+"; add those of the year of its next run")
		}
	}
	return warnings
}

// ReadHolidays reads a file with a date on each line, or an iCalendar file. The zone is that of the schedule.
func ReadHolidays(path string, zone *time.Location) (Holidays, error) {
	data, err := safefile.ReadStart(os.Open, path, maxHolidayFile+1)
	if err != nil {
		return nil, fault.Input.Errorf("holidays: %w", err)
	}
	holidays, err := parseHolidays(data, zone)
	if err != nil {
		return nil, fault.Input.Errorf("holidays: %s: %w", path, err)
	}
	return holidays, nil
}

func parseHolidays(data []byte, zone *time.Location) (Holidays, error) {
	if len(data) > maxHolidayFile {
		return nil, fmt.Errorf("it is larger than %d MiB", maxHolidayFile>>20)
	} else if strings.HasPrefix(string(data), "PK\x03\x04") {
		return nil, errors.New("it is a workbook or an archive; save the dates as text or CSV")
	}
	// A fold may cut a character in two (RFC 5545, 3.1).
	if strings.Contains(string(data), "BEGIN:VCALENDAR") {
		data = []byte(fold.ReplaceAllString(string(data), ""))
	}
	text, err := codepage.DecodeSource(data, "")
	if err != nil {
		// The names of the days may be in any code, as long as the dates are in ASCII.
		text = strings.ToValidUTF8(strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x1a", "").Replace(string(data)), "?")
	}
	holidays := Holidays{}
	if strings.Contains(strings.ToUpper(text), "BEGIN:VCALENDAR") {
		err = holidays.addEvents(text, zone)
	} else {
		err = holidays.addLines(text)
	}
	if err == nil && len(holidays) == 0 {
		err = errors.New("it names no day")
	}
	return holidays, err
}

func (h Holidays) add(first, last time.Time) error {
	if last.Before(first) || last.After(first.AddDate(0, 0, longestBreak)) {
		return errors.New("it ends before it starts, or lasts over a year")
	}
	for day := first; !day.After(last); day = day.AddDate(0, 0, 1) {
		h[day] = true
	}
	if len(h) > maxHolidays {
		return fmt.Errorf("there are over %d holidays", maxHolidays)
	}
	return nil
}

var (
	anyDate = regexp.MustCompile(`\b(?:\d{4}[-/.]\d\d?[-/.]\d\d?(?:T[\d:]+Z?)?|\d{8}|\d\d?[-/.]\d\d?[-/.]\d{2,4}|` +
		`\d\d?[- ]+[A-Za-z]{3,9}\.?[- ,]+\d{4}|[A-Za-z]{3,9}\.? +\d\d?,? +\d{4})\b`)
	// until stands between the two dates of a range.
	until    = regexp.MustCompile(`^ *(?:\.\.\.?|-|–|/|to|ถึง) *$`)
	datePart = regexp.MustCompile(`\d+|[A-Za-z]{3,}`)
)

// addLines takes a date or a range on each line. What else is on it, such as the holiday's name, is passed over.
func (h Holidays) addLines(text string) error {
	for i, line := range strings.Split(strings.Map(plainCharacter, text), "\n") {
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
