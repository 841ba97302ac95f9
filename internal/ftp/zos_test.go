package ftp_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

var asText = transfer.Request{LineEnd: "\n"}

func TestThaiIsStoredInOurPage(t *testing.T) {
	r := newRig(t, ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{StartInUNIX: true}))
	r.client.Codepage = "838"
	word := []byte{0xAB, 0x9E, 0xBC, 0xAB, 0x67, 0xCB}
	r.ok(r.up("สวัสดี\n\nA \n\n", "thai.txt", transfer.Request{Verify: true}))
	r.wantRecords("ALICE.THAI.TXT", [][]byte{word, {}, {0xC1, 0x40}, {}})
	r.wantDown("'alice.thai.txt'", asText, "สวัสดี\n\nA \n\n")

	r.ok(r.up("สวัสดี\n\nA\n", "/u/alice/thai.txt", transfer.Request{Verify: true}))
	file, _ := r.Stored("/u/alice/thai.txt")
	equal(t, file.Bytes, append(word, 0x15, 0x15, 0xC1, 0x15))
	r.wantDown("/u/alice/thai.txt", transfer.Request{}, strings.ReplaceAll("สวัสดี\n\nA\n", "\n", platformLineEnd()))
	equal(t, r.names("/u/alice/*.txt"), []string{"/u/alice/thai.txt"})
	equal(t, r.names("/u"), []string{"/u/alice/"})
}

func platformLineEnd() string {
	if filepath.Separator == '\\' {
		return "\r\n"
	}
	return "\n"
}

func TestVRecordsKeepAnyBytes(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS))
	for _, records := range [][][]byte{{{0x15, 0x40}, {}, {0xFF, 0x01, 0x25}, {}}, {{}}, {{0x40, 0, 0}}} {
		var image []byte
		for _, data := range records {
			image = record.AppendRDW(image, data)
		}
		request := transfer.Request{Format: record.Format{RDW: true}}
		r.ok(r.up(string(image), "V", request))
		r.wantRecords("ALICE.V", records)
		r.wantDown("V", request, string(image))
	}
}

func TestADataSetKeepsItsFormat(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS))
	old := ftptest.File{Recfm: "FBA", Lrecl: 133, Blksize: 1330, Migrated: true}
	r.Plant("ALICE.REPORT", old)
	r.ok(r.up(newText, "REPORT", transfer.Request{}))
	old.Migrated, old.Records = false, ftptest.Cards(133, "NEW 1", "NEW 2", "NEW 3")
	got, _ := r.Stored("ALICE.REPORT")
	equal(t, got, old)
	r.Commands()
	r.refused(r.up(strings.Repeat("X", 134), "REPORT", transfer.Request{}).Err(), fault.Input, "holds 133")
	r.wantNothingSent()
}

func TestSpaceFollowsTheSize(t *testing.T) {
	r := newRig(t, ftptest.Start(t, ftptest.ZOS), "site=UNIT=SYSDA")
	r.ok(r.up(noise(4_000_000), "BIG", transfer.Request{Mode: transfer.Binary, Format: fixed80}))
	commands := r.Commands()
	equal(t, count(commands, "SITE RECFM=FB LRECL=80 BLKSIZE=0 TRACKS PRIMARY=72 ")+count(commands, "SITE UNIT=SYSDA"), 2)
	// These need far more tracks for their bytes, and the host runs out of space as z/OS does.
	r.Plant("ALICE.CARDS", ftptest.File{Recfm: "F", Lrecl: 80, Blksize: 80})
	r.ok(r.up(noise(4_000_000), "CARDS", transfer.Request{Mode: transfer.Binary, Format: fixed80}))
	r.ok(r.up(strings.Repeat("\n", 5_000_000/4), "EMPTY", transfer.Request{}))
	r.ok(r.up(strings.Repeat(strings.Repeat("X", 17_000)+"\n", 400), "WIDE", transfer.Request{}))
}

