package daemon

import (
	"bytes"
	"context"
	"io"
	"os/exec"
	"strings"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/hydra"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestScheduledDownloadOnANoisyLine(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:?noise=0.0001&mode=classic&timeout=100ms', LOGON}}\n"+
		"schedules: [{name: s, host: h, cron: '@every 1s', download: PAY.bin, to: ./}]")
	content := strings.Repeat("payroll ", 4000)
	r.plant("PAY.bin", content)
	r.start().ends(1, queue.Done)
	if r.read("PAY.bin") != content || r.metric(`xfer_naks_total{host="h",way="sent"}`) == 0 {
		t.Errorf("%d bytes arrived, with\n%s", len(r.read("PAY.bin")), r.get("/metrics"))
	}
}

// damagedLine spoils one byte in each of the first blocks of data that cross it.
type damagedLine struct {
	io.ReadWriteCloser
	inbound, outbound int
}

func spoil(p []byte, left *int) {
	if at := bytes.Index(p, bytes.Repeat([]byte("A"), 200)); at >= 0 && *left > 0 {
		*left--
		p[at+100] = 'B'
	}
}

func (l *damagedLine) Read(p []byte) (int, error) {
	n, err := l.ReadWriteCloser.Read(p)
	spoil(p[:n], &l.inbound)
	return n, err
}

func (l *damagedLine) Write(p []byte) (int, error) {
	p = bytes.Clone(p)
	spoil(p, &l.outbound)
	return l.ReadWriteCloser.Write(p)
}

func TestCountersEqualTheInjectedFaults(t *testing.T) {
	r := newRig(t, "hosts: {h: {url: 'local:?mode=classic', LOGON, linger: 1h}}")
	r.dial = func(o connect.Options) (transfer.Link, error) {
		return &hydra.Link{Host: connect.BlockHost(o.Host), Password: o.Password,
			Dial: func(ctx context.Context) (io.ReadWriteCloser, config.Endpoint, error) {
				line, endpoint, err := connect.Dialer(o.Config, o.Host)(ctx)
				return &damagedLine{line, 3, 5}, endpoint, err
			}}, nil
	}
	want := map[string]float64{
		`xfer_naks_total{host="h",way="received"}`: 5, `xfer_block_retries_total{host="h"}`: 5 + 3,
		`xfer_naks_total{host="h",way="sent"}`: 3, `xfer_timeouts_total{host="h"}`: 0, `xfer_job_retries_total{host="h"}`: 0,
		`xfer_bytes_total{direction="upload",host="h"}`: 2500, `xfer_bytes_total{direction="download",host="h"}`: 2500,
		`xfer_blocks_total{direction="upload",host="h"}`: 10, `xfer_jobs{host="h",state="done"}`: 2,
		`xfer_transfers_total{direction="upload",host="h",result="success"}`:  1,
		`xfer_transfers_total{direction="upload",host="h",result="failure"}`:  0,
		`xfer_transfer_duration_seconds_count{direction="download",host="h"}`: 1,
	}
	r.start()
	for series := range want {
		r.metricIs(series, 0)
	}
	content := strings.Repeat("A", 2500)
	r.ends(r.upload("h", "A.bin", content), queue.Done)
	r.hostHas("A.bin", content)
	r.ends(r.download("h", "A.bin"), queue.Done)
	for series, value := range want {
		r.metricIs(series, value)
	}
	steps, err := r.Queue().Activity(t.Context(), "h", time.Hour, 2)
	if err != nil || steps[0].NAKs+steps[1].NAKs != 8 {
		t.Errorf("%+v, %v", steps, err)
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	check := exec.Command(testkit.Peer(t, "promtool"), "check", "metrics")
	r := newRig(t, oneHost+"schedules: [{name: เงินเดือน, cron: '@yearly', download: A.b, to: .}]\nwatches: [{name: w, folder: none}]").start()
	r.ends(r.upload("h", "A.bin", "x"), queue.Done)
	eventually(t, "the watch's complaint", func() bool { return strings.Contains(r.get("/metrics"), `xfer_watch_failing{watch="w"} 1`) })
	check.Stdin = strings.NewReader(r.get("/metrics"))
	if out, err := check.CombinedOutput(); err != nil || r.get("/healthz") != "ok\n" {
		t.Errorf("%v: %s", err, out)
	}
}
