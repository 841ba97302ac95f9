package transfer_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

// rig is a client, a host in memory, and an empty working folder.
type rig struct {
	*testing.T
	host   *linktest.Fake
	client *transfer.Client
	calls  []string
	// hook runs before each call to the host.
	hook func(call, name string) error
}

func newRig(t *testing.T) *rig {
	t.Chdir(t.TempDir())
	r := &rig{T: t, host: linktest.NewFake(), hook: func(string, string) error { return nil }}
	r.host.Before = func(call, name string) error {
		r.calls = append(r.calls, call)
		return r.hook(call, name)
	}
	r.client = &transfer.Client{Link: r.host, Host: "fake", SpoolDir: t.TempDir()}
	return r
}

func (r *rig) write(path, content string) {
	r.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) run(requests ...transfer.Request) []transfer.Result {
	batch := r.client.Prepare(r.Context(), requests...)
	defer batch.Close()
	return batch.Run(r.Context(), transfer.Observer{})
}

func (r *rig) succeed(request transfer.Request) transfer.Result {
	r.Helper()
	result := r.run(request)[0]
	if result.Err() != nil {
		r.Fatal(result.Err())
	}
	return result
}

func (r *rig) wantFailure(result transfer.Result, kind fault.Kind, text string) {
	r.Helper()
	if result.ErrorKind != kind || !strings.Contains(result.Error, text) || result.Verified {
		r.Errorf("got %+v, want a failure of kind %s with %q", result, kind, text)
	}
}

func (r *rig) wantStored(name, image string) {
	r.Helper()
	if got, exists := r.host.Stored(name); !exists || string(got.Image) != image {
		r.Errorf("%s holds % X, want % X", name, got.Image, image)
	}
}

func (r *rig) wantFile(path, content string) {
	r.Helper()
	if got, err := os.ReadFile(path); err != nil || string(got) != content {
		r.Errorf("%s holds %q, %v; want %q", path, got, err, content)
	}
}

func (r *rig) wantCalls(want ...string) {
	r.Helper()
	if !slices.Equal(r.calls, want) {
		r.Errorf("the host saw %q, want %q", r.calls, want)
	}
}

func up(path string) transfer.Request { return transfer.Request{Direction: transfer.Up, Local: path} }

func down(name, path string) transfer.Request {
	return transfer.Request{Direction: transfer.Down, Remote: name, Local: path}
}

func fixedText(lrecl int, page, image string) linktest.Stored {
	return linktest.Stored{Format: record.Format{Recfm: record.Fixed, Lrecl: lrecl}, Text: true, Codepage: page, Image: []byte(image)}
}

func TestBadFilesNeedNoLogon(t *testing.T) {
	r := newRig(t)
	r.write("LONG.rpg", strings.Repeat("A\n", 9999)+strings.Repeat("X", 81))
	r.write("a/EMP.rpg", "A")
	r.write("b/emp.RPG", "B")
	results := r.run(up("LONG.rpg"), up("NONE.txt"), up("a"), up("b"), down("A.txt", "none/A.txt"), down("*.txt", "none/"), down("A.txt", "-"))
	for i, text := range []string{"line 10000", "cannot read", "both become EMP RPG A", "both become",
		"cannot write", "cannot write", "no standard"} {
		r.wantFailure(results[i], fault.Input, text)
	}
	r.wantCalls()
}

func TestEveryFileIsCheckedBeforeTheLogon(t *testing.T) {
	r := newRig(t)
	r.write("A.txt", "A")
	r.write("B.txt", "😀")
	r.hook = func(string, string) error { r.write("B.txt", "mended too late"); return nil }
	results := r.run(up("A.txt"), up("B.txt"), up("./A.txt"))
	if len(results) != 2 || results[0].Err() != nil {
		t.Fatalf("got %+v", results)
	}
	r.wantFailure(results[1], fault.Input, "line 1, column 1")
	r.wantCalls("open", "put")
}

func TestChangedSourceFails(t *testing.T) {
	keepingTime := func(r *rig) {
		info, err := os.Stat("A.dat")
		r.write("A.dat", "ABX")
		if err := errors.Join(err, os.Chtimes("A.dat", info.ModTime(), info.ModTime())); err != nil {
			r.Fatal(err)
		}
	}
	for name, c := range map[string]struct {
		mode   transfer.Mode
		at     string
		change func(*rig)
	}{
		"text grows":                         {transfer.Text, "put", func(r *rig) { r.write("A.dat", "ABCD") }},
		"binary grows":                       {transfer.Binary, "put", func(r *rig) { r.write("A.dat", "ABCD") }},
		"binary shrinks":                     {transfer.Binary, "put", func(r *rig) { r.write("A.dat", "A") }},
		"binary goes during the logon":       {transfer.Binary, "open", func(*rig) { _ = os.Remove("A.dat") }},
		"binary keeps its size and its time": {transfer.Binary, "put", keepingTime},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.write("A.dat", "ABC")
			r.hook = func(call, _ string) error {
				if call == c.at {
					c.change(r)
				}
				return nil
			}
			r.wantFailure(r.run(transfer.Request{Direction: transfer.Up, Local: "A.dat", Mode: c.mode})[0], fault.Failed, "changed")
			if _, exists := r.host.Stored("A DAT A"); exists {
				t.Error("the host kept it")
			}
		})
	}
}