func TestAHundredMembersTakeOneLogon(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{}))
	for i := range 100 {
		r.write(fmt.Sprintf("m%d.rpg", i), newText)
	}
	for _, c := range []struct {
		request     transfer.Request
		each, first int
	}{
		{transfer.Request{Direction: transfer.Up, Local: r.dir, Remote: "LIB(*)"}, 4, 9},
		{transfer.Request{Direction: transfer.Up, Local: r.dir, Remote: "LIB(*)"}, 7, 9},
		{transfer.Request{Direction: transfer.Down, Local: t.TempDir(), Remote: "LIB(M*)"}, 2, 9},
	} {
		for _, result := range r.run(c.request) {
			r.ok(result)
		}
		commands := r.Commands()
		equal(t, []int{count(commands, "PASS"), len(commands)}, []int{1, c.first + 100*c.each})
		testkit.Must(t, r.client.Close())
		r.Commands()
	}
	r.wantRecords("ALICE.LIB(M99)", newRecords)
}

func TestGenerations(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{}))
	equal(t, r.ok(r.up(newText, "GDG(+1)", transfer.Request{Verify: true})).Outcome, "as 'ALICE.GDG.G0008V00'")
	r.wantRecords("ALICE.GDG.G0008V00", newRecords)
	r.wantDown("GDG(0)", asText, newText)
	r.wantDown("GDG(-1)", asText, "OLD 1\nOLD 2\n")
	equal(t, [][]string{r.names("GDG(-1)"), r.names("GDG(-2)")}, [][]string{{"GDG(-1)"}, nil})
	r.Commands()
	r.refused(r.up(newText, "GDG(0)", transfer.Request{}).Err(), fault.Input, "relative generation")
	r.refused(r.client.Remove(t.Context(), "GDG(0)"), fault.Input, "relative generation")
	r.wantNothingSent()
}

func TestMigratedDataSetsAreRecalled(t *testing.T) {
	for _, noRecall := range []bool{false, true} {
		r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{NoRecall: noRecall}))
		r.Plant("ALICE.PAY", ftptest.File{Recfm: "FB", Lrecl: 80, Records: newRecords, Migrated: true})
		r.Plant("ALICE.LIB", ftptest.File{Recfm: "FB", Lrecl: 80, Dsorg: "PO", Migrated: true})
		got, down := r.down("PAY", asText)
		if up := r.up(newText, "LIB(NEW)", transfer.Request{}); noRecall {
			r.refused(down.Err(), fault.Failed, "NoAutoRecall")
			r.refused(up.Err(), fault.Failed, "NoAutoRecall")
		} else {
			equal(t, got, newText)
			r.wantRecords("ALICE.LIB(NEW)", newRecords)
		}
	}
}

func TestWhatIsNoFileOfRecordsIsRefused(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{}))
	r.Plant("ALICE.KSDS", ftptest.File{Dsorg: "VSAM"})
	r.Plant("ALICE.LOAD", ftptest.File{Dsorg: "PO", Recfm: "U", Blksize: 32760})
	before := r.Names()
	for name, words := range map[string]string{"KSDS": "VSAM", "GDG": "base", "LIB": "is a library",
		"LOAD(A)": "load modules", "PAY(A)": "no library"} {
		_, down := r.down(name, transfer.Request{})
		if up := r.up(newText, name, transfer.Request{}); !strings.Contains(up.Error, words) || !strings.Contains(down.Error, words) {
			t.Errorf("%s: %q and %q", name, up.Error, down.Error)
		} else if r.client.Remove(t.Context(), name) == nil {
			t.Errorf("%s was removed", name)
		}
	}
	r.wantNothingSent()
	equal(t, r.Names(), before)
}

