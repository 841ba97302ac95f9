//go:build unix

package e2e

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

// share is the part of the capacity at raceBaud, in percent, that size bytes in the given time make.
func share(size int, took time.Duration) float64 {
	return 100 * float64(size) / (took.Seconds() * raceBaud / 10)
}

// BenchmarkClassicLine times xfer from start to exit, on a clean 115200 baud line with no delay.
func BenchmarkClassicLine(b *testing.B) {
	const size = 300_000
	s := newSite(b)
	host := s.serve("tcp://:0")
	s.write("A.bin", randomBytes(1, size))
	for _, direction := range []string{"upload", "download"} {
		b.Run(direction, func(b *testing.B) {
			for b.Loop() {
				s.run(direction, "A.bin", "--host", newRelay(b, host.url, linesim.Config{Baud: raceBaud}, 0).url+"?mode=classic")
			}
			b.ReportMetric(share(size*b.N, b.Elapsed()), "%line")
		})
	}
}

func peakMegabytes(ended *os.ProcessState) float64 {
	peak := float64(ended.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak / 1e6
	}
	return peak * 1024 / 1e6
}

// BenchmarkGigabyte moves 1 GB of random bytes over loopback TCP, and reports each program's peak memory.
func BenchmarkGigabyte(b *testing.B) {
	const size = 1_000_000_000
	s := newSite(b)
	file, err := os.Create(filepath.Join(s.pc, "A.bin"))
	testkit.Must(b, err)
	_, err = io.CopyN(file, randomStream(1), size)
	testkit.Must(b, err)
	testkit.Must(b, file.Sync())
	testkit.Must(b, file.Close())
	for _, mode := range []string{"auto", "classic"} {
		for _, direction := range []string{"upload", "download"} {
			b.Run(mode+"/"+direction, func(b *testing.B) {
				host := s.serve("tcp://:0")
				b.SetBytes(size)
				var client *os.ProcessState
				for b.Loop() {
					_, client = s.run(direction, "A.bin", "--host", host.url+"?mode="+mode)
				}
				host.stop(syscall.SIGTERM)
				b.ReportMetric(peakMegabytes(client), "MB-xfer")
				b.ReportMetric(peakMegabytes(host.ProcessState), "MB-xferd")
			})
		}
	}
}
