package main

import (
	"cmp"
	"strings"

	"github.com/spf13/pflag"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

// recordFlags are the flags that say how a file becomes records, or records a file.
type recordFlags struct {
	text, binary, rdw    bool
	recfm                string
	lrecl                int
	overflow, unmappable string
	lineEnd              string

	set *pflag.FlagSet
}

func (f *recordFlags) register(set *pflag.FlagSet) {
	f.set = set
	set.BoolVar(&f.text, "text", false, "treat the file as text: a line is a record")
	set.BoolVar(&f.binary, "binary", false, "leave the file's bytes as they are")
	set.StringVar(&f.recfm, "recfm", "", "record format, `F|V` (default F for card-image source such as .rpg, else V)")
	set.IntVar(&f.lrecl, "lrecl", 0, "record length `N` in host bytes (default 80 for F; V takes any line)")
	set.BoolVar(&f.rdw, "rdw", false, "the file holds V records, each behind its 4-byte length word")
	set.StringVar(&f.overflow, "overflow", "", "for a line longer than the record: `refuse|wrap|truncate` (default refuse)")
	set.StringVar(&f.unmappable, "unmappable", "", "for a character that the target page lacks: `refuse|substitute` (default refuse)")
	set.StringVar(&f.lineEnd, "line-end", "", "end the lines made from records with `lf|crlf` (default: the platform's)")
}

// options checks the flags and returns what they ask for. What the user left open stays zero, for
// record.DefaultFormat. Text is set only by --text.
func (f *recordFlags) options() (record.Options, error) {
	o := record.Options{
		Text:       f.text,
		Format:     record.Format{Lrecl: f.lrecl, RDW: f.rdw},
		Overflow:   record.Overflow(strings.ToLower(f.overflow)),
		Unmappable: record.Unmappable(strings.ToLower(f.unmappable)),
	}
	switch strings.ToUpper(f.recfm) {
	case "":
	case "F", "FB": // blocking is the host's affair
		o.Format.Recfm = record.Fixed
	case "V", "VB":
		o.Format.Recfm = record.Variable
	default:
		return o, fault.Input.Errorf("--recfm %q is neither F nor V", f.recfm)
	}
	switch strings.ToLower(f.lineEnd) {
	case "":
	case "lf":
		o.LineEnd = "\n"
	case "crlf":
		o.LineEnd = "\r\n"
	default:
		return o, fault.Input.Errorf("--line-end %q is neither lf nor crlf", f.lineEnd)
	}
	if f.text && f.binary {
		return o, fault.Input.Errorf("--text and --binary exclude each other")
	}
	if f.set.Changed("lrecl") && (f.lrecl < 1 || f.lrecl > record.MaxLrecl) {
		return o, fault.Input.Errorf("--lrecl %d is not between 1 and %d", f.lrecl, record.MaxLrecl)
	}
	format, _ := record.DefaultFormat("", false, o.Format)
	return o, cmp.Or(format.Validate(), o.Overflow.Validate(), o.Unmappable.Validate())
}

// askForRecords reports whether a flag was given that has a meaning only for records.
func (f *recordFlags) askForRecords() bool {
	return f.text || f.binary || f.rdw || f.recfm != "" || f.lrecl != 0 || f.overflow != ""
}
