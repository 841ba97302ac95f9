package indfile_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/indfile"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

func replacing(old, replacement []byte) func([]byte) []byte {
	return func(record []byte) []byte { return bytes.ReplaceAll(record, old, replacement) }
}

func TestAHostThatIgnoresCRLF(t *testing.T) {
	for _, system := range []string{"tso", "cms"} {
		r := newRig(t, "transfer=cut&system="+system, true)
		r.tap(blanking("ASCII", "CRLF"), nil)
		r.fails(r.upload("UP.txt", "A\nB\n", request{Verify: true}), fault.Denied, true, "ignores CRLF", "text: table")
		r.plantLines("DOWN.txt", thai, "\xC2")
		got, result := r.download("DOWN.txt", request{})
		r.fails(result, fault.Denied, false, "ignores CRLF", "text: table")
		r.same(got, "old")

		found, err := r.link.Probe(t.Context())
		if err != nil || found.Text != "table" || len(found.Table) != 0 || found.Mode != "CUT" || found.Leftover != "" {
			t.Fatalf("%+v, %v", found, err)
		}
		r.link.Host.IndFile.Text = found.Text
		r.ok(r.upload("UP.txt", "สวัสดี\n[B]\n", request{Codepage: "838", Verify: true}))
		r.holds("UP.txt", thai, "\x49\xC2\x59")
		got, _ = r.download("DOWN.txt", request{Codepage: "838"})
		r.same(got, "สวัสดี\nB\n")
	}
}

func TestVerifySeesThroughAnotherTable(t *testing.T) {
	r := newRig(t, "system=cms", true)
	// This host's table swaps the codes of Q and Z.
	translating := false
	swap := func(record []byte) []byte {
		if translating && (record[0] == 0xF3 || record[0] == 0x88) && len(record) > 17 && record[4] != 0 &&
			!bytes.Contains(record, []byte("TRANS")) && record[3] != 0x81 {
			for i := 17; i < len(record); i++ {
				if record[i] == 'Q' || record[i] == 'Z' {
					record[i] ^= 'Q' ^ 'Z'
				}
			}
		}
		return record
	}
	r.tap(func(record []byte) []byte {
		if record[0] == aidEnter {
			translating = bytes.Contains(record, ebcdic("ASCII"))
		}
		return swap(blanking("ASCII", "CRLF")(record))
	}, swap)
	r.link.Host.IndFile.Text = "table"
	r.fails(r.upload("UP.txt", "Q\n", request{Verify: true}), fault.Failed, true, "differ", "xfer probe")
	found, err := r.link.Probe(t.Context())
	if err != nil || len(found.Table) == 0 {
		t.Fatalf("%+v, %v", found, err)
	}
	r.link.Host.IndFile.Table = string(found.Table)
	r.ok(r.upload("UP.txt", "Q\n", request{Verify: true}))
	r.holds("UP.txt", "\xD8")
}

func TestVerifyFindsDamage(t *testing.T) {
	for _, asked := range []request{{Mode: transfer.Binary}, {Mode: transfer.Binary, Append: true}, {},
		{Append: true}, {Format: format("F", 80)}} {
		r := newRig(t, "system=tso", true)
		asked.Verify = true
		for range 2 {
			if !r.ok(r.upload("UP.txt", "QQQQ\n", asked)).Verified {
				t.Error("not verified")
			}
		}
		r.tap(func(record []byte) []byte {
			return replacing([]byte("QQQQ"), []byte("QQZQ"))(replacing(ebcdic("QQQQ"), ebcdic("QQZQ"))(record))
		}, nil)
		r.fails(r.upload("UP.txt", "QQQQ\n", asked), fault.Failed, true, "verify", "differ")
	}
}

