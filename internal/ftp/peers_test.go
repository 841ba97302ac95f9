//go:build linux

package ftp_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/line/linetest"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

var largeSize = flag.Int64("large", 32<<20, "bytes in the large file that real servers get; under CI it is 1 GiB")

// server is a real one, on loopback.
type server struct {
	// account is USER@HOST:PORT. root holds what it stores.
	account, root, ca string
}

func (s server) url(secure bool) string {
	if secure {
		return "ftps://" + s.account + "?ca=" + s.ca
	}
	return "ftp://" + s.account
}

func (s server) stored(t testing.TB) (names []string) {
	entries, err := os.ReadDir(s.root)
	testkit.Must(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// superserve starts a program for each caller, as inetd would. So there is no port to race for, and no start to wait for.
func superserve(t testing.TB, command ...string) string {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	testkit.Must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		for {
			conn, err := listener.AcceptTCP()
			if err != nil {
				return
			}
			socket, _ := conn.File()
			cmd := exec.CommandContext(ctx, command[0], command[1:]...)
			cmd.Stdin, cmd.Stdout = socket, socket
			err = cmd.Start()
			if _, _ = socket.Close(), conn.Close(); err != nil {
				t.Error(err)
				return
			}
			running.Go(func() { _ = cmd.Wait() })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		stop()
		running.Wait()
	})
	return listener.Addr().String()
}

func settingsFile(t testing.TB, format string, args ...any) string {
	path := filepath.Join(t.TempDir(), "settings")
	testkit.Must(t, os.WriteFile(path, fmt.Appendf(nil, format, args...), 0o600))
	return path
}

// vsftpd demands the reuse of TLS sessions, and names another address in its reply to PASV.
func vsftpd(t testing.TB) server {
	program, root := testkit.Peer(t, "vsftpd"), t.TempDir()
	ca, cert, key := linetest.TLSFiles(t)
	me, err := user.Current()
	testkit.Must(t, err)
	settings := settingsFile(t, strings.Join(strings.Fields(`listen=NO run_as_launching_user=YES seccomp_sandbox=NO
		anonymous_enable=YES ftp_username=%s anon_root=%s anon_world_readable_only=NO
		write_enable=YES anon_upload_enable=YES anon_other_write_enable=YES cmds_denied=EPSV pasv_address=127.9.9.9
		ssl_enable=YES allow_anon_ssl=YES require_ssl_reuse=YES strict_ssl_read_eof=YES rsa_cert_file=%s rsa_private_key_file=%s`), "\n"),
		me.Username, root, cert, key)
	return server{"anonymous@" + superserve(t, program, settings), root, ca}
}

func proftpd(t testing.TB, protocol string) server {
	program, root := testkit.Peer(t, "proftpd"), t.TempDir()
	ca, cert, key := linetest.TLSFiles(t)
	hash, err := exec.Command(testkit.Peer(t, "openssl"), "passwd", "-5", ftptest.Password).Output()
	testkit.Must(t, err)
	me, err := user.Current()
	testkit.Must(t, err)
	group, err := user.LookupGroupId(me.Gid)
	testkit.Must(t, err)
	accounts := settingsFile(t, "ALICE:%s:%s:%s::%s:/bin/sh\n", bytes.TrimSpace(hash), me.Uid, me.Gid, root)
	settings := settingsFile(t, `ServerType inetd
		DefaultServer on
		DefaultAddress 127.0.0.1
		UseIPv6 off
		UseReverseDNS off
		ServerName test
		User %s
		Group %s
		ScoreboardFile off
		DelayEngine off
		DelayTable none
		WtmpLog off
		SystemLog none
		AuthOrder mod_auth_file.c
		AuthUserFile %s
		RequireValidShell off
		UseFtpUsers off
		RootLogin on
		AllowOverwrite on
		AllowStoreRestart on
		ModulePath %s
		LoadModule mod_tls.c
		TLSEngine on
		TLSProtocol %s
		TLSSessionTickets on
		TLSECCertificateFile %s
		TLSECCertificateKeyFile %s
		`, me.Username, group.Name, accounts, filepath.Join(filepath.Dir(program), "../lib/proftpd"), protocol, cert, key)
	return server{"ALICE@" + superserve(t, program, "-c", settings), root, ca}
}

func onRealServers(t *testing.T, test func(*testing.T, server, *rig)) {
	proftpdWith := func(protocol string) func(testing.TB) server {
		return func(t testing.TB) server { return proftpd(t, protocol) }
	}
	for name, start := range map[string]func(testing.TB) server{
		"vsftpd": vsftpd, "vsftpd TLS": vsftpd, "ProFTPD": proftpdWith("TLSv1.3"), "ProFTPD TLS": proftpdWith("TLSv1.3"),
		"ProFTPD TLS 1.2": proftpdWith("TLSv1.2"),
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			test(t, s, rigAt(t, s.url(strings.Contains(name, "TLS"))))
		})
	}
}

