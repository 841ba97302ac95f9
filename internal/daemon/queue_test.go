package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/host/hosttest"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

const oneHost = "hosts: {h: {url: 'local:', LOGON, linger: 1h}}\n"

func TestJobsQueuedWithNoDaemonShareALogonAndSendTheirCopies(t *testing.T) {
	r := newRig(t, oneHost)
	source := r.write("EMP.rpg", "A\n")
	member := r.submit("h", transfer.Request{Direction: transfer.Up, Local: source}, "")
	r.write("EMP.rpg", "changed\n")
	var last int64
	for i := range 10 {
		last = r.upload("h", fmt.Sprintf("F%d.bin", i), "x")
	}
	r.start().ends(last, queue.Done)
	if job := r.ends(member, queue.Done); job.Local() != source || !job.Results[0].Verified {
		t.Errorf("the job is %+v", job)
	}
	r.hostHas("EMP.rpg", "\xc1"+strings.Repeat("\x40", 79))
	if logons, _ := r.count(0, 0); logons != 1 {
		t.Errorf("%d logons", logons)
	}
	r.stop()
	if left, _ := os.ReadDir(r.path("queue/files")); len(left) > 0 || r.logged != 0 {
		t.Errorf("copies left: %v; still logged on: %d", left, r.logged)
	}
}

func TestDamagedCopyIsNotSent(t *testing.T) {
	r := newRig(t, oneHost)
	id := r.upload("h", "A.bin", "right")
	testkit.Must(t, os.WriteFile(r.queue.Path(r.job(id).Copy), []byte("wrong"), 0o600))
	r.start().ends(id, queue.Failed)
	r.hostHas("A.bin", "")
}

func TestUploadsToOneNameKeepTheirOrderThroughRetries(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON, sessions: 4}}")
	var puts atomic.Int64
	r.onPut = func(_ context.Context, _ transfer.Upload, put func() error) error {
		if puts.Add(1)%3 == 1 {
			return errors.New("the line dropped")
		}
		return put()
	}
	var last int64
	for i, letter := range "abcdefgh" {
		last = r.submit("h", upTo([]string{"LOG.bin", "log bin a"}[i%2], true), string(letter))
	}
	if held := r.job(last).Held; !strings.Contains(held, "first") {
		t.Errorf("held: %q", held)
	}
	r.start().ends(last, queue.Done)
	r.hostHas("LOG.bin", "abcdefgh")
	r.metricIs(`xfer_job_retries_total{host="h"}`, 4)
}

func TestPassingFaultsRunOutAndLastingOnesDoNotRetry(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON, attempts: 3}}")
	var mended atomic.Bool
	r.onPut = func(_ context.Context, _ transfer.Upload, put func() error) error {
		if !mended.Load() {
			return errors.New("the line dropped")
		}
		return put()
	}
	r.start()
	if job := r.ends(r.download("h", "NONE.txt"), queue.Failed); job.Attempts != 1 || job.ErrorKind != fault.NotFound {
		t.Errorf("%+v", job)
	}
	old := r.ends(r.upload("h", "A.bin", "old"), queue.Failed)
	if old.Attempts != 3 || len(old.Failures) != 3 || old.Failures[2].Time.Sub(old.Failures[1].Time) < 19*time.Millisecond {
		t.Errorf("%+v", old)
	}
	mended.Store(true)
	r.ends(r.upload("h", "A.bin", "new"), queue.Done)
	if _, err := r.queue.Retry(t.Context(), old.ID, false); err == nil {
		t.Error("an overtaken upload was retried unforced")
	}
	_, err := r.queue.Retry(t.Context(), old.ID, true)
	testkit.Must(t, err)
	r.ends(old.ID, queue.Done)
	r.hostHas("A.bin", "old")
}

func TestUnconfirmedAppendStops(t *testing.T) {
	r := newRig(t, oneHost)
	r.onPut = func(_ context.Context, _ transfer.Upload, put func() error) error {
		return fault.MarkUncertain(errors.Join(put(), errors.New("no reply")), "")
	}
	job := r.start().ends(r.submit("h", upTo("LOG.bin", true), "once"), queue.Failed)
	if _, err := r.queue.Retry(t.Context(), job.ID, false); err == nil || !job.Uncertain || !strings.Contains(job.Error, "--force") {
		t.Errorf("retry gave %v for %+v", err, job)
	}
	r.hostHas("LOG.bin", "once")
}

func TestAppendThatDiedWithItsDaemonIsLogged(t *testing.T) {
	r := newRig(t, oneHost)
	id := r.submit("h", upTo("LOG.bin", true), "once")
	testkit.Must(t, r.queue.Join(t.Context()))
	job, _, err := r.queue.Claim(t.Context(), id, 1)
	testkit.Must(t, err)
	testkit.Must(t, r.queue.Checkpoint(t.Context(), job, queue.Progress{}, true))
	r.start().ends(id, queue.Failed)
	if log := r.read("log"); !strings.Contains(log, "job failed") || !strings.Contains(log, "--force 1") {
		t.Error(log)
	}
}

