//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

// typedHost drives the host's dialogue by script, so the profile's name comes as a file's and its password from the config.
const typedHost = `hosts:
  typed:
    url: %s
    script:
      logon: [{send: ""}, {expect: "USERID:"}, {send: "{user}"}, {expect: "PASSWORD:"}, {send: "{password}"}, {expect: "READY;"}]
      upload: [{send: "UPLOAD %[2]s (PROFILE"}, {expect: "PASSWORD:"}, {send: "%[3]s"}]
      download: [{send: "DOWNLOAD %[2]s (PROFILE"}, {expect: "PASSWORD:"}, {send: "%[3]s"}]
      after_upload: [{expect: HFT000I, fail: [HFT003E]}]
      after_download: [{expect: HFT000I, fail: [HFT003E]}]
`

// keyedSite has the file STAFF, with a key of 2, a name of 4 and a pay of 2, and a profile of class 2 for each direction.
func keyedSite(t *testing.T) *site {
	s := newSite(t)
	testkit.Must(t, s.AddKeyedFile(host.KeyedFile{Name: "STAFF", Lrecl: 8, KeyStart: 1, KeyLength: 2, Codepage: "838"}))
	testkit.Must(t, s.AddProfile(host.Profile{Name: "ALL", File: "STAFF", Class: 1, Direction: host.Both}, "right"))
	for _, direction := range []host.Direction{host.Download, host.Upload, host.Both} {
		testkit.Must(t, s.AddProfile(host.Profile{
			Name: string(direction), File: "STAFF", Class: 2, Direction: direction, Where: "num(7,8) < 50", Columns: "3-6",
		}, "right"))
	}
	if status, said := s.asLocal("A01สมใจ10\nA02BOSS99\n", "upload", "-"); status != 0 {
		t.Fatal(said)
	}
	return s
}

// try runs xfer in home, and returns its exit status with all that it printed.
func try(home, input string, env []string, args ...string) (int, string) {
	cmd := program(home, "xfer", args...)
	cmd.Env, cmd.Stdin = append(cmd.Env, env...), strings.NewReader(input)
	said, _ := cmd.CombinedOutput()
	return cmd.ProcessState.ExitCode(), string(said)
}

// asLocal uses the profile ALL, on the host's own machine.
func (s *site) asLocal(input string, args ...string) (int, string) {
	return try(s.hostHome, input, []string{"XFER_USER=", "XFER_PROFILE_PASSWORD=right"}, append(args, "--profile", "ALL", "-q")...)
}

func TestNoWayInGivesMoreThanTheProfile(t *testing.T) {
	for way, listen := range map[string]string{
		"local": "", "extended": "tcp://:0", "classic": "tcp://:0?mode=classic", "typed": "tcp://:0",
		"tso": "tn3270://:0?system=tso", "cms": "tn3270://:0?system=cms&transfer=cut",
	} {
		t.Run(way, func(t *testing.T) {
			t.Parallel()
			s, url := keyedSite(t), "local:"
			if s.pc = s.hostHome; listen != "" {
				_, options, _ := strings.Cut(listen, "?")
				url = s.serve(listen).url + "?" + options
			}
			for i, classes := range [][]int{{}, {1}, {2}, {1, 3, 4, 5, 6}, {2, 6}} {
				for _, password := range []string{"right", "wrong"} {
					for _, profile := range []string{"download", "upload", "both"} {
						user := fmt.Sprintf("U%d%.1s%.1s", i, password, profile)
						testkit.Must(t, s.AddUser(host.User{Name: user, Classes: classes}, hosttest.Password))
						target := []string{"--host", url, "--profile", profile}
						if way == "typed" {
							s.write("config.yaml", fmt.Appendf(nil, typedHost, url, profile, password))
							target = []string{"--host", "typed"}
						}
						s.checkAccess(user, profile, password, target, slices.Contains(classes, 2) && password == "right")
					}
				}
			}
		})
	}
}

