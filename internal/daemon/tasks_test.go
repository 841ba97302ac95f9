package daemon

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/daemon/queue"
	"xfer/test/testkit"
)

func TestOneCatchUpRunAfterDowntime(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, host: h, cron: '0 0 1 1 *', timezone: Asia/Bangkok, "+
		"download: PAY.bin, to: 'in/{date:YYYY}/pay-{date}-{time}'}]")
	r.plant("PAY.bin", "pay")
	testkit.Must(t, r.queue.MeetSchedule(t.Context(), "s", "0 0 1 1 *|Asia/Bangkok", time.Now().AddDate(-5, 0, 0)))
	r.start().ends(1, queue.Done)
	r.stop()
	r.start()
	_, err := r.runner.Load().fireDue(t.Context())
	testkit.Must(t, err)
	year := time.Now().UTC().Add(7 * time.Hour).Format("2006")
	if list := r.list(); len(list) != 1 || r.read("in/"+year+"/pay-"+year+"-01-01-000000") != "pay" {
		t.Errorf("%+v", list)
	}
	r.metricIs(`xfer_schedule_late_seconds{host="h",schedule="s"}`, 0)
	if r.metric(`xfer_schedule_last_success_timestamp_seconds{host="h",schedule="s"}`) == 0 {
		t.Error("the success is not shown")
	}
}

func TestLateFileIsAwaitedWithoutOverlap(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON, attempts: 1, max_backoff: 50ms}}\n"+
		"schedules: [{name: s, host: h, cron: '@every 1s', download: PAY.bin, to: ./, deadline: 1h}]").start()
	eventually(t, "two missed turns", func() bool { return r.metric(`xfer_schedule_late_seconds{host="h",schedule="s"}`) > 2.1 })
	if _, err := r.RunNow(t.Context(), "s"); err == nil || len(r.list()) != 1 {
		t.Errorf("run-now gave %v; jobs: %+v", err, r.list())
	}
	r.plant("PAY.bin", "pay")
	first, second := r.ends(1, queue.Done), r.ends(2, queue.Done)
	if second.Due.Sub(first.Due) < 2*time.Second || r.read("PAY.bin") != "pay" {
		t.Errorf("due at %v and %v", first.Due, second.Due)
	}
}

func TestScheduledUploadOfAFolder(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, host: h, cron: '@yearly', upload: out, mode: binary, deadline: 100ms}]").start()
	job, err := r.RunNow(t.Context(), "s")
	testkit.Must(t, err)
	if job = r.ends(job.ID, queue.Failed); !strings.Contains(job.Error, "deadline") {
		t.Errorf("%+v", job)
	}
	r.write("out/A.bin", "a")
	r.write("out/B.bin", "b")
	r.write("out/TOO-LONG-A-NAME.bin", "c")
	_, err = r.queue.Retry(t.Context(), job.ID, false)
	testkit.Must(t, err)
	r.ends(1, queue.Done)
	r.ends(2, queue.Done)
	r.ends(3, queue.Failed)
	r.hostHas("A.bin", "a")
	r.hostHas("B.bin", "b")
	r.metricIs(`xfer_schedule_last_success_timestamp_seconds{host="h",schedule="s"}`, 0)
}

func TestScheduledUploadWaitsForItsWriter(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, host: h, cron: '@yearly', upload: out, mode: binary}]")
	r.write("out/A.bin", "half")
	r.write("out/B.tmp", "half")
	r.onSettle = func(time.Duration) {
		if r.read("out/A.bin") == "half" {
			r.write("out/A.bin", "the whole")
		} else if r.read("out/C.bin") == "" {
			r.write("out/C.bin", "the last")
		}
	}
	_, err := r.start().RunNow(t.Context(), "s")
	testkit.Must(t, err)
	if job := r.ends(1, queue.Done); len(r.list()) != 2 || len(job.Failures) != 2 ||
		!strings.Contains(job.Failures[0].Error, "still being written") {
		t.Errorf("%+v", r.list())
	}
	r.hostHas("A.bin", "the whole")

	if found := filesAt(r.path("out/*.tmp")); len(found) != 1 {
		t.Errorf("a pattern for temporary files finds %v", found)
	}
	for age, want := range map[time.Duration]time.Duration{time.Hour: 0, -time.Hour: uploadSettle} {
		testkit.Must(t, os.Chtimes(r.path("out/A.bin"), time.Time{}, time.Now().Add(-age)))
		if wait := filesAt(r.path("out/A.*")).unsettledFor(); wait != want {
			t.Errorf("a file of age %s is given %s", age, wait)
		}
	}
}

