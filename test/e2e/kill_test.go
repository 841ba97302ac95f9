//go:build unix

package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

func TestAKillInMidTransferLeavesTheOldFile(t *testing.T) {
	older, newer := randomBytes(1, 200_000), randomBytes(2, 200_000)
	for _, mode := range []string{"classic", "auto"} {
		for _, direction := range []string{"upload", "download"} {
			for _, victim := range []string{"xfer", "xfer by Ctrl-C", "xferd"} {
				t.Run(mode+"/"+direction+"/"+victim, func(t *testing.T) {
					t.Parallel()
					s := newSite(t)
					host := s.serve("tcp://:0")
					s.write("A.bin", older)
					s.run("upload", "A.bin", "--host", host.url)
					s.write("A.bin", newer)
					onHost, onPC := older, newer
					check := func(when string) {
						t.Helper()
						if stored, _ := s.Stored("A BIN A"); !bytes.Equal(stored.Image, onHost) || !bytes.Equal(s.read("A.bin"), onPC) {
							t.Fatalf("%s, a file is not as it should be", when)
						}
					}

					r := newRelay(t, host.url, linesim.Config{}, 100_000)
					client := program(s.pc, "xfer", direction, "A.bin", "--host", r.url+"?mode="+mode)
					testkit.Must(t, client.Start())
					<-r.reached
					switch victim {
					case "xfer":
						testkit.Must(t, client.Process.Kill())
					case "xfer by Ctrl-C":
						testkit.Must(t, client.Process.Signal(os.Interrupt))
					default:
						host.stop(syscall.SIGKILL)
						host = s.serve("tcp://:0")
					}
					if err := client.Wait(); err == nil || victim != "xfer" && client.ProcessState.ExitCode() != 1 {
						t.Errorf("xfer ended with %v", err)
					}
					check("after the kill")

					result, _ := s.run(direction, "A.bin", "--host", host.url+"?mode="+mode)
					// Only in lock-step is it certain how much a killed receiver had written down.
					if result.Resumed+result.Bytes != int64(len(newer)) || mode == "classic" && result.Resumed < 80_000 {
						t.Errorf("the next try resumed at %d and moved %d bytes", result.Resumed, result.Bytes)
					}
					if left, _ := filepath.Glob(filepath.Join(s.pc, ".xfer-*")); len(left) > 1 ||
						len(left) == 1 && len(s.read(filepath.Base(left[0]))) > 0 {
						t.Errorf("left behind: %v", left)
					}
					if direction == "upload" {
						onHost = newer
					} else {
						onPC = older
					}
					check("after the next try")
				})
			}
		}
	}
}