func TestSegmentedLinesFailUnlessAskedFor(t *testing.T) {
	for _, options := range []string{"system=cms", "system=cms&transfer=cut"} {
		r := newRig(t, options, true)
		r.tap(replacing(ebcdic("LRECL 255"), ebcdic("LRECL 5")), nil)
		r.fails(r.upload("UP.txt", xs(6), request{}), fault.Failed, true, "TRANS04", "--overflow wrap")
		r.has(strings.Join(r.ok(r.upload("UP.txt", xs(6), request{Overflow: record.OverflowWrap})).Notes, "\n"), "split")
		r.holds("UP.txt", hostXs(5), hostXs(1))
	}
}

func TestAHostThatKeepsTheOldFormat(t *testing.T) {
	r := newRig(t, "system=tso", true)
	r.Plant("EMP.rpg", linktest.Stored{Format: format("F", 40)})
	r.tap(replacing(ebcdic("LRECL(80)"), ebcdic("LRECL(40)")), nil)
	r.fails(r.upload("EMP.rpg", "A\n", request{Format: format("F", 80)}), fault.Denied, true, "--recfm F --lrecl 40")
}

func TestRefusals(t *testing.T) {
	everyHost(t, func(r *rig) {
		r.link.Host.IndFile = indfile.Options{Program: "IND$FILD"}
		r.fails(r.upload("UP.txt", "A", request{}), fault.Denied, false, "did not start", "program")
		r.link.Host.IndFile = indfile.Options{PutOptions: "QUIET"}
		r.fails(r.upload("UP.txt", "A", request{}), fault.Denied, false, "TRANS18", "the command was")
		if !r.port.TSO {
			r.link.Host.IndFile = indfile.Options{PutOptions: xs(150)}
			r.fails(r.upload("UP.txt", "A", request{}), fault.Input, false, "input field holds")
		}
		r.link.Host.IndFile = indfile.Options{}
		r.fails(r.upload("UP.txt", "A\nB\u008E", request{Mode: transfer.Text}), fault.Input, false, "record 2, position 2")
		if _, exists := r.Stored("UP.txt"); exists {
			r.Error("a refused file is on the host")
		}
	})
}

func TestAppendTakesTheHostsFormat(t *testing.T) {
	everyHost(t, func(r *rig) {
		r.ok(r.upload("LOG.txt", "A\n", request{Append: true, Format: format("F", 10)}))
		r.ok(r.upload("LOG.txt", "B\n", request{Append: true, Verify: true}))
		r.fails(r.upload("LOG.txt", xs(11), request{Append: true}), fault.Input, false, "11 bytes")
		// With no catalog the length is unknown, so lines go in place of bare records.
		r.link.Host.IndFile.NoLookup = true
		r.ok(r.upload("LOG.txt", "C\n", request{Append: true, Format: format("F", 80)}))
		r.holds("LOG.txt", "\xC1", "\xC2", "\xC3")
	})
}

func TestMembers(t *testing.T) {
	for _, plain := range []bool{false, true} {
		r := newRig(t, "system=tso", plain)
		r.write("EMP.txt", "A\n")
		r.write("PAY.txt", "B\n")
		for _, result := range runAll(t, r.link, request{Direction: transfer.Up, Local: r.dir, Remote: "'ALICE.RPG(*)'", Verify: true}) {
			r.ok(result)
		}
		r.has(r.put(), "PUT 'ALICE.RPG(PAY)'")
		r.holds("PAY.rpg", "\xC2")
		r.fails(r.upload("X.txt", xs(81), request{Remote: "RPG(X)"}), fault.Input, false, "81 bytes")
		r.fails(r.upload("X.txt", "A", request{Remote: "RPG(X)", Append: true}), fault.Input, false, "append to a member")
		r.fails(r.upload("X.txt", "A", request{Remote: "NO.LIB(X)"}), fault.NotFound, false, "allocate")
		r.fails(r.upload("X.txt", "A", request{Remote: "EMP.RPG(X)"}), fault.Input, false, "no library")
		if plain {
			r.fails(r.upload("X.txt", "A", request{Remote: "RPG"}), fault.Input, false, "is a library")
		}
		into := t.TempDir()
		results := runAll(t, r.link, request{Direction: transfer.Down, Remote: "RPG(*)", Local: into, LineEnd: "\n"})
		got, _ := os.ReadFile(filepath.Join(into, "EMP.rpg"))
		if r.same(string(got), "A\n"); len(results) != 2 {
			t.Errorf("%+v", results)
		}
	}
}

