package term

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"xfer/config"
	"xfer/internal/codepage"
	"xfer/internal/host/hft"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/hydra"
	"xfer/internal/record"
	"xfer/internal/term/termtest"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

const thai = "น้ำที่นี่  100\nกรุงเทพฯ  200\n"

func ebcdic(t *testing.T, text string) []byte {
	page, err := codepage.Lookup("838")
	testkit.Must(t, err)
	data, err := page.Encode(text)
	testkit.Must(t, err)
	return data
}

var clock = regexp.MustCompile(`\(TOD\) +\S+`)

// rows returns the host's part of a screen, without ZZSA's date and time.
func rows(screen string) string {
	lines := strings.Split(clock.ReplaceAllString(screen, "(TOD)"), "\n")[:24]
	for i, line := range lines {
		lines[i] = strings.TrimRight(line, " ")
	}
	return strings.Join(lines, "\n")
}

func TestZZSAScreensEqualS3270s(t *testing.T) {
	t.Parallel()
	steps := [][2]string{{"", "Enter Password"}, {"ZZSECRET", "ListVTOC"}, {"0", "Device List"}}
	script := "Connect(" + termtest.StartZZSA(t) + ")\nWait(20,Unlock)\n"
	for _, step := range steps {
		script += "String(\"" + step[0] + "\")\nEnter()\nWait(20,InputField)\nAscii()\n"
	}
	peer := exec.CommandContext(t.Context(), testkit.Peer(t, "s3270"), "-utf8", "-model", "3279-2")
	peer.Stdin = strings.NewReader(script + "Quit()\n")
	out, err := peer.Output()
	testkit.Must(t, err)
	var shown []string
	for line := range strings.Lines(string(out)) {
		if row, is := strings.CutPrefix(line, "data: "); is {
			shown = append(shown, row)
		}
	}
	if len(shown) != 24*len(steps) {
		t.Fatalf("s3270 says:\n%s", out)
	}
	w := open(t, "--host tn3270://"+termtest.StartZZSA(t))
	w.do("Hercules")
	for i, step := range steps {
		w.do(step[1], step[0], "Enter")
		want := rows(strings.Join(shown[24*i:], ""))
		w.until("screen like s3270's:\n"+want, func(screen string) bool { return rows(screen) == want })
	}
	w.do("ListVTOC", "F3")
	w.do("restored, status 0", "C-q")
}

func TestMenus(t *testing.T) {
	t.Parallel()
	h := mainframetest.Start(t, "system=cms")
	w := open(t, "--menu en --codepage 838 --host '"+h.URL+"'")
	testkit.Must(t, os.WriteFile(filepath.Join(w.dir, "my $(file).txt"), []byte(thai), 0o600))
	w.do("Enter LOGON")
	w.do("Logon to VM", "Enter", "Enter")
	w.do("HCPLGA050E", hosttest.User, "Tab", "wrong", "Enter")
	w.do("New password", "M-l", "Enter", hosttest.User, "Tab", hosttest.Password, "Tab", "Left", "Enter")
	w.do("has been changed", "Tab", "Tab", "n3w%ENT#", "Tab", "n3w%ENT#", "Enter")
	_, err := h.Logon(t.Context(), hosttest.User, "n3w%ENT#")
	testkit.Must(t, err)

	w.do("uploaded", "M-f", "Enter", "my $(file).txt", "Tab", "PAY DATA A", "Enter")
	if stored, _ := h.Stored("PAY DATA A"); !bytes.Contains(stored.Image, ebcdic(t, "น้ำที่นี่")) {
		t.Errorf("the host stores % X", stored.Image)
	}
	w.do("would take #", "M-c", "Enter", "X#LOGOFF", "Enter")
	w.do("A file has a name", "F1")
	w.do("The file scrolls", "Down", "Down", "Down", "Down", "Enter")
	w.do("no help on", "Enter")
	w.do("PAY      DATA", "Tab", "Left", "Enter", "*", "Enter")
	w.do("COPYFILE PAY", "M-c", "Down", "Down", "Enter", "PAY", "Tab", "DATA", "Tab", "Tab", "OLD", "Enter")
	w.do("already exists", "RENAME OLD DATA A PAY = =", "Enter")
	w.do("กรุงเทพฯ", "RENAME OLD DATA A NEW = =%ENTTYPE NEW DATA A", "Enter")
	if _, kept := h.Stored("OLD DATA A"); kept {
		t.Error("RENAME kept the old name")
	}
	w.do("downloaded", "M-f", "Down", "Enter", "NEW DATA A", "Tab", "back.txt", "Enter")
	if back, err := os.ReadFile(filepath.Join(w.dir, "back.txt")); string(back) != thai {
		t.Errorf("%q, %v", back, err)
	}
	testkit.Must(t, os.WriteFile(filepath.Join(w.dir, "back.txt"), []byte("mine"), 0o600))
	for _, c := range [][3]string{{"Enter", "nothing was changed", "mine"}, {"y", "downloaded PAY", thai}} {
		w.do("Replace it?", "M-f", "Down", "Enter", "PAY DATA A", "Tab", "back.txt", "Enter")
		w.do(c[1], c[0])
		if back, err := os.ReadFile(filepath.Join(w.dir, "back.txt")); string(back) != c[2] {
			t.Errorf("after %s: %q, %v", c[0], back, err)
		}
	}
	w.do("ERASE NEW DATA A", "M-c", "Up", "Up", "Enter", "NEW", "Tab", "DATA", "Enter")
	if _, kept := h.Stored("NEW DATA A"); kept {
		t.Error("ERASE kept the file")
	}
	w.do("Status Offline", "M-x", "Enter")
	w.do("restored, status 0", "M-x", "Enter")
}

