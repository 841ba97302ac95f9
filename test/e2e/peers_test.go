//go:build unix

package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"xfer/internal/line/linesim"
	"xfer/test/testkit"
)

var chartPath = flag.String("chart", "", "draw the results of BenchmarkPeers in this SVG `file`")

const (
	raceBaud  = 115200
	raceDelay = 50 * time.Millisecond
	// slowest is the share of the line below which a program is stopped.
	slowest = 15.0
)

// heat is one file on one line, with each program's best share of that line. A share of 0 was stopped, or failed.
type heat struct {
	name      string
	data      []byte
	bitErrors float64
	shares    map[string]float64
}

// tuning is one way to run a peer.
type tuning struct {
	peer             string
	sender, receiver []string
}

func tunings(b *testing.B) []tuning {
	sz, rz, kermit := testkit.Peer(b, "sz"), testkit.Peer(b, "rz"), testkit.Peer(b, "kermit")
	withKermit := func(settings string) tuning {
		common := "set delay 0, set file type binary, set transfer mode manual, set file names literal, set flow none, " +
			"set prefixing minimal, set retry 1000, set block 3, set send timeout 1, set receive timeout 1, " + settings
		return tuning{
			"C-Kermit", []string{kermit, "-Y", "-q", "-C", common + ", send A.bin, exit"},
			[]string{kermit, "-Y", "-q", "-C", common + ", receive, exit"},
		}
	}
	return []tuning{
		{"ZMODEM", []string{sz, "-q", "-b", "A.bin"}, []string{rz, "-q", "-b"}},
		{"ZMODEM", []string{sz, "-q", "-b", "-w", "2048", "-L", "256", "A.bin"}, []string{rz, "-q", "-b"}},
		withKermit("set reliable off, set streaming off, set window 30, set receive packet-length 250"),
		withKermit("set reliable off, set streaming off, set window 20, set receive packet-length 4000"),
		withKermit("set reliable on, set streaming on, set receive packet-length 9000"),
	}
}

// BenchmarkPeers sends the same files with xfer, lrzsz and C-Kermit, each over its own copy of the
// simulated line, between two pseudo-terminals. It times the sender from start to exit.
func BenchmarkPeers(b *testing.B) {
	heats := []*heat{
		{name: "300 kB random, clean", data: randomBytes(1, 300_000)},
		{name: "300 kB random, 1 bit in 100,000", data: randomBytes(1, 300_000), bitErrors: 1e-5},
		{name: "150 kB random, 1 in 10,000", data: randomBytes(1, 150_000), bitErrors: 1e-4},
		{name: "100 kB random, 1 in 1,000", data: randomBytes(1, 100_000), bitErrors: 1e-3},
		{name: "100 kB random, 3 in 1,000", data: randomBytes(1, 100_000), bitErrors: 3e-3},
		{name: "240 kB of RPG source, clean", data: testkit.RPGSource(240_000)},
	}
	for _, h := range heats {
		b.Run(h.name, func(b *testing.B) {
			for b.Loop() {
				h.run(b)
			}
			for program, share := range h.shares {
				b.ReportMetric(share, "%"+program)
			}
		})
	}
	if *chartPath != "" {
		testkit.Must(b, os.WriteFile(*chartPath, chart(heats), 0o644))
	}
}

func (h *heat) run(b *testing.B) {
	h.shares = map[string]float64{}
	s := newSite(b)
	s.write("A.bin", h.data)
	near, far := h.cable(b)
	s.serve("serial://" + far.Name() + "?baud=115200")
	var racing sync.WaitGroup
	var mu sync.Mutex
	for _, tuning := range tunings(b) {
		near, far := h.cable(b)
		from, to := b.TempDir(), b.TempDir()
		testkit.Must(b, os.WriteFile(filepath.Join(from, "A.bin"), h.data, 0o600))
		racing.Go(func() {
			share := h.runPeer(b.Context(), tuning, near, far, from, to)
			mu.Lock()
			defer mu.Unlock()
			h.shares[tuning.peer] = max(h.shares[tuning.peer], share)
		})
	}
	began := time.Now()
	s.run("upload", "A.bin", "--binary", "--host", "serial://"+near.Name()+"?baud=115200")
	took := time.Since(began)
	racing.Wait()
	if stored, _ := s.Stored("A BIN A"); !bytes.Equal(stored.Image, h.data) {
		b.Fatal("the host stores other bytes")
	}
	h.shares["xfer"] = share(len(h.data), took)
}

