//go:build unix

package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/line/linesim"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

var gatewayKills = flag.Int("gateway-kills", 24, "how many seeded points TestAKillAtAGatewayGivesNoFalseSuccess tries")

// forward starts a gateway with a home of its own, and no users.
func (s *site) forward(listen, host string, flags ...string) *daemon {
	s.t.Helper()
	return s.start(s.t.TempDir(), append([]string{"--listen", listen, "--forward", host}, flags...)...)
}

// plainHost is the site's store as a system that is not recognised as ours.
func (s *site) plainHost(system string) string {
	return mainframetest.Serve(s.t, s.Store, "tn3270://:0?system="+system, true).URL
}

func TestThaiCrossesANoisyLineAndAGatewayToTSO(t *testing.T) {
	t.Parallel()
	member, err := os.ReadFile(filepath.Join(testkit.Root(), "examples", "EMP.rpg"))
	testkit.Must(t, err)
	s, cards := newSite(t), cardsByICU(t, member)
	near, far := cable(t, linesim.Config{Baud: 460800, BitErrors: 1e-3, Seed: 1})
	free, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	testkit.Must(t, free.Close())
	gateway := s.forward("serial://"+far.Name()+"?baud=460800", s.plainHost("tso"), "--metrics", free.Addr().String())
	on := []string{"--host", "serial://" + near.Name() + "?baud=460800&system=tso", "--codepage", "838"}
	s.write("EMP.rpg", member)

	result, _ := s.run(append(on, "upload", "EMP.rpg", "--to", "RPG(EMP)")...)
	if stored, _ := s.Stored("EMP RPG A"); !bytes.Equal(stored.Image, cards) || result.Verified || result.Corrected == 0 {
		t.Errorf("the host stores %d bytes of %d, after %+v", len(stored.Image), len(cards), result)
	}
	if result, _ = s.run(append(on, "upload", "EMP.rpg", "--verify")...); !result.Verified || result.Remote != "EMP.RPG" {
		t.Errorf("%+v", result)
	}
	if result, _ = s.run(append(on, "download", "RPG(*)", "-o", "back")...); result.Verified || !bytes.Equal(s.read("back"), member) {
		t.Errorf("%+v", result)
	}

	page, err := http.Get("http://" + free.Addr().String() + "/metrics")
	testkit.Must(t, err)
	defer func() { _ = page.Body.Close() }()
	figures, _ := io.ReadAll(page.Body)
	for _, family := range []string{"xfer", "xfer_gateway"} {
		want := fmt.Sprintf(`%s_transfers_total{direction="upload",host="serial://%s",result="success"} 2`, family, far.Name())
		if !bytes.Contains(figures, []byte(want)) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	gateway.stop(syscall.SIGTERM)
	testkit.Must(t, filepath.WalkDir(gateway.Dir, func(path string, _ fs.DirEntry, err error) error {
		if data, _ := os.ReadFile(path); bytes.Contains(data, []byte(hosttest.Password)) {
			t.Errorf("%s holds the password", path)
		}
		return err
	}))
}

func TestAGatewayGivesTheStatusesOfADirectTransfer(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	host := s.plainHost("tso")
	gateway := s.forward("tcp://:0", host).url
	s.write("A.txt", []byte("[A]\n"))
	for command, want := range map[string]int{
		"download NONE.txt": 3, "upload A.txt --to NO.LIB(A)": 3, "upload A.txt --to 1A.txt": 2, "upload A.txt --binary --rdw": 2,
		"exec NOSUCH": 3, "exec PROFILE": 0, "ls": 0, "upload A.txt --append": 0, "ls --user bob": 3,
	} {
		for _, url := range []string{host, gateway + "?system=tso"} {
			cmd := program(s.pc, "xfer", append(strings.Fields(command), "--host", url)...)
			if said, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != want {
				t.Errorf("%s on %s: status %d, want %d: %s", command, url, cmd.ProcessState.ExitCode(), want, said)
			}
		}
	}
	// Without system= the logon tells the host's spelling, its V records and its code page.
	if result, _ := s.run("upload", "A.txt", "--to", "B.txt", "--host", gateway); result.Remote != "B.TXT" || result.Lrecl != 255 {
		t.Errorf("%+v", result)
	}
	if stored, _ := s.Stored("B.txt"); string(stored.Image) != "\x00\x07\x00\x00\xBA\xC1\xBB" {
		t.Errorf("the host stores % X", stored.Image)
	}
	if said, err := program(s.pc, "xfer", "ls", "--host", gateway+"?system=cms").CombinedOutput(); !bytes.Contains(said, []byte("another")) {
		t.Errorf("a wrong system gives %v: %s", err, said)
	}
}

func TestAScriptReachesARealHostInClassicBlocks(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.write("config.yaml", fmt.Appendf(nil, `
hosts:
  typed:
    url: %s?system=tso
    script:
      logon: [{send: ""}, {expect: "USERID:"}, {send: "{user}"}, {expect: "PASSWORD:"}, {send: "{password}"}, {expect: "READY;"}]
      upload: [{send: "UPLOAD {name} ({mode} RECFM {recfm} LRECL {lrecl} CODEPAGE 838"}]
      after_upload: &done [{expect: HFT000I, fail: [HFT001E, HFT002E, HFT003E, HFT028E]}, {expect: "READY;"}]
      download: [{send: "DOWNLOAD {name} ({mode} CODEPAGE 838"}]
      after_download: *done
      logoff: [{send: LOGOFF}]
`, s.forward("tcp://:0", s.plainHost("tso")).url))
	s.write("A.txt", []byte("สวัสดี\n"))
	const thai = "\xAB\x9E\xBC\xAB\x67\xCB"
	for _, c := range [][3]string{{"RPG(EMP)", "EMP.rpg", thai + strings.Repeat("\x40", 74)}, {"A.txt", "A.txt", "\x00\x0A\x00\x00" + thai}} {
		s.run("upload", "A.txt", "--to", c[0], "--host", "typed")
		s.run("download", c[0], "-o", "back", "--host", "typed")
		if stored, _ := s.Stored(c[1]); string(stored.Image) != c[2] || string(s.read("back")) != "สวัสดี\n" {
			t.Errorf("%s: the host stores % X, and %q came back", c[0], stored.Image, s.read("back"))
		}
	}
}

// linkTo is the link that xfer would use for a URL.
func linkTo(t *testing.T, url, secret string) transfer.Link {
	cfg := &config.Config{DataDir: t.TempDir()}
	host, err := cfg.Host(url)
	testkit.Must(t, err)
	host.User = hosttest.User
	password := func(context.Context) (string, error) { return secret, nil }
	link, err := connect.Link(connect.Options{Config: cfg, Host: host, Password: password})
	testkit.Must(t, err)
	return link
}

func TestTSOAndCMSConformThroughAGateway(t *testing.T) {
	for _, system := range []string{"tso", "cms"} {
		t.Run(system, func(t *testing.T) {
			t.Parallel()
			linktest.Run(t, linktest.Subject{
				NoVerify: true, PadsFixed: true, Untyped: true, GoodCommand: "HELP",
				New: func(t *testing.T) linktest.Host {
					s := newSite(t)
					link := linkTo(t, s.forward("tcp://:0", s.plainHost(system)).url+"?system="+system, hosttest.Password)
					return linktest.Host{Link: link, Stored: s.Stored, Plant: s.Plant}
				},
			})
		})
	}
}

func TestFTPConformsThroughAGateway(t *testing.T) {
	t.Parallel()
	linktest.Run(t, linktest.Subject{
		NoVerify: true, PadsFixed: true, Untyped: true, GoodCommand: "UNIT=SYSDA", Deck: ftptest.Deck,
		New: func(t *testing.T) linktest.Host {
			host := ftptest.Start(t, ftptest.ZOS)
			return host.Behind(linkTo(t, newSite(t).forward("tcp://:0", host.URL()).url+"?system=zos", ftptest.Password), "ALICE.")
		},
	})
}

func TestThaiCrossesANoisyLineAndAGatewayToFTP(t *testing.T) {
	t.Parallel()
	member, err := os.ReadFile(filepath.Join(testkit.Root(), "examples", "EMP.rpg"))
	testkit.Must(t, err)
	s, host := newSite(t), ftptest.Start(t, ftptest.ZOS)
	near, far := cable(t, linesim.Config{Baud: 460800, BitErrors: 1e-3, Seed: 2})
	s.forward("serial://"+far.Name()+"?baud=460800", host.URL())
	// Each file keeps the format that it has there, and the gateway is asked for them all in one go.
	lrecls := map[string]int{"A": 80, "B": 100, "C": 120}
	for name, lrecl := range lrecls {
		host.Plant("ALICE."+name+".RPG", ftptest.File{Recfm: "FB", Lrecl: lrecl})
		s.write(name+".rpg", member)
	}
	cmd := program(s.pc, "xfer", "upload", "A.rpg", "B.rpg", "C.rpg", "--codepage", "838", "--host", "serial://"+near.Name()+"?baud=460800")
	cmd.Env = append(cmd.Env, "XFER_PASSWORD="+ftptest.Password)
	if said, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	for name, lrecl := range lrecls {
		var want [][]byte
		for card := range slices.Chunk(cardsByICU(t, member), 80) {
			want = append(want, slices.Concat(card, bytes.Repeat([]byte{0x40}, lrecl-80)))
		}
		if stored, _ := host.Stored("ALICE." + name + ".RPG"); stored.Lrecl != lrecl || !slices.EqualFunc(stored.Records, want, bytes.Equal) {
			t.Errorf("%s has %d records of %d bytes, or other bytes than ICU gives", name, len(stored.Records), stored.Lrecl)
		}
	}
}

// tap passes connections on to a URL's address, with a delay each way. It shows each piece to see, which may change it.
func tap(t testing.TB, url string, delay time.Duration, see func([]byte) []byte) string {
	scheme, rest, _ := strings.Cut(url, "://")
	address, _, _ := strings.Cut(rest, "?")
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	pass := func(to io.WriteCloser, from io.Reader) {
		defer func() { _ = to.Close() }()
		for buffer := make([]byte, 64<<10); ; {
			n, err := from.Read(buffer)
			if _, _ = to.Write(see(buffer[:n])); err != nil {
				return
			}
		}
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", address)
			if err != nil {
				_ = near.Close()
				continue
			}
			line := linesim.New(linesim.Config{Delay: delay})
			go pass(line.A, near)
			go pass(line.B, far)
			for conn, end := range map[net.Conn]io.Reader{near: line.A, far: line.B} {
				go func() {
					_, _ = io.Copy(conn, end)
					_ = conn.Close()
				}()
			}
		}
	}()
	return scheme + "://" + listener.Addr().String()
}

