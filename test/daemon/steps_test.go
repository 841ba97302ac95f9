//go:build unix

package daemon

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"xfer/internal/daemon/queue"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/test/testkit"
)

const payroll = `
schedules:
  - name: payroll
    cron: "30 2 L * *"
    timezone: Asia/Bangkok
    holidays: bank-holidays.txt
    on_holiday: before
    host: prod
    steps:
      - {upload: out/hours.csv, to: PAY.HOURS, layout: hours.cpy}
      - %s
      - {download: PAY.REPORT, to: "in/pay-{byear}{date:MMDD}.txt", deadline: 2h, fresh: true, min_records: 1}
      - {mv: PAY.REPORT, to: "PAY.D{date:YYMMDD}"}
      - {run: [./load-payroll, "in/pay-{byear}{date:MMDD}.txt"]}
`

// newPayroll has the files of the manual's example. The linger is too short to carry a logon from one step to the next.
func newPayroll(t *testing.T, home, url, password, start, more string) *node {
	n := newNode(t, home, "hosts: {prod: {url: '"+url+
		"', user: ALICE, password_file: prod.pass, backoff: 10ms, max_backoff: 50ms, linger: 1ms}}"+
		fmt.Sprintf(payroll, start)+more)
	n.write("prod.pass", []byte(password))
	n.write("bank-holidays.txt", []byte("2199-12-31\n"))
	n.write("hours.cpy", []byte("       01 R.\n          05 EMP PIC X(4).\n          05 HOURS PIC 9(3) COMP-3.\n"))
	n.write("pay.jcl", []byte(strings.Join(ftptest.Deck(4), "\n")+"\n"))
	n.settled("out/hours.csv", "EMP,HOURS\nA001,160\n")
	testkit.Must(t, os.Chmod(n.write("load-payroll", []byte("#!/bin/sh\n/bin/cat \"$1\" >> loaded\n")), 0o700))
	return n
}

var packedHours = []byte{0xC1, 0xF0, 0xF0, 0xF1, 0x16, 0x0F}

func bangkok() time.Time { return time.Now().UTC().Add(7 * time.Hour) }

func report(lines ...string) ftptest.File {
	return ftptest.File{Recfm: "FB", Lrecl: 80, Records: ftptest.Cards(80, lines...)}
}

func count(lines []string, prefix string) int {
	return len(slices.DeleteFunc(lines, func(line string) bool { return !strings.HasPrefix(line, prefix) }))
}

func TestPayrollOnFTP(t *testing.T) {
	t.Parallel()
	host := ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{JobPolls: 7})
	n := newPayroll(t, t.TempDir(), host.URL(), ftptest.Password, "{submit: pay.jcl, max_rc: 4, to: log/pay.txt}", "")
	n.run(0, "step 3: download PAY.REPORT to "+n.path("in/pay-25"), "xferd", "check")
	host.Plant("ALICE.PAY.REPORT", report("TOTAL 1"))
	n.run(0, "payroll is done, as job 1", "xferd", "run", "payroll")
	hours, _ := host.Stored("ALICE.PAY.HOURS")
	archive := "ALICE.PAY.D" + bangkok().Format("060102")
	if !bytes.Equal(bytes.Join(hours.Records, nil), packedHours) || !slices.Equal(host.Names(), []string{archive, "ALICE.PAY.HOURS"}) ||
		n.read(fmt.Sprintf("in/pay-%d%s.txt", bangkok().Year()+543, bangkok().Format("0102"))) != "TOTAL 1\n" ||
		n.read("loaded") != "TOTAL 1\n" || !strings.Contains(n.read("log/pay.txt"), "PGM=") {
		t.Errorf("the host has %v, with % X; loaded %q", host.Names(), hours.Records, n.read("loaded"))
	}
	if logons := count(host.Commands(), "PASS"); logons != 1 || len(host.Jobs()) != 1 {
		t.Errorf("%d logons and %d jobs", logons, len(host.Jobs()))
	}

	// The daemon's run finds yesterday's report, then an empty one, and then a good one.
	host.Erase(archive)
	host.Plant("ALICE.PAY.REPORT", report("TOTAL 1"))
	s := n.serve()
	n.run(2, "no schedule", "xfer", "jobs", "run", "payrol")
	n.run(0, "2\n", "xfer", "jobs", "run", "payroll")
	n.run(2, "has not ended", "xfer", "jobs", "run", "payroll")
	within(t, time.Minute, "the wait for a fresh file", func() bool { return strings.Contains(n.job(2).Error, "not fresh") })
	n.run(0, "step 3 of 5 (download)", "xfer", "jobs")
	if body := s.want(200, "", "GET", "/metrics"); strings.Contains(body,
		`xfer_step_waiting_seconds{host="prod",schedule="payroll",step="3-download"} 0`+"\n") {
		t.Error("no step is shown to wait")
	}
	host.Plant("ALICE.PAY.REPORT", report())
	n.run(1, "has 0 records, and min_records is 1", "xfer", "jobs", "wait", "2")
	s.want(200, `xfer_step_failed{host="prod",schedule="payroll",step="3-download"} 1`, "GET", "/metrics")
	if got := n.read(n.job(2).Request.Local[len(n.home):]); got != "TOTAL 1\n" {
		t.Errorf("the old file has become %q", got)
	}
	host.Plant("ALICE.PAY.REPORT", report("TOTAL 2"))
	n.run(0, "", "xfer", "jobs", "retry", "2")
	n.done(2)
	n.run(0, "ended with return code 4", "xfer", "jobs", "show", "2")
	if n.read("loaded") != "TOTAL 1\nTOTAL 2\n" || len(host.Jobs()) != 2 {
		t.Errorf("loaded %q, after %d jobs", n.read("loaded"), len(host.Jobs()))
	}

	// A job that ends badly is not sent again unasked. xferd run leaves the work to the daemon.
	n.write("pay.jcl", []byte(strings.Join(ftptest.Deck(8), "\n")+"\n"))
	n.run(1, "step 2 of 5 (submit): job JOB", "xferd", "run", "payroll")
	if len(host.Jobs()) != 3 {
		t.Errorf("%d jobs", len(host.Jobs()))
	}
}

