package daemon

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"xfer/internal/daemon/calendar"
)

var (
	inBraces = regexp.MustCompile(`\{[A-Za-z][^{}]*\}`)
	// oursInBraces leaves a command its own braces.
	oursInBraces = regexp.MustCompile(`\{(date|time|byear)\b[^{}]*\}`)
	placeholder  = regexp.MustCompile(`^\{(date|time|byear)([+-]\d{1,4})?(?::((?:YY|MM|DDD?|hh|mm|ss|[^A-Za-z])+))?\}$`)
)

// stamp fills in {date}, {time} and {byear}, each with an optional shift in days and a layout: {date-1:YYMMDD}.
func stamp(name string, at time.Time) (string, error) { return fillIn(inBraces, name, at) }

func fillIn(candidates *regexp.Regexp, text string, at time.Time) (_ string, err error) {
	text = candidates.ReplaceAllStringFunc(text, func(found string) string {
		parts := placeholder.FindStringSubmatch(found)
		if parts == nil {
			err = fmt.Errorf("%s is no placeholder; there are {date}, {time}, {byear}, and forms such as {date-1} and {date:YYMMDD}", found)
			return found
		}
		days, _ := strconv.Atoi(parts[2]) // none is 0
		t := time.Date(at.Year(), at.Month(), at.Day()+days, at.Hour(), at.Minute(), at.Second(), 0, time.UTC)
		year := t.Year()
		if parts[1] == "byear" {
			year += calendar.BuddhistEra
		}
		return strings.NewReplacer(
			"YYYY", fmt.Sprintf("%04d", year), "YY", fmt.Sprintf("%02d", year%100), "MM", t.Format("01"),
			"DDD", t.Format("002"), "DD", t.Format("02"), "hh", t.Format("15"), "mm", t.Format("04"), "ss", t.Format("05"),
		).Replace(cmp.Or(parts[3], map[string]string{"date": "YYYY-MM-DD", "time": "hhmmss", "byear": "YYYY"}[parts[1]]))
	})
	return text, err
}
