package ftp_test

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/transfer"
)

var seeds = flag.Int("seeds", 2000, "how many transfers TestSeededFaults spoils")

func dropLast(n int) func([]byte) []byte {
	return func(data []byte) []byte { return data[:max(len(data)-n, 0)] }
}

// After each of these the old data stands and no spare is left, unless the result is uncertain.
func TestFaults(t *testing.T) {
	type F = ftptest.Fault
	const (
		truncated = "250 Transfer completed (data was truncated)"
		full      = "451-System completion code and reason: B37-04\n451-Data set is out of space.\n451 Transfer aborted due to file error."
	)
	for _, c := range []struct {
		system    ftptest.System
		deed      string // what is done, and to which file
		fault     F
		kind      fault.Kind
		words     string
		uncertain bool
	}{
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Final: truncated}, fault.Failed, "data was truncated", false},
		{ftptest.ZOS, "put GDG(+1)", F{On: "^STOR", Final: truncated}, fault.Failed, "data was truncated", false},
		{ftptest.ZOS, "put LIB(EMP)", F{On: "^STOR", Final: "250-Data was\n truncated\n250 Done"}, fault.Failed, "truncated", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Final: truncated}, fault.Failed, "data was truncated", false},
		{ftptest.ZOS, "put PAY", F{On: "NOTRUNC", Reply: "200-Unrecognized parameter 'X' on SITE command.\n200 OK"}, fault.Failed, "'X'", false},
		{ftptest.ZOS, "put PAY", F{On: "LRECL", Reply: "200-LRECL parameter ignored.\n200 OK"}, fault.Failed, "ignored", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Mangle: dropLast(83)}, fault.Failed, "no block ended the file", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Mangle: dropLast(1)}, fault.Failed, "no block ended the file", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Mangle: func(b []byte) []byte { b[0] |= 0x20; return b }}, fault.Failed, "suspect", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Mangle: func(b []byte) []byte { return append(b, b...) }},
			fault.Failed, "after the block", false},
		{ftptest.MVS38, "get PAY", F{On: "^RETR", Mangle: dropLast(1)}, fault.Failed, "inside a record", false},
		{ftptest.VM, "get PAY.DATA", F{On: "^RETR", Mangle: dropLast(80)}, fault.Failed, "lists 2 records, and 1 came", false},
		{ftptest.VM, "put PAY.DATA", F{On: "^STOR", Mangle: dropLast(80)}, fault.Failed, "lists 2 records", false},
		{ftptest.IBMi, "get HOURS", F{On: "^RETR.*HOURS", Mangle: dropLast(80)}, fault.Failed, "lists 2 records, and 1 came", false},
		{ftptest.Plain, "get pay.dat", F{On: "^RETR", Mangle: dropLast(1)}, fault.Failed, "160 bytes, and 159 came", false},
		{ftptest.Plain, "put pay.dat", F{On: "^STOR", Mangle: dropLast(1)}, fault.Failed, "17 of the 18 bytes", false},
		{ftptest.ZOS, "verify PAY", F{On: "^STOR", Mangle: func(b []byte) []byte { return b[83:] }}, fault.Failed, "-80 bytes", false},
		{ftptest.ZOS, "verify GDG(+1)", F{On: "^STOR", Mangle: func(b []byte) []byte { b[3]++; return b }}, fault.Failed, "differ", false},
		{ftptest.ZOS, "reread PAY", F{On: "^RETR", Skip: 1, Mangle: func(b []byte) []byte { return b[83:] }},
			fault.Failed, "two readings", false},
		{ftptest.IBMi, "verify HOURS", F{On: "^STOR", Mangle: dropLast(80)}, fault.Failed, "-80 bytes", false},
		{ftptest.ZOS, "put LIB(EMP)", F{On: "^STOR", Final: "451-File transfer failed. File contains records that are longer than the LRECL " +
			"of the new file.\n451 Transfer aborted due to file error."}, fault.Failed, "longer than the LRECL", false},
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Final: full}, fault.Failed, "B37-04", false},
		{ftptest.ZOS, "append PAY", F{On: "^APPE", Final: full}, fault.Failed, "B37-04", true},
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Reset: true}, fault.Failed, "receive error", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Reset: true, Mangle: dropLast(9)}, fault.Failed, "send error", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Final: "426 Connection closed; transfer aborted."}, fault.Failed, "426", false},
		{ftptest.MVS38, "put PAY", F{On: "^STOR", Reset: true}, fault.Failed, "data connection broke", false},
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Final: "421 Service closing"}, fault.Failed, "421", false},
		{ftptest.ZOS, "put LIB(EMP)", F{On: "^STOR", HangUp: ftptest.After}, fault.Failed, "without a reply", false},
		{ftptest.ZOS, "put LIB(EMP)", F{On: "^STOR", Stall: true}, fault.Failed, "no final reply", false},
		{ftptest.ZOS, "put GDG(+1)", F{On: "^STOR", HangUp: ftptest.After}, fault.Failed, "without a reply", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", HangUp: ftptest.After}, fault.Failed, "without a reply", false},
		{ftptest.ZOS, "append PAY", F{On: "^APPE", HangUp: ftptest.After}, fault.Failed, "without a reply", true},
		{ftptest.ZOS, "put PAY", F{On: "^RNTO", Skip: 1, Reply: "421 Service closing"}, fault.Failed, "421", true},
		{ftptest.ZOS, "put PAY", F{On: "^RNFR", Skip: 1, Reply: "550 RNFR fails: X does not exist."}, fault.Failed, "RNFR fails", false},
		{ftptest.ZOS, "put PAY", F{On: "^RNTO", Skip: 1, Reply: "550 Rename fails: X already exists."}, fault.Failed, "already exists", false},
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Reply: "450 Data set X is allocated to another job and is unavailable for STOR command."},
			fault.Busy, "another job", false},
		{ftptest.ZOS, "get NONE", F{}, fault.NotFound, "not found", false},
		{ftptest.ZOS, "get LIB(NONE)", F{}, fault.NotFound, "nonexistent member", false},
		{ftptest.ZOS, "put NONE(EMP)", F{}, fault.NotFound, "no library", false},
		{ftptest.ZOS, "get PAY", F{On: "^RETR", Reply: "550 Data set X is migrated and NoAutoRecall is specified."},
			fault.Failed, "migrated", false},
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Reply: "550 STOR fails: X. User not authorized."}, fault.Denied, "not authorized", false},
		{ftptest.ZOS, "put PAY", F{On: "^STOR", Reply: "250 Transfer completed successfully."}, fault.Failed, "250", false},
		{ftptest.IBMi, "put HOURS", F{On: "^STOR", Final: "226 DATA TRUNCATED."}, fault.Failed, "TRUNCATED", false},
		{ftptest.IBMi, "put HOURS", F{On: "CRTPF", Reply: "550-Error occurred on command CRTPF.\n550 Oh."},
			fault.Failed, "Error occurred", false},
		{ftptest.IBMi, "get HOURS", F{On: "DSPFD", Reply: "550-Error occurred on command DSPFD.\n550 Oh."},
			fault.Failed, "Error occurred", false},
		{ftptest.IBMi, "put HOURS", F{On: "CPYF", Reply: "550-Error occurred on command CPYF.\n550 Oh."}, fault.Failed, "Error occurred", true},
		{ftptest.IBMi, "get NONE", F{}, fault.NotFound, "PAY/NONE", false},
		{ftptest.ZOS, "get PAY", F{On: "^EPSV", Reply: "229 " + strings.Repeat("x", 9000)}, fault.Failed, "longer than", false},
		{ftptest.ZOS, "get PAY", F{On: "^EPSV", Reply: strings.Repeat("229-x\n", 2001)}, fault.Failed, "more than 2000 lines", false},
		{ftptest.ZOS, "get PAY", F{On: "^LIST", Mangle: func(b []byte) []byte { return make([]byte, 9000) }}, fault.Failed, "longer than", false},
	} {
		t.Run(fmt.Sprintf("%s %s %.20s", c.system, c.deed, c.words), func(t *testing.T) {
			r := newRig(t, furnished(t, c.system, ftptest.Options{}))
			if c.fault.Stall {
				r = newRig(t, r.Host, "timeout=500ms")
			}
			before := r.Names()
			if c.fault.On != "" {
				r.Inject(c.fault)
			}
			deed, name, _ := strings.Cut(c.deed, " ")
			var result transfer.Result
			if deed == "get" || deed == "reread" {
				_, result = r.down(name, transfer.Request{Verify: deed == "reread"})
			} else {
				result = r.up(newText, name, transfer.Request{Format: fixed80, Append: deed == "append", Verify: deed == "verify"})
			}
			if r.refused(result.Err(), c.kind, c.words); result.Uncertain != c.uncertain || r.Waiting() > 0 {
				t.Errorf("uncertain is %t, and %d faults did not happen: %s", result.Uncertain, r.Waiting(), result.Error)
			}
			for _, name := range before {
				if file, exists := r.Stored(name); deed != "append" && (!exists || file.Records != nil && !r.holds(name, oldRecords)) {
					t.Errorf("the old %s does not stand", name)
				}
			}
			if !c.uncertain {
				equal(t, r.Names(), before)
			}
			commands := r.Commands()
			if c.fault.On == "^RNFR" && count(commands, "RNTO") != count(commands, "RNFR")-1 || count(commands, "STOR") > 1 {
				t.Errorf("the host was sent %q", commands)
			}
		})
	}
}

