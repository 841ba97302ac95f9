package term

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"xfer/test/testkit"

	"github.com/gdamore/tcell/v2"
	"github.com/gdamore/tcell/v2/terminfo"
)

func TestEditing(t *testing.T) {
	withRig(t, "", Options{}, func(r *rig) {
		r.show("|Name[^_____|", "|Town[________|", "|Word{____|")
		r.typeText("ABXD")
		r.press(tcell.KeyLeft, tcell.KeyBackspace, tcell.KeyInsert)
		r.typeText("C1")
		r.sees("Name ABC1D", "INSERT", "01/011")
		r.typeText("2")
		r.sees("X Overflow")
		r.press(tcell.KeyEscape, tcell.KeyTab)
		r.typeText("น้ำ\tpass")
		r.sees("Town น้ำ", "!pass", "!INSERT", "!X Overflow")
		r.press(tcell.KeyHome, tcell.KeyTab, tcell.KeyEnd)
		r.typeText("ดี漢")
		r.sees("838 lacks a character")
		r.press(tcell.KeyEnter)
		r.sent("7D ABC1D น้ำดี pass")
	})
}

func TestKeysWaitForTheHost(t *testing.T) {
	withRig(t, "", Options{}, func(r *rig) {
		r.show("[^")
		r.typeText("A\rB\rC\r")
		r.sent("7D A")
		r.sees("X Wait")
		r.show("[^")
		r.sent("7D B")
		r.press(tcell.KeyEscape)
		r.show("[^")
		r.sent("")
	})
}

func TestPaste(t *testing.T) {
	withRig(t, "", Options{}, func(r *rig) {
		r.show("[^______|", "[______|", "[______|")
		r.post(tcell.NewEventPaste(true))
		r.typeText("A%ENT\rB\tC\r")
		r.press(tcell.KeyCtrlQ, tcell.KeyF3)
		r.post(tcell.NewEventPaste(false))
		r.sent("")
		r.press(tcell.KeyEnter)
		r.sent("7D A%ENT B C")
	})
}

func TestModels(t *testing.T) {
	for model, size := range map[int][2]int{2: {80, 24}, 3: {80, 32}, 4: {80, 43}, 5: {132, 27}} {
		withRig(t, fmt.Sprint("model=", model), Options{}, func(r *rig) {
			rows := make([]string, size[1])
			rows[0], rows[size[1]-1] = "FIRST", strings.Repeat(" ", size[0]-5)+"LAST^"
			r.write(r.record(size[0], rows...))
			r.resize(70, 20)
			r.sees("LAST", "!FIRST", fmt.Sprintf("Enlarge to %dx%d", size[0], size[1]+1))
			r.resize(size[0], size[1]+1)
			r.sees("LAST \n", "FIRST", "!Enlarge")
		})
	}
}

func TestTheEndOfAConnectionIsExplained(t *testing.T) {
	withRig(t, "", Options{}, func(r *rig) {
		r.write("\xf5\xc3\x11\x7f\xff\xef")
		synctest.Wait()
		r.sees("bad 3270 data", "X Not connected")
		r.press(tcell.KeyCtrlQ)
		if err := <-r.ended; err == nil {
			r.t.Error("the failure is not in the exit status")
		}
	})
}

func TestAnIdleTerminalNeverWakes(t *testing.T) {
	withRig(t, "", Options{InMenus: true}, func(r *rig) {
		r.showVM("[", "RUNNING", "Ready;")
		r.typeText("A\rB\r") // the second line waits for the host
		before := r.screen.shows.Load()
		<-time.After(time.Hour)
		if draws := r.screen.shows.Load() - before; draws != 0 {
			r.t.Errorf("it drew %d times", draws)
		}
	})
}

// sink is a terminal that takes its output at once, and tells of each screenful.
type sink struct{ drained, drawn chan struct{} }

func (sink) Start() error               { return nil }
func (sink) Stop() error                { return nil }
func (sink) Close() error               { return nil }
func (sink) NotifyResize(func())        {}
func (s sink) Drain() error             { close(s.drained); return nil }
func (s sink) Read([]byte) (int, error) { <-s.drained; return 0, io.EOF }
func (sink) WindowSize() (tcell.WindowSize, error) {
	return tcell.WindowSize{Width: 132, Height: 44}, nil
}

func (s sink) Write(p []byte) (int, error) {
	if strings.Count(string(p), "EMPLOYEE")+strings.Count(string(p), "มหานคร") >= 24 {
		s.drawn <- struct{}{}
	}
	return len(p), nil
}

// BenchmarkDraw times a screen from the host's write to the last escape sequence. Latin and Thai
// take turns, so that every cell changes.
func BenchmarkDraw(b *testing.B) {
	for _, size := range [][3]int{{2, 80, 24}, {5, 132, 27}} {
		b.Run(fmt.Sprint("model", size[0]), func(b *testing.B) {
			b.Setenv("LC_ALL", "C.UTF-8")
			info, err := terminfo.LookupTerminfo("xterm-256color")
			testkit.Must(b, err)
			tty := sink{make(chan struct{}), make(chan struct{}, 10)}
			screen, err := tcell.NewTerminfoScreenFromTtyTerminfo(tty, info)
			testkit.Must(b, err)
			session, h := attach(b, fmt.Sprint("model=", size[0]))
			var records []string
			for _, text := range []string{"|EMPLOYEE[MASTER-001", "|กรุงเทพมหานคร[น้ำที่นี่"} {
				rows := make([]string, size[2])
				for i := range rows {
					rows[i] = string([]rune(strings.Repeat(text, 8))[:size[1]])
				}
				records = append(records, h.record(size[1], rows...))
			}
			ctx, stop := context.WithCancel(b.Context())
			ended, o := make(chan error), Options{Session: session, Menus: menus(b, "en")}
			go func() { ended <- Run(ctx, screen, o) }()
			for i := 0; b.Loop(); i++ {
				h.write(records[i%2])
				<-tty.drawn
			}
			stop()
			if err := <-ended; !errors.Is(err, errStopped) {
				b.Error(err)
			}
		})
	}
}