func TestPartialUploadIsNotForgottenByLaterAttempts(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON, attempts: 3}}")
	var puts atomic.Int64
	r.onPut = func(context.Context, transfer.Upload, func() error) error {
		if puts.Add(1) == 1 {
			return fault.MarkUncertain(errors.New("the line dropped"), "")
		}
		return errors.New("no carrier")
	}
	if job := r.start().ends(r.upload("h", "A.bin", "x"), queue.Failed); !job.Uncertain || strings.Count(job.Error, "earlier attempt") != 1 {
		t.Errorf("%+v", job)
	}
	if o := judge(queue.Job{}, config.HostQueue{}, nil, fault.MarkUncertain(context.Canceled, ""), errStopping); !fault.IsUncertain(o.Err) {
		t.Errorf("after a stop: %+v", o)
	}
}

func TestPasswordSourceThatFailsIsTriedAgain(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON}}")
	r.write("password", "")
	id := r.start().upload("h", "A.bin", "x")
	eventually(t, "a failure", func() bool { return len(r.job(id).Failures) > 0 })
	if hosts, err := r.Hosts(t.Context()); err != nil || hosts[0].Lines[0].State == "down" {
		t.Errorf("the line is blamed: %+v, %v", hosts, err)
	}
	r.write("password", hosttest.Password)
	r.ends(id, queue.Done)
}

func TestHostThatTheDaemonHasNotReadYet(t *testing.T) {
	r := newRig(t, "").start()
	r.cfg = r.load(oneHost)
	job := r.ends(r.upload("h", "A.bin", "x"), queue.Failed)
	if !strings.Contains(job.Error, "SIGHUP") {
		t.Error(job.Error)
	}
	testkit.Must(t, r.Reload(t.Context(), r.cfg))
	_, err := r.queue.Retry(t.Context(), job.ID, false)
	testkit.Must(t, err)
	r.ends(job.ID, queue.Done)
}

// dropping is a link that, like TSO's, can log on only if it is the one that failed before.
type dropping struct {
	transfer.Link
	dropped bool
}

func (d *dropping) Open(ctx context.Context) (transfer.Session, error) {
	if d.dropped {
		return d.Link.Open(ctx)
	}
	d.dropped = true
	return nil, fault.Busy.Errorf("in use")
}

func TestRetryUsesThe3270LinkThatWasDropped(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON}, tso: {url: 'tn3270://127.0.0.1:1?system=tso', LOGON, attempts: 2}}")
	r.dial = func(o connect.Options) (transfer.Link, error) {
		o.Host, _ = r.cfg.Host("h")
		link, err := connect.Link(o)
		return &dropping{Link: link}, err
	}
	r.start().ends(r.upload("tso", "A.bin", "x"), queue.Done)
}

func TestRejectedPasswordIsTriedOnceUntilResumed(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:', LOGON, sessions: 4}}")
	r.write("password", "wrong")
	for i := range 6 {
		r.upload("h", fmt.Sprintf("F%d.bin", i), "x")
	}
	allHeld := func() bool {
		for _, job := range r.list() {
			if job.Held != "h is paused" {
				return false
			}
		}
		return true
	}
	r.start()
	eventually(t, "the pause", allHeld)
	r.stop()
	r.upload("h", "LATER.bin", "x")
	r.start().metricIs(`xfer_host_paused{host="h"}`, 1)
	if logons, _ := r.count(0, 0); logons != 1 || !allHeld() {
		t.Errorf("%d logons", logons)
	}
	r.write("password", hosttest.Password)
	_, err := r.queue.Resume(t.Context(), "h")
	testkit.Must(t, err)
	for id := range int64(7) {
		r.ends(id+1, queue.Done)
	}
}

func TestDeadHostDelaysNoOther(t *testing.T) {
	r := newRig(t, "stop_grace: 0s\nhosts: {dead: {url: 'local:', LOGON}, h: {url: 'local:', LOGON}}")
	r.onOpen = func(ctx context.Context, host config.Host) error {
		if host.Name == "dead" {
			<-ctx.Done()
		}
		return ctx.Err()
	}
	for i := range 20 {
		r.upload("dead", fmt.Sprintf("F%d.bin", i), "x")
	}
	r.start().ends(r.upload("h", "A.bin", "x"), queue.Done)
}