func TestAKillAtAGatewayGivesNoFalseSuccess(t *testing.T) {
	t.Parallel()
	const size = 60_000
	older, newer, succeeded := randomBytes(1, size), randomBytes(2, size), 0
	for seed := range uint64(*gatewayKills) {
		direction, victim := []string{"upload", "download"}[seed%2], seed/2%3
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, draw := newSite(t), rand.New(rand.NewPCG(seed, 0))
			var processes [3]atomic.Pointer[os.Process]
			// Both legs count, so the point lies anywhere from the hello to the logoff. One in three is near the end.
			var left atomic.Int64
			if left.Store(draw.Int64N(2*size + 3000)); draw.IntN(3) == 0 {
				left.Store(2*size + draw.Int64N(5000))
			}
			count := func(piece []byte) []byte {
				if process := processes[victim].Load(); left.Add(-int64(len(piece))) < 0 && process != nil {
					_ = process.Kill()
				}
				// Without its mark, the host is taken for one of IBM's.
				return bytes.ReplaceAll(piece, []byte("\xE7\xC6\xC5\xD9\xC8\xD6\xE2\xE3"), []byte("\xD6\xE3\xC8\xC5\xD9\xE2\xE8\xE2"))
			}
			host := s.serve("tn3270://:0?system=tso")
			gateway := s.forward("tcp://:0", tap(t, host.url, 0, count)+"?system=tso")
			defer host.stop(syscall.SIGKILL)
			defer gateway.stop(syscall.SIGKILL)
			onHost, onPC := older, newer
			if direction == "download" {
				onHost, onPC = newer, older
			}
			s.write("A.bin", onPC)
			s.run("upload", "A.bin", "--host", host.url+"?system=tso", "--to", "B.bin")
			template, _ := s.Stored("B.bin")
			template.Image = onHost
			s.Plant("A.bin", template)

			client := program(s.pc, "xfer", direction, "A.bin", "--binary", "--json", "--host", tap(t, gateway.url, 0, count)+"?system=tso")
			var said bytes.Buffer
			client.Stdout = &said
			testkit.Must(t, client.Start())
			for i, process := range []*os.Process{client.Process, gateway.Process, host.Process} {
				processes[i].Store(process)
			}
			err := client.Wait()
			stored, _ := s.Stored("A.bin")
			got := map[string][]byte{"upload": stored.Image, "download": s.read("A.bin")}[direction]
			warned := client.ProcessState.ExitCode() < 0 || bytes.Contains(said.Bytes(), []byte(`"uncertain":true`))
			if err == nil {
				succeeded++
			}
			if isNew := bytes.Equal(got, newer); err == nil && !isNew || err != nil && !bytes.Equal(got, older) && (!isNew || !warned) {
				t.Errorf("%s, with process %d killed: %v, %d bytes, %s", direction, victim, err, len(got), &said)
			}
		})
	}
	if t.Logf("%d of %d succeeded", succeeded, *gatewayKills); succeeded > *gatewayKills/2 {
		t.Error("the kills come too late")
	}
}

