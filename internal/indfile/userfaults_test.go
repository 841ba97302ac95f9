package indfile_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/host/hosttest"
	"xfer/internal/indfile"
	"xfer/internal/irma"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

type request = transfer.Request

const thai = "\xAB\x9E\xBC\xAB\x67\xCB"

func xs(n int) string     { return strings.Repeat("X", n) }
func hostXs(n int) string { return strings.Repeat("\xE7", n) }

func TestTheLocaleDecidesNothing(t *testing.T) {
	t.Setenv("LANG", "C")
	t.Setenv("LC_ALL", "C")
	r := newRig(t, "system=tso", true)
	r.ok(r.upload("C.txt", "สวัสดี\n", request{Codepage: "838"}))
	r.holds("C.txt", thai)
}

func TestUserFaultsOfUploads(t *testing.T) {
	everyHost(t, func(r *rig) {
		// Silent truncation.
		r.fails(r.upload("LONG.rpg", "A\n"+xs(81), request{}), fault.Input, false, "line 2", "81 bytes")
		if r.port.TSO {
			r.fails(r.upload("LONG.txt", "A\n"+xs(77), request{Format: format("V", 80)}), fault.Input, false, "line 2", "77 bytes", "--lrecl 81")
		}
		r.same(r.put(), "")
		if result := r.ok(r.upload("FITS.txt", xs(76), request{Format: format("V", 80)})); result.Lrecl != 80 {
			r.Errorf("LRECL %d", result.Lrecl)
		}

		// Length in the wrong unit; records lost or added; no final newline.
		r.ok(r.upload("THAI.rpg", strings.Repeat("ก", 80)+"\n", request{Codepage: "838"}))
		r.holds("THAI.rpg", strings.Repeat("\x42", 80))
		for _, name := range []string{"FOUR.rpg", "FOUR.txt"} {
			r.ok(r.upload(name, "A\n\nB\n"+xs(80)+"\n", request{Verify: true}))
			r.holds(name, "\xC1", "", "\xC2", hostXs(80))
		}
		r.ok(r.upload("TWO.txt", "A\nB", request{}))
		r.holds("TWO.txt", "\xC1", "\xC2")

		// Silent substitution.
		r.fails(r.upload("TWO.txt", strings.Repeat("A\n", 4999)+"AB😀\n", request{}), fault.Input, false, "line 5000, column 3", "U+1F600")
		r.holds("TWO.txt", "\xC1", "\xC2")

		// A byte-order mark; a round trip hides damage; wrong brackets.
		r.ok(r.upload("BOM.txt", "\uFEFFสวัสดี\r\n", request{Codepage: "838"}))
		r.holds("BOM.txt", thai)
		for page, want := range map[string]string{"037": "\xBA\xBB\xB0", "1047": "\xAD\xBD\x5F", "838": "\x49\x59\x69"} {
			r.ok(r.upload("B.txt", "[]^", request{Codepage: page}))
			r.holds("B.txt", want)
		}

		// With no page named, the logon decides: Thai reaches the built-in host, and nothing reaches another.
		result := r.upload("TWO.txt", "สวัสดี", request{})
		if strings.HasSuffix(r.Name(), "built-in") {
			r.ok(result)
			r.holds("TWO.txt", thai)
		} else {
			r.fails(result, fault.Input, false, "not in code page 037")
			r.holds("TWO.txt", "\xC1", "\xC2")
		}

		// A guess beats the user.
		r.ok(r.upload("x.txt", "A\r\nB\n\x1A", request{Mode: transfer.Binary}))
		r.holds("x.txt", "A\r\nB\n\x1A")
		got, _ := r.download("x.txt", request{Mode: transfer.Binary})
		r.same(got, "A\r\nB\n\x1A")

		// Padding changes a binary file.
		padded := r.ok(r.upload("P.bin", strings.Repeat("\x01", 249), request{Mode: transfer.Binary, Format: format("F", 80), Verify: true}))
		if r.has(strings.Join(padded.Notes, "\n"), "71 more bytes"); !padded.Verified {
			r.Error("not verified")
		}

		// Carriage control shifted; an option is lost.
		r.ok(r.upload("CC.txt", "1"+xs(79)+"\n", request{Format: format("F", 0)}))
		r.holds("CC.txt", "\xF1"+hostXs(79))
		r.ok(r.upload("CC.txt", "1\n", request{Format: format("", 133)}))
		r.has(strings.NewReplacer("(", " ").Replace(r.put()), "LRECL 133")
	})
}