func TestHarmlessRepliesAreNoFaults(t *testing.T) {
	r := newRig(t, furnished(t, ftptest.ZOS, ftptest.Options{}))
	r.Inject(
		ftptest.Fault{On: "LRECL", Final: "200-BLOCKSIZE must be a multiple of LRECL for RECFM FB\n200-BLOCKSIZE being set to 6160\n200 OK"},
		ftptest.Fault{On: "^STOR", Final: "110 MARK 1 = 1\n226 Transfer complete."},
	)
	r.ok(r.up(newText, "FAILED", transfer.Request{Format: fixed80}))
	r.ok(r.up(newText, "FAILED", transfer.Request{}))
	r.wantRecords("ALICE.FAILED", newRecords)
	// A restart mark, a record in two blocks without its blanks, and C0 at the end.
	r.Inject(ftptest.Fault{On: "^RETR",
		Mangle: func([]byte) []byte { return []byte("\x10\x00\x01M\x00\x00\x01\xC1\x80\x00\x01\xC2\xC0\x00\x01\xC3") }})
	r.wantDown("FAILED", transfer.Request{LineEnd: "\n"}, "AB\nC\n")
	equal(t, r.names("NONE.*"), nil)
}

// Each seed spoils one or two commands of an upload or a download, in a session that earlier seeds have used.
func TestSeededFaults(t *testing.T) {
	type place struct {
		system         ftptest.System
		remote, stored string
	}
	places := []place{
		{ftptest.ZOS, "PAY", "ALICE.PAY"}, {ftptest.ZOS, "LIB(EMP)", "ALICE.LIB(EMP)"}, {ftptest.IBMi, "PAY/HOURS", "PAY/HOURS(HOURS)"},
		{ftptest.VM, "PAY.DATA", "PAY.DATA"}, {ftptest.MVS38, "PAY", "ALICE.PAY"}, {ftptest.Plain, "pay.dat", "pay.dat"},
	}
	rigs := map[ftptest.System]*rig{}
	outcomes, old := map[string]int{}, bytes.Join(oldRecords, nil)
	for seed := range *seeds {
		random := rand.New(rand.NewPCG(uint64(seed), 15))
		p := places[random.IntN(len(places))]
		if rigs[p.system] == nil {
			rigs[p.system] = newRig(t, ftptest.Start(t, p.system))
		}
		r := rigs[p.system]
		furnish(r.Host, p.system)
		before, content := r.Names(), []byte(noise(80*(1+random.IntN(400))))
		deed := []string{"put", "put", "get", "append"}[random.IntN(4)]
		if deed == "append" && (p.system == ftptest.VM || p.system == ftptest.MVS38) {
			deed = "put"
		}
		faults, silent := randomFaults(random, deed)
		r.Inject(faults...)
		// Only --verify can show a clean cut between two records on MVS 3.8j, or the loss of a stored record on any host.
		verify := silent && (deed != "get" || p.system == ftptest.MVS38)
		if verify && deed == "get" {
			r.Inject(faults[0])
		}
		request := transfer.Request{Mode: transfer.Binary, Format: fixed80, Append: deed == "append", Verify: verify}
		var result transfer.Result
		if deed == "get" {
			var got string
			if got, result = r.down(p.remote, request); result.Error == "" && got != string(old) {
				t.Fatalf("seed %d: a wrong download of %s, with %+v", seed, p.remote, faults)
			}
		} else if result = r.up(string(content), p.remote, request); deed == "append" {
			content = slices.Concat(old, content)
		}
		holds := func(want []byte) func(string) bool {
			return func(name string) bool {
				file, _ := r.Stored(name)
				return bytes.Equal(append(bytes.Join(file.Records, nil), file.Bytes...), want)
			}
		}
		outcome, right := "failed", holds(old)(p.stored) && slices.Equal(r.Names(), before)
		if result.Error == "" {
			outcome, right = "done", deed == "get" || holds(content)(p.stored)
		} else if result.Uncertain {
			outcome, right = "uncertain", deed == "append" || holds(content)(p.stored) || slices.ContainsFunc(r.Names(), holds(old))
		}
		if outcomes[outcome]++; !right {
			t.Fatalf("seed %d: %s %s is %s (%s) with %+v; the host has %q after %q",
				seed, deed, p.remote, outcome, result.Error, faults, r.Names(), r.Commands())
		}
		r.Commands()
	}
	if t.Log(outcomes); len(outcomes) != 3 {
		t.Error("the faults do not reach each outcome")
	}
}