func TestBuiltInHostInThai(t *testing.T) {
	t.Parallel()
	w := open(t, "--menu th")
	testkit.Must(t, os.WriteFile(filepath.Join(w.dir, "PAY.txt"), []byte(strings.Repeat(thai, 23)), 0o600))
	w.do("Ready;")
	w.do("Transfer a file", "C-o", "C-t", "Tab", "PAY.txt")
	w.do("uploaded", "Enter")
	// A number stays in its column, whatever marks come before it.
	w.do("น้ำที่นี่       100", "Enter", "TYPE PAY TXTX", "BSpace", "Enter")
	w.do("MORE...")
	w.do("Erase EOF", "C-g")
	w.do("Ready;", "Enter", "C-o")
	w.do("42", "M-v", "Down", "Down", "Enter", "F9", "echo $((6*7))", "Enter")
	w.do("ลบแฟ้ม", "M-c")
	w.do("NEWFILE", "Down", "Down", "Enter")
	w.tmux("resize-window", "-x", "100", "-y", "30")
	w.do("RENAME", "F1")
	w.tmux("resize-window", "-x", "5", "-y", "3")
	w.tmux("resize-window", "-x", "80", "-y", "25")
	w.do("restored, status 0", "C-q")
}

func TestRecordedLogonWorksUnattended(t *testing.T) {
	t.Parallel()
	for system, logon := range map[string]string{"cms": "logon alicx", "tso": "alicx"} {
		h := mainframetest.Start(t, "system="+system)
		h.Plant("PAY DATA A", linktest.Stored{
			Format: record.Format{Recfm: record.Fixed, Lrecl: 5}, Text: true, Codepage: "838", Image: ebcdic(t, "HELLO"),
		})
		banner := termtest.Banner(t, h.Address, ebcdic(t, "Authorised users only. Press the fifth key. 10:42"))
		w := open(t, "--record logon.yaml --user ALICE --host tn3270://"+banner)
		w.do("Authorised")
		w.do("PASSWORD", "F5", logon, "BSpace", "e", "Enter")
		w.do("is recorded", "mistyped", "Enter", logon, "BSpace", "e", "Enter", hosttest.Password, "Enter")
		w.do("restored, status 0", "C-q", "Enter")
		config, err := os.ReadFile(filepath.Join(w.dir, "logon.yaml"))
		testkit.Must(t, err)
		if t.Logf("%s", config); strings.Contains(string(config), hosttest.Password) || strings.Count(string(config), "{password}") != 1 {
			t.Error("the password is not one placeholder")
		}
		for password, status := range map[string]int{hosttest.Password: 0, "wrong": 3} {
			download := w.command(program(), "download", "PAY.data", "-o", "-", "--config", "logon.yaml")
			download.Env = append(download.Env, "XFER_PASSWORD="+password)
			if out, _ := download.CombinedOutput(); download.ProcessState.ExitCode() != status ||
				strings.Contains(string(out), "HELLO") != (status == 0) {
				t.Errorf("%s: %s: %s", system, download.ProcessState, out)
			}
		}
	}
}