// BenchmarkGatewayBesideDirect times xfer from start to exit over a 40 ms round trip, with the gateway beside the host.
func BenchmarkGatewayBesideDirect(b *testing.B) {
	s := newSite(b)
	s.write("A.bin", randomBytes(1, 6_000_000))
	testkit.Must(b, os.Mkdir(filepath.Join(s.pc, "src"), 0o700))
	for i := range 30 {
		s.write(fmt.Sprintf("src/M%d.rpg", i), testkit.RPGSource(81*(40+i)))
	}
	host, same := s.plainHost("tso"), func(piece []byte) []byte { return piece }
	urls := [2]string{tap(b, host, 20*time.Millisecond, same), tap(b, s.forward("tcp://:0", host).url, 20*time.Millisecond, same)}
	for _, c := range [][]string{
		{"6 MB up", "upload", "A.bin", "--binary"}, {"6 MB down", "download", "A.bin", "--binary", "-o", "back"},
		{"30 members up", "upload", "src", "--to", "RPG(*)"}, {"30 members down", "download", "RPG(*)", "-o", "src"},
		{"30 data sets up", "upload", "src"},
	} {
		b.Run(c[0], func(b *testing.B) {
			var took [2]time.Duration
			for b.Loop() {
				for i, url := range urls {
					began := time.Now()
					s.run(append(c[1:], "--host", url+"?system=tso")...)
					took[i] += time.Since(began)
				}
			}
			b.ReportMetric(took[0].Seconds()/float64(b.N), "s-direct")
			b.ReportMetric(took[1].Seconds()/float64(b.N), "s-gateway")
			b.ReportMetric(float64(took[0])/float64(took[1]), "times")
		})
	}
}
