package config

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"xfer/internal/record"
	"xfer/internal/transfer"
)

func TestTransferOptionsOfATask(t *testing.T) {
	dir := home(t, `
schedules:
  - &first {name: a, cron: "@daily", download: X, to: x, lrecl: 010, recfm: &f fb, layout: x.cpy, filler: yes, redefine: [A, B], where: }
  - {<<: *first, name: b, recfm: *f, line_end: CRLF, filler: no, verify: true}
`)
	c, err := Load("")
	if err != nil {
		t.Fatal(err)
	}
	task, copybook := c.Daemon.Schedules[1].Task, filepath.Join(dir, "x.cpy")
	released := TransferOptions{Lrecl: "010", Recfm: "fb", Layout: copybook, Redefine: []string{"A", "B"}, LineEnd: "CRLF", Verify: true}
	if !reflect.DeepEqual(task.Options, released) || !c.Daemon.Schedules[0].Options.Filler {
		t.Errorf("got %+v", c.Daemon.Schedules)
	}
	got, err := transfer.Request{Direction: transfer.Down}.With(task.Given)
	want := transfer.Request{
		Direction: transfer.Down, Format: record.Format{Recfm: record.Fixed, Lrecl: 10}, LineEnd: "\r\n", Verify: true,
		Fields: transfer.Fields{Layout: copybook, Redefines: "A\nB"},
	}
	if err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadTransferKeys(t *testing.T) {
	for key, want := range map[string]string{
		"text: true": `unknown key "watches.text"`, "line-end: lf": "line_end", `"": x`: "unknown key",
		"rdw: perhaps": "line 1", "redefine: A": "must be a list", "recfm: [F]": "must be one value",
	} {
		home(t, "watches: [{name: w, folder: ., "+key+"}]")
		if _, err := Load(""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", key, err)
		}
	}
}
