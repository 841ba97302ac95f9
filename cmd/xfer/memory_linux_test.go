package main

import (
	"bufio"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// BenchmarkGigabyte moves 1 GB through local:, so the peak covers the client and the host together.
func BenchmarkGigabyte(b *testing.B) {
	const size = 1 << 30
	dir := b.TempDir()
	file, err := os.Create(filepath.Join(dir, "BIG.txt"))
	if err != nil {
		b.Fatal(err)
	}
	out := bufio.NewWriter(file)
	const line = "00042 รายงานเงินเดือนพนักงาน SALARY LIST 1234567.89\n"
	for range size / len(line) {
		_, _ = out.WriteString(line) // Flush reports any error
	}
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	for _, mode := range []string{"binary", "text"} {
		for _, direction := range []string{"upload", "download"} {
			b.Run(direction+"-"+mode, func(b *testing.B) {
				b.SetBytes(size)
				var peakKB int64
				for b.Loop() {
					cmd := exec.Command("xfer", direction, "BIG.txt", "--"+mode)
					cmd.Dir, cmd.Env = dir, []string{"XFER_HOME=" + dir}
					if output, err := cmd.CombinedOutput(); err != nil {
						b.Fatalf("%v: %s", err, output)
					}
					peakKB = max(peakKB, int64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)) //nolint:unconvert // 32 bits on some processors
				}
				b.ReportMetric(float64(peakKB)/1000, "peak-MB")
			})
		}
	}
}
