package term

import (
	"context"
	"unicode"

	"github.com/gdamore/tcell/v2"

	"xfer/internal/term/paint"
)

// The answers, in the order of their buttons. The first is the one that a stray Enter gives.
const (
	no = iota
	yes
	yesToAll
)

var answers = []string{"No", "Yes", "All"}

// question asks whether a file may be replaced.
type question struct {
	t      *terminal
	path   string
	chosen int
	answer chan int
}

// replaceAsker is for a job's goroutine.
func (t *terminal) replaceAsker(ctx context.Context) func(path string) bool {
	given := no
	return func(path string) bool {
		if given == yesToAll {
			return true
		}
		q := &question{t: t, path: path, answer: make(chan int, 1)}
		t.posts <- func() { t.job.question = q }
		select {
		case given = <-q.answer:
		case <-ctx.Done():
			given = no
		}
		return given != no
	}
}

func (q *question) key(key *tcell.EventKey) {
	byLetter, isLetter := map[rune]int{'n': no, 'y': yes, 'a': yesToAll}[unicode.ToLower(key.Rune())]
	switch k := key.Key(); {
	case k == tcell.KeyEscape:
		q.chosen = no
	case isText(key) && isLetter:
		q.chosen = byLetter
	case k != tcell.KeyEnter:
		by := map[tcell.Key]int{tcell.KeyLeft: -1, tcell.KeyBacktab: -1, tcell.KeyRight: 1, tcell.KeyTab: 1}[k]
		q.chosen = step(q.chosen, by, len(answers))
		return
	}
	q.t.job.question = nil
	q.answer <- q.chosen
}

func (q *question) draw(area paint.Area) {
	const width = 62
	lines := append(paint.Wrap(q.path, width-2), q.t.say("This file is there already. Replace it?"))
	inside := area.Centre(width+2, len(lines)+4).Box(q.t.say("Replace"), panel)
	for y, line := range lines {
		inside.Text(1, y, line, panel)
	}
	q.t.drawButtons(inside, inside.Height-1, answers, q.chosen, panel, strip)
}
