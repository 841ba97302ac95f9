package daemon

import (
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
		// Not the rusage, which starts at the size of the process that forked.
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", daemon.Process.Pid))
		testkit.Must(b, err)
		_, peak, _ := strings.Cut(string(status), "VmHWM:")
		var kB float64
		_, err = fmt.Sscan(peak, &kB)
		testkit.Must(b, err)
		b.ReportMetric(kB/1000, "peak-MB")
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