func TestUserFaultsOfDownloads(t *testing.T) {
	everyHost(t, func(r *rig) {
		// Line ends inside a record.
		r.plantLines("NL.txt", "\xC1\x15\xC2\x25\xC3")
		got, result := r.download("NL.txt", request{})
		r.fails(result, fault.Input, false, "--binary")
		r.same(got, "old")

		// Control bytes dropped: 3F is the host's 1A, and the host's 1A is U+0092.
		r.plantLines("CTRL.txt", "\xC1\x3F\xC2\x1A\xC3")
		got, _ = r.download("CTRL.txt", request{})
		r.same(got, "A\x1AB\u0092C\n")

		// Record boundaries lost.
		r.plantLines("V.txt", "A", "BB", "CCC")
		got, result = r.download("V.txt", request{Mode: transfer.Binary})
		r.same(got, "ABBCCC")
		r.has(strings.Join(result.Notes, "\n"), "boundaries", "--rdw")
		withWords := request{Format: record.Format{RDW: true}}
		if r.port.Plain {
			_, result = r.download("V.txt", withWords)
			r.fails(result, fault.Input, false, "rdw: true")
			r.link.Host.IndFile.RDW = true
		}
		got, _ = r.download("V.txt", withWords)
		r.ok(r.upload("V.rdw", got, withWords))
		r.holds("V.rdw", "A", "BB", "CCC")

		// The old file is destroyed, with and without a look in the catalog first.
		for _, r.link.Host.IndFile.NoLookup = range []bool{false, true} {
			got, result = r.download("NONE.txt", request{})
			r.fails(result, fault.NotFound, false)
			r.same(got, "old")
		}

		// Where did it go?
		before := len(r.commands)
		result = runAll(r.T, r.link, request{Direction: transfer.Down, Remote: "V.txt", Local: "nowhere/V.txt"})[0]
		if r.fails(result, fault.Input, false, "cannot write in the folder"); !filepath.IsAbs(result.Local) || len(r.commands) != before {
			r.Errorf("%s, after %q", result.Local, r.commands[before:])
		}
	})
}

func TestRigidCommand(t *testing.T) {
	r := newRig(t, "system=cics&logon=none", true)
	r.link.Host.IndFile.PutOptions = "FILE=LIB"
	r.tap(blanking("never", "BINARY", "NOCRLF", "FILE=LIB"), nil)
	r.ok(r.upload("job.jcl", "A\nB\n", request{Remote: "MYMEM JOB"}))
	r.same(r.put(), "IND$FILE PUT MYMEM JOB (BINARY CRLF FILE=LIB")
	r.holds("MYMEM JOB", "\xC1", "\xC2")
}

// slowRig is logged on over a pipe, for a fake clock. delay gives the host's pause before each record.
func slowRig(t *testing.T, system string, delay func(record []byte) time.Duration) (*rig, transfer.Link) {
	r := &rig{T: t, Store: hosttest.New(t), dir: t.TempDir()}
	r.port.TSO, r.port.Patience, r.port.Plain = system == "tso", time.Hour, true
	r.plantLines("A.txt", "\xC1")
	near, far := net.Pipe()
	go r.serve(t.Context(), far)
	host := hostAt(t, "tn3270://127.0.0.1:1?system="+system)
	logon, err := irma.Logon(t.Context(), irma.Options{User: host.User, Endpoint: host.Ports[0].Endpoint, Password: password,
		Dial: func(context.Context) (net.Conn, error) { return near, nil }})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = logon.Terminal().Close() })
	r.tap(nil, func(record []byte) []byte {
		select {
		case <-time.After(delay(record)):
		case <-t.Context().Done():
		}
		return record
	})
	return r, indfile.Over(logon, host, nil)
}