func TestListsOverManyPages(t *testing.T) {
	everyHost(t, func(r *rig) {
		for _, c := range "ABCDEFGHIJKLMNOPQRSTUVWXYZ" {
			r.plantLines("E"+string(c)+".rpg", "A")
			r.plantLines("E"+string(c)+".txt", "A")
		}
		client := &transfer.Client{Link: r.link}
		defer func() { _ = client.Close() }()
		for pattern, want := range map[string]int{"": 52, "*.rpg": 26, "?B.*": 2, "EA.txt": 1, "Z*": 0, "NO.txt": 0} {
			if files, err := client.List(r.Context(), pattern); err != nil || len(files) != want {
				r.Errorf("%q: %d files, %v", pattern, len(files), err)
			}
		}
		if _, err := client.List(r.Context(), "A;LOGOFF"); fault.KindOf(err) != fault.Input {
			r.Errorf("a pattern with a second command: %v", err)
		}
	})
}

func TestDamagedFramesAreSentAgain(t *testing.T) {
	r := newRig(t, "system=cms&transfer=cut", false)
	once := func() func([]byte) []byte {
		done := false
		return func(record []byte) []byte {
			if len(record) > 1900 && !done {
				record[1000], done = record[1000]^1, true
			}
			return record
		}
	}
	r.tap(once(), once())
	content := strings.Repeat("Ab\x00", 3000)
	if result := r.ok(r.upload("UP.bin", content, request{})); result.Retries != 1 {
		t.Errorf("%d retries", result.Retries)
	}
	stored, _ := r.Stored("UP.bin")
	r.same(string(stored.Image), content)
	got, result := r.download("UP.bin", request{})
	if r.same(got, content); result.NAKsSent != 1 {
		t.Errorf("%d NAKs", result.NAKsSent)
	}
}

func TestOnlyTheMessageTellsSuccess(t *testing.T) {
	closing := wire.Request{Op: wire.Close}.Append(nil)
	abortFrame := append(wire.Frame{Kind: wire.Control, Status: wire.TransmissionError, Data: ebcdic("TRANS99 abend")}.Append(nil), 0xFF, 0xEF)
	for words, change := range map[string]func([]byte) []byte{
		"TRANS13": replacing([]byte("TRANS03"), []byte("TRANS13")),
		"connection ended": func(record []byte) []byte {
			if bytes.Contains(record, []byte("FT:MSG")) {
				return nil
			}
			return record
		},
		"TRANS99": replacing(append(closing, 0xFF, 0xEF), abortFrame),
	} {
		r := newRig(t, "system=cms", true)
		r.link.Host.Ports[0].Endpoint.Timeout /= 10
		r.tap(nil, change)
		r.fails(r.upload("UP.bin", "\x00", request{}), fault.Failed, true, words, "part of the file")
		got, result := r.download("UP.bin", request{Mode: transfer.Binary})
		r.fails(result, fault.Failed, false, words)
		r.same(got, "old")
	}
}

func TestProbeLeavesNothing(t *testing.T) {
	everyHost(t, func(r *rig) {
		system, cut := r.link.Host.Ports[0].Endpoint.System, r.link.Host.Ports[0].Endpoint.Transfer == "cut"
		r.link.Host.Ports[0].Endpoint.System = ""
		found, err := r.link.Probe(r.Context())
		if err != nil || found.System != system || found.Text != "crlf" || (found.Mode == "CUT") != cut ||
			found.BuiltIn == r.port.Plain || len(found.Trials) != 3 {
			r.Fatalf("%+v, %v", found, err)
		}
		if files, err := r.Account.List(cms.Pattern{}); err != nil || len(files) > 0 || found.Leftover != "" {
			r.Errorf("left %v, %v", files, err)
		}
	})
}
