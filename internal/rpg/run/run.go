// Package run runs RPG II programs on this computer: the cycle, the calculations and the output.
package run

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/rpg/run/datafile"
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
)

const (
	// Stream is the path of standard input or output.
	Stream = "-"
	// DefaultMaxSteps ends an endless loop within seconds.
	DefaultMaxSteps = 100_000_000
	// outputSteps is what a written record counts for, so that such a loop cannot fill a disk.
	outputSteps = 100
	// stepsPerLook is how often the machine looks whether it should stop.
	stepsPerLook = 1 << 14
	// maxLossNotes bounds the lines that get a note for lost digits.
	maxLossNotes = 20
	maxNotes     = 100
)

// Binding says where one of the program's files is.
type Binding struct {
	Path string
	Form datafile.Form
}

// Options are what the job gives a program.
type Options struct {
	Files map[string]Binding
	// Encoding is that of text data. If nil it is detected, and new files are UTF-8.
	Encoding *codepage.Page
	// Sources are files that the program must not write over.
	Sources []string
	// Printed gets the reports that have no file, or the path Stream. Input is the data of that path.
	Printed io.Writer
	Input   io.Reader
	// Operator is needed by a program with a display. Release, if set, is called once the operator
	// is done with, before anything is printed.
	Operator display.Operator
	Release  func()
	// Date is UDATE, and Now the clock for TIME.
	Date     time.Time
	Now      func() time.Time
	Switches [8]bool
	// MaxSteps bounds the work between one input and the next.
	MaxSteps int64
}

// Counts says what happened to one file.
type Counts struct {
	Name                            string
	Read, Written, Updated, Deleted int64
	// Refused counts the additions whose key was there already.
	Refused, Pages int64
}

// Result is what a run did.
type Result struct {
	Files []Counts
	Notes []string
}

type machine struct {
	*member.Program
	ctx     context.Context
	options Options
	notes   []string
	// lossy holds the lines that have a note for lost digits.
	lossy []int

	storage []byte
	on      member.Indicators
	// current and loaded are, for each table, the element last found and the number of entries.
	current, loaded []int
	files           []*file
	localArea       *file
	// printing means that a report goes straight to Printed.
	printing bool
	// switches are the job's own U1 to U8, which SUBR20 reads and writes.
	switches [8]bool
	displays
	cycle

	// line is the source line at work, and latest the file read last, for a halt's message.
	line      int
	latest    *file
	steps     int64
	untilLook int64
	remainder decimal.Number
	scratch   []byte

	detail, total []*member.Output
	exceptions    map[string][]*member.Output
}

// halt carries an error out of the interpreter, to Run.
type halt struct{ err error }

// Run runs a program to its end. Its files change only if it returns no error.
func Run(ctx context.Context, program *member.Program, options Options) (Result, error) {
	options.MaxSteps = cmp.Or(options.MaxSteps, DefaultMaxSteps)
	m := &machine{Program: program, ctx: ctx, options: options, storage: append([]byte(nil), program.Storage...)}
	defer m.closeFiles()
	err := m.openFiles()
	if err == nil {
		err = m.run()
	}
	if options.Release != nil {
		options.Release()
	}
	if err = cmp.Or(err, m.finishPrinters()); err == nil {
		err = m.commit()
	}
	result := Result{Notes: m.notes}
	for _, f := range m.files {
		result.Files = append(result.Files, f.counts)
	}
	return result, err
}

func (m *machine) run() (err error) {
	defer func() {
		switch reason := recover().(type) {
		case nil:
		case halt:
			err = reason.err
		default:
			panic(reason)
		}
		if err != nil && m.writesFiles() {
			err = fmt.Errorf("%w\nno data file was changed", err)
		}
	}()
	m.start()
	m.runCycle()
	m.writeTables()
	m.saveLocalArea()
	if m.screen != nil {
		return m.screen.Finish(m.ctx)
	}
	return nil
}

func (m *machine) start() {
	m.on[member.L0], m.on[member.FirstPage] = true, true
	m.switches = m.options.Switches
	copy(m.on[member.U1:], m.switches[:])
	date := m.options.Date
	parts := map[string]int{"UDAY": date.Day(), "UMONTH": int(date.Month()), "UYEAR": date.Year() % 100, "UDATE": m.dateOf(date)}
	for name, value := range parts {
		decimal.Zoned.Write(m.Fields[name].Element(m.storage, 0), int64(value))
	}
	m.exceptions = map[string][]*member.Output{}
	for _, record := range m.Outputs {
		switch {
		case m.files[record.File.Index].unused:
		case record.Time == 'T':
			m.total = append(m.total, record)
		case record.Time == 'E':
			m.exceptions[record.Name] = append(m.exceptions[record.Name], record)
		default:
			m.detail = append(m.detail, record)
		}
	}
	m.loadTables()
}

func (m *machine) dateOf(t time.Time) int {
	day, month, year := t.Day(), int(t.Month()), t.Year()%100
	switch m.DateOrder {
	case 'D':
		return day*10000 + month*100 + year
	case 'Y':
		return year*10000 + month*100 + day
	}
	return month*10000 + day*100 + year
}

// check stops the run for an error that says all there is to say.
func check(err error) {
	if err != nil {
		panic(halt{err})
	}
}

func (m *machine) lastRead() string {
	if m.latest == nil {
		return ""
	}
	return " (last read: " + m.latest.place() + ")"
}

// halt stops the run for something that the program did.
func (m *machine) halt(format string, args ...any) {
	check(fault.Failed.Errorf("%s:%d: halt: %s%s", m.Path, m.line, fmt.Sprintf(format, args...), m.lastRead()))
}

// note tells the user something once.
func (m *machine) note(text string) {
	if len(m.notes) < maxNotes && !slices.Contains(m.notes, text) {
		m.notes = append(m.notes, text)
	}
}

// noteLostDigits is no halt: RPG has none, and some programs cut a date or a code in this way.
func (m *machine) noteLostDigits(f *member.Field) {
	if len(m.lossy) < maxLossNotes && !slices.Contains(m.lossy, m.line) {
		m.lossy = append(m.lossy, m.line)
		m.note(fmt.Sprintf("%s:%d: %s is too short, and lost leading digits%s", m.Path, m.line, f.Name, m.lastRead()))
	}
}

// badRecord stops the run for something in the record that a file gave last.
func (m *machine) badRecord(f *file, format string, args ...any) {
	check(fault.Input.Errorf("%s: %s", f.place(), fmt.Sprintf(format, args...)))
}

// work counts steps, and stops a run that has been canceled or does not end.
func (m *machine) work(steps int64) {
	m.steps += steps
	if m.untilLook -= steps; m.untilLook < 0 || m.steps > m.options.MaxSteps {
		m.look()
	}
}

func (m *machine) look() {
	if m.untilLook = stepsPerLook; m.ctx.Err() != nil {
		check(fault.Canceled.Errorf("stopped"))
	} else if m.steps > m.options.MaxSteps {
		m.halt("no input was read in %d steps, so the program seems to loop; --max-steps allows more", m.options.MaxSteps)
	}
}
