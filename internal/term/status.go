package term

import (
	"cmp"
	"fmt"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/paint"
)

func (t *terminal) drawStatus(foot paint.Area) {
	s, info := t.sight, t.Session.Terminal().Info()
	right := fmt.Sprintf("%02d/%03d", s.Cursor/s.Cols+1, s.Cursor%s.Cols+1)
	for _, mark := range []struct {
		on   bool
		text string
	}{{info.LU != "", info.LU}, {info.TLS, "TLS"}, {s.Insert, "INSERT"}, {t.Recorder.Active(), "REC"}} {
		if mark.on {
			right = mark.text + "  " + right
		}
	}
	middle := "Ctrl+G keys  Ctrl+Q quit  " + t.Name
	if !t.online() {
		middle = "Enter connects again; Ctrl+Q quits."
	} else if width, height := t.screen.Size(); width < s.Cols || height <= s.Rows {
		middle = fmt.Sprintf("Enlarge to %dx%d to see all.  Ctrl+G keys", s.Cols, s.Rows+1)
	}
	x := foot.Text(1, 0, s.Lock.String(), strip.Foreground(tcell.ColorYellow).Bold(true))
	foot.Text(max(x+2, 13), 0, cmp.Or(t.notice, middle), strip)
	foot.Text(foot.Width-len(right)-2, 0, " "+right+" ", strip)
}