// The keys go through tmux as the escape sequences of a real terminal.
func TestKeysThatCallTheHost(t *testing.T) {
	t.Parallel()
	w := open(t, "--trace trace")
	keys := []string{"M-1", "M-2", "M-3", "C-l", "PPage", "NPage", "C-p", "%F24", "Enter"}
	for _, shift := range []string{"", "S-"} {
		for n := range 12 {
			keys = append(keys, fmt.Sprint(shift, "F", n+1))
		}
	}
	w.do("Ready;")
	w.do("TIME IS", append(keys, "q time", "Enter")...)
	w.do("restored, status 0", "C-q")
	trace, err := os.ReadFile(filepath.Join(w.dir, "trace"))
	testkit.Must(t, err)
	sent := ""
	for _, key := range regexp.MustCompile(`key \| (..)`).FindAllSubmatch(trace, -1) {
		sent += string(key[1]) + " "
	}
	if sent != "6C 6E 6B 6D F7 F8 4C F1 F2 F3 F4 F5 F6 F7 F8 F9 7A 7B 7C C1 C2 C3 C4 C5 C6 C7 C8 C9 4A 4B 4C 7D " {
		t.Error(sent)
	}
}

func TestProgramsOnThePC(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "A.MPD"), []byte(`PULLDOWN
		HEADER "Run" ACTIVEKEY R BEGIN-ITEMS
		NAME "Copy" SYSTEM "sh -c 'echo $((6*7)); exec cat'" END`), 0o600))
	w := openIn(t, dir, "--menu .")
	w.do("Ready;")
	w.do("42\n", "M-r", "Enter")
	w.do("Press Enter", "C-c")
	w.do("Ready;", "Enter")
	w.do("?[2Jend", "F9", `printf '\033[2Jend'`, "Enter")
	w.do("Ready;", "F9")
}

func TestALongPaste(t *testing.T) {
	t.Parallel()
	w := open(t, "")
	testkit.Must(t, os.WriteFile(filepath.Join(w.dir, "paste"), bytes.Repeat([]byte("ERASE A B\n"), 10_000), 0o600))
	w.do("Ready;")
	w.tmux("load-buffer", "paste", ";", "paste-buffer", "-p")
	w.do("too much to paste")
	w.do("restored, status 0", "C-q")
}

func TestASignalRestoresTheTerminal(t *testing.T) {
	t.Parallel()
	for _, signal := range []string{"TERM", "HUP", "INT", "QUIT"} {
		w := open(t, "--menu en")
		w.do("Ready;")
		w.do("restored, status 1", "F9", "kill -"+signal+" $PPID", "Enter")
	}
}

func TestLineTerminal(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	defer func() { _ = listener.Close() }()
	endpoint, err := config.ParseEndpoint("tcp://" + listener.Addr().String())
	testkit.Must(t, err)
	server := &hft.Server{Store: hosttest.New(t).Store}
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_ = server.Serve(context.Background(), conn, hft.Port{Settings: hydra.Settings(endpoint)})
		}
	}()
	w := open(t, "--host tcp://"+endpoint.Address)
	w.do("Enter sends")
	w.do("USERID:", "Enter")
	w.do("PASSWORD:", hosttest.User, "Enter")
	w.do("READY;", hosttest.Password, "Enter")
	w.do("list\nHFT000I 0 FILES", "list", "Enter")
	if screen := w.tmux("capture-pane", "-p"); strings.Contains(screen, hosttest.Password) || strings.Count(screen, hosttest.User) != 1 {
		t.Errorf("the echo is wrong:\n%s", screen)
	}
	w.do("restored, status 0", "C-q")
}
