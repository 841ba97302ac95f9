package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/internal/term/termtest"
)

func runScreenScript(t *testing.T, script string, flags ...string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = run(t.Context(), append([]string{"script", "-"}, flags...), strings.NewReader(script), &out, &errs)
	return status, out.String(), errs.String()
}

func writeTestFile(t *testing.T, path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestScriptSignsOnToZZSA(t *testing.T) {
	t.Setenv("XFER_HOME", t.TempDir())
	script := "expect Hercules\nscreen\nsend %ENT\nexpect Enter Password\nscreen\nsend ZZSECRET%ENT\nexpect Option ===>\nscreen\n"
	status, stdout, trace := runScreenScript(t, script, "--host", "tn3270://"+termtest.StartZZSA(t), "--trace", "-")
	if status != 0 || !strings.Contains(stdout, "3 ListVTOC - List Volume Table Of Contents") {
		t.Errorf("status %d:\n%s%s", status, stdout, trace)
	}
	if strings.Contains(trace, "ZZSECRET") || strings.Contains(trace, "E2 C5 C3 D9 C5 E3") {
		t.Errorf("the trace has the password:\n%s", trace)
	}
}

func TestScriptTransfersInOneSession(t *testing.T) {
	t.Setenv("XFER_HOME", t.TempDir())
	t.Setenv("XFER_PASSWORD", hosttest.Password)
	for options, list := range map[string]string{"system=tso": "LISTCAT", "system=cms&transfer=cut": "LISTFILE"} {
		t.Chdir(t.TempDir())
		writeTestFile(t, "my file.txt", "สวัสดี\n")
		h := mainframetest.Start(t, options)
		flags := []string{"--host", h.URL, "--user", hosttest.User, "--codepage", "838"}
		script := "upload 'my file.txt' --to EMP.rpg --verify\nrun " + list + "\ndownload EMP.rpg -o back.txt\ndownload NO.rpg\nupload back.txt\n"
		status, stdout, stderr := runScreenScript(t, script, flags...)
		back, _ := os.ReadFile("back.txt")
		if status != 3 || !strings.Contains(stdout, "EMP") || !strings.Contains(stderr, "line 4") || strings.TrimSpace(string(back)) != "สวัสดี" {
			t.Errorf("%s: status %d, %q came back\n%s%s", options, status, back, stdout, stderr)
		}
		if status, _, stderr = runScreenScript(t, "run NOSUCH\n", flags...); status != 1 {
			t.Errorf("%s: an unknown command gives status %d: %s", options, status, stderr)
		}
		status, stdout, stderr = runScreenScript(t, "send "+list+"%ENT\nexpect EMP\ntimeout 50ms\nexpect BACK\nscreen\n", flags...)
		if status != 1 || stdout != "" || !strings.Contains(stderr, "line 4: timed out") ||
			!strings.Contains(stderr, "EMP") || strings.Contains(stderr, "log off") {
			t.Errorf("%s: status %d\n%s%s", options, status, stdout, stderr)
		}
	}
}

func TestScriptLogsOnByItself(t *testing.T) {
	t.Setenv("XFER_HOME", t.TempDir())
	address := "tn3270://" + mainframetest.Start(t, "system=tso").Address
	script := "fail IKJ56421I\ntype " + hosttest.User + "\nsend %ENT\nexpect PASSWORD\npassword\nsend %ENT\nexpect READY\nsend LOGOFF%ENT\n"
	for password, want := range map[string]int{hosttest.Password: 0, "wrong": 1} {
		t.Setenv("XFER_PASSWORD", password)
		if status, _, stderr := runScreenScript(t, script, "--host", address); status != want ||
			want == 1 && !strings.Contains(stderr, "line 7: the host says: IKJ56421I") {
			t.Errorf("status %d, want %d: %s", status, want, stderr)
		}
	}
}

func TestScriptIsCheckedFirst(t *testing.T) {
	t.Setenv("XFER_HOME", t.TempDir())
	for script, want := range map[string]string{
		"screen\nupload a --recfm X": "line 2: --recfm", "download A --host b": "--host does not belong",
		"upload --text": "needs a file's name", "upload a --colour": "unknown flag", "screen": "not reached through a 3278",
	} {
		if status, _, stderr := runScreenScript(t, script); status != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%q: status %d: %s", script, status, stderr)
		}
	}
}

func TestAProgramWorksTheCardThroughPipes(t *testing.T) {
	t.Setenv("XFER_HOME", t.TempDir())
	url := mainframetest.Serve(t, hosttest.New(t), "tn3270://:0?logon=none", false).URL
	in, commands := io.Pipe()
	answers, out := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(t.Context(), []string{"irma", "--host", url}, in, out, io.Discard)
		_ = out.Close()
	}()
	ask := func(command string) (r [4]byte) {
		fmt.Fprintln(commands, command)
		if _, err := fmt.Fscanf(answers, "%x %x %x %x\n", &r[0], &r[1], &r[2], &r[3]); err != nil {
			t.Fatalf("%s: %v", command, err)
		}
		return r
	}
	const smallQ = 0x90
	cursor := ask("2")
	if ask("4 0 0 70"); ask(fmt.Sprintf("0 %x %x", cursor[1], cursor[2]))[3] != smallQ || ask("2")[1] != cursor[1]+1 {
		t.Errorf("the key is not at %X", cursor)
	}
	if fmt.Fprintln(commands, "15"); <-status != 2 {
		t.Error("the reserved command passes")
	}
	if status, stdout, _ := runScreenScript(t, "irma 14\n", "--host", url); status != 0 || !strings.HasSuffix(stdout, " 00 01 00\n") {
		t.Errorf("%d: %s", status, stdout)
	}
}
