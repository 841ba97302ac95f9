package daemon

import (
	"bytes"
	"database/sql"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"xfer/internal/daemon/queue"
	"xfer/internal/host/hosttest"
	"xfer/test/testkit"
)

// BenchmarkSmallJobs times 1000 jobs from the start of one xfer upload --queue to the end of the last.
func BenchmarkSmallJobs(b *testing.B) {
	const count = 1000
	n := newNode(b, b.TempDir(), "")
	testkit.Must(b, os.Mkdir(n.path("out"), 0o700))
	for i := range count {
		n.write(fmt.Sprintf("out/M%d.rpg", i), []byte(strings.Repeat("     C                     Z-ADD0         TOTAL\n", 20)))
	}
	n.start()
	for b.Loop() {
		n.run(0, "", "xfer", "upload", "out", "--queue", "--wait", "-q")
	}
	b.ReportMetric(float64(b.N*count)/b.Elapsed().Seconds(), "jobs/s")
}

// BenchmarkBusyLines keeps 64 simulated lines busy at once. The peak covers the built-in host too.
func BenchmarkBusyLines(b *testing.B) {
	const lines = 64
	for b.Loop() {
		ports := strings.Repeat("{url: 'local:?baud=921600'},", lines)
		n := newNode(b, b.TempDir(), fmt.Sprintf("hosts: {h: {LOGON, sessions: %d, ports: [%s]}}", lines, ports))
		plant(hosttest.NewIn(b, n.path("host")), "BIG.bin", randomBytes(0, 1<<20))
		for i := range lines / 2 {
			n.upload("h", fmt.Sprintf("U%d.bin", i), false, randomBytes(i, 1<<20))
			n.download("BIG.bin", n.path(fmt.Sprint("D", i)))
		}
		daemon := n.start()
		within(b, time.Minute, "every line is busy", func() bool {
			counts, _ := n.queue.Counts(b.Context())
			return counts["h"][queue.Running] == lines
		})
		for id := range int64(lines) {
			n.done(id + 1)
		}
		b.ReportMetric(daemon.peakMB(), "peak-MB")
		daemon.stop(syscall.SIGTERM)
	}
}

// BenchmarkLongHistory has 100,000 ended jobs.
func BenchmarkLongHistory(b *testing.B) {
	n := newNode(b, b.TempDir(), "")
	daemon := n.start()
	n.done(n.upload("local:", "A.bin", false, []byte("a")))
	daemon.stop(syscall.SIGTERM)
	db, err := sql.Open("sqlite", n.queue.Place())
	testkit.Must(b, err)
	const columns = "state, host, target, node, ran_on, ticket, schedule, due, finished, copy, canceling, request, doc"
	_, err = db.Exec("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 99999) INSERT INTO xfer_jobs (" +
		columns + ") SELECT " + columns + " FROM xfer_jobs, n")
	testkit.Must(b, err)
	testkit.Must(b, db.Close())
	for _, line := range []string{"jobs", "jobs --state failed", "jobs --host local:", "jobs --host none"} {
		b.Run(line, func(b *testing.B) {
			for b.Loop() {
				n.run(0, "", "xfer", strings.Fields(line)...)
			}
		})
	}
	s := n.serve()
	for _, path := range []string{"/", "/?state=failed", "/api/v1/jobs"} {
		b.Run("GET "+path, func(b *testing.B) {
			for b.Loop() {
				s.want(200, "", "GET", path)
			}
		})
	}
	b.Run("counts", func(b *testing.B) {
		for b.Loop() {
			if counts, err := n.queue.Counts(b.Context()); err != nil || counts["local:"][queue.Done] != 100_000 {
				b.Fatal(counts, err)
			}
		}
	})
}

func (p *process) peakMB() float64 {
	// Not the rusage, which starts at the size of the process that forked.
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	testkit.Must(p.t, err)
	_, peak, _ := strings.Cut(string(status), "VmHWM:")
	var kB float64
	_, err = fmt.Sscan(peak, &kB)
	testkit.Must(p.t, err)
	return kB / 1000
}

// BenchmarkFullFolder times files from their drop into a watched folder until the last is on the host and has moved aside.
func BenchmarkFullFolder(b *testing.B) {
	for _, count := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				n := newNode(b, b.TempDir(), "hosts: {h: {url: 'local:', LOGON}}\n"+
					"watches: [{name: w, host: h, folder: out, sent: ../sent, settle: 100ms, mode: binary}]")
				store := hosttest.NewIn(b, n.path("host"))
				testkit.Must(b, os.Mkdir(n.path("out"), 0o700))
				daemon, began := n.start(), time.Now()
				for i := range count {
					n.write(fmt.Sprintf("out/M%d.bin", i), randomBytes(i, 1000))
				}
				for i := range count {
					within(b, 10*time.Minute, "the file moves", func() bool { return n.read(fmt.Sprintf("sent/M%d.bin", i)) != "" })
				}
				b.ReportMetric(time.Since(began).Seconds()*1000/float64(count), "ms/file")
				b.ReportMetric(daemon.peakMB(), "peak-MB")
				daemon.stop(syscall.SIGTERM)
				b.ReportMetric((daemon.ProcessState.UserTime()+daemon.ProcessState.SystemTime()).Seconds()*1000/float64(count), "cpu-ms/file")
				for i := range count {
					if !bytes.Equal(stored(store, fmt.Sprintf("M%d.bin", i)), randomBytes(i, 1000)) {
						b.Fatal("the host lacks file", i)
					}
				}
			}
		})
	}
}
