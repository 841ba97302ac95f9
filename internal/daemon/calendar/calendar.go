// Package calendar says when a schedule is due, also on the days that the clocks change.
package calendar

import (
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
)

// Calendar is a cron expression in a time zone.
//
// A time of day that the clocks skip is due when they jump, and one that they repeat is due once, the
// first time. An expression that names every hour follows elapsed time instead.
type Calendar struct {
	zone  *time.Location
	every time.Duration
	// wall is evaluated in UTC on the readings of the zone's clock, where no hour is skipped or repeated.
	wall *cron.SpecSchedule
}

// Parse reads five cron fields, a word such as @daily, or @every and a duration. The zone "" is the machine's.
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
	parsed, err := cron.ParseStandard(expression)
	if err != nil {
		return c, fault.Input.Errorf("cron %q: %w", expression, err).
			WithHint("the fields are minute, hour, day, month and weekday (0-6 or sun-sat)")
	}
	c.wall, _ = parsed.(*cron.SpecSchedule)
	c.wall.Location = time.UTC
	if c.wall.Next(time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return c, fault.Input.Errorf("cron %q names a day that never comes", expression)
	}
	return c, nil
}

// Next returns the first due time after t, in the calendar's zone, or zero if none comes in five years.
func (c Calendar) Next(t time.Time) time.Time {
	t = t.In(c.zone)
	switch {
	case c.every > 0:
		return t.Truncate(time.Second).Add(c.every)
	case c.wall.Hour&everyHour == everyHour:
		return c.nextElapsed(t)
	}
	for reading := readingAt(t); ; {
		if reading = c.wall.Next(reading); reading.IsZero() {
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
		reading := c.wall.Next(from)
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
