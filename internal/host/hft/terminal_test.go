package hft

import (
	"bytes"
	"context"
	"io"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/hydra/wire"
	"xfer/internal/line/linesim"
	"xfer/internal/proto"
)

var settings = proto.Settings{Retries: 10, Timeout: 5 * time.Second}

// desk is a person's terminal on a serial line to the host.
type desk struct {
	*hosttest.Store
	t    *testing.T
	line *proto.Line
}

func atDesk(t *testing.T, test func(*desk)) {
	synctest.Test(t, func(t *testing.T) {
		wire := linesim.New(linesim.Config{Baud: 9600})
		d := &desk{Store: hosttest.New(t), t: t, line: proto.NewLine(wire.A, settings)}
		var served sync.WaitGroup
		served.Go(func() {
			_ = (&Server{Store: d.Store.Store, MaxRecord: 1000}).Serve(t.Context(), wire.B, Port{Settings: settings, Permanent: true})
		})
		t.Cleanup(served.Wait)
		defer func() { _ = d.line.Close() }()
		test(d)
	})
}

func (d *desk) must(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

// chat types text, and waits for each of the answers.
func (d *desk) chat(text string, answers ...string) {
	d.t.Helper()
	d.must(d.line.Say(text))
	for _, answer := range answers {
		d.must(d.line.Expect(d.t.Context(), answer, nil, time.Minute))
	}
}

func (d *desk) logon() {
	d.t.Helper()
	d.chat("\r", "USERID: ")
	d.chat("alicx\be\r\n", "PASSWORD: ")
	d.chat(hosttest.Password+"\r\n", "READY;")
}

func (d *desk) upload(command, data string) error {
	d.chat(command + "\r\n")
	d.must(d.line.AwaitEnquiry(d.t.Context(), proto.EnquireSend, nil))
	return d.line.SendAsPC(d.t.Context(), strings.NewReader(data))
}

func (d *desk) download(command string) string {
	d.chat(command + "\r")
	d.must(d.line.AwaitEnquiry(d.t.Context(), proto.EnquireReceive, nil))
	receiver := d.line.ReceiveAsPC(d.t.Context(), proto.UnknownSize)
	data, err := io.ReadAll(receiver)
	receiver.Finish(err)
	d.must(err)
	d.chat("", "HFT000I", "READY;")
	return string(data)
}

func TestATypedUploadIsTranslatedByItsCode(t *testing.T) {
	const tis, kaset, stored = "\xCA\xC7\xD1\xCA\xB4\xD5", "\xC7\xC4\xDD\xC7\xB2\xDA", "\xAB\x9E\xBC\xAB\x67\xCB\x40\x40"
	atDesk(t, func(d *desk) {
		d.logon()
		for code, text := range map[string]string{"TIS": tis + "\r\n\x1A", "KU": kaset + "\n"} {
			d.must(d.upload("upload emp rpg a (text recfm f lrecl 8 code "+code, text))
			d.chat("", "HFT000I EMP RPG A UPLOADED: 1 RECORDS", "READY;")
			if got, _ := d.Stored("EMP RPG A"); string(got.Image) != stored || got.Codepage != "838" {
				t.Errorf("CODE %s: the host stores % X in %s", code, got.Image, got.Codepage)
			}
		}
		for options, want := range map[string]string{"": tis + "\n", "(TEXT CODE KU": kaset + "\n", "(BINARY)": stored} {
			if got := d.download("DOWNLOAD EMP RPG A " + options); got != want {
				t.Errorf("DOWNLOAD %s gives % X, want % X", options, got, want)
			}
		}
		d.chat("LIST * RPG\r", "EMP      RPG      A F     8         1", "TEXT 838", "1 FILES", "READY;")
		d.chat("ERASE EMP RPG\r", "ERASED", "READY;")
		d.chat("DOWNLOAD EMP RPG\r", "HFT028E", "READY;")
		d.chat("LOGOFF\r", "LOGGED OFF")
		d.chat("LIST\r", "PASSWORD: ")
	})
}

func TestATypedUploadThatOverflowsKeepsTheOldFile(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.logon()
		d.must(d.upload("UPLOAD A B (RECFM F LRECL 3", "OLD\n"))
		d.chat("", "READY;")
		if err := d.upload("UPLOAD A B (RECFM F LRECL 3", "NEW\nLONG\n"); err == nil {
			t.Error("the sender saw a success")
		}
		d.chat("", "HFT002E", "line 2", "READY;")
		if got, _ := d.Stored("A B A"); string(got.Image) != "\xD6\xD3\xC4" {
			t.Errorf("the host stores % X", got.Image)
		}
	})
}

