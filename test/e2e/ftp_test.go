//go:build unix

package e2e

import (
	"bufio"
	"bytes"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"xfer/internal/ftp/ftptest"
	"xfer/test/testkit"
)

func asFTPUser(cmd *exec.Cmd, url string) *exec.Cmd {
	cmd.Env = []string{cmd.Env[0], "XFER_PASSWORD=" + ftptest.Password, "XFER_HOST=" + url, "XFER_LISTEN=127.0.0.1:0"}
	return cmd
}

// byFTP runs xfer, whose words are parted by blanks, and checks its status.
func (s *site) byFTP(url string, status int, words string) string {
	s.t.Helper()
	cmd := asFTPUser(program(s.pc, "xfer", strings.Fields(words)...), url)
	var said bytes.Buffer
	cmd.Stderr = &said
	out, _ := cmd.Output()
	if cmd.ProcessState.ExitCode() != status {
		s.t.Errorf("xfer %s: %v, want status %d: %s", words, cmd.ProcessState, status, &said)
	}
	return string(out)
}

func wantRecords(t *testing.T, host *ftptest.Host, name string, want [][]byte) {
	t.Helper()
	if file, _ := host.Stored(name); !slices.EqualFunc(file.Records, want, bytes.Equal) {
		t.Errorf("%s holds % X, and the host has %q", name, file.Records, host.Names())
	}
}

func TestSubmitSavesTheOutputHoweverTheJobEnds(t *testing.T) {
	t.Parallel()
	s, host := newSite(t), ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{JobPolls: 1})
	for step, status := range map[string]int{"PGM=RC4": 0, "PGM=RC8": 1, "PGM=NOSUCH": 1, "BADJCL": 1} {
		s.write("a.jcl", []byte("//PAY JOB\n//S EXEC "+step+"\n"))
		id := s.byFTP(host.URL(), status, "submit a.jcl --wait --max-rc 4 -o out.txt")
		if jobs := host.Jobs(); id != jobs[len(jobs)-1].ID+"\n" || !bytes.Contains(s.read("out.txt"), []byte(step)) {
			t.Errorf("%s: the id is %q, and the output %q", step, id, s.read("out.txt"))
		} else if again := s.byFTP(host.URL(), status, "submit --max-rc 4 -o - --job "+id); again != string(s.read("out.txt")) {
			t.Errorf("%s: a later logon gets %q", step, again)
		}
	}
	s.byFTP(host.URL(), 2, "submit a.jcl -o none/out.txt")
	s.byFTP(host.URL(), 2, "submit a.jcl -o a.jcl")
	if s.byFTP("local:", 2, "submit a.jcl"); len(host.Jobs()) != 4 {
		t.Errorf("the host has %d jobs", len(host.Jobs()))
	}
}

func TestWhatStandsAboveALinkWorksOverFTP(t *testing.T) {
	t.Parallel()
	s, host := newSite(t), ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{TLS: true})
	url, rows := host.URL(), "NAME,PAY\r\nA,-12\r\n"
	s.write("pay.cpy", []byte("       01 R.\n          05 NAME PIC X(2).\n          05 PAY PIC S9(3) COMP-3.\n"))
	s.write("pay.csv", []byte(rows))
	for name, stored := range map[string]string{"PAY": "ALICE.PAY", "/u/pay": "/u/pay"} {
		s.byFTP(url, 0, "upload pay.csv --layout pay.cpy --to "+name)
		file, _ := host.Stored(stored)
		if got := append(bytes.Join(file.Records, nil), file.Bytes...); string(got) != "\xC1\x40\x01\x2D" {
			t.Errorf("%s holds % X", name, got)
		} else if got := s.byFTP(url, 0, "download --layout pay.cpy -o - "+name); !slices.Equal(strings.Fields(got), strings.Fields(rows)) {
			t.Errorf("%s comes as %q", name, got)
		}
	}
	s.write("a.rpg", []byte("A\n"))
	s.byFTP(url, 0, "upload a.rpg --dry-run --to DRY")
	s.byFTP(url, 0, "upload a.rpg --changed")
	if again := s.byFTP(url, 0, "upload a.rpg --changed --json"); !strings.Contains(again, `"skipped":true`) {
		t.Errorf("it went again: %s", again)
	}
	s.byFTP(url, 3, "mv a.rpg pay")
	s.byFTP(url, 0, "mv a.rpg pay --replace")
	wantRecords(t, host, "ALICE.PAY", ftptest.Cards(80, "A"))
	s.byFTP(url, 0, "download pay --move")
	s.byFTP(url, 0, "rm /u/* --yes")
	s.byFTP(url, 3, "exec NOSUCH")
	if len(host.Names()) > 0 || string(s.read("PAY")) != "A\n" {
		t.Errorf("the host is left with %q", host.Names())
	}
}