func TestRealServersHoldByteStreams(t *testing.T) {
	onRealServers(t, func(t *testing.T, s server, r *rig) {
		binary := transfer.Request{Mode: transfer.Binary}
		wantStored := func(name, want string) {
			t.Helper()
			if got, err := os.ReadFile(filepath.Join(s.root, name)); err != nil || string(got) != want {
				t.Errorf("%s holds %d bytes, want %d; %v", name, len(got), len(want), err)
			}
		}
		equal(t, r.names(""), nil)
		testkit.Must(t, os.Mkdir(filepath.Join(s.root, "in box"), 0o755))
		for _, size := range []int{300_001, 0, 1} {
			r.ok(r.up(noise(size), "in box/ไทย [1].bin", binary))
			wantStored("in box/ไทย [1].bin", noise(size))
			r.wantDown("in box/ไทย [1].bin", transfer.Request{}, noise(size))
		}
		thai := transfer.Request{Codepage: "838", Append: true, Verify: true}
		r.ok(r.up("สวัสดี\n", "a.txt", thai))
		r.ok(r.up("A\n", "a.txt", thai))
		wantStored("a.txt", "\xAB\x9E\xBC\xAB\x67\xCB\x15\xC1\x15")
		r.wantDown("a.txt", transfer.Request{Codepage: "838"}, "สวัสดี\nA\n")
		equal(t, [][]string{r.names(""), r.names("in box/*.bin")}, [][]string{{"a.txt", "in box/"}, {"in box/ไทย [1].bin"}})

		_, missing := r.down("none", binary)
		r.refused(missing.Err(), fault.NotFound, "550")
		r.ok(r.up("B", ".b", binary))
		_, _, err := r.client.Rename(t.Context(), "a.txt", ".b", false)
		r.refused(err, fault.Denied, "already has")
		_, _, err = r.client.Rename(t.Context(), ".b", "a.txt", true)
		testkit.Must(t, err)
		wantStored("a.txt", "B")
		r.refused(r.client.Remove(t.Context(), "in box"), fault.Input, "folder")
		testkit.Must(t, r.client.Remove(t.Context(), "a.txt"))
		equal(t, s.stored(t), []string{"in box"})
		if report, err := r.link().Probe(t.Context(), ""); err != nil || report.System != "plain" {
			t.Errorf("%+v, %v", report, err)
		}
	})
}

// stopping calls stop on a read past its middle.
type stopping struct {
	*strings.Reader
	stop func()
}

func (s stopping) ReadAt(p []byte, offset int64) (int, error) {
	if offset > s.Size()/2 {
		s.stop()
	}
	return s.Reader.ReadAt(p, offset)
}

func TestRealServersSeeACancelAsOne(t *testing.T) {
	content := noise(16 << 20)
	onRealServers(t, func(t *testing.T, s server, r *rig) {
		path := filepath.Join(s.root, "old")
		testkit.Must(t, os.WriteFile(path, []byte(content), 0o644))
		session, err := r.link().Open(t.Context())
		testkit.Must(t, err)
		defer func() { _ = session.Close() }()

		ctx, cancel := context.WithCancel(t.Context())
		file := transfer.File{Name: "old", Format: record.Format{Recfm: record.Variable, Lrecl: 80}, Size: int64(len(content))}
		_, err = session.Put(ctx, transfer.Upload{
			File: file, Image: stopping{strings.NewReader(content), cancel}, Unchanged: func() error { return nil }, Meter: new(meter.Meter),
		})
		info, statErr := os.Stat(path)
		if fault.KindOf(err) != fault.Canceled || fault.IsUncertain(err) || statErr != nil || info.Size() != file.Size {
			t.Errorf("a cancelled upload: %v; %v", err, statErr)
		}
		equal(t, s.stored(t), []string{"old"})

		ctx, cancel = context.WithCancel(t.Context())
		_, err = session.Get(ctx, transfer.Download{Name: "old", Meter: new(meter.Meter), Store: func(_ transfer.File, image io.Reader) error {
			cancel()
			_, err := io.Copy(io.Discard, image)
			return err
		}})
		if cancel(); fault.KindOf(err) != fault.Canceled || session.Broken() {
			t.Errorf("a cancelled download: %v; broken: %t", err, session.Broken())
		}
	})
}

func writeLarge(t testing.TB, path string, size int64) {
	file, err := os.Create(path)
	testkit.Must(t, err)
	// Its length is prime, so a piece that is lost or moved shows.
	for piece := noise(1_000_003); size > 0 && err == nil; size -= int64(len(piece)) {
		_, err = file.WriteString(piece[:min(size, int64(len(piece)))])
	}
	testkit.Must(t, err)
	testkit.Must(t, file.Close())
}

