package ftp_test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

var (
	fixed80    = record.Format{Recfm: record.Fixed, Lrecl: 80}
	oldRecords = ftptest.Cards(80, "OLD 1", "OLD 2")
	newRecords = ftptest.Cards(80, "NEW 1", "NEW 2", "NEW 3")
)

const newText = "NEW 1\nNEW 2\nNEW 3\n"

// rig is a user at a host. The host is nil where the server is a real one.
type rig struct {
	testing.TB
	*ftptest.Host
	client *transfer.Client
	dir    string
}

func newRig(t testing.TB, host *ftptest.Host, options ...string) *rig {
	r := rigAt(t, host.URL(options...))
	r.Host = host
	return r
}

func rigAt(t testing.TB, url string) *rig {
	r := &rig{TB: t, client: &transfer.Client{Link: linkTo(t, url), Host: "test"}, dir: t.TempDir()}
	t.Cleanup(func() { _ = r.client.Close() })
	return r
}

func (r *rig) run(requests ...transfer.Request) []transfer.Result {
	batch := r.client.Prepare(r.Context(), requests...)
	defer batch.Close()
	return batch.Run(r.Context(), transfer.Observer{})
}

func (r *rig) write(name, content string) string {
	path := filepath.Join(r.dir, name)
	testkit.Must(r, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (r *rig) up(content, remote string, request transfer.Request) transfer.Result {
	request.Direction, request.Local, request.Remote = transfer.Up, r.write("up.dat", content), remote
	return r.run(request)[0]
}

// down also checks that a failure leaves the old local file.
func (r *rig) down(remote string, request transfer.Request) (string, transfer.Result) {
	r.Helper()
	request.Direction, request.Local, request.Remote = transfer.Down, r.write("down.dat", "before"), remote
	result := r.run(request)[0]
	content, err := os.ReadFile(request.Local)
	if testkit.Must(r, err); result.Error != "" && string(content) != "before" {
		r.Errorf("a failed download left %.40q", content)
	}
	return string(content), result
}

func (r *rig) wantDown(remote string, request transfer.Request, want string) {
	r.Helper()
	if got, result := r.down(remote, request); result.Error != "" || got != want {
		r.Errorf("%s came as %d bytes, %.60q; want %d, %.60q; %s", remote, len(got), got, len(want), want, result.Error)
	}
}

func (r *rig) ok(result transfer.Result) transfer.Result {
	r.Helper()
	testkit.Must(r, result.Err())
	return result
}

func (r *rig) refused(err error, kind fault.Kind, words string) {
	r.Helper()
	if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), words) {
		r.Errorf("got %v, of the kind %s; want %s with %q", err, fault.KindOf(err), kind, words)
	}
}

func (r *rig) holds(name string, want [][]byte) bool {
	file, exists := r.Stored(name)
	return exists && slices.EqualFunc(file.Records, want, bytes.Equal)
}

func (r *rig) wantRecords(name string, want [][]byte) {
	r.Helper()
	if !r.holds(name, want) {
		file, _ := r.Stored(name)
		r.Errorf("%s holds % X, want % X; the host has %q", name, file.Records, want, r.Names())
	}
}

func (r *rig) wantNothingSent() {
	r.Helper()
	if commands := r.Commands(); count(commands, "STOR")+count(commands, "APPE") > 0 {
		r.Errorf("data was sent: %q", commands)
	}
}

func (r *rig) names(pattern string) (names []string) {
	r.Helper()
	files, err := r.client.List(r.Context(), pattern)
	testkit.Must(r, err)
	for _, file := range files {
		names = append(names, file.Name)
	}
	return names
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func count(commands []string, prefix string) (n int) {
	for _, command := range commands {
		if strings.HasPrefix(command, prefix) {
			n++
		}
	}
	return n
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return string(data)
}

// furnished is a host with the old records in each kind of file that it has.
func furnished(t testing.TB, system ftptest.System, options ftptest.Options) *ftptest.Host {
	host := ftptest.StartWith(t, system, options)
	furnish(host, system)
	return host
}

func furnish(host *ftptest.Host, system ftptest.System) {
	for _, name := range host.Names() {
		host.Erase(name)
	}
	old := ftptest.File{Recfm: "FB", Lrecl: 80, Records: oldRecords}
	switch system {
	case ftptest.IBMi:
		host.Plant("PAY/HOURS", ftptest.File{Lrecl: 80})
		host.Plant("PAY/HOURS(HOURS)", old)
	case ftptest.VM:
		host.Plant("PAY.DATA", old)
	case ftptest.Plain:
		host.Plant("pay.dat", ftptest.File{Bytes: bytes.Join(oldRecords, nil)})
	default:
		host.Plant("ALICE.PAY", old)
		host.Plant("ALICE.LIB", ftptest.File{Recfm: "FB", Lrecl: 80, Dsorg: "PO"})
		host.Plant("ALICE.LIB(EMP)", old)
		host.Plant("ALICE.GDG", ftptest.File{Dsorg: "GDG"})
		host.Plant("ALICE.GDG.G0007V00", old)
	}
}
