package ftp_test

import (
	"context"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/base/trace"
	"xfer/internal/ftp"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func (r *rig) link() *ftp.Link { return r.client.Link.(*ftp.Link) }

func (r *rig) usePassword(password string) {
	r.link().Password = func(context.Context) (string, error) { return password, nil }
}

func TestProbeTellsEachSystemAndLeavesNothing(t *testing.T) {
	for _, system := range []ftptest.System{ftptest.ZOS, ftptest.IBMi, ftptest.VM, ftptest.MVS38, ftptest.Plain} {
		for _, greeting := range []string{"", "220 The site's own banner"} {
			r := newRig(t, ftptest.StartWith(t, system, ftptest.Options{Greeting: greeting}))
			report, err := r.link().Probe(t.Context(), "")
			if err != nil || report.System != string(system) || report.Leftover != "" || len(r.Names()) > 0 || len(report.Trials) < 2 {
				t.Errorf("%s: %+v, %v; the host has %q", system, report, err, r.Names())
			}
		}
	}
}

func TestAWrongPasswordIsTriedOnceAndShownNowhere(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS))
	var log strings.Builder
	warnings := 0
	r.link().Trace, r.link().Warn = trace.New(&log), func(string) { warnings++ }
	r.ok(r.up(newText, "A", transfer.Request{}))
	testkit.Must(t, r.client.Close())
	r.Inject(ftptest.Fault{On: "^PASS", Reply: "530 PASS command failed: " + ftptest.Password})
	for range 2 {
		result := r.up(newText, "A", transfer.Request{})
		r.refused(result.Err(), fault.Logon, "PASS command failed")
		log.WriteString(result.Error)
	}
	if equal(t, []int{count(r.Commands(), "PASS"), warnings}, []int{2, 1}); strings.Contains(log.String(), ftptest.Password) {
		t.Errorf("the password shows:\n%s", &log)
	}
}

func TestLineEndsAreRefusedWithNoConnection(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS))
	r.refused(r.up(newText, "A\r\nDELE B", transfer.Request{}).Err(), fault.Input, "control")
	_, result := r.down("/a*\nDELE B", transfer.Request{})
	r.refused(result.Err(), fault.Input, "control")
	_, err := r.client.Command(t.Context(), "NOOP\nDELE B")
	r.refused(err, fault.Input, "one line")
	r.usePassword("a\r\nDELE B")
	r.refused(r.client.LogOn(t.Context()), fault.Input, "line end")
	r.refused(newRig(t, r.Host, "dir=A%0ADELE%20B").client.LogOn(t.Context()), fault.Input, "line end")
	equal(t, r.Commands(), nil)
}

func TestAFileThatNoHostWouldTakeCostsNoLogon(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS))
	r.refused(r.up(strings.Repeat("X", 81), "A", transfer.Request{Format: fixed80}).Err(), fault.Input, "holds 80")
	r.refused(r.up("สวัสดี\n", "A", transfer.Request{}).Err(), fault.Input, "037")
	equal(t, r.Commands(), nil)
	r.Plant("ALICE.WIDE.RPG", ftptest.File{Dsorg: "PO", Recfm: "FB", Lrecl: 100})
	r.ok(r.run(transfer.Request{Direction: transfer.Up, Local: r.write("A.rpg", strings.Repeat("X", 100)), Remote: "WIDE.RPG(*)"})[0])
}

func TestTLSNeverFallsBackToTheClear(t *testing.T) {
	for on, passwords := range map[string]int{"^AUTH": 0, "^PROT": 1} {
		r := newRig(t, ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{TLS: true}))
		r.Inject(ftptest.Fault{On: on, Reply: "534 Not now"})
		r.refused(r.up(newText, "A", transfer.Request{}).Err(), fault.Failed, "534 Not now")
		commands := r.Commands()
		equal(t, []int{count(commands, "PASS"), count(commands, "STOR")}, []int{passwords, 0})
	}
}

func TestTLSFailuresNameTheirRemedy(t *testing.T) {
	host := ftptest.StartWith(t, ftptest.Plain, ftptest.Options{TLS: true, NeedsCertificate: true, NeverResumes: true})
	r := newRig(t, host)
	r.refused(rigAt(t, "ftps://ALICE@"+host.Address()).client.LogOn(t.Context()), fault.Failed, "?ca=FILE")
	r.refused(r.client.LogOn(t.Context()), fault.Failed, "?cert=FILE")
	r = newRig(t, host, "cert="+host.Cert, "key="+host.Key)
	r.refused(r.up(newText, "A", transfer.Request{}).Err(), fault.Failed, "SECURE_SESSION_REUSE")
}

func TestACommandCannotSteerLaterTransfers(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{}))
	for _, line := range []string{"PORT 127,0,0,1,0,9", " retr PAY", "USER BOB", "TYPE A", "CWD X", "REIN", "DELE LIB"} {
		_, err := r.client.Command(t.Context(), line)
		r.refused(err, fault.Input, "is not sent")
	}
	_, err := r.client.Command(t.Context(), "site FILETYPE=JES NOTRAILINGBLANKS")
	testkit.Must(t, err)
	r.ok(r.up("//A JOB\n", "PAY", transfer.Request{Format: fixed80}))
	r.wantRecords("ALICE.PAY", ftptest.Cards(80, "//A JOB"))
}

func TestTheOptionsDirAndInPlace(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS), "dir='PROD.PAY.'", "inplace=true")
	r.ok(r.up(newText, "A", transfer.Request{Format: fixed80}))
	r.wantRecords("PROD.PAY.A", newRecords)
	equal(t, count(r.Commands(), "RNFR"), 0)
	r.Inject(ftptest.Fault{On: "^STOR", Reset: true})
	equal(t, r.up(newText, "A", transfer.Request{Format: fixed80}).Uncertain, true)
}
