package ftp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestSourceMembers(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.IBMi))
	thai := transfer.Request{Codepage: "838", Verify: true}
	equal(t, r.ok(r.up("สวัสดี\n", "pay/qrpgsrc.emp", thai)).Notes, nil)
	file, _ := r.Stored("PAY/QRPGSRC")
	equal(t, file, ftptest.File{Source: true, Lrecl: 92, CCSID: 838})
	line := slices.Concat(ftptest.EBCDIC("000100000000"), []byte{0xAB, 0x9E, 0xBC, 0xAB, 0x67, 0xCB}, ftptest.Cards(74, "")[0])
	r.wantRecords("PAY/QRPGSRC(EMP)", [][]byte{line})
	r.wantDown("/QSYS.LIB/PAY.LIB/QRPGSRC.FILE/EMP.MBR", transfer.Request{Codepage: "838", LineEnd: "\n"}, "สวัสดี\n")

	// A file with no member, of another length and page.
	r.Plant("PAY/QCLSRC", ftptest.File{Source: true, Lrecl: 112, CCSID: 37})
	if result := r.ok(r.up(strings.Repeat("X", 100), "QCLSRC(A)", thai)); len(result.Notes) != 1 ||
		!strings.Contains(result.Notes[0], "CCSID 37") {
		t.Errorf("the warnings are %q", result.Notes)
	}
	r.ok(r.up("", "QCLSRC(A)", thai))
	r.ok(r.up("", "QCLSRC(B)", thai))
	r.wantRecords("PAY/QCLSRC(A)", nil)
	r.wantDown("QCLSRC.A", asText, "")
	equal(t, r.names("PAY/Q*"), []string{"PAY/QCLSRC.A", "PAY/QCLSRC.B", "PAY/QRPGSRC.EMP"})
}

func TestIBMiRefusesWhatItWouldCut(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.IBMi, ftptest.Options{}))
	r.refused(r.up(strings.Repeat("X", 81), "PAY/HOURS", transfer.Request{}).Err(), fault.Input, "holds 80")
	r.refused(r.up(newText, "PAY/HOURS", transfer.Request{Format: record.Format{Lrecl: 100}}).Err(), fault.Input, "is F 80")
	r.refused(r.up(newText, "PAY/NEW", transfer.Request{Format: record.Format{Recfm: record.Variable}}).Err(), fault.Input, "only F")
	for _, name := range []string{"PAY/A) MBR(B", "PAY/A'B", "PAY/ELEVENCHARS", "*LIBL/A", "PAY/1A", "/QSYS.LIB/PAY.LIB/A B.FILE"} {
		r.refused(r.up(newText, name, transfer.Request{}).Err(), fault.Input, "no name of a member")
	}
	r.wantNothingSent()
	r.refused(r.up(newText, "NONE/NEW", transfer.Request{}).Err(), fault.NotFound, "Library NONE")
}

func TestIBMiKeepsHouse(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.IBMi, ftptest.Options{}))
	r.ok(r.up(newText, "HOURS.NEW", transfer.Request{}))
	rename := func(to string, replace bool) error {
		_, _, err := r.client.Rename(t.Context(), "hours.new", to, replace)
		return err
	}
	r.refused(rename("HOURS", false), fault.Denied, "already has")
	r.refused(rename("OTHER", false), fault.Input, "within its file")
	testkit.Must(t, rename("HOURS", true))
	r.wantRecords("PAY/HOURS(HOURS)", newRecords)
	testkit.Must(t, r.client.Remove(t.Context(), "HOURS.HOURS"))
	equal(t, r.Names(), []string{"PAY/HOURS"})
}

func TestAHundredSourceMembersCostThreeCommandsEach(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.IBMi))
	r.Plant("PAY/QRPGSRC", ftptest.File{Source: true, Lrecl: 92, CCSID: 37})
	r.Plant("PAY/QRPGSRC(OLD)", ftptest.File{})
	for i := range 100 {
		r.write(fmt.Sprintf("m%d.rpg", i), newText)
	}
	for _, c := range []struct {
		request transfer.Request
		first   int
	}{
		{transfer.Request{Direction: transfer.Up, Local: r.dir, Remote: "PAY/QRPGSRC(*)"}, 19},
		{transfer.Request{Direction: transfer.Down, Local: t.TempDir(), Remote: "PAY/QRPGSRC.M*"}, 15},
	} {
		for _, result := range r.run(c.request) {
			r.ok(result)
		}
		commands := r.Commands()
		equal(t, []int{count(commands, "PASS"), len(commands)}, []int{1, c.first + 3*100})
		testkit.Must(t, r.client.Close())
		r.Commands()
	}
}
