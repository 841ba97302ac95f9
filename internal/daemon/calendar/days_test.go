package calendar

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/robfig/cron/v3"
	"pgregory.net/rapid"

	"xfer/test/testkit"
)

// firstDays lists the first runs of 2027, which starts on a Friday.
func firstDays(c Calendar, count int) string {
	var days []string
	for due := time.Date(2026, 12, 31, 23, 59, 0, 0, c.zone); len(days) < count; {
		due = c.Next(due)
		days = append(days, due.Format("Jan2"))
	}
	return strings.Join(days, " ")
}

func TestDays(t *testing.T) {
	for days, want := range map[string]string{
		"* * 7": "Jan3 Jan10", "* * 5-7": "Jan1 Jan2 Jan3 Jan8", "* * sat-sun": "Jan2 Jan3 Jan9", "* * 1-7/3": "Jan3 Jan4 Jan7 Jan10",
		"L * *": "Jan31 Feb28 Mar31", "L 2 *": "Feb28 Feb29", "15,L * *": "Jan15 Jan31 Feb15", "L-2 * ?": "Jan29 Feb26",
		"LW * *": "Jan29 Feb26 Mar31 Apr30 May31 Jun30 Jul30", "1W 5,8 *": "May3 Aug2", "31w * *": "Jan29 Mar31",
		"* * 5L": "Jan29 Feb26 Mar26 Apr30", "* * 7L": "Jan31 Feb28 Mar28", "* * 1#2": "Jan11 Feb8 Mar8",
		"* * mon#5,friL": "Jan29 Feb26 Mar26 Mar29",
		"1-2 * */7":      "Jan1 Jan2 Jan3 Jan10",
	} {
		c, err := Parse("30 2 "+days, "Asia/Bangkok")
		if testkit.Must(t, err); firstDays(c, len(strings.Fields(want))) != want {
			t.Errorf("%s gave %s", days, firstDays(c, len(strings.Fields(want))))
		}
	}
}

// The first release left all of an expression to the library.
func TestPlainFormsMeanWhatTheLibrarySays(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		var fields []string
		for _, forms := range []string{"0 */20 5,50", "3 * 22-23", "* ? 1-7 */2 */1 28 *,5 3/9", "* feb */5",
			"* ? 0 */7 mon-fri 1,sat 0-6 2/2 sun-sun"} {
			fields = append(fields, rapid.SampledFrom(strings.Fields(forms)).Draw(t, "field"))
		}
		theirs, err1 := cron.ParseStandard(strings.Join(fields, " "))
		ours, err2 := Parse(strings.Join(fields, " "), "UTC")
		from := time.Unix(rapid.Int64Range(1.8e9, 1.9e9).Draw(t, "from"), 0).UTC()
		if err1 != nil || err2 != nil || !ours.Next(from).Equal(theirs.Next(from)) {
			t.Fatal(fields, err1, err2)
		}
	})
}

func TestBothDayFieldsDrawAWarning(t *testing.T) {
	for expression, want := range map[string]string{"0 2 1-7 * */7": "0#1", "0 2 8-14 * tue": "2#2",
		"0 2 * * 1": "", "@weekly": "", "": "", "@every 1h": "", "0 2 L * *": ""} {
		c, err := Parse(expression, "")
		testkit.Must(t, err)
		if got := strings.Join(c.Warnings(time.Now()), ""); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: %q", expression, got)
		}
	}
}

func TestHolidaysMoveARun(t *testing.T) {
	holidays, err := parseHolidays([]byte("2027-01-04\n2027-01-15\n2027-01-18\n"), time.UTC)
	testkit.Must(t, err)
	for _, c := range [][3]string{
		{"* * mon", "skip", "Jan11 Jan25"}, {"* * mon", "before", "Jan1 Jan11 Jan14 Jan25"}, {"15 * *", "after", "Jan19 Feb15"},
		{"* * 1-5", "before", "Jan1 Jan5 Jan6"}, {"16 * *", "before", "Jan16"},
	} {
		calendar, err := Parse("0 9 "+c[0], "America/Santiago")
		testkit.Must(t, err)
		calendar, err = calendar.WithHolidays(holidays, c[1])
		if testkit.Must(t, err); firstDays(calendar, len(strings.Fields(c[2]))) != c[2] {
			t.Errorf("%v gave %s", c, firstDays(calendar, len(strings.Fields(c[2]))))
		}
	}
}