func TestPayrollOnPlainTSOAndCMS(t *testing.T) {
	t.Parallel()
	for system, command := range map[string]string{"tso": "LISTCAT", "cms": "QUERY DISK"} {
		t.Run(system, func(t *testing.T) {
			t.Parallel()
			host := mainframetest.Serve(t, hosttest.New(t), "tn3270://127.0.0.1:0?system="+system, true)
			relay := newRelay(t, host.Address)
			n := newPayroll(t, t.TempDir(), "tn3270://"+relay.Addr().String()+"?system="+system, hosttest.Password, "{exec: "+command+"}",
				"      - {script: after.xs}\n      - {rm: PAY.HOURS}\n")
			n.write("after.xs", []byte("run "+command+"\ndownload PAY.HOURS --binary -o hours.bin\n"))
			n.run(0, "", "xfer", "upload", n.write("report", []byte("TOTAL 1\n")), "--to", "PAY.REPORT", "-H", "prod")
			n.run(0, "is valid", "xferd", "check")
			n.run(0, "is done", "xferd", "run", "payroll")
			relay.with(func() {
				if relay.all != 2 {
					t.Errorf("the run took %d logons", relay.all-1)
				}
			})
			if n.read("loaded") != "TOTAL 1\n" || n.read("hours.bin") != string(packedHours) || n.job(1).Steps[1].Said == "" {
				t.Errorf("loaded %q; the host had % X", n.read("loaded"), n.read("hours.bin"))
			}
			n.run(0, "D"+bangkok().Format("060102"), "xfer", "ls", "-H", "prod")
			n.run(3, "", "xfer", "download", "PAY.HOURS", "-H", "prod")

			n.configure("hosts: {prod: {url: '" + host.URL + "', user: alice, password_file: prod.pass}}" + fmt.Sprintf(payroll, "{exec: NOSUCH}"))
			n.run(3, "step 2 of 5 (exec)", "xferd", "run", "payroll")
		})
	}
}

// stalls is a program that notes its start, and ends once the file go exists.
const stalls = `{name: load, run: [/bin/sh, -c, 'echo x >> starts; until [ -e go ] || [ ! -e starts ]; do /bin/sleep 0.02; done']}`

