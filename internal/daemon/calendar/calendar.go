// Package calendar says when a schedule is due, also on the days that the clocks change.
package calendar

import (
	"cmp"
	"errors"
	"math"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no zones of their own

	"github.com/robfig/cron/v3"

	"xfer/internal/base/fault"
)

const (
	everyHour = 1<<24 - 1
	// longestShift exceeds any change of a zone's offset: Samoa once skipped a day.
	longestShift = 26 * time.Hour
	// yearsSearched covers the rarest day that can be named: a fifth Monday in February.
	yearsSearched = 41
)

// Calendar is a cron expression in a time zone.
//
// A time of day that the clocks skip is due when they jump, and one that they repeat is due once, the
// first time. An expression that names every hour follows elapsed time instead.
type Calendar struct {
	zone  *time.Location
	every time.Duration
	// times has the hours and minutes. It is evaluated in UTC on the readings of the zone's clock, where no hour is skipped or repeated.
	times           *cron.SpecSchedule
	months          uint64
	dates, weekdays dayField
	holidays        Holidays
	// movedFrom is the side, 1 or -1, on which a day finds the holidays whose runs it takes.
	movedFrom int
}

// Parse reads five cron fields, a word such as @daily, or @every and a duration. The zone "" is the machine's.
// The empty expression is never due.
func Parse(expression, zone string) (Calendar, error) {
	c := Calendar{zone: time.Local}
	if zone != "" {
		var err error
		if c.zone, err = time.LoadLocation(zone); err != nil {
			return c, fault.Input.Errorf("timezone %q is unknown", zone).WithHint("use a name such as Asia/Bangkok or UTC")
		}
	}
	expression = strings.TrimSpace(expression)
	if strings.Contains(expression, "TZ=") {
		return c, fault.Input.Errorf("cron %q names a zone", expression).WithHint("put it in timezone")
	}
	if text, found := strings.CutPrefix(expression, "@every "); found {
		every, err := time.ParseDuration(strings.TrimSpace(text))
		if err != nil || every < time.Second || every%time.Second != 0 {
			return c, fault.Input.Errorf("cron %q needs whole seconds, as in @every 90s or @every 2h", expression)
		}
		c.every = every
		return c, nil
	}
	if expression == "" {
		return c, nil
	}
	if err := c.readFields(expression); err != nil {
		return c, fault.Input.Errorf("cron %q: %w", expression, err).
			WithHint("the fields are minute, hour, day (1-31, L, LW), month and weekday (0-7, sun-sat, 5L, 1#2)")
	} else if c.nextReading(time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return c, fault.Input.Errorf("cron %q names a day that never comes", expression)
	}
	return c, nil
}

func (c *Calendar) readFields(expression string) (err error) {
	fields := strings.Fields(expression)
	if len(fields) == 5 {
		if c.dates, err = readDays(fields[2], false); err != nil {
			return err
		} else if c.weekdays, err = readDays(fields[4], true); err != nil {
			return err
		}
		fields[2], fields[4] = "*", "*"
	}
	parsed, err := cron.ParseStandard(strings.Join(fields, " "))
	spec, isSpec := parsed.(*cron.SpecSchedule)
	if !isSpec {
		return cmp.Or(err, errors.New("it names no time"))
	} else if len(fields) != 5 {
		c.dates.plain, c.weekdays.plain = spec.Dom, spec.Dow
	}
	const all = math.MaxUint64
	c.months = spec.Month
	c.times = &cron.SpecSchedule{Second: spec.Second, Minute: spec.Minute, Hour: spec.Hour, Dom: all, Month: all, Dow: all, Location: time.UTC}
	if spec.Minute == 0 || spec.Hour == 0 {
		return errors.New("it names no time")
	}
	return nil
}

// nextReading returns the first reading of the clock after from at which a run is due, or zero.
func (c Calendar) nextReading(from time.Time) time.Time {
	for day, end := dayOf(from), from.AddDate(yearsSearched, 0, 0); day.Before(end); day = day.AddDate(0, 0, 1) {
		if !c.runsOn(day) {
			continue
		} else if day.After(from) {
			from = day.Add(-time.Second)
		}
		if reading := c.times.Next(from); dayOf(reading).Equal(day) {
			return reading
		}
	}
	return time.Time{}
}

// Next returns the first due time after t, in the calendar's zone, or zero if none comes.
func (c Calendar) Next(t time.Time) time.Time {
	t = t.In(c.zone)
	switch {
	case c.every > 0:
		return t.Truncate(time.Second).Add(c.every)
	case c.times == nil:
		return time.Time{}
	case c.times.Hour&everyHour == everyHour:
		return c.nextElapsed(t)
	}
	for reading := readingAt(t); ; {
		if reading = c.nextReading(reading); reading.IsZero() {
			return time.Time{}
		}
		if due := c.firstShowing(reading); due.After(t) {
			return due
		}
	}
}

// nextElapsed returns the next moment at which the clock shows a matching time, one offset after another.
func (c Calendar) nextElapsed(t time.Time) time.Time {
	for from := readingAt(t); ; {
		reading := c.nextReading(from)
		if reading.IsZero() {
			return time.Time{}
		}
		due := t.Add(reading.Sub(readingAt(t)))
		_, end := t.ZoneBounds()
		if !end.After(t) || due.Before(end) {
			return due
		}
		t, from = end, readingAt(end).Add(-time.Second)
	}
}

func readingAt(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// firstShowing returns the first moment at which the zone's clock shows reading, or has passed it.
func (c Calendar) firstShowing(reading time.Time) time.Time {
	for t := reading.Add(-longestShift).In(c.zone); ; {
		ahead := reading.Sub(readingAt(t))
		if ahead <= 0 {
			return t
		}
		_, end := t.ZoneBounds()
		if due := t.Add(ahead); !end.After(t) || due.Before(end) {
			return due
		}
		t = end
	}
}

// Latest returns the last due time that is after last and not after now, or zero if there is none.
func (c Calendar) Latest(last, now time.Time) (latest time.Time) {
	if c.every > 0 {
		if periods := now.Sub(last.Truncate(time.Second)) / c.every; periods > 0 {
			return last.Truncate(time.Second).Add(periods * c.every).In(c.zone)
		}
		return time.Time{}
	}
	// Looking back in growing steps spares a walk through every minute of a long downtime.
	for back := time.Hour; ; back *= 8 {
		from, whole := now.Add(-back), back >= now.Sub(last) || back > 20*365*24*time.Hour
		if whole {
			from = last
		}
		for due := c.Next(from); !due.IsZero() && !due.After(now); due = c.Next(due) {
			latest = due
		}
		if whole || !latest.IsZero() {
			return latest
		}
	}
}

// Zone returns the calendar's time zone.
func (c Calendar) Zone() *time.Location { return c.zone }