func (h *heat) cable(b *testing.B) (near, far *os.File) {
	return cable(b, linesim.Config{Baud: raceBaud, Delay: raceDelay, BitErrors: h.bitErrors, Seed: 1})
}

// cable returns two terminals with a simulated line between them.
func cable(b testing.TB, config linesim.Config) (near, far *os.File) {
	line := linesim.New(config)
	plug := func(end io.ReadWriter) *os.File {
		master, terminal, err := pty.Open()
		testkit.Must(b, err)
		_, err = term.MakeRaw(int(terminal.Fd()))
		testkit.Must(b, err)
		go func() { _, _ = io.CopyBuffer(end, struct{ io.Reader }{master}, make([]byte, 512)) }()
		go func() { _, _ = io.Copy(master, end) }()
		b.Cleanup(func() { _, _ = terminal.Close(), master.Close() })
		return terminal
	}
	b.Cleanup(line.Close)
	return plug(line.A), plug(line.B)
}

func (h *heat) runPeer(ctx context.Context, t tuning, near, far *os.File, from, to string) float64 {
	limit := time.Duration(share(len(h.data), time.Second) / slowest * float64(time.Second))
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	on := func(terminal *os.File, dir string, words []string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, words[0], words[1:]...)
		cmd.Dir, cmd.Stdin, cmd.Stdout = dir, terminal, terminal
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
		return cmd
	}
	receiver := on(far, to, t.receiver)
	if receiver.Start() != nil {
		return 0
	}
	began := time.Now()
	// The file decides, not the exit status, which noise in the closing words can spoil.
	_ = on(near, from, t.sender).Run()
	took, late := time.Since(began), ctx.Err() != nil
	defer time.AfterFunc(2*time.Second, cancel).Stop()
	_ = receiver.Wait()
	if got, _ := os.ReadFile(filepath.Join(to, "A.bin")); late || !bytes.Equal(got, h.data) {
		return 0
	}
	return share(len(h.data), took)
}

// chart draws a group of bars for each heat. A bar past the axis is cut short, and keeps its figure.
func chart(heats []*heat) []byte {
	const left, perPercent, axisEnd, barHeight, groupHeight = 230, 2.6, 170, 15, 62
	programs := []struct{ name, colour string }{{"xfer", "#0b6bcb"}, {"ZMODEM", "#9aa0a6"}, {"C-Kermit", "#d08a1d"}}
	var svg strings.Builder
	height := 44 + groupHeight*len(heats)
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="800" height="%d" font-family="sans-serif" font-size="12">`+"\n", height)
	fmt.Fprintf(&svg, `<rect width="800" height="%d" fill="#fff"/>`+"\n", height)
	fmt.Fprintln(&svg,
		`<text x="10" y="20" font-size="14">File bytes, as a share of what a 115200 baud line with a 100 ms round trip can carry</text>`)
	for i, h := range heats {
		top := 40 + i*groupHeight
		fmt.Fprintf(&svg, `<text x="10" y="%d">%s</text>`+"\n", top+27, h.name)
		for j, p := range programs {
			width, y, figure := min(h.shares[p.name], axisEnd)*perPercent, top+j*(barHeight+1), fmt.Sprintf("%.0f%%", h.shares[p.name])
			if h.shares[p.name] == 0 {
				figure = fmt.Sprintf("failed, or under %.0f%%", slowest)
			} else if h.shares[p.name] > axisEnd {
				figure += " »"
			}
			fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.0f" height="%d" fill="%s"/><text x="%.0f" y="%d">%s %s</text>`+"\n",
				left, y, width, barHeight, p.colour, left+width+5, y+12, p.name, figure)
		}
	}
	return []byte(svg.String() + "</svg>\n")
}
