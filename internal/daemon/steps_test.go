package daemon

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func (r *rig) runs(name string, want queue.State) queue.Job {
	r.t.Helper()
	job, err := r.RunNow(r.t.Context(), name)
	testkit.Must(r.t, err)
	return r.ends(job.ID, want)
}

func TestAppendStepSendsEachFileOnceAndInOrder(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, host: h, mode: binary, steps: [{upload: out, to: ALL.bin, append: true}]}]")
	puts := 0
	r.onPut = func(_ context.Context, _ transfer.Upload, put func() error) error {
		if puts++; puts == 2 {
			return fault.Busy.Errorf("later")
		}
		return put()
	}
	for _, name := range []string{"A", "B", "C"} {
		r.write("out/"+name, name)
	}
	r.start().runs("s", queue.Done)
	r.hostHas("ALL.bin", "ABC")
}

func TestScheduleMovesItsSourcesAndSkipsWhatIsUnchanged(t *testing.T) {
	r := newRig(t, oneHost+`schedules:
  - {name: move, cron: '@yearly', host: h, upload: out, mode: binary, move: true}
  - {name: changed, cron: '@yearly', host: h, upload: C.bin, mode: binary, changed: true}`)
	r.onPut = func(_ context.Context, up transfer.Upload, put func() error) error {
		err := put()
		if up.File.Size == 3 {
			r.write("out/B.bin", "newer")
		}
		return err
	}
	r.write("out/A.bin", "a")
	r.write("out/B.bin", "old")
	r.write("C.bin", "c")
	r.start().runs("move", queue.Done)
	r.hostHas("A.bin", "a")
	r.hostHas("B.bin", "newer")
	if left, _ := os.ReadDir(r.path("out")); len(left) != 0 {
		t.Errorf("%v are left", left)
	}
	if first, second := r.runs("changed", queue.Done), r.runs("changed", queue.Done); first.Results[0].Skipped || !second.Results[0].Skipped {
		t.Errorf("%+v, then %+v", first.Results, second.Results)
	}
}

func TestScheduledUploadWaitsForAnOpenFile(t *testing.T) {
	needsWriters(t)
	r := newRig(t, oneHost+"schedules: [{name: s, cron: '@yearly', host: h, upload: A.bin, mode: binary}]")
	file, err := os.OpenFile(r.write("A.bin", "first "), os.O_APPEND|os.O_WRONLY, 0)
	testkit.Must(t, err)
	_, err = r.start().RunNow(t.Context(), "s")
	testkit.Must(t, err)
	eventually(t, "the wait", func() bool { return strings.Contains(r.job(1).Error, "open for writing") })
	_, err = file.WriteString("rest")
	testkit.Must(t, err)
	testkit.Must(t, file.Close())
	r.ends(1, queue.Done)
	r.hostHas("A.bin", "first rest")
}

func TestFreshPatternTakesOnlyWhatIsNew(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, cron: '@yearly', host: h, download: '*.bin', to: in/, fresh: true}]")
	r.plant("A.bin", "a")
	r.start().runs("s", queue.Done)
	testkit.Must(t, os.Remove(r.path("in/A.bin")))
	r.runs("s", queue.Failed)
	r.plant("B.bin", "b")
	if r.runs("s", queue.Done); r.read("in/A.bin")+r.read("in/B.bin") != "b" {
		t.Error("the old file has passed for new, or the new is missing")
	}
	r.runs("s", queue.Failed)
}

func TestEachHostOfARunHasOneLogon(t *testing.T) {
	r := newRig(t, `hosts: {a: {url: 'local:', LOGON, linger: 1ms}, b: {url: 'local:', LOGON, linger: 1ms}}
schedules:
  - name: s
    host: a
    steps: [{download: A.bin, to: one}, {download: A.bin, to: two, host: b},
      {download: A.bin, to: three}, {download: A.bin, to: four, host: b}]`)
	r.plant("A.bin", "a")
	r.start().runs("s", queue.Done)
	if logons, _ := r.count(0, 0); logons != 2 || r.read("four") != "a" {
		t.Errorf("%d logons", logons)
	}
	eventually(t, "the logoffs", func() bool {
		sessions, _ := r.queue.Sessions(t.Context())
		return len(sessions) == 0
	})
}