func TestJobsTakeFreeLinesUpToTheLimit(t *testing.T) {
	r := newRig(t, "hosts: {h: {LOGON, sessions: 2, ports: [{url: 'local:'}, {url: 'local:'}, {url: 'local:'}, {url: 'local:'}]}}")
	release := make(chan struct{})
	r.onOpen = func(_ context.Context, host config.Host) error {
		if host.Ports[0].Number == 1 {
			return errors.New("no carrier")
		}
		return nil
	}
	r.onPut = func(_ context.Context, _ transfer.Upload, put func() error) error { <-release; return put() }
	for i := range 6 {
		r.upload("h", fmt.Sprintf("F%d.bin", i), "xyz")
	}
	r.start()
	eventually(t, "two transfers", func() bool {
		running := r.Running()
		return len(running) == 2 && running[0].Total == 3 && running[1].Total == 3
	})
	hosts, err := r.Hosts(t.Context())
	close(release)
	testkit.Must(t, err)
	var states []string
	for _, line := range hosts[0].Lines {
		states = append(states, line.State)
	}
	if got := strings.Join(states, " "); got != "down busy busy free" || hosts[0].Sessions != 2 {
		t.Errorf("lines: %s; %+v", got, hosts[0])
	}
	for id := range int64(6) {
		if job := r.ends(id+1, queue.Done); job.Attempts != 1 {
			t.Errorf("%+v", job)
		}
	}
	if _, atOnce := r.count(0, 0); atOnce != 2 {
		t.Errorf("%d sessions at once", atOnce)
	}
}

func hangOn(name string) func(context.Context, transfer.Upload, func() error) error {
	return func(ctx context.Context, up transfer.Upload, put func() error) error {
		if strings.HasPrefix(up.File.Name, name) {
			<-ctx.Done()
		}
		return put()
	}
}

func TestCancel(t *testing.T) {
	r := newRig(t, oneHost)
	r.onPut = hangOn("SLOW")
	running, first, second := r.upload("h", "SLOW.bin", "x"), r.upload("h", "A.bin", "1"), r.upload("h", "A.bin", "2")
	r.start()
	eventually(t, "the start", func() bool { return r.job(running).State == queue.Running })
	for _, id := range []int64{first, running} {
		_, err := r.queue.Cancel(t.Context(), id)
		testkit.Must(t, err)
		r.ends(id, queue.Canceled)
	}
	r.ends(second, queue.Done)
	r.hostHas("SLOW.bin", "")
	r.hostHas("A.bin", "2")
}

func TestStopRequeuesWhatOutlastsTheGrace(t *testing.T) {
	r := newRig(t, "stop_grace: 10ms\nhosts: {h: {url: 'local:', LOGON, attempts: 1}}")
	r.onPut = hangOn("LOG")
	id := r.start().submit("h", upTo("LOG.bin", true), "once")
	eventually(t, "the append", func() bool { return r.job(id).Appending })
	r.stop()
	if job := r.job(id); job.State != queue.Queued {
		t.Fatalf("%+v", job)
	}
	r.onPut = nil
	r.start().ends(id, queue.Done)
	r.hostHas("LOG.bin", "once")
}

func TestReload(t *testing.T) {
	r := newRig(t, oneHost)
	release := make(chan struct{})
	r.onPut = func(_ context.Context, up transfer.Upload, put func() error) error {
		if up.File.Size > 1 {
			<-release
		}
		return put()
	}
	r.start().ends(r.upload("h", "A.bin", "x"), queue.Done)
	for _, bad := range []string{"log_format: json", "schedules: [{name: s, cron: never, download: A.b, to: .}]"} {
		if err := r.Reload(t.Context(), r.load(bad)); err == nil || r.Config() != r.cfg {
			t.Errorf("%s gave %v", bad, err)
		}
	}
	testkit.Must(t, r.Reload(t.Context(),
		r.load("hosts: {h: {url: 'local:', LOGON, sessions: 2}}\nwatches: [{name: w, host: h, folder: ., pattern: '*.new', settle: 1ms}]")))
	r.write("B.new", "xx")
	r.write("C.new", "xx")
	defer close(release)
	eventually(t, "two sessions for the new watch", func() bool { return len(r.Running()) == 2 })
}

func TestOldJobsAndTheirCopiesGo(t *testing.T) {
	r := newRig(t, "retention: 1s\n"+oneHost)
	testkit.Must(t, r.queue.Pause(t.Context(), "h", "test"))
	old, waiting := r.job(r.upload("h", "A.bin", "x")), r.job(r.upload("h", "B.bin", "x"))
	_, err := r.queue.Cancel(t.Context(), old.ID)
	testkit.Must(t, err)
	for _, job := range []queue.Job{old, waiting} {
		testkit.Must(t, os.Chtimes(r.path("queue/files/"+job.Copy.Folder), time.Time{}, time.Now().AddDate(0, 0, -2)))
	}
	r.start()
	eventually(t, "the pruning", func() bool { return lookAt(r.queue.Path(old.Copy)) == nil })
	if list := r.list(); len(list) != 1 || lookAt(r.queue.Path(waiting.Copy)) == nil {
		t.Errorf("left: %+v", list)
	}
}

func TestSecondDaemonIsRefused(t *testing.T) {
	r := newRig(t, "").start()
	if _, err := New(t.Context(), r.cfg, Options{}); err == nil || !r.queue.DaemonRuns() {
		t.Errorf("got %v", err)
	}
	if r.stop(); r.queue.DaemonRuns() {
		t.Error("the lock outlived the daemon")
	}
}
