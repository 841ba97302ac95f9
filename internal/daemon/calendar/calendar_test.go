package calendar

import (
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"xfer/test/testkit"
)

func TestClockChanges(t *testing.T) {
	for _, c := range []struct{ cron, zone, from, want string }{
		{"30 2 * * *", "Europe/Berlin", "2027-03-27T12:00:00Z", "28 03:00+02, 29 02:30+02"},
		{"15,45 2 * * *", "Europe/Berlin", "2027-03-27T12:00:00Z", "28 03:00+02, 29 02:15+02"},
		{"30 2 * * *", "Europe/Berlin", "2027-10-30T12:00:00Z", "31 02:30+02, 01 02:30+01"},
		{"30 2 * * *", "Europe/Berlin", "2027-10-31T01:10:00Z", "01 02:30+01"},
		{"30 * * * *", "Europe/Berlin", "2027-10-31T00:00:00Z", "31 02:30+02, 31 02:30+01, 31 03:30+01"},
		{"0 * * * *", "Europe/Berlin", "2027-03-27T23:30:00Z", "28 01:00+01, 28 03:00+02, 28 04:00+02"},
		{"@daily", "America/Santiago", "2026-09-05T12:00:00Z", "06 01:00-03, 07 00:00-03"},
		{"0 9 * * *", "Pacific/Apia", "2011-12-29T20:00:00Z", "31 00:00+14, 31 09:00+14"},
		{"0 9 * * *", "America/New_York", "2040-12-30T20:00:00Z", "31 09:00-05, 01 09:00-05"},
		{"0 18 * * mon-fri", "Asia/Bangkok", "2027-01-01T12:00:00Z", "04 18:00+07"},
		{"@every 90m", "Europe/Berlin", "2027-03-28T00:00:00Z", "28 03:30+02"},
	} {
		calendar, err := Parse(c.cron, c.zone)
		if err != nil {
			t.Fatal(err)
		}
		due, _ := time.Parse(time.RFC3339, c.from)
		var got []string
		for range strings.Count(c.want, ",") + 1 {
			due = calendar.Next(due)
			got = append(got, due.Format("02 15:04-07"))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%v gave %v", c, got)
		}
	}
}

func TestLatestIsTheLastOfTheMissedRuns(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		calendar, err := Parse(
			rapid.SampledFrom([]string{"30 2 * * *", "*/20 * * * *", "@weekly", "@every 7h", "0 1-3 * * *"}).Draw(t, "cron"),
			rapid.SampledFrom([]string{"Europe/Berlin", "Australia/Lord_Howe", "America/Santiago"}).Draw(t, "zone"))
		if err != nil {
			t.Fatal(err)
		}
		last := time.Unix(1_800_000_000+3600*rapid.Int64Range(0, 9000).Draw(t, "last"), 0)
		now := last.Add(time.Duration(rapid.IntRange(-60, 100_000).Draw(t, "minutes")) * time.Minute)
		var want time.Time
		for due := calendar.Next(last); !due.After(now); due = calendar.Next(due) {
			want = due
		}
		if got := calendar.Latest(last, now); !got.Equal(want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestRefusals(t *testing.T) {
	for _, cron := range []string{"* * * *", "0 0 * * 8", "0 0 * * 1#6", "0 0 * * 1#0", "0 0 0W * *",
		"0 0 L-31 * *", "0 0 * * L", "0 0 5L * *", "0 0 * * xyz-7",
		"0 0 30 2 *", "@every 10ms", "@every x", "TZ=UTC", "61 * * * *"} {
		if _, err := Parse(cron, ""); err == nil {
			t.Errorf("%q was accepted", cron)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("*/5 1-3 * jan mon", int32(0))
	f.Add("0 1 LW,L-2,15W * 5L,1#2,6-7", int32(0))
	f.Add("@every 5s", int32(1_800_000_000))
	f.Fuzz(func(t *testing.T, cron string, seconds int32) {
		if calendar, err := Parse(cron, "Europe/Berlin"); err == nil {
			from := time.Unix(int64(seconds), 0)
			if next := calendar.Next(from); !next.IsZero() && !next.After(from) {
				t.Errorf("%q goes from %v to %v", cron, from, next)
			}
		}
	})
}
