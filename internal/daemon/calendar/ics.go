package calendar

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/teambition/rrule-go"
)

const (
	// yearsAhead is how far a rule with no end is followed.
	yearsAhead  = 10
	maxProperty = 256 << 10
)

var (
	fold = regexp.MustCompile(`\r?\n[ \t]`)
	// property is a name, its parameters, whose values may be quoted, and a value (RFC 5545, 3.1).
	property  = regexp.MustCompile(`^([A-Za-z-]+)(?:;(?:[^:"]|"[^"]*")*)?:(.*)$`)
	wholeDays = regexp.MustCompile(`^\+?P(?:(\d{1,3})W|(\d{1,3})D)?(T.+)?$`)
)

// event has the values of a VEVENT's properties. Those of one that is repeated are joined by commas.
type event map[string]string

// addEvents makes a holiday of each day that an event covers.
func (h Holidays) addEvents(text string, zone *time.Location) error {
	events, err := readEvents(text)
	if err != nil {
		return err
	}
	// An event with a RECURRENCE-ID takes the place of one of its series.
	replaced := map[string]string{}
	for _, e := range events {
		if e["RECURRENCE-ID"] != "" {
			replaced[e["UID"]] += "," + e["RECURRENCE-ID"]
		}
	}
	for i, e := range events {
		if e["RECURRENCE-ID"] == "" {
			e["EXDATE"] += replaced[e["UID"]]
		}
		if err := h.addEvent(e, zone); err != nil {
			return fmt.Errorf("event %d, %.40q: %w", i+1, e["SUMMARY"], err)
		}
	}
	return nil
}

func readEvents(text string) (events []event, _ error) {
	var inside []string
	for line := range strings.Lines(fold.ReplaceAllString(text, "")) {
		parts := property.FindStringSubmatch(strings.TrimSpace(line))
		if parts == nil {
			continue
		}
		switch name, value := strings.ToUpper(parts[1]), strings.TrimSpace(parts[2]); {
		case name == "BEGIN":
			if inside = append(inside, strings.ToUpper(value)); strings.EqualFold(value, "VEVENT") {
				events = append(events, event{})
			}
		case len(inside) == 0:
		case name == "END":
			inside = inside[:len(inside)-1]
		case inside[len(inside)-1] == "VEVENT":
			e := events[len(events)-1]
			if e[name] = strings.TrimPrefix(e[name]+","+value, ","); len(e[name]) > maxProperty {
				return nil, fmt.Errorf("event %d has over %d kB of %s", len(events), maxProperty>>10, name)
			}
		}
	}
	if len(inside) > 0 {
		return nil, errors.New("it is cut short: END:VCALENDAR is missing")
	}
	return events, nil
}

// reading gives what the schedule's clock shows at a DATE or DATE-TIME. One with a TZID is taken as it is written.
func reading(value string, zone *time.Location) (time.Time, error) {
	value = strings.NewReplacer("-", "", ":", "").Replace(strings.ToUpper(value))
	if t, err := time.Parse("20060102T150405Z", value); err == nil {
		return readingAt(t.In(zone)), nil
	}
	for _, layout := range []string{"20060102", "20060102T150405"} {
		if t, err := time.Parse(layout, value); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is no date", value)
}

func (h Holidays) addEvent(e event, zone *time.Location) error {
	if strings.EqualFold(e["STATUS"], "CANCELLED") {
		return nil
	}
	start, err := reading(e["DTSTART"], zone)
	if err != nil {
		return fmt.Errorf("DTSTART: %w", err)
	}
	end, err := e.end(start, zone)
	if err != nil {
		return err
	}
	starts, err := e.starts(start, zone)
	for day := range starts {
		// The end is not part of the event.
		err = cmp.Or(err, h.add(day, day.Add(dayOf(start.Add(max(0, end.Sub(start)-time.Second))).Sub(dayOf(start)))))
	}
	return err
}

func (e event) end(start time.Time, zone *time.Location) (time.Time, error) {
	if e["DTEND"] != "" || e["DURATION"] == "" {
		return reading(cmp.Or(e["DTEND"], e["DTSTART"]), zone)
	}
	parts := wholeDays.FindStringSubmatch(strings.ToUpper(e["DURATION"]))
	if parts == nil {
		return start, fmt.Errorf("%.40q is no duration", e["DURATION"])
	}
	weeks, _ := strconv.Atoi(parts[1])
	days, _ := strconv.Atoi(parts[2])
	rest, err := time.ParseDuration(cmp.Or(strings.ToLower(strings.TrimPrefix(parts[3], "T")), "0s"))
	return start.AddDate(0, 0, 7*weeks+days).Add(rest), err
}

// starts returns the days on which the event begins.
func (e event) starts(start time.Time, zone *time.Location) (Holidays, error) {
	days := Holidays{dayOf(start): true}
	if e["RRULE"] != "" {
		option, err := rrule.StrToROption(strings.ToUpper(e["RRULE"]))
		if err != nil {
			return nil, fmt.Errorf("RRULE: %w", err)
		} else if option.Freq > rrule.DAILY || start.Year() < 1600 {
			return nil, errors.New("RRULE: it repeats within a day, or starts before 1600")
		}
		horizon := time.Now().AddDate(yearsAhead, 0, 0)
		if option.Dtstart = start; option.Until.IsZero() || option.Until.After(horizon) {
			option.Until = horizon
		} else if strings.Contains(e["RRULE"], "Z") {
			option.Until = readingAt(option.Until.In(zone))
		}
		option.Byhour, option.Byminute, option.Bysecond = nil, nil, nil
		rule, err := rrule.NewRRule(*option)
		if err != nil {
			return nil, fmt.Errorf("RRULE: %w", err)
		}
		for next := rule.Iterator(); len(days) <= maxHolidays; {
			t, more := next()
			if !more {
				break
			}
			days[dayOf(t)] = true
		}
	}
	for _, name := range []string{"RDATE", "EXDATE"} {
		for value := range strings.FieldsFuncSeq(e[name], func(r rune) bool { return r == ',' }) {
			t, err := reading(value, zone)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			if days[dayOf(t)] = true; name == "EXDATE" {
				delete(days, dayOf(t))
			}
		}
	}
	return days, nil
}