func TestUnknownOutcomeWaitsForAnOperator(t *testing.T) {
	t.Parallel()
	told := make(chan string, 10)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		told <- string(body)
	}))
	t.Cleanup(hook.Close)
	n := newNode(t, t.TempDir(), `schedules:
  - name: s
    on_failure: {webhook: '`+hook.URL+`'}
    steps: [{upload: A.txt, to: LOG.txt, append: true}, `+stalls+`, {download: LOG.txt, to: log}]`)
	n.settled("A.txt", "a\n")
	daemon := n.start()
	n.run(0, "1", "xfer", "jobs", "run", "s")
	within(t, time.Minute, "the program's start", func() bool { return n.read("starts") != "" })
	daemon.stop(syscall.SIGKILL)
	// A changed config does not shift the run.
	n.configure("schedules: [{name: s, on_failure: {webhook: '" + hook.URL + "'}, steps: [{rm: LOG.txt}]}]")
	s := n.serve()
	n.run(1, "step 2 of 3 (load): it is not known whether the step took effect", "xfer", "jobs", "wait", "1")
	if body := <-told; !strings.Contains(body, `"step":2`) || !strings.Contains(body, "died during the attempt") {
		t.Errorf("the hook was told %s", body)
	}
	s.want(200, `xfer_step_outcome_unknown{host="local:",schedule="s",step="load"} 1`, "GET", "/metrics")
	n.run(2, "xfer jobs repeat 1", "xfer", "jobs", "retry", "1")
	s.want(200, `"state":"queued"`, "POST", "/api/v1/jobs/1/repeat")
	within(t, time.Minute, "the second start", func() bool { return n.read("starts") == "x\nx\n" })
	n.run(2, "cancel it first", "xfer", "jobs", "skip", "1")
	n.run(0, "being stopped", "xfer", "jobs", "cancel", "1")
	if job := n.ended(1); !job.Uncertain {
		t.Errorf("a program that was stopped leaves %+v", job)
	}
	n.run(0, "", "xfer", "jobs", "skip", "1")
	if job := n.done(1); job.Steps[1].State != queue.Skipped || n.read("log") != "a\n" || n.read("starts") != "x\nx\n" {
		t.Errorf("%+v with %q", job, n.read("log"))
	}
	s.want(409, "no step to skip", "POST", "/api/v1/jobs/1/skip")
}

func TestForegroundRun(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), `hosts: {locked: {url: "local:", user: nobody, password_file: password}}
schedules:
  - {name: refused, host: locked, steps: [{rm: A.txt}]}
  - {name: old, cron: "@daily", upload: out}
  - {name: seven, on_failure: [{run: [/bin/sh, -c, 'echo "$0|$1" > told', '{step}', '{error}']}],
     steps: [{run: [/bin/sh, -c, 'echo "no ${HOME}{date:YYYY}"; exit 7']}, {rm: A.txt}]}
  - {name: missing, steps: [{rm: NONE.txt, missing_ok: true}, {rm: NONE.txt}]}
  - {name: taken, steps: [{mv: A.txt, to: B.txt}]}
  - {name: slow, steps: [{run: [/bin/sleep, "60"], timeout: 10ms}]}
  - {name: cut, steps: [{upload: out/A.txt, to: LOG.txt, append: true}, {download: LATE.txt, to: ./, deadline: 1h}]}
`)
	n.settled("out/A.txt", "a\n")
	n.settled("out/B.txt", "b\n")
	other := n.upload("local:", "OTHER.bin", false, []byte("x"))
	n.run(0, "is done", "xferd", "run", "old")
	n.run(7, "exit status 7: no 20", "xferd", "run", "seven")
	if told := n.read("told"); !strings.HasPrefix(told, "1-run|/bin/sh: exit status 7") {
		t.Errorf("the hook was told %q", told)
	}
	n.run(3, "step 2 of 2 (rm)", "xferd", "run", "missing")
	n.run(3, "replace: true", "xferd", "run", "taken")
	n.run(1, "did not end within 10ms", "xferd", "run", "slow")
	n.run(2, "no schedule", "xferd", "run", "none")
	n.run(3, "locked is paused", "xferd", "run", "refused")

	cut := n.command("xferd", "run", "cut")
	testkit.Must(t, cut.Start())
	within(t, time.Minute, "the second step", func() bool {
		job, _ := n.queue.LastRun(t.Context(), "cut")
		return job.Step == 2
	})
	testkit.Must(t, cut.Process.Signal(syscall.SIGTERM))
	if cut.Wait() == nil {
		t.Error("a run that was stopped has passed for done")
	}
	n.run(0, "", "xfer", "upload", "out/B.txt", "--to", "LATE.txt")
	n.run(0, "going on with a run", "xferd", "run", "cut")
	n.run(0, "", "xfer", "download", "LOG.txt")
	if n.read("LOG.txt") != "a\n" || n.read("LATE.txt") != "b\n" || n.job(other).State != queue.Queued {
		t.Errorf("appended %q; another job is %s", n.read("LOG.txt"), n.job(other).State)
	}
}