func TestSlowHosts(t *testing.T) {
	const eraseWrite, query = 0xF5, "\xF3\x00\x05\x01"
	three := func(r *rig, link transfer.Link) []transfer.Result {
		var requests []request
		for _, name := range []string{"1", "2", "3"} {
			requests = append(requests, request{Direction: transfer.Down, Remote: "A.txt", Local: filepath.Join(r.dir, name)})
		}
		return runAll(r.T, link, requests...)
	}
	starting := func(wait time.Duration) func([]byte) time.Duration {
		return func(record []byte) time.Duration {
			if bytes.HasPrefix(record, []byte(query)) {
				return wait
			}
			return 0
		}
	}
	for _, system := range []string{"tso", "cms"} {
		for _, delay := range []func([]byte) time.Duration{starting(20 * time.Second), func(record []byte) time.Duration {
			return map[bool]time.Duration{true: time.Second}[record[0] == eraseWrite]
		}} {
			synctest.Test(t, func(t *testing.T) {
				r, link := slowRig(t, system, delay)
				for _, result := range three(r, link) {
					if r.ok(result).Records != 1 {
						t.Errorf("%d records", result.Records)
					}
				}
			})
		}
		synctest.Test(t, func(t *testing.T) {
			r, link := slowRig(t, system, starting(10*time.Minute))
			r.fails(three(r, link)[0], fault.Failed, false, "timed out", "start the transfer", "The last screen", "IND$FILE GET A")
		})
	}
}

func TestBufferTooLargeForTheHost(t *testing.T) {
	r := newRig(t, "system=tso", true)
	r.Plant("BIG.bin", linktest.Stored{Format: format("V", 251), Image: bytes.Repeat([]byte("B"), 50_000)})
	// After a drop TSO holds the user in use, and takes only a reconnect.
	var inUse, reconnected atomic.Bool
	r.tap(func(record []byte) []byte {
		if bytes.Contains(record, ebcdic("RECONNECT")) {
			inUse.Store(false)
			reconnected.Store(true)
		} else if inUse.Load() && bytes.Contains(record, ebcdic(hosttest.Password)) {
			return bytes.Replace(record, ebcdic(hosttest.Password), ebcdic("other"), 1)
		}
		return record
	}, func(record []byte) []byte {
		if len(record) > 4096 {
			inUse.Store(true)
			return nil
		}
		return bytes.Replace(record, ebcdic("IKJ56421I PASSWORD NOT AUTHORIZED FOR USERID"),
			ebcdic("IKJ56425I LOGON REJECTED, USERID ALICE IN USE"), 1)
	})
	got, result := r.download("BIG.bin", request{Mode: transfer.Binary})
	r.fails(result, fault.Failed, false, "buffer=4096")
	r.same(got, "old")

	_, err := (&indfile.Link{Host: r.link.Host, Password: password}).Open(t.Context())
	if fault.KindOf(err) != fault.Busy || reconnected.Load() {
		t.Fatalf("a link that had dropped nothing: %v", err)
	}
	r.link.Password = func(context.Context) (string, error) { return "", errors.New("not yet") }
	if _, err := r.link.Open(t.Context()); err == nil {
		t.Fatal("logged on with no password")
	}
	r.link.Password, r.link.Host.Ports[0].Endpoint.Buffer = password, 4096
	got, result = r.download("BIG.bin", request{Mode: transfer.Binary})
	if r.ok(result); len(got) != 50_000 || !reconnected.Load() {
		t.Errorf("%d bytes; reconnected %t", len(got), reconnected.Load())
	}
}