func TestFixedOnlyHostsRefuseTheRest(t *testing.T) {
	for system, name := range map[ftptest.System]string{ftptest.VM: "PAY.DATA", ftptest.MVS38: "ALICE.PAY.DATA"} {
		for _, options := range [][]string{nil, {"system=" + string(system)}} {
			r := newRig(t, ftptest.Start(t, system), options...)
			r.refused(r.up(newText, "PAY.DATA", transfer.Request{Append: true}).Err(), fault.Input, "append")
			r.refused(r.up(newText, "PAY.DATA", transfer.Request{Format: record.Format{Recfm: record.Variable}}).Err(), fault.Input, "only F")
			_, _, err := r.client.Submit(t.Context(), transfer.Request{Local: r.write("job", newText)})
			if r.refused(err, fault.Input, "no jobs"); options != nil {
				equal(t, r.Commands(), nil)
			}
			r.wantNothingSent()
			r.ok(r.up(newText, "PAY.DATA", transfer.Request{}))
			r.wantRecords(name, newRecords)
			r.Plant(name, ftptest.File{Recfm: "V", Lrecl: 84, Records: newRecords})
			_, result := r.down("PAY.DATA", transfer.Request{})
			r.refused(result.Err(), fault.Input, "no F records")
		}
	}
}

func TestHowJobsEnd(t *testing.T) {
	for _, levelOne := range []bool{false, true} {
		r := newRig(t, ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{JESLevelOne: levelOne}))
		for card, words := range map[string]string{
			"//S EXEC PGM=RC8": "return code 8", "//S EXEC PGM=NOSUCH": "806", "//S BADJCL": "JCL error",
			"//S EXEC PGM=NORC\n$HASP395 ALICEA   ENDED - RC=0000": "no return code",
		} {
			deck := "//ALICEA JOB\n" + card
			id, _, err := r.client.Submit(t.Context(), transfer.Request{Local: r.write("job", "\uFEFF"+deck+"\r\n\x1A")})
			testkit.Must(t, err)
			equal(t, r.Jobs()[len(r.Jobs())-1].Cards, ftptest.Cards(80, strings.Split(deck, "\n")...))
			r.Inject(ftptest.Fault{On: "^LIST", HangUp: ftptest.Before})
			job, err := r.client.WaitForJob(t.Context(), id, time.Minute)
			testkit.Must(t, err)
			r.refused(job.Err(4), fault.Failed, words)
		}
	}
}

func TestAJobIsNeverSentTwiceNorGuessedAt(t *testing.T) {
	r := newRig(t, ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{JobPolls: 1000}))
	submit := func(deck string) (string, error) {
		id, _, err := r.client.Submit(t.Context(), transfer.Request{Local: r.write("job", deck)})
		return id, err
	}
	_, err := submit("no card")
	r.refused(err, fault.Failed, "*UNKNOWN*")
	_, err = submit("//A JOB\n//I DD DATA\n//B JOB\n/*\n//I DD *,DLM=ZZ\n/*\n//C JOB\nZZ\n//D JOB")
	r.refused(err, fault.Input, "line 9 starts a second job")
	_, err = submit("//A JOB " + strings.Repeat("X", 80))
	r.refused(err, fault.Input, "line 1")

	r.Inject(ftptest.Fault{On: "^STOR", HangUp: ftptest.After})
	if _, err = submit("//A JOB"); !fault.IsUncertain(err) || len(r.Jobs()) != 1 {
		t.Errorf("%v, and %d jobs", err, len(r.Jobs()))
	}
	id := r.Jobs()[0].ID
	_, err = r.client.WaitForJob(t.Context(), id, time.Millisecond)
	r.refused(err, fault.Failed, "is still")

	r.Inject(ftptest.Fault{On: "^LIST", Final: "250-JESENTRYLIMIT of 200 reached.  Additional entries not displayed\n250 Done",
		Mangle: func(rows []byte) []byte { return bytes.ReplaceAll(rows, []byte(id), []byte("JOB00001")) }})
	_, err = r.client.JobStatus(t.Context(), id)
	r.refused(err, fault.Failed, "JESENTRYLIMIT")
}