func TestScheduleOutlivesAClockThatWasYearsAhead(t *testing.T) {
	r := newRig(t, oneHost+"schedules: [{name: s, host: h, cron: '@every 1s', download: PAY.bin, to: ./}]")
	r.plant("PAY.bin", "pay")
	ahead := time.Now().AddDate(10, 0, 0)
	testkit.Must(t, r.queue.MeetSchedule(t.Context(), "s", "@every 1s|", ahead))
	if fired, err := r.queue.Fire(t.Context(), &queue.Job{Host: "h", Schedule: "s", Due: ahead.Add(time.Second)}); fired || err == nil {
		t.Errorf("a node whose clock is ahead fired: %t, %v", fired, err)
	}
	r.start().ends(1, queue.Done)
	if records, err := r.queue.Schedules(t.Context()); err != nil || records["s"].MetDue.After(time.Now()) {
		t.Errorf("it could not be late: %+v, %v", records, err)
	}
}

func TestWatchSendsEachContentOnce(t *testing.T) {
	r := newRig(t,
		oneHost+"watches: [{name: w, host: h, folder: out, pattern: '*.dat*', settle: 200ms, mode: binary, to: ALL.bin, append: true}]")
	for _, name := range []string{".A.dat.swp", "A.dat~", "~$A.dat", "#A.dat#", "A.dat.part", "A.txt", "sub.dat/B.dat"} {
		r.write("out/"+name, "junk")
	}
	r.write("out/A.DAT", "1")
	r.start().ends(1, queue.Done)
	r.stop()
	r.write("out/A.DAT", "1")
	r.write("out/B.dat", "2")
	r.start().ends(2, queue.Done)
	r.write("out/A.DAT", "3")
	r.ends(3, queue.Done)
	r.hostHas("ALL.bin", "123")
}

func TestWatchWaitsUntilAFileHasSettled(t *testing.T) {
	r := newRig(t, "watches: [{name: w, folder: out, settle: 1h}]")
	plan, err := NewPlan(r.cfg)
	testkit.Must(t, err)
	w := newWatcher(&Daemon{queue: r.queue, log: discard}, plan.Watches[0], r.cfg)
	scan := func(hourPassed bool, want int) {
		t.Helper()
		if seen := w.files["A.bin"]; hourPassed {
			seen.since = seen.since.Add(-time.Hour)
		}
		_, err := w.scan(t.Context())
		if got := len(r.list()); err != nil || got != want {
			t.Fatalf("%d jobs, %v", got, err)
		}
	}
	r.write("out/A.bin", "half")
	scan(false, 0)
	r.write("out/A.bin", "the whole")
	scan(true, 0)
	scan(true, 1)
	scan(true, 1)
}

func TestWatchMovesFilesAside(t *testing.T) {
	r := newRig(t, oneHost+"watches: [{name: w, host: h, folder: out, settle: 100ms, sent: sent, failed: failed}]")
	r.write("out/sent/A.txt", "earlier")
	r.write("out/A.txt", "A\n")
	r.write("out/LONG.rpg", strings.Repeat("x", 81))
	r.write("out/ชื่อยาวเกินไป.txt", "x")
	r.start()
	eventually(t, "an empty folder", func() bool {
		left, _ := os.ReadDir(r.path("out"))
		return len(left) == 2
	})
	if r.read("out/sent/A.txt") != "earlier" || r.read("out/sent/A.1-1.txt") != "A\n" || r.read("out/failed/ชื่อยาวเกินไป.txt") != "x" {
		t.Error("the files are not where they belong")
	}
	testkit.Must(t, os.Rename(r.path("out/failed/LONG.rpg"), r.path("out/LONG.rpg")))
	if job := r.ends(4, queue.Failed); !strings.Contains(job.Error, "line 1") || strings.Contains(job.Error, "queue") {
		t.Error(job.Error)
	}
}