func TestBinaryFileIsNotCopied(t *testing.T) {
	r := newRig(t)
	r.client.SpoolDir = "spool"
	r.write("A.bin", "\x00\x01\x02\xFF")
	if result := r.succeed(up("A.bin")); result.Mode != transfer.Binary || result.Detected == "" || result.Bytes != 4 {
		t.Errorf("got %+v", result)
	}
	r.wantStored("A BIN A", "\x00\x01\x02\xFF")
	if _, err := os.Stat("spool"); err == nil {
		t.Error("a spool was made")
	}
}

func TestBrokenSessionIsOpenedAgain(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"A.txt", "B.txt", "C.txt"} {
		r.write(name, name[:1])
	}
	r.hook = func(_, name string) error {
		if name == "B TXT A" {
			return fault.MarkUncertain(errors.New("the line dropped"), "look")
		}
		return nil
	}
	results := r.run(up("*.txt"))
	if results[0].Err() != nil || !fault.IsUncertain(results[1].Err()) || results[2].Err() != nil {
		t.Errorf("got %+v", results)
	}
	r.wantCalls("open", "put", "put", "open", "put")
	r.wantStored("C TXT A", "\x00\x05\x00\x00\xC3")
}

func TestRejectedPasswordIsTriedOnce(t *testing.T) {
	r := newRig(t)
	r.hook = func(string, string) error { return fault.Logon.Errorf("wrong password") }
	for _, result := range append(r.run(down("A.txt", ""), down("B.txt", "")), r.run(down("*", ""))...) {
		r.wantFailure(result, fault.Logon, "wrong password")
	}
	r.wantCalls("open")
}

func TestAppendAdoptsTheHostsFormat(t *testing.T) {
	r := newRig(t)
	r.host.Plant("LOG TXT A", fixedText(3, "037", "\xC1\x40\x40"))
	r.write("LOG.txt", "[é\n")
	request := up("LOG.txt")
	request.Encoding = "utf-8"
	request.Append = true
	r.succeed(request)
	for want, spoil := range map[string]func(*transfer.Request){
		"is F 3":        func(q *transfer.Request) { q.Format.Lrecl = 80 },
		"code page 037": func(q *transfer.Request) { q.Codepage = "838" },
		"is text":       func(q *transfer.Request) { q.Mode, q.Encoding = transfer.Binary, "" },
		"holds 3":       func(q *transfer.Request) { r.write("B.txt", "ABCD"); q.Local, q.Remote = "B.txt", "LOG.txt" },
	} {
		spoiled := request
		spoil(&spoiled)
		r.wantFailure(r.run(spoiled)[0], fault.Input, want)
	}
	r.wantStored("LOG TXT A", "\xC1\x40\x40\xBA\x51\x40")
}

func TestWhichCodePageWins(t *testing.T) {
	r := newRig(t)
	r.client.Codepage = "1047"
	r.write("A.txt", "[")
	r.succeed(up("A.txt"))
	r.wantStored("A TXT A", "\x00\x05\x00\x00\xAD")

	r.host.Plant("B TXT A", fixedText(1, "037", "\xBA"))
	request := down("B.txt", "")
	request.LineEnd = "\n"
	r.succeed(request)
	r.wantFile("B.txt", "[\n")
	request.Codepage = "1047"
	if notes := r.succeed(request).Notes; len(notes) != 1 || !strings.Contains(notes[0], "recorded 037") {
		t.Errorf("notes = %q", notes)
	}
	r.wantFile("B.txt", "Ý\n")
}

// During the logon the file gets other text of the same size and time, which only a second translation can see.
func TestTextIsTranslatedAgainOnlyAfterAWrongGuess(t *testing.T) {
	for _, c := range []struct{ before, after, hostPage, want string }{
		{"[", "]", "037", "\xBA"},
		{"[", "]", "838", "\x59"},
		{"ก", "ข", "838", "\x42"},
		{"ก", "ABC", "037", ""},
	} {
		r := newRig(t)
		r.host.Can = transfer.Traits{Codepage: "037", OtherCodepages: []string{"838"}}
		r.host.AfterLogon = &transfer.Traits{Codepage: c.hostPage}
		r.write("A.txt", c.before)
		r.hook = func(string, string) error {
			info, err := os.Stat("A.txt")
			r.write("A.txt", c.after)
			return errors.Join(err, os.Chtimes("A.txt", info.ModTime(), info.ModTime()))
		}
		result := r.run(up("A.txt"))[0]
		if result.Codepage != c.hostPage {
			t.Errorf("%+v: the result names code page %s", c, result.Codepage)
		} else if c.want == "" {
			r.wantFailure(result, fault.Input, "U+0E01")
		} else {
			r.wantStored("A TXT A", "\x00\x05\x00\x00"+c.want)
		}
	}
}