func TestTheQueueAndAGatewayReachFTP(t *testing.T) {
	t.Parallel()
	s, host := newSite(t), ftptest.Start(t, ftptest.ZOS)
	host.Plant("ALICE.LIB", ftptest.File{Dsorg: "PO", Recfm: "FB", Lrecl: 20})
	s.write("a.txt", []byte("A\n"))

	gateway := s.forward("tcp://127.0.0.1:0", "ftp://"+host.Address())
	through := strings.Replace(gateway.url, "//", "//ALICE@", 1) + "?system=zos"
	s.byFTP(through, 0, "upload a.txt --to LIB(FAR) --verify")
	wantRecords(t, host, "ALICE.LIB(FAR)", ftptest.Cards(20, "A"))

	daemon := asFTPUser(program(s.pc, "xferd"), host.URL())
	log, err := daemon.StderrPipe()
	testkit.Must(t, err)
	testkit.Must(t, daemon.Start())
	lines, said := bufio.NewScanner(log), ""
	lines.Scan()
	s.byFTP(host.URL(), 0, "upload a.txt --to LIB(QUEUED) --queue --wait")
	s.byFTP(host.URL(), 0, "download LIB(Q*) LIB(FAR) --queue --wait")
	testkit.Must(t, daemon.Process.Signal(syscall.SIGTERM))
	for lines.Scan() {
		said += lines.Text()
	}
	testkit.Must(t, daemon.Wait())
	wantRecords(t, host, "ALICE.LIB(QUEUED)", ftptest.Cards(20, "A"))
	if strings.Count(said, "in the clear") != 1 || string(s.read("QUEUED.lib"))+string(s.read("FAR.lib")) != "A\nA\n" {
		t.Errorf("the daemon logs %s", said)
	}
}

func TestDeckRunWaitsForItsJob(t *testing.T) {
	t.Parallel()
	s, host := newSite(t), ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{JobPolls: 1})
	s.write("a.deck", []byte("*JOBID,*SUM\n      K#1&2\n      END\n"))
	for step, status := range map[string]int{"PGM=RC4": 0, "PGM=RC8": 1, "BADJCL": 1} {
		s.write("site.yaml", []byte(`deck: {cards: ["//{name} JOB", "//S EXEC `+step+`", "{source}", "/*", "{data}"]}`))
		out := s.byFTP(host.URL(), status, "deck run a.deck --config site.yaml --max-rc 4 --brief --no-diagnostics")
		if !strings.Contains(out, "J O B  L O G") || !strings.Contains(out, "K=1+2") || strings.Contains(out, "DIAGNOSTIC") {
			t.Errorf("%s: %s", step, out)
		}
		if out = s.byFTP(host.URL(), status, "deck run a.deck --config site.yaml --max-rc 4 --json"); !strings.HasPrefix(out, "{") ||
			!strings.Contains(out, `"state":"ended"`) || !strings.Contains(out, "K=1+2") {
			t.Errorf("%s: %s", step, out)
		}
	}
	if s.byFTP("local:", 2, "deck run a.deck --wait"); len(host.Jobs()) != 6 || len(host.Names()) > 0 {
		t.Errorf("the host has %d jobs, and the files %q", len(host.Jobs()), host.Names())
	}
}