func TestHooks(t *testing.T) {
	testkit.Peer(t, "sh")
	var calls atomic.Int64
	delivered := make(chan queue.Job, 10)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		var job queue.Job
		if json.NewDecoder(request.Body).Decode(&job) != nil || calls.Add(1) == 1 {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		delivered <- job
	}))
	t.Cleanup(server.Close)
	r := newRig(t, oneHost+`after:
  - {when: failure, webhook: '`+server.URL+`/secret'}
  - {run: [sh, -c, 'printf "%s|%s" "$XFER_JOB_STATE" "$1" > "$1.seen"; exit 3', sh, '{local}']}`).start()
	r.plant("A.bin", "a")
	odd := r.path("$(x); {id} ก")
	done := r.submit("h", downTo("A.bin", odd), "")
	failed := r.download("h", "NONE.bin")
	if job := <-delivered; job.ID != failed || job.State != queue.Failed || job.Error == "" {
		t.Errorf("%+v", job)
	}
	eventually(t, "the command's failure", func() bool { return strings.Contains(r.job(done).AfterError, "exit status 3") })
	if seen, _ := os.ReadFile(odd + ".seen"); string(seen) != "done|"+odd ||
		r.job(done).State != queue.Done || r.job(failed).AfterError != "" {
		t.Errorf("the command saw %q", seen)
	}
}

func TestStamp(t *testing.T) {
	at := time.Date(2027, 3, 1, 2, 30, 5, 0, time.UTC)
	for name, want := range map[string]string{
		"a-{date}-{time}.txt": "a-2027-03-01-023005.txt", "D{date-1:YYMMDD}": "D270228", "{date:YYYY/DDD}": "2027/060",
		"{time:hh.mm}": "02.30", "{byear}{date:MMDD}": "25700301", "{byear-60:YY}": "69",
		"{1}": "{1}", "{Date}": "", "{date:%Y}": "", "{date:YYY}": "",
	} {
		if got, err := stamp(name, at); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%s gave %q, %v", name, got, err)
		}
	}
}

func FuzzStamp(f *testing.F) {
	f.Add("a{date-1:YYMMDD}{time}")
	f.Fuzz(func(t *testing.T, name string) {
		if got, err := stamp(name, time.Unix(0, 0)); !strings.Contains(name, "{") && (got != name || err != nil) {
			t.Errorf("%q gave %q, %v", name, got, err)
		}
	})
}

func TestBadSettingsAreNamed(t *testing.T) {
	r := newRig(t, "")
	const run = "schedules: [{name: s, cron: '@daily', download: A.b, to: ., "
	for settings, want := range map[string]string{
		"retention: 90":                                       "with its unit",
		"database: mysql://u:secret@x":                        "no postgres://",
		"listen: 9327":                                        "HOST:PORT",
		"hosts: {h: {url: 'local:', sessions: 0}}":            "hosts.h: sessions",
		"after: [{webhook: 'ftp://x/secret'}]":                "no http://",
		"after: [{run: 'a b'}]":                               "must be a list",
		"watches: [{name: w, folder: ., sent: .}]":            "watched folder itself",
		"watches: [{name: w, folder: ., pattern: '['}]":       "pattern",
		"watches: [{name: w, folder: .}, {name: W}]":          "two are named",
		"watches: [{name: w, folder: ., to: TOOLONGANAME.x}]": "watches.w",
		run + "host: none}]":                                  `no host "none"`,
		run + "upload: x}]":                                   "either download or upload",
		run + "timezone: Bangkok}]":                           "Asia/Bangkok",
		run + "append: true}]":                                "only an upload",
		run + "codepage: 999}]":                               "999",
		run + "layout: none.cpy}]":                            "none.cpy",
		run + "where: '1 +'}]":                                "where",
		run + "profile: P}]":                                  "takes the place",
		run + "lrecl: 0}]":                                    "lrecl",
	} {
		cfg, err := config.Load(r.write("bad.yaml", settings))
		if err == nil {
			_, err = NewPlan(cfg)
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v", settings, err)
		}
	}
}

func TestExampleConfigIsValid(t *testing.T) {
	cfg, err := config.Load(testkit.Root() + "/config/example-xferd.yaml")
	testkit.Must(t, err)
	if plan, err := NewPlan(cfg); err != nil || len(plan.Schedules) != 2 || len(plan.Watches) != 1 {
		t.Errorf("%+v, %v", plan, err)
	}
}