func (s *site) checkAccess(user, profile, password string, target []string, admitted bool) {
	env := []string{"XFER_USER=" + user, "XFER_PROFILE_PASSWORD=" + password}
	down, up := []string{"download", "-o", "-", "-q"}, []string{"upload", "-", "--encoding", "utf-8"}
	if target[1] == "typed" {
		down, up = append(down, "ANY.txt"), append(up, "--to", "ANY.txt")
	}
	want := map[string]string{"download": "01สมใจ\n", "both": " 01สมใจ\n"}[profile]
	status, said := try(s.pc, "", env, append(down, target...)...)
	if allowed := admitted && want != ""; allowed && (status != 0 || said != want) ||
		!allowed && (status != 3 || strings.Contains(said, "สมใจ")) {
		s.t.Errorf("%s downloads with status %d: %s", user, status, said)
	}

	allowed := admitted && profile != "download"
	if allowed {
		// A hidden record, and a hidden column.
		if status, said := try(s.pc, "U01NEW\nD02\nU01NEW 99\n", env, append(up, target...)...); status == 0 ||
			!strings.Contains(said, "line 2") || !strings.Contains(said, "line 3") {
			s.t.Errorf("%s reaches past the profile with status %d: %s", user, status, said)
		}
	}
	status, said = try(s.pc, "U01NEW\n", env, append(up, target...)...)
	_, file := s.asLocal("", "download", "-o", "-")
	if allowed && (status != 0 || file != " 01NEW 10\n 02BOSS99\n") || !allowed && (status != 3 || file != " 01สมใจ10\n 02BOSS99\n") {
		s.t.Errorf("%s uploads with status %d, and leaves %q: %s", user, status, file, said)
	}
	if allowed {
		s.asLocal("U01สมใจ10\n", "upload", "-")
	}
	results, err := s.Results(host.ResultQuery{User: strings.ToUpper(user)})
	if err != nil || len(results) < 2 ||
		slices.ContainsFunc(results, func(r host.Result) bool { return r.Profile != strings.ToUpper(profile) }) ||
		(results[len(results)-1].Code == 0) != allowed {
		s.t.Errorf("the results of %s are %+v, %v", user, results, err)
	}
}

func TestAKillInMidUploadLeavesAKeyedFileAsItWas(t *testing.T) {
	s := keyedSite(t)
	testkit.Must(t, s.SetUser(hosttest.User, host.UserChange{Classes: &[]int{1}}))
	var changes bytes.Buffer
	for i := range 20_000 {
		fmt.Fprintf(&changes, "U01%04X%02d\n", i*40503%65536, i%100)
	}
	s.write("changes.txt", changes.Bytes())
	daemon := s.serve("tcp://:0")
	r := newRelay(t, daemon.url, linesim.Config{}, 100_000)
	client := program(s.pc, "xfer", "upload", "changes.txt", "--profile", "ALL", "--host", r.url+"?mode=classic")
	client.Env = append(client.Env, "XFER_PROFILE_PASSWORD=right")
	testkit.Must(t, client.Start())
	<-r.reached
	daemon.stop(syscall.SIGKILL)
	err := client.Wait()
	if _, file := s.asLocal("", "download", "-o", "-"); err == nil || file != " 01สมใจ10\n 02BOSS99\n" {
		t.Errorf("xfer ended with %v, and the file is %q", err, file)
	}
}

func TestADeckIsSubmittedAndTheAnswerShown(t *testing.T) {
	s := newSite(t)
	s.write("A.deck", []byte("      END\n"))
	typed := strings.ReplaceAll(strings.ReplaceAll(typedHost, `%[2]s (PROFILE"}, {expect: "PASSWORD:"}, {send: "%[3]s"`, `{name}"`),
		"typed", "line")
	config := fmt.Sprintf(typed+"    timeout: 1s\n    submit: LIST {name}\n", s.serve("tcp://:0").url) +
		fmt.Sprintf("  cms: {url: '%[1]s?system=cms', submit: 'LISTFILE {name}'}\n"+
			"  fussy: {url: '%[1]s?system=cms', submit: {command: 'LISTFILE {name}', expect: QUEUED}}\n"+
			"  none: {url: '%[1]s?system=cms', submit: 'SUBMIT {name}'}\n", s.serve("tn3270://:0?system=cms").url)
	testkit.Must(t, os.WriteFile(filepath.Join(s.pc, "config.yaml"), []byte(config), 0o600))
	for name, want := range map[string]struct {
		failed bool
		words  string
	}{
		"line": {false, "1 FILES"}, "cms": {false, "A        JCL      A1"}, "fussy": {true, `does not hold "QUEUED"`},
		"none": {true, "Unknown CP/CMS command"},
	} {
		if status, said := try(s.pc, "", nil, "deck", "run", "A.deck", "--brief", "--host", name); (status != 0) != want.failed ||
			!strings.Contains(said, want.words) {
			t.Errorf("%s: status %d: %s", name, status, said)
		}
	}
}
