package calendar

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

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
