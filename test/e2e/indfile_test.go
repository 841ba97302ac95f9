//go:build unix

package e2e

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/base/cms"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

// The probe's output is pasted into the config, and what goes in by the 3270 comes out by the block protocol.
func TestProbeThenTransferOverTLS(t *testing.T) {
	ca, cert, key := linetest.TLSFiles(t)
	s := newSite(t)
	terminal := s.serve("tn3270s://:0?system=tso&cert=" + cert + "&key=" + key)
	settings, err := program(s.pc, "xfer", "probe", "--host", terminal.url+"?ca="+ca).Output()
	testkit.Must(t, err)
	for _, want := range []string{"yes, with the certificate verified", "TSO (xfer's built-in host)", "DFT", "text: crlf"} {
		if !strings.Contains(string(settings), want) {
			t.Errorf("the probe lacks %q:\n%s", want, settings)
		}
	}
	s.write("config.yaml", settings)
	s.write("EMP.rpg", []byte("สวัสดี\n"))
	if result, _ := s.run("upload", "EMP.rpg", "--host", "tso", "--verify"); !result.Verified || result.Remote != "EMP.RPG" {
		t.Errorf("%+v", result)
	}
	if stored, _ := s.Stored("EMP.rpg"); !bytes.HasPrefix(stored.Image, []byte("\xAB\x9E\xBC\xAB\x67\xCB\x40")) {
		t.Errorf("the host stores % X", stored.Image)
	}
	s.run("download", "EMP.rpg", "-o", "back", "--host", s.serve("tcp://:0").url)
	if got := string(s.read("back")); got != "สวัสดี\n" {
		t.Errorf("got %q", got)
	}
}

func fileSum(b *testing.B, path string) [sha256.Size]byte {
	file, err := os.Open(path)
	testkit.Must(b, err)
	defer func() { _ = file.Close() }()
	sum := sha256.New()
	_, err = io.Copy(sum, file)
	testkit.Must(b, err)
	return [sha256.Size]byte(sum.Sum(nil))
}

// BenchmarkBesideS3270 moves 200 MB of random bytes in DFT with each client, from its start to the end of the file.
func BenchmarkBesideS3270(b *testing.B) {
	const size = 200_000_000
	s := newSite(b)
	host := s.serve("tn3270://:0?system=tso")
	up, down := filepath.Join(s.pc, "A.bin"), filepath.Join(s.pc, "down")
	file, err := os.Create(up)
	testkit.Must(b, err)
	_, err = io.CopyN(file, randomStream(1), size)
	testkit.Must(b, err)
	testkit.Must(b, file.Sync())
	testkit.Must(b, file.Close())
	want, name := fileSum(b, up), cms.Name{Name: "A", Type: "BIN", Mode: "A"}

	s3270 := func(b *testing.B, options ...string) {
		emulator := mainframetest.Connect(b, strings.TrimPrefix(host.url, "tn3270://"), "-model", "3278-2")
		emulator.Enter(hosttest.User)
		emulator.Enter(hosttest.Password)
		emulator.Transfer(append(options, "host=tso", "hostfile=A.BIN", "mode=binary", "buffersize=16384")...)
	}
	xfer := func(b *testing.B, args ...string) {
		_, ended := s.run(append(args, "A.bin", "--binary", "--host", host.url+"?system=tso")...)
		b.ReportMetric(peakMegabytes(ended), "MB-xfer")
	}
	for _, c := range []struct {
		name string
		move func(*testing.B)
	}{
		{"upload/s3270", func(b *testing.B) { s3270(b, "direction=send", "localfile="+up) }},
		{"upload/xfer", func(b *testing.B) { xfer(b, "upload") }},
		{"download/s3270", func(b *testing.B) { s3270(b, "direction=receive", "localfile="+down, "exist=replace") }},
		{"download/xfer", func(b *testing.B) { xfer(b, "download", "-o", down) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			isUpload := strings.HasPrefix(c.name, "upload")
			if isUpload {
				_ = s.Account.Erase(name) // there is none the first time
			}
			b.SetBytes(size)
			for b.Loop() {
				c.move(b)
			}
			stored, err := s.Account.Open(name)
			testkit.Must(b, err)
			testkit.Must(b, stored.Close())
			if stored.File.SHA256 != want || !isUpload && fileSum(b, down) != want {
				b.Fatal("the file is damaged")
			}
			_ = os.Remove(down)
		})
	}
}

// BenchmarkHundredMembers times xfer from start to exit, with its one logon.
func BenchmarkHundredMembers(b *testing.B) {
	const members = 100
	s := newSite(b)
	testkit.Must(b, os.Mkdir(filepath.Join(s.pc, "src"), 0o700))
	for i := range members {
		s.write(fmt.Sprintf("src/M%d.rpg", i), bytes.Repeat([]byte("     C           AMOUNT    ADD  TOTAL     TOTAL\n"), 40))
	}
	for name, options := range map[string]string{"tso-dft": "system=tso", "cms-dft": "system=cms", "cms-cut": "system=cms&transfer=cut"} {
		b.Run(name, func(b *testing.B) {
			args := []string{"upload", "src", "--host", s.serve("tn3270://:0?"+options).url + "?" + options}
			if name == "tso-dft" {
				args = append(args, "--to", "RPG(*)")
			}
			for b.Loop() {
				s.run(args...)
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N*members), "ms/member")
			if files, err := s.Account.List(cms.Pattern{}); err != nil || len(files) != members {
				b.Fatalf("%d files, %v", len(files), err)
			}
		})
	}
}