// randomFaults also reports whether data is lost under a reply of success.
func randomFaults(random *rand.Rand, deed string) (faults []ftptest.Fault, silent bool) {
	moving := map[string]string{"put": "^STOR", "append": "^APPE|^STOR", "get": "^RETR (?:[^/]|/QSYS.LIB/PAY)"}[deed]
	refusals := []string{"421 Closing", "451 Transfer aborted due to file error.", "426 Aborted", "550 No.", "450 In use", "500 What?", "what"}
	for range 1 + random.IntN(2) {
		others := []string{"^EPSV|^PASV", "^RN", "^RN", "^DELE", "^LIST", "^RCMD", "^SITE|^TYPE|^MODE"}
		f := ftptest.Fault{On: others[random.IntN(len(others))], Skip: random.IntN(4)}
		if random.IntN(2) == 0 {
			f = ftptest.Fault{On: moving}
		}
		switch kind := random.IntN(8); {
		case kind == 0:
			f.HangUp = ftptest.Before
		case kind == 1:
			f.HangUp = ftptest.After
		case kind == 2 || f.On != moving:
			f.Reply = refusals[random.IntN(len(refusals))]
		case kind == 3:
			f.Final = append(refusals, "250 Transfer completed (data was truncated)", "200 OK")[random.IntN(len(refusals)+2)]
		case kind == 4:
			f.Reset, f.Mangle = true, dropLast(1+random.IntN(100))
		default:
			f.Mangle, silent = dropLast([]int{1 + random.IntN(160), 80, 83}[random.IntN(3)]), true
		}
		faults = append(faults, f)
	}
	return faults, silent
}