func events(bodies ...string) string {
	text := "BEGIN:VCALENDAR BEGIN:VTIMEZONE BEGIN:STANDARD DTSTART:19700101T000000 END:STANDARD END:VTIMEZONE "
	for _, body := range bodies {
		text += "BEGIN:VEVENT " + body + " END:VEVENT "
	}
	return strings.NewReplacer(" ", "\r\n", "~", "\r\n ").Replace(text + "END:VCALENDAR ")
}

func TestHolidayFiles(t *testing.T) {
	bangkok := time.FixedZone("", 7*3600)
	for text, want := range map[string]string{
		"\uFEFF# banks\r\n2027-04-13 Songkran, day 1\r\n\r\n2027/4/14\r\n20270415\x1a": "270413 270414 270415",
		"Holidays 2027\nDate;Name\n\"2027-04-13\";\"Songkran\"\n;\n":                   "270413",
		"๒๕๗๐-๐๔-๑๓ วันสงกรานต์\n2571-02-29\n":                                         "270413 280229",
		"13 Apr 2027\nJune 3, 2027\n14-Apr-2027":                                       "270413 270414 270603",
		"2027-12-31..2028-01-01 New Year":                                              "271231 280101",
		"2027-04-13 \xca\xa7\xa1\xc3\xd2\xb9\xb5\xec\n2027-04-14 f\xeate\n":            "270413 270414",
		"01/02/2570\n31/12/2570":                                                       "270201 271231",
		"1/2/2027\n12/31/2027":                                                         "270102 271231", "13/1/2027\n1/13/2027": "either",
		"วันอังคารที่ 13 เมษายน 2570\n4 พ.ค. 2570 ฉัตรมงคล": "270413 270504",
		"01/02/2027": "line 1: in 01/02/2027, either", "2027-01-01\n2027-02-30": "line 2: there is no day", "2027-01-01\nEaster": "line 2",
		"2027-01-01, 2027-01-02": "more than one", "13-15 April 2027": "more than one", "2027-04-13..15": "more than one",
		"2027-1-x\n2027-01-02": "line 1", "": "names no day",
		events("DTSTART;VALUE=DATE:2027~0413 DTEND;VALUE=DATE:20270416",
			"DTSTART:20270501"): "270413 270414 270415 270501",
		events("DTSTART:20270412T170000Z DTEND:20270413T170000Z BEGIN:VALARM DURATION:P9D END:VALARM"):                     "270413",
		events(`DTSTART;TZID="(UTC+07:00)":20270413T000000 DURATION:P2D`, "DTSTART:20270101 STATUS:CANCELLED"):             "270413 270414",
		events("DTSTART:20271125 RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;COUNT=3 EXDATE:20281123"):                          "271125 291122",
		events("UID:a DTSTART:20270101 RRULE:FREQ=YEARLY;UNTIL=20280101", "UID:a RECURRENCE-ID:20280101 DTSTART:20280103"): "270101 280103",
		events("SUMMARY:x"): "DTSTART", events("DTSTART:20270101")[:150]: "cut short",
	} {
		holidays, err := parseHolidays([]byte(text), bangkok)
		var days []string
		for _, day := range slices.SortedFunc(maps.Keys(holidays), time.Time.Compare) {
			days = append(days, day.Format("060102"))
		}
		if err == nil && strings.Join(days, " ") != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, %v", text, days, err)
		}
	}
}

func FuzzHolidays(f *testing.F) {
	f.Add("Date,Name\n2027-04-13..2027-04-15,x\n1 May 2570")
	f.Add(events("DTSTART:20271125 DURATION:P1DT2H RRULE:FREQ=YEARLY;BYMONTH=11;BYDAY=4TH;COUNT=3 EXDATE:20281123"))
	f.Fuzz(func(t *testing.T, text string) {
		holidays, err := parseHolidays([]byte(text), time.UTC)
		for day := range holidays {
			if err == nil && day != dayOf(day) {
				t.Errorf("%v is no day", day)
			}
		}
	})
}
