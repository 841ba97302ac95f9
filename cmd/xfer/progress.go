package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/meter"
	"xfer/internal/transfer"
)

const refreshEvery = 150 * time.Millisecond

// progressBar shows the file that is moving, and leaves nothing on the screen. The zero value shows nothing.
type progressBar struct {
	screen *os.File
	finish func()
}

func newProgressBar(stderr io.Writer) progressBar {
	if os.Getenv("TERM") == "dumb" {
		return progressBar{}
	}
	return progressBar{screen: cli.Terminal(stderr)}
}

func (p *progressBar) start(file transfer.Result, m *meter.Meter) {
	if p.screen == nil {
		return
	}
	var drawing sync.WaitGroup
	stop := make(chan struct{})
	p.finish = func() { close(stop); drawing.Wait() }
	drawing.Go(func() { p.draw(printable(file.Remote), m, stop) })
}

func (p *progressBar) draw(name string, m *meter.Meter, stop <-chan struct{}) {
	began, tick := time.Now(), time.NewTicker(refreshEvery)
	defer tick.Stop()
	// A quick file gets no bar at all.
	select {
	case <-stop:
		return
	case <-tick.C:
	}
	screen := mpb.New(mpb.WithOutput(p.screen), mpb.WithRefreshRate(refreshEvery))
	bar := screen.AddBar(0,
		mpb.PrependDecorators(decor.Name(name)),
		mpb.AppendDecorators(decor.Any(func(decor.Statistics) string {
			return progressText(m.Counts(), m.Total.Load(), time.Since(began))
		})))
	for {
		bar.SetTotal(m.Total.Load(), false)
		bar.SetCurrent(m.Bytes.Load())
		select {
		case <-tick.C:
		case <-stop:
			bar.Abort(true)
			screen.Wait()
			return
		}
	}
}

func (p *progressBar) stop() {
	if p.finish != nil {
		p.finish()
		p.finish = nil
	}
}

// progressText has no share and no time left while the total is unknown.
func progressText(counts meter.Counts, total int64, elapsed time.Duration) string {
	rate := float64(counts.Bytes) / max(elapsed.Seconds(), 0.001)
	text := fmt.Sprintf("%s  %s/s", size(float64(counts.Bytes)), size(rate))
	if total > 0 && counts.Bytes > 0 {
		left := time.Duration(min(float64(max(total-counts.Bytes, 0))/rate, 1e8)) * time.Second
		text = fmt.Sprintf("%3d%%  %s  %s left", min(100*counts.Bytes/total, 100), text, left)
	}
	return fmt.Sprintf("%s  NAKs %d", text, counts.NAKs)
}

func size(bytes float64) string {
	if bytes < 1000 {
		return fmt.Sprintf("%.0f B", bytes)
	}
	for _, unit := range []string{"kB", "MB"} {
		if bytes /= 1000; bytes < 1000 {
			return fmt.Sprintf("%.1f %s", bytes, unit)
		}
	}
	return fmt.Sprintf("%.1f GB", bytes/1000)
}
