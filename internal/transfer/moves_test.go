package transfer_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestOfFiveHundredMembersOnlyTheChangedAreSent(t *testing.T) {
	r := newRig(t)
	ledger := t.TempDir()
	r.client.LedgerDir = ledger
	for i := range 500 {
		r.write(fmt.Sprintf("src/M%d.rpg", i), "A\n")
	}
	request := up("src")
	r.run(request)
	r.write("src/M1.rpg", "B\n")
	// Others have changed one file on the host, and erased one.
	r.host.Plant("M2 RPG A", fixedText(80, "838", ""))
	r.client.LedgerDir, request.Changed = "", true
	testkit.Must(t, r.client.Remove(t.Context(), "M3 RPG A"))
	r.client.LedgerDir, r.calls = ledger, nil
	var sent []string
	for _, result := range r.run(request) {
		if testkit.Must(t, result.Err()); !result.Skipped {
			sent = append(sent, result.Remote)
		}
	}
	if !slices.Equal(sent, []string{"M1 RPG A", "M2 RPG A", "M3 RPG A"}) || len(r.calls) > 10 {
		t.Errorf("sent %q, in %d calls", sent, len(r.calls))
	}
}

func TestAFailedUploadIsNeverTakenForTheLastGoodOne(t *testing.T) {
	r := newRig(t)
	r.client.LedgerDir = t.TempDir()
	request := up("A.txt")
	request.Changed = true
	r.write("A.txt", "A")
	r.succeed(request)
	r.write("A.txt", "B")
	r.hook = func(call, _ string) error {
		return map[string]error{"put": fault.MarkUncertain(errors.New("the line dropped"), "look")}[call]
	}
	r.wantFailure(r.run(request)[0], fault.Failed, "dropped")
	r.write("A.txt", "A")
	r.wantFailure(r.run(request)[0], fault.Failed, "dropped")
}

func TestASourceThatChangesUnderAMoveStays(t *testing.T) {
	r := newRig(t)
	r.write("A.txt", "A")
	r.hook = func(string, string) error {
		info, err := os.Stat("A.txt")
		r.write("A.txt", "B")
		return errors.Join(err, os.Chtimes("A.txt", info.ModTime(), info.ModTime()))
	}
	r.wantFailure(r.run(transfer.Request{Direction: transfer.Up, Local: "A.txt", Move: true})[0], fault.Failed, "the source stays")
	r.wantFile("A.txt", "B")

	r.host.Plant("B TXT A", fixedText(1, "838", "\xC1"))
	r.hook = func(call, _ string) error {
		if call == "list" && slices.Contains(r.calls, "get") {
			r.host.Plant("B TXT A", fixedText(1, "838", "\xC1\xC2"))
		}
		return nil
	}
	r.wantFailure(r.run(transfer.Request{Direction: transfer.Down, Remote: "B.txt", Move: true})[0], fault.Failed, "not erased")
	r.wantStored("B TXT A", "\xC1\xC2")
}

func TestAHostsWordIsCheckedInItsCatalog(t *testing.T) {
	r := newRig(t)
	r.hook = func(string, string) error {
		r.host.Plant("A TXT A", fixedText(1, "838", "\xC1"))
		return nil
	}
	_, _, renaming := r.client.Rename(t.Context(), "A.txt", "B.txt", false)
	for _, err := range []error{renaming, r.client.Remove(t.Context(), "A TXT A")} {
		if !fault.IsUncertain(err) {
			t.Errorf("a file that is still listed gives %v", err)
		}
	}
}

func TestALinkWithoutHousekeepingSaysSoBeforeTheLogon(t *testing.T) {
	r := newRig(t)
	r.host.Can = transfer.Traits{Codepage: "tis-620", HostTranslates: true, NoVerify: true}
	r.write("A.txt", "A")
	_, _, renaming := r.client.Rename(t.Context(), "A.txt", "B.txt", false)
	_, typing := r.client.Command(t.Context(), "ECHO A")
	moves := r.run(transfer.Request{Direction: transfer.Up, Local: "A.txt", Move: true},
		transfer.Request{Direction: transfer.Down, Remote: "B.txt", Move: true})
	for i, err := range []error{renaming, typing, r.client.Remove(t.Context(), "A.txt"), moves[0].Err(), moves[1].Err()} {
		if fault.KindOf(err) != fault.Input {
			t.Errorf("%d: %v", i, err)
		}
	}
	r.wantCalls()
}