func digest(t testing.TB, path string) []byte {
	file, err := os.Open(path)
	testkit.Must(t, err)
	defer func() { _ = file.Close() }()
	sum := sha256.New()
	_, err = io.Copy(sum, file)
	testkit.Must(t, err)
	return sum.Sum(nil)
}

func TestRealServersTakeALargeFile(t *testing.T) {
	source, size := filepath.Join(t.TempDir(), "large"), *largeSize
	if os.Getenv("CI") != "" {
		size = 1 << 30
	}
	writeLarge(t, source, size)
	want := digest(t, source)
	for name, start := range map[string]func(testing.TB) server{"vsftpd": vsftpd,
		"ProFTPD": func(t testing.TB) server { return proftpd(t, "TLSv1.3") }} {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			r := rigAt(t, s.url(true))
			r.ok(r.run(transfer.Request{Direction: transfer.Up, Local: source, Mode: transfer.Binary})[0])
			equal(t, digest(t, filepath.Join(s.root, "large")), want)
			r.ok(r.run(transfer.Request{Direction: transfer.Down, Local: r.dir, Remote: "large", Mode: transfer.Binary})[0])
			equal(t, digest(t, filepath.Join(r.dir, "large")), want)
		})
	}
}

func TestCurlWorksAgainstTheTestHost(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{TLS: true}))
	curl := func(name string, args ...string) string {
		t.Helper()
		args = append(args, "-sS", "--noproxy", "*", "--ssl-reqd", "--cacert", r.CA, "-u", "ALICE:"+ftptest.Password,
			"ftp://"+r.Address()+"/"+name)
		out, err := exec.Command(testkit.Peer(t, "curl"), args...).CombinedOutput()
		if err != nil {
			t.Fatalf("curl: %v: %s", err, out)
		}
		return string(out)
	}
	equal(t, curl("'ALICE.PAY'"), string(bytes.Join(oldRecords, nil)))
	curl("NEW", "-Q", "SITE RECFM=FB LRECL=80", "-T", r.write("new", string(bytes.Join(newRecords, nil))))
	r.wantRecords("ALICE.NEW", newRecords)
	equal(t, strings.Contains(curl(""), "'ALICE.NEW'"), true)
}

// BenchmarkBesideCurl runs the built xfer and curl by turns, and reports the best time of each.
func BenchmarkBesideCurl(b *testing.B) {
	s, dir := vsftpd(b), b.TempDir()
	xfer, source, copied := filepath.Join(dir, "xfer"), filepath.Join(dir, "large"), filepath.Join(dir, "copy")
	testkit.Must(b, exec.Command("go", "build", "-o", xfer, "xfer/cmd/xfer").Run())
	writeLarge(b, source, *largeSize)
	for _, secure := range []bool{false, true} {
		curl := []string{testkit.Peer(b, "curl"), "-sS", "--noproxy", "*", "--ftp-skip-pasv-ip", s.url(false) + "/large"}
		if secure {
			curl = append(curl, "--ssl-reqd", "--cacert", s.ca)
		}
		for _, c := range []struct {
			name, made   string
			ours, theirs []string
		}{
			{"upload", filepath.Join(s.root, "large"), []string{"upload", source}, []string{"-T", source}},
			{"download", copied, []string{"download", "large", "-o", copied}, []string{"-o", copied}},
		} {
			b.Run(fmt.Sprintf("%s/TLS=%t", c.name, secure), func(b *testing.B) {
				var ours, theirs []float64
				var peak int64
				timed := func(command []string) (seconds float64, kilobytes int64) {
					_ = os.Remove(c.made)
					syscall.Sync()
					cmd, start := exec.Command(command[0], command[1:]...), time.Now()
					cmd.Env = []string{"XFER_HOME=" + dir, "XFER_PASSWORD=a"}
					if out, err := cmd.CombinedOutput(); err != nil {
						b.Fatalf("%v: %s", err, out)
					}
					return time.Since(start).Seconds(), cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
				}
				for b.Loop() {
					seconds, _ := timed(slices.Concat(curl, c.theirs))
					theirs = append(theirs, seconds)
					seconds, kilobytes := timed(slices.Concat([]string{xfer}, c.ours, []string{"--binary", "--host", s.url(secure)}))
					ours, peak = append(ours, seconds), max(peak, kilobytes)
				}
				b.ReportMetric(slices.Min(ours), "xfer-s")
				b.ReportMetric(slices.Min(theirs), "curl-s")
				b.ReportMetric(slices.Min(theirs)/slices.Min(ours), "of-curl")
				b.ReportMetric(float64(peak)/1024, "peak-MB")
			})
		}
	}
}
