package run

import (
	"strings"

	"xfer/internal/rpg/run/member"
)

// device is what one kind of file does. Each has a source file of its own, and member refuses a use that it lacks.
type device struct {
	open func(m *machine, f *file, bound Binding) error
	// read puts the next record in f.data, and reports whether there was one.
	read func(m *machine, f *file) bool
	// write sends f.out, in the screen format that its O lines name, if any.
	write func(m *machine, f *file, format *member.Format, way member.Way)
	// summary says what the run did. A file with none is left out.
	summary func(Counts) string
}

var devices = [...]device{
	member.Disk:        {(*machine).openDisk, (*machine).readDisk, (*machine).writeDisk, summarizeRecords},
	member.Printer:     {open: (*machine).openPrinter, write: (*machine).print, summary: summarizePages},
	member.Workstation: {(*machine).openDisplay, (*machine).readWorkstation, (*machine).writeWorkstation, summarizeScreens},
	member.Keyboard:    {open: (*machine).openDisplay},
	member.CRT:         {open: (*machine).openDisplay, write: (*machine).writeCRT, summary: summarizeLines},
	member.Console:     {open: (*machine).openDisplay, read: (*machine).readConsole, summary: summarizeRecords},
	member.LocalArea:   {open: (*machine).openLocalArea},
}

// Summary says in a line what the run did with each file.
func (r Result) Summary(program *member.Program) string {
	parts := []string{program.Name + " ended"}
	for i, counts := range r.Files {
		if summary := devices[program.Files[i].Device].summary; summary != nil {
			parts = append(parts, counts.Name+" "+summary(counts))
		}
	}
	return strings.Join(parts, "; ")
}