func TestBadCommandsAreExplained(t *testing.T) {
	atDesk(t, func(d *desk) {
		d.logon()
		for command, answer := range map[string]string{
			"FROB":                           "HFT002E unknown command",
			"UPLOAD ../../X Y":               "HFT002E",
			"UPLOAD A B (LRECL":              "LRECL needs a value",
			"UPLOAD A B (RECFM U LRECL 1":    "neither F nor V",
			"UPLOAD A B (RECFM F LRECL 1001": "no record over 1000",
			"UPLOAD A B (CODE 838":           "no table of this host",
			"DOWNLOAD A B (APPEND":           "unknown option",
			"HELP":                           "LOGOFF",
		} {
			d.chat(command+"\r", answer, "READY;")
		}
	})
}

func TestStrayBlocksAreNeitherGuessesNorCommands(t *testing.T) {
	atDesk(t, func(d *desk) {
		for range 2 * host.FreeGuesses {
			d.chat("\x02\x20\x20\r\nALICE\r\nguess\r\n\x17..", "\x03")
		}
		d.logon()
		d.chat("\x02\x20\x20\r\nLOGOFF\r\n\x17..", "\x03")
		d.chat("LIST\r", "0 FILES")
	})
}

// A serial line stays open, so whoever comes next must get in, and never as the last user.
func TestTheNextUserOfALineStartsAfresh(t *testing.T) {
	logon := []byte(`{"op":"logon","user":"alice","password":"` + hosttest.Password + `"}`)
	put := []byte(`{"op":"put","file":{"name":"A B A","format":{"recfm":"F","lrecl":1},"size":100000}}`)
	atDesk(t, func(d *desk) {
		ask := func(caller proto.Caller, request []byte, want string) {
			d.t.Helper()
			d.must(caller.Ask(d.t.Context(), request))
			if reply, err := caller.Reply(d.t.Context()); err != nil || !bytes.Contains(reply, []byte(want)) {
				d.t.Fatalf("%s gives %s, %v", request, reply, err)
			}
		}
		call := func() proto.Caller {
			caller, err := d.line.Call(d.t.Context())
			d.must(err)
			return caller
		}
		d.logon()
		d.line.Best = proto.Classic
		caller := call()
		ask(caller, put, "not logged on")
		ask(caller, logon, "{}")
		ask(caller, put, "{}")
		ctx, die := context.WithTimeout(d.t.Context(), 2*time.Second)
		defer die()
		if caller.Send(ctx, bytes.NewReader(make([]byte, 100000)), new(meter.Meter)) == nil {
			d.t.Fatal("the upload was not cut")
		}

		caller = call()
		ask(caller, put, "not logged on")
		ask(caller, logon, `{"parts":["A B A"]}`)
		d.chat("\r")
		<-time.After(time.Second)
		d.logon()
		d.chat("LIST\r", "0 FILES")
	})
}

func FuzzParseCommand(f *testing.F) {
	f.Add("EMP RPG A (TEXT RECFM F LRECL 80 CODE TIS", true)
	f.Fuzz(func(t *testing.T, operands string, upload bool) {
		if c, err := parseCommand(operands, upload, wire.StoreName); err == nil &&
			(c.name.Remote == "" || strings.ContainsAny(c.name.Remote, "(/") || c.text && c.binary || c.format.Lrecl < 0) {
			t.Errorf("%q gives %+v", operands, c)
		}
	})
}
