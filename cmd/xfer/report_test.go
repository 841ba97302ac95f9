package main

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

func TestHostTextCannotSteerTheTerminal(t *testing.T) {
	const text = "ไทย\x1b]0;title\a\u009b2J\x7f\r\nforged\u202e"
	failed := transfer.Result{Direction: transfer.Down, Remote: text, Error: text}
	done := transfer.Result{Direction: transfer.Down, Remote: text, Local: "\x9b", Notes: []string{text}}
	var out, object strings.Builder
	printResult(&out, failed, false)
	printResult(&out, done, false)
	for _, err := range []error{
		printFiles(&out, []listedFile{{Name: text, Codepage: text}}),
		printHistory(&out, []transfer.Result{failed}),
		writeJSON(&object, failed),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	all := out.String() + object.String()
	if strings.ContainsAny(all, "\x1b\a\u009b\x7f\r\u202e\uFFFD") || strings.Contains(all, "\nforged") || strings.Count(all, "ไทย") != 11 {
		t.Errorf("printed %q", all)
	}
	var back transfer.Result
	if err := json.Unmarshal([]byte(object.String()), &back); err != nil || back.Error != text {
		t.Errorf("the JSON reads back as %q, %v", back.Error, err)
	}
}

func TestTheLastScreenIsShownWithOneJobAndLeftOutOfLists(t *testing.T) {
	const cause = "wrong password\nThe last screen:\n  | CP READ"
	job := queue.Job{State: queue.Failed, Error: cause, Failures: []queue.Failure{{Error: cause}}}
	var lists, one strings.Builder
	err := errors.Join(printJobs(&lists, []queue.Job{job}), printHistory(&lists, []transfer.Result{{Error: cause}}), printJob(&one, job))
	if err != nil {
		t.Fatal(err)
	}
	if strings.Count(lists.String(), "wrong password\n") != 2 || strings.Contains(lists.String(), "CP READ") {
		t.Errorf("the lists are:\n%s", &lists)
	}
	if !regexp.MustCompile(`wrong password\n +The last screen:\n +\| CP READ\n`).MatchString(one.String()) {
		t.Errorf("the job is:\n%s", &one)
	}
}

func TestProgressText(t *testing.T) {
	counts := meter.Counts{Bytes: 9600, NAKs: 2}
	for total, want := range map[int64]string{
		96000: " 10%  9.6 kB  960 B/s  1m30s left  NAKs 2",
		0:     "9.6 kB  960 B/s  NAKs 2",
	} {
		if got := progressText(counts, total, 10*time.Second); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
