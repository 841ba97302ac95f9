package member

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Job is what the job control round a program says.
type Job struct {
	// Date is zero, and Switches are off, unless a // DATE or // UPSI line sets them.
	Date     time.Time
	Switches [8]bool
}

// Cards are a file's records that stand in the job itself, in EBCDIC.
type Cards struct {
	FirstLine int
	Records   []byte
}

// jobStep is the compilation of one program, and its run.
type jobStep struct {
	Job
	source []card
	// reader holds, under DOS, the decks in the one card reader, which /* lines part.
	reader [][]card
	// named holds, under OS, the cards of each DD name. A DUMMY or SYSOUT has an entry with none.
	named map[string][]card
}

const (
	cardColumns  = 80
	maxCardBytes = 64 << 20
)

// jobLine matches the statements that only DOS and OS have. System/3x control has JOB too, but no EXEC.
var jobLine = regexp.MustCompile(`^(//\S* +(JOB|EXEC)( |$)|\* \$\$)`)

func isJob(cards []card) bool {
	for _, c := range cards {
		if jobLine.MatchString(c.word(1, 72)) && c.char(1) != ' ' {
			return true
		} else if verb, _ := c.statement(); verb == "COPY" || len(c.text) > 0 && c.char(1) != '/' && c.char(1) != '*' {
			break
		}
	}
	return false
}

// control parts a job control line into its name, its operation and its operands, without the comment.
func (c card) control() (name, verb, operands string) {
	if c.raw(1, 2) != "//" || c.char(3) == '*' {
		return "", "", ""
	}
	words := append(strings.Fields(strings.Map(upper, c.raw(1, 71))), "", "")
	return words[0][2:], words[1], words[2]
}

func readJob(cards []card) []*jobStep {
	steps := readOSJob(cards)
	if len(steps) == 0 {
		steps = readDOSJob(cards)
	}
	if len(steps) == 0 {
		cards[0].fail(1, "this job holds no RPG source, which follows // EXEC RPG under DOS, and //RPG.SYSIN DD * under OS")
	}
	return steps
}

// until returns the cards before the first that ends them, and those from there on.
func until(cards []card, ends func(card) bool) (before, rest []card) {
	if at := slices.IndexFunc(cards, ends); at >= 0 {
		return cards[:at], cards[at:]
	}
	return cards, nil
}

// dealCards gives each file its cards. Those on one reader share them: each table takes what its E line needs.
func (p *parser) dealCards(step *jobStep) {
	if step == nil {
		return
	}
	p.Job = step.Job
	decks := step.reader
	take := func(f *File, most int) {
		var taken []card
		if len(decks) > 0 {
			most = min(most, len(decks[0]))
			if taken, decks[0] = decks[0][:most], decks[0][most:]; len(decks[0]) == 0 {
				decks = decks[1:]
			}
		}
		p.punch(f, taken)
	}
	readsCards := func(f *File) bool { return step.reader != nil && f != nil && f.onCards && f.Type == 'I' }
	for _, t := range p.Tables {
		if readsCards(t.From) {
			take(t.From, (t.Parts[0].Count+t.PerRecord-1)/t.PerRecord)
		}
	}
	for _, designation := range "PSD" {
		for _, f := range p.Files {
			if readsCards(f) && f.Designation == designation {
				take(f, maxStorage)
			}
		}
	}
	if len(decks) > 0 && len(decks[0]) > 0 {
		decks[0][0].note(1, "no file of the program reads these cards")
	}
	for _, f := range p.Files {
		cards, isNamed := step.named[f.Name]
		switch {
		case f.Device != Disk:
		case f.Type == 'O':
			f.Optional = (f.onCards || isNamed) && !f.IsDirectLoad()
		case isNamed && f.Type == 'I' && !f.Additions:
			p.punch(f, cards)
		}
	}
}

// punch adds cards to a file. As in a reader, columns past a short record are not read.
func (p *parser) punch(f *File, cards []card) {
	if f.Cards == nil {
		f.Cards = &Cards{}
	}
	for _, c := range cards {
		if last := max(f.Length, cardColumns); !c.empty(last+1, maxColumns) {
			c.fail(last+1, "a card of %s has %d columns", f.Name, last)
		} else if len(f.Cards.Records)+f.Length > maxCardBytes {
			c.fail(1, "the cards of %s take more than %d MiB; give them with --file", f.Name, maxCardBytes>>20)
			return
		}
		f.Cards.FirstLine = cmp.Or(f.Cards.FirstLine, c.line)
		f.Cards.Records = append(f.Cards.Records, p.encode(c, 1, c.raw(1, f.Length))...)
	}
}
