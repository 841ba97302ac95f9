package indfile_test

import (
	"bytes"
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe"
	"xfer/internal/indfile"
	"xfer/internal/line"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

// rig is the built-in host behind a tap, which can make it act as other hosts do.
type rig struct {
	*testing.T
	*hosttest.Store
	link *indfile.Link
	port mainframe.Port
	dir  string

	mu sync.Mutex
	// toHost and toClient may change a record. For nil they cut the connection.
	toHost, toClient func(record []byte) []byte
	commands         []string
}

const aidEnter = 0x7D

func ebcdic(text string) []byte {
	page, _ := codepage.Lookup("037")
	data, _ := page.Encode(text)
	return data
}

type tap struct {
	net.Conn
	*rig
}

func (t tap) Read(p []byte) (int, error) {
	n, err := t.Conn.Read(p)
	t.mu.Lock()
	defer t.mu.Unlock()
	if at := bytes.Index(p[:n], ebcdic("IND$FIL")); at >= 0 && at < 10 {
		page, _ := codepage.Lookup("037")
		command, _ := page.Decode(p[at : n-2])
		t.commands = append(t.commands, command)
	}
	if t.toHost == nil || n == 0 {
		return n, err
	}
	if changed := t.toHost(p[:n]); changed != nil {
		return copy(p, changed), err
	}
	return 0, io.ErrClosedPipe
}

func (t tap) Write(p []byte) (int, error) {
	t.mu.Lock()
	change := t.toClient
	t.mu.Unlock()
	record := bytes.Clone(p)
	if change != nil {
		if record = change(record); record == nil {
			return 0, io.ErrClosedPipe
		}
	}
	_, err := t.Conn.Write(record)
	return len(p), err
}

func (r *rig) serve(ctx context.Context, conn net.Conn) {
	_ = (&mainframe.Server{Store: r.Store.Store}).Serve(ctx, tap{conn, r}, r.port)
}

func hostAt(t testing.TB, url string) indfile.Host {
	t.Helper()
	endpoint, err := line.ParseEndpoint(url)
	if err != nil {
		t.Fatal(err)
	}
	return indfile.Host{Name: "test", User: hosttest.User, Ports: []line.Port{{Endpoint: endpoint}}}
}

func password(context.Context) (string, error) { return hosttest.Password, nil }

// newRig takes the options of the client's URL.
func newRig(t *testing.T, options string, plain bool) *rig {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{T: t, Store: hosttest.New(t), dir: t.TempDir()}
	r.port = mainframe.Port{TSO: strings.Contains(options, "tso"), NoLogon: strings.Contains(options, "logon=none"), Plain: plain}
	if r.port.NoLogon {
		r.Account = r.Local()
	}
	r.link = &indfile.Link{Host: hostAt(t, "tn3270://"+listener.Addr().String()+"?timeout=10s&"+options), Password: password}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { r.serve(t.Context(), conn) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		serving.Wait()
	})
	return r
}

func (r *rig) tap(toHost, toClient func([]byte) []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.toHost, r.toClient = toHost, toClient
}

// blanking makes the host deaf to words of a command, unless the command also has the word unless.
func blanking(unless string, words ...string) func([]byte) []byte {
	return func(record []byte) []byte {
		for _, word := range words {
			if !bytes.Contains(record, ebcdic(unless)) {
				record = bytes.ReplaceAll(record, ebcdic(" "+word), ebcdic(""))
				record = bytes.ReplaceAll(record, ebcdic("("+word), ebcdic("("))
			}
		}
		return record
	}
}

// put returns the last PUT that the host was sent.
func (r *rig) put() (command string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, c := range r.commands {
		if strings.Contains(c, " PUT ") {
			command = c
		}
	}
	return command
}

func runAll(t *testing.T, link transfer.Link, requests ...transfer.Request) []transfer.Result {
	client := &transfer.Client{Link: link, Host: "test", SpoolDir: t.TempDir()}
	defer func() { _ = client.Close() }()
	batch := client.Prepare(t.Context(), requests...)
	defer batch.Close()
	return batch.Run(t.Context(), transfer.Observer{})
}

func (r *rig) write(name, content string) string {
	path := filepath.Join(r.dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		r.Fatal(err)
	}
	return path
}

func (r *rig) upload(name, content string, request transfer.Request) transfer.Result {
	request.Direction, request.Local = transfer.Up, r.write(name, content)
	return runAll(r.T, r.link, request)[0]
}

// download goes over a local file that holds "old".
func (r *rig) download(name string, request transfer.Request) (string, transfer.Result) {
	request.Direction, request.Remote, request.Local = transfer.Down, name, r.write("download", "old")
	result := runAll(r.T, r.link, request)[0]
	content, _ := os.ReadFile(request.Local)
	return strings.ReplaceAll(string(content), map[bool]string{true: "\r\n", false: "\n"}[result.Mode == transfer.Text], "\n"), result
}

func (r *rig) ok(result transfer.Result) transfer.Result {
	r.Helper()
	if result.Error != "" {
		r.Fatalf("%s %s: %s", result.Direction, result.Remote, result.Error)
	}
	return result
}

func (r *rig) fails(result transfer.Result, kind fault.Kind, uncertain bool, words ...string) {
	r.Helper()
	if result.Error == "" || result.ErrorKind != kind || result.Uncertain != uncertain {
		r.Fatalf("%s %s: %q, of kind %s, uncertain %t; want %s, %t", result.Direction, result.Remote,
			result.Error, result.ErrorKind, result.Uncertain, kind, uncertain)
	}
	r.has(result.Error, words...)
}

func (r *rig) has(text string, words ...string) {
	r.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			r.Errorf("%q lacks %q", text, word)
		}
	}
}

func (r *rig) same(got, want string) {
	r.Helper()
	if got != want {
		r.Errorf("got %.200q, want %.200q", got, want)
	}
}

// holds checks the records that the host stores. F records are compared without their blanks.
func (r *rig) holds(name string, want ...string) {
	r.Helper()
	stored, _ := r.Stored(name)
	if stored.Format.Lrecl == 0 {
		r.Fatalf("the host has no %s", name)
	}
	records, err := stored.Records()
	for i := range records {
		if stored.Format.Recfm == record.Fixed {
			records[i] = bytes.TrimRight(records[i], "\x40")
		}
	}
	if got := string(bytes.Join(records, []byte("|"))); err != nil || got != strings.Join(want, "|") {
		r.Errorf("%s holds %.200q, want %.200q; %v", name, got, want, err)
	}
}

func (r *rig) plantLines(name string, records ...string) {
	var image []byte
	for _, data := range records {
		image = record.AppendRDW(image, []byte(data))
	}
	r.Plant(name, linktest.Stored{Format: record.Format{Recfm: record.Variable, Lrecl: 251, RDW: true},
		Text: true, Codepage: "037", Image: image})
}

func format(recfm record.Recfm, lrecl int) record.Format {
	return record.Format{Recfm: recfm, Lrecl: lrecl}
}

// everyHost runs a test on TSO and CMS, in DFT and CUT, with and without the built-in host's additions.
func everyHost(t *testing.T, test func(r *rig)) {
	for _, options := range []string{"system=tso", "system=cms", "system=tso&transfer=cut", "system=cms&transfer=cut"} {
		for kind, plain := range map[string]bool{"built-in": false, "plain": true} {
			t.Run(options+" "+kind, func(t *testing.T) {
				t.Parallel()
				test(newRig(t, options, plain))
			})
		}
	}
}
