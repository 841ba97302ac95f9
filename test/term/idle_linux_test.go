package term

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"xfer/test/testkit"
)

// BenchmarkIdle reports the processor time of all threads of a terminal that nobody touches.
func BenchmarkIdle(b *testing.B) {
	w := open(b, "--menu en")
	w.do("Ready;")
	shell := strings.TrimSpace(w.tmux("display-message", "-p", "#{pane_pid}"))
	child, err := os.ReadFile("/proc/" + shell + "/task/" + shell + "/children")
	testkit.Must(b, err)
	used := func() (total int64) {
		threads, _ := filepath.Glob("/proc/" + strings.TrimSpace(string(child)) + "/task/*/schedstat")
		for _, thread := range threads {
			var nanoseconds int64
			text, _ := os.ReadFile(thread)
			_, _ = fmt.Sscan(string(text), &nanoseconds)
			total += nanoseconds
		}
		return total
	}
	time.Sleep(time.Second)
	before := used()
	if before == 0 {
		b.Skip("the kernel keeps no times")
	}
	for b.Loop() {
		time.Sleep(time.Second)
	}
	b.ReportMetric(float64(used()-before)/1e3/float64(b.N), "cpu-µs/s")
}
