package calendar

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

// starBit is how the cron library marks a field that is * or ?.
const starBit = 1 << 63

// dayField is one of the two fields that pick days. A day is its midnight in UTC.
type dayField struct {
	// plain has a bit for each number, and starBit.
	plain uint64
	rules []func(day time.Time) bool
}

func (f dayField) isStar() bool { return f.plain&starBit != 0 }

func (f dayField) picks(number int, day time.Time) bool {
	return f.plain&(1<<number) != 0 || slices.ContainsFunc(f.rules, func(rule func(time.Time) bool) bool { return rule(day) })
}

var (
	dateForm    = regexp.MustCompile(`^(?:L(?:-(\d\d?))?|(L|\d\d?)W)$`)
	weekdayForm = regexp.MustCompile(`^([0-7]|[A-Z]{3})(?:L|#(\d))$`)
	// toSunday is what the library lacks: Sunday as 7, alone or at the end of a range.
	toSunday = regexp.MustCompile(`^(?:7|([0-7]|[A-Z]{3})-7(?:/([1-7]))?|([1-6]|MON|TUE|WED|THU|FRI|SAT)-SUN(?:/([1-7]))?)$`)
)

// readDays reads the forms of Quartz and cronie that the library lacks, and leaves it the others.
func readDays(text string, ofWeek bool) (f dayField, _ error) {
	for item := range strings.SplitSeq(text, ",") {
		read, parser := dateRule, cron.NewParser(cron.Dom)
		if ofWeek {
			read, parser = weekdayRule, cron.NewParser(cron.Dow)
		}
		if rule, err := read(strings.ToUpper(item)); err != nil {
			return f, err
		} else if rule != nil {
			f.rules = append(f.rules, rule)
		} else if item != "" {
			parsed, err := parser.Parse(item)
			spec, isSpec := parsed.(*cron.SpecSchedule)
			if !isSpec {
				return f, fmt.Errorf("%s is no day: %w", item, err)
			}
			f.plain |= map[bool]uint64{false: spec.Dom, true: spec.Dow}[ofWeek]
		}
	}
	return f, nil
}

func daysInMonth(day time.Time) int {
	return time.Date(day.Year(), day.Month()+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func isWeekend(day time.Time) bool {
	return day.Weekday() == time.Saturday || day.Weekday() == time.Sunday
}

// dateRule reads L, L-2, LW and 15W. It gives nil for anything else.
func dateRule(item string) (func(time.Time) bool, error) {
	parts := dateForm.FindStringSubmatch(item)
	if parts == nil {
		return nil, nil
	}
	number, _ := strconv.Atoi(parts[1] + parts[2]) // L, or nothing, is 0
	switch {
	case number > 31 || number == 0 && parts[2] != "" && parts[2] != "L":
		return nil, fmt.Errorf("%s is no day of a month", item)
	case parts[2] == "":
		return func(day time.Time) bool { return day.Day() == daysInMonth(day)-number }, nil
	}
	return func(day time.Time) bool {
		if number == 0 {
			return day.Day() == nearestWeekday(day, daysInMonth(day))
		}
		return number <= daysInMonth(day) && day.Day() == nearestWeekday(day, number)
	}, nil
}

// nearestWeekday is the Monday to Friday that is nearest to a date of day's month, and in that month.
func nearestWeekday(day time.Time, date int) int {
	switch weekday := day.AddDate(0, 0, date-day.Day()).Weekday(); {
	case weekday == time.Saturday && date == 1:
		return 3
	case weekday == time.Saturday:
		return date - 1
	case weekday == time.Sunday && date == daysInMonth(day):
		return date - 2
	case weekday == time.Sunday:
		return date + 1
	}
	return date
}

// weekdayRule reads 7, 5-7, 5L and 1#2. It gives nil for anything else.
func weekdayRule(item string) (func(time.Time) bool, error) {
	if parts := toSunday.FindStringSubmatch(item); parts != nil {
		first, step := 7, 1
		if from := parts[1] + parts[3]; from != "" {
			first = weekdayNumber(from)
		}
		if text := parts[2] + parts[4]; text != "" {
			step = int(text[0] - '0')
		}
		if first < 0 {
			return nil, fmt.Errorf("%s starts with no weekday", item)
		}
		return func(day time.Time) bool {
			on := func(number int) bool { return number >= first && (number-first)%step == 0 }
			return on(int(day.Weekday())) || day.Weekday() == time.Sunday && on(7)
		}, nil
	}
	parts := weekdayForm.FindStringSubmatch(item)
	if parts == nil {
		return nil, nil
	}
	weekday := weekdayNumber(parts[1])
	nth, _ := strconv.Atoi(parts[2]) // L is 0
	if weekday < 0 || parts[2] != "" && (nth < 1 || nth > 5) {
		return nil, fmt.Errorf("%s is none of a month's five weeks, or no weekday", item)
	}
	return func(day time.Time) bool {
		return int(day.Weekday()) == weekday%7 && (nth == (day.Day()+6)/7 || nth == 0 && day.Day()+7 > daysInMonth(day))
	}, nil
}

// weekdayNumber is -1 for an unknown name.
func weekdayNumber(text string) int {
	if number, err := strconv.Atoi(text); err == nil {
		return number
	}
	return slices.Index([]string{"SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"}, text)
}

// names reports whether the expression picks a day. As in every cron, two fields that are both set each pick their days.
func (c Calendar) names(day time.Time) bool {
	if c.months&(1<<day.Month()) == 0 {
		return false
	}
	byDate, byWeekday := c.dates.picks(day.Day(), day), c.weekdays.picks(int(day.Weekday()), day)
	if c.dates.isStar() || c.weekdays.isStar() {
		return byDate && byWeekday
	}
	return byDate || byWeekday
}

// bothDaysWarning is empty unless both fields are set, which most people take to mean that both must hold.
func (c Calendar) bothDaysWarning() string {
	if c.times == nil || c.dates.isStar() || c.weekdays.isStar() {
		return ""
	}
	// A week that starts on Sunday, and the first date that is named.
	weekday, date := 0, 1
	for weekday < 6 && !c.weekdays.picks(weekday, time.Date(2023, 1, 1+weekday, 0, 0, 0, 0, time.UTC)) {
		weekday++
	}
	for date < 29 && c.dates.plain&(1<<date) == 0 {
		date++
	}
	form, which := fmt.Sprintf("%d#%d", weekday, (date+6)/7), []string{"first", "second", "third", "fourth", "last"}[(date-1)/7]
	if which == "last" {
		form = fmt.Sprintf("%dL", weekday)
	}
	return fmt.Sprintf("its cron sets both the day of the month and the weekday, so it runs on the days of each; "+
		"for only the %s %s of a month, write * and %s", which, time.Weekday(weekday), form)
}
