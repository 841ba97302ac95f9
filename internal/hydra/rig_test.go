package hydra_test

import (
	"bytes"
	"context"
	"io"
	"path/filepath"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"xfer/internal/base/meter"
	"xfer/internal/host/hft"
	"xfer/internal/host/hosttest"
	"xfer/internal/hydra"
	"xfer/internal/line"
	"xfer/internal/line/expect"
	"xfer/internal/line/linesim"
	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig joins a link to the built-in host by a simulated line, a new one for each logon.
type rig struct {
	*hosttest.Store
	link     *hydra.Link
	noise    linesim.Config
	hostSide line.Endpoint
	gateway  *hft.Gateway
	line     *linesim.Line
	served   sync.WaitGroup
}

func endpoint(t testing.TB, options string) line.Endpoint {
	t.Helper()
	e, err := line.ParseEndpoint("tcp://127.0.0.1:1?" + options)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// newRig takes the options of a line's URL, which both ends get.
func newRig(t testing.TB, store *hosttest.Store, options string) *rig {
	e := endpoint(t, options)
	r := &rig{Store: store, hostSide: e}
	r.link = &hydra.Link{
		Host:     hydra.Host{Name: "test", User: hosttest.User, Ports: []line.Port{{Endpoint: e}}},
		PartsDir: filepath.Join(store.Dir(), "..", "pc-parts"),
		Password: func(context.Context) (string, error) { return hosttest.Password, nil },
		Dial: func(context.Context) (io.ReadWriteCloser, line.Endpoint, error) {
			line := linesim.New(r.noise)
			r.line = line
			r.served.Go(func() {
				server := &hft.Server{Store: store.Store, Gateway: r.gateway}
				_ = server.Serve(t.Context(), line.B, hft.Port{Name: "sim", Settings: hydra.Settings(r.hostSide)})
			})
			return line.A, e, nil
		},
	}
	t.Cleanup(r.served.Wait)
	return r
}

// typing makes the link treat the built-in host as a foreign one, and type to it.
func (r *rig) typing() *rig {
	send := func(text string) expect.Step { return expect.Step{Send: &text} }
	done := []expect.Step{{Expect: "HFT000I", Fail: []string{"HFT001E", "HFT002E", "HFT003E", "HFT028E"}}, {Expect: "READY;"}}
	r.link.Host.Script = expect.Script{
		Logon: []expect.Step{
			send(""), {Expect: "USERID:"}, send("{user}"), {Expect: "PASSWORD:"}, send("{password}"),
			{Expect: "READY;", Fail: []string{"HFT004E"}},
		},
		Upload:        []expect.Step{send("UPLOAD {name} ({mode} RECFM {recfm} LRECL {lrecl}")},
		AfterUpload:   done,
		Download:      []expect.Step{send("DOWNLOAD {name} ({mode}")},
		AfterDownload: done,
		Logoff:        []expect.Step{send("LOGOFF")},
	}
	return r
}

func binary(data []byte) linktest.Stored {
	return linktest.Stored{Format: record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl}, Image: data}
}

func upload(name string, data []byte) transfer.Upload {
	return transfer.Upload{
		File:      transfer.File{Name: name, Format: binary(nil).Format, Size: int64(len(data))},
		Image:     bytes.NewReader(data),
		Unchanged: func() error { return nil },
		Meter:     new(meter.Meter),
	}
}

// put uploads in a logon of its own.
func (r *rig) put(ctx context.Context, name string, data []byte) (meter.Counts, error) {
	session, err := r.link.Open(ctx)
	if err != nil {
		return meter.Counts{}, err
	}
	defer func() { _ = session.Close() }()
	up := upload(name, data)
	_, err = session.Put(ctx, up)
	return up.Meter.Counts(), err
}

// get downloads in a logon of its own. Kept is what a caller would have put in place of its old file.
func (r *rig) get(ctx context.Context, name string) (kept []byte, counts meter.Counts, err error) {
	session, err := r.link.Open(ctx)
	if err != nil {
		return nil, counts, err
	}
	defer func() { _ = session.Close() }()
	down := transfer.Download{Name: name, Binary: true, Meter: new(meter.Meter), Store: func(_ transfer.File, image io.Reader) error {
		data, err := io.ReadAll(image)
		if err == nil {
			kept = data
		}
		return err
	}}
	_, err = session.Get(ctx, down)
	return kept, down.Meter.Counts(), err
}