func TestOldRunWaitsForTheOneUnderWay(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, host: h, steps: [{download: A.bin, to: a}, {download: B.bin, to: b, deadline: 1h}]}]")
	old := r.start().runs("s", queue.Failed)
	r.plant("A.bin", "a")
	later, err := r.RunNow(t.Context(), "s")
	testkit.Must(t, err)
	_, err = r.queue.Retry(t.Context(), old.ID, false)
	if testkit.Must(t, err); !strings.Contains(r.job(old.ID).Held, "another run") {
		t.Errorf("%+v", r.job(old.ID))
	}
	r.plant("B.bin", "b")
	if later, old = r.ends(later.ID, queue.Done), r.ends(old.ID, queue.Done); old.Steps[0].Finished.Before(later.Finished) {
		t.Error("the runs have mixed their steps")
	}
}

func TestStepsTakeTheKeysOfTheirSchedule(t *testing.T) {
	r := newRig(t, `schedules: [{name: s, verify: true, append: true, line_end: crlf, fresh: true, steps: [
  {upload: a}, {upload: b, append: false}, {download: A.b, to: a}, {download: A.b, to: b, fresh: no, line_end: lf}]}]`)
	plan, err := NewPlan(r.cfg)
	testkit.Must(t, err)
	s := plan.Schedules[0].Run(time.Now()).Steps
	if !s[0].Request.Append || s[1].Request.Append || !s[1].Request.Verify || s[2].Request.LineEnd != "\r\n" || s[2].Fresh == "" ||
		s[3].Request.LineEnd != "\n" || s[3].Fresh != "" {
		t.Errorf("%+v", s)
	}
}

func TestSenselessStepsAreRefused(t *testing.T) {
	r := newRig(t, "")
	r.write("days.txt", "2027-01-01\n")
	steps := func(list string) string { return "schedules: [{name: s, steps: [" + list + "]}]" }
	const plain = "schedules: [{name: s, download: A.b, to: ., "
	for settings, want := range map[string]string{
		steps("{}"): "exactly one", steps("{rm: A.b, exec: X}"): "exactly one", steps("{mv: A.b}"): "needs to",
		steps("{rm: A.b, to: B.b}"): "to does not go with rm", steps("{upload: a, fresh: true}"): "fresh does not go",
		steps("{exec: X, append: true}"): "append does not go", steps("{run: [x], host: h}"): "host does not go",
		steps("{run: x y}"): "must be a list", steps("{submit: a.jcl}"): "takes no jobs", steps("{script: a.xs}"): "tn3270",
		steps("{mv: '*.b', to: B.b}"): "no pattern", steps("{rm: A.b}, {rm: TOOLONGANAME.b}"): "step 2",
		steps("{run: [x, '{date:Q}']}"): "no placeholder", steps("{name: a, rm: A.b}, {name: a, rm: B.b}"): "two steps",
		steps("{download: A.b}"): "needs to", steps("{upload: a, move: true, changed: true}"): "changed",
		steps("{download: A.b, to: ., move: true, records: 1-2}"): "only a part",
		plain + "steps: [{rm: A.b}]}]":                            "each step has its own", plain +
			"cron: '@daily', on_holiday: after}]": "needs holidays",
		plain + "cron: '@daily', holidays: none.txt}]": "none.txt", plain + "cron: '@every 1h', holidays: days.txt}]": "names days",
		plain + "cron: '@daily', holidays: days.txt, on_holiday: later}]": "skip, before or after",
		"watches: [{name: w, folder: ., move: true, sent: s}]":            "choose one",
		"watches: [{name: w, folder: ., move: true, generate: true}]":     "use sent",
	} {
		cfg, err := config.Load(r.write("bad.yaml", settings))
		if err == nil {
			_, err = NewPlan(cfg)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v", settings, err)
		}
	}
}

func TestScheduledAppendInASessionThatIsOpenAlready(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON, linger: 1h}}\n"+
		"schedules: [{name: s, cron: '@yearly', host: h, upload: A.bin, mode: binary, append: true}]")
	r.write("A.bin", "a")
	r.start().runs("s", queue.Done)
	r.runs("s", queue.Done)
	r.hostHas("A.bin", "aa")
}