func TestHostThatTranslates(t *testing.T) {
	r := newRig(t)
	r.host.Can = transfer.Traits{Codepage: "tis-620", HostTranslates: true}
	r.client.Codepage = "838"
	r.write("A.txt", "ก")
	request := up("A.txt")
	request.Append = true
	r.succeed(request)
	r.wantStored("A TXT A", "\x00\x05\x00\x00\xA1")
	request.Format.RDW = true
	r.wantFailure(r.run(request)[0], fault.Input, "boundaries")
	r.wantFailure(r.run(down("*.txt", ""))[0], fault.Input, "cannot list")
	r.wantCalls("open", "put")
}

// lateFailure fails each download after its last byte, as a wrong checksum does.
type lateFailure struct {
	transfer.Link
	transfer.Session
}

func (l lateFailure) Traits() transfer.Traits { return l.Link.Traits() }

func (l lateFailure) Open(ctx context.Context) (_ transfer.Session, err error) {
	l.Session, err = l.Link.Open(ctx)
	return l, err
}

func (l lateFailure) Get(ctx context.Context, d transfer.Download) (transfer.Receipt, error) {
	receipt, err := l.Session.Get(ctx, d)
	return receipt, errors.Join(err, errors.New("the sums differ"))
}

func TestFailedDownloadShowsNothing(t *testing.T) {
	r := newRig(t)
	var stdout bytes.Buffer
	r.client.Link, r.client.Stdout = lateFailure{Link: r.host}, &stdout
	r.host.Plant("A TXT A", fixedText(1, "838", "\xC1"))
	r.write("A.txt", "old")
	for _, result := range r.run(down("A.txt", ""), down("A.txt", "-")) {
		r.wantFailure(result, fault.Failed, "sums differ")
	}
	r.wantFile("A.txt", "old")
	if left, _ := os.ReadDir("."); len(left) != 1 || stdout.Len() > 0 {
		t.Errorf("left behind: %v, and %q on standard output", left, stdout.Bytes())
	}
}

func TestTwoHostFilesForOnePath(t *testing.T) {
	r := newRig(t)
	r.host.Plant("A TXT A", fixedText(1, "838", "\xC1"))
	r.host.Plant("A TXT B", fixedText(1, "838", "\xC2"))
	results := r.run(down("A*", ""))
	r.wantFailure(results[0], fault.Input, "both become")
	r.wantFailure(results[1], fault.Input, "both become")
	r.wantCalls("open", "list")
}

func TestCancelEndsAWaitForInput(t *testing.T) {
	r := newRig(t)
	ctx, cancel := context.WithCancel(t.Context())
	stdin, feed := io.Pipe()
	defer func() { _ = feed.Close() }()
	r.client.Stdin = stdin
	go func() {
		_, _ = feed.Write([]byte("half a fi"))
		cancel()
	}()
	batch := r.client.Prepare(ctx, transfer.Request{Direction: transfer.Up, Local: "-", Remote: "A.txt"})
	defer batch.Close()
	r.wantFailure(batch.Run(ctx, transfer.Observer{})[0], fault.Canceled, "stopped")
	r.wantCalls()
}

func TestObserverSeesEachFileOnce(t *testing.T) {
	r := newRig(t)
	r.write("B.rpg", "B")
	var seen []string
	batch := r.client.Prepare(t.Context(), up("A.rpg"), up("B.rpg"))
	defer batch.Close()
	batch.Run(t.Context(), transfer.Observer{
		Started:  func(soFar transfer.Result, _ *meter.Meter) { seen = append(seen, "start "+soFar.Remote) },
		Finished: func(done transfer.Result) { seen = append(seen, fmt.Sprint("end ", done.Bytes)) },
	})
	if want := []string{"end 0", "start B RPG A", "end 80"}; !slices.Equal(seen, want) {
		t.Errorf("got %q", seen)
	}
}

func TestRequestSurvivesJSON(t *testing.T) {
	want := transfer.Request{
		Direction: transfer.Up, Local: "a", Remote: "b", Append: true, Mode: transfer.Text, Encoding: "kaset", Codepage: "037",
		Format: record.Format{Lrecl: 133}, Overflow: record.OverflowWrap, Unmappable: record.UnmappableSubstitute, LineEnd: "\r\n",
	}
	var got transfer.Request
	data, err := json.Marshal(want)
	if err := errors.Join(err, json.Unmarshal(data, &got)); err != nil || got != want {
		t.Errorf("%s gave %+v, %v", data, got, err)
	}
}
