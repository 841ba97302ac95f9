package record

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// Overflow says what becomes of a line that is longer than the record.
type Overflow string

// The choices. The empty string refuses too.
const (
	OverflowRefuse   Overflow = "refuse"
	OverflowWrap     Overflow = "wrap"
	OverflowTruncate Overflow = "truncate"
)

// Validate refuses an unknown choice.
func (o Overflow) Validate() error {
	if !slices.Contains([]Overflow{"", OverflowRefuse, OverflowWrap, OverflowTruncate}, o) {
		return fault.Input.Errorf("--overflow %q is not refuse, wrap or truncate", o)
	}
	return nil
}

// Unmappable says what becomes of a character that the target page lacks.
type Unmappable string

// The choices. The empty string refuses too.
const (
	UnmappableRefuse     Unmappable = "refuse"
	UnmappableSubstitute Unmappable = "substitute"
)

// Validate refuses an unknown choice.
func (u Unmappable) Validate() error {
	if !slices.Contains([]Unmappable{"", UnmappableRefuse, UnmappableSubstitute}, u) {
		return fault.Input.Errorf("--unmappable %q is not refuse or substitute", u)
	}
	return nil
}

// Options describe a local file and its image.
type Options struct {
	// Local is the local file's encoding, UTF-8 if nil. Host is the page of the records, which has
	// one byte to a character. Binary files need neither.
	Local, Host *codepage.Page
	Text        bool
	// Format is the image's. V text has length words whether or not RDW is set.
	Format     Format
	Overflow   Overflow
	Unmappable Unmappable
	// LengthWord is what the user's --lrecl counts beside the data, for a hint.
	LengthWord int
	// CardImage makes Pack expand tabs, since such source is read by column.
	CardImage bool
	// LineEnd is what Unpack writes after each record: "\n" or "\r\n". Empty means the platform's.
	LineEnd string
	// KeepBlanks makes Unpack keep the padding of F records.
	KeepBlanks bool
	// Carriage makes Unpack obey the print control in column 1.
	Carriage Carriage
	// DropRDW makes Unpack leave out the length words of a binary image, with a warning.
	DropRDW bool
	// Name is the file's name, for messages.
	Name string
}

// complete fills in the defaults and refuses options that make no sense.
func (o Options) complete() (Options, error) {
	if o.Text && o.Format.Recfm == Variable {
		o.Format.RDW = true
	}
	if err := cmp.Or(o.Format.Validate(), o.Overflow.Validate(), o.Unmappable.Validate(), o.Carriage.Validate()); err != nil || !o.Text {
		return o, err
	}
	o.Local = cmp.Or(o.Local, codepage.UTF8())
	switch {
	case o.Host == nil:
		return o, fault.Input.Errorf("text records need a code page")
	case !o.Host.IsSingleByte():
		return o, fault.Input.Errorf("records cannot be in %s, whose characters take several bytes", o.Host).
			WithHint("use a code page such as 838, 037 or tis-620")
	}
	return o, nil
}

func (o Options) rules() codepage.Rules {
	return codepage.Rules{Substitute: o.Unmappable == UnmappableSubstitute, InRecord: true}
}

// Use says what Unpack makes of an image.
func (o Options) Use() Use {
	switch {
	case !o.Text:
		return AsBytes
	case o.Carriage != "":
		return AsReport
	}
	return AsLines
}

// named puts the file's name before an error about its content.
func (o Options) named(err error) error {
	if err == nil || o.Name == "" || fault.KindOf(err) != fault.Input {
		return err
	}
	return fmt.Errorf("%s: %w", o.Name, err)
}

// Report says what Pack or Unpack did.
type Report struct {
	Records int64
	// Bytes is the size of what was written: the image for Pack, the local file for Unpack.
	Bytes int64
	// Longest is the most data in one record. Padding does not count.
	Longest int
	// Substituted counts characters; Wrapped and Truncated count lines.
	Substituted, Wrapped, Truncated int64
	// Emptied counts the fields that could not be decoded.
	Emptied int64
	// Notes tell the user of everything that was changed on the way.
	Notes []string

	controlNote string
}

func (r *Report) count(size int) {
	r.Records++
	r.Longest = max(r.Longest, size)
}

func (r *Report) notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *Report) addCounts(counts codepage.Counts) {
	r.Substituted += counts.Substituted
	r.Notes = append(r.Notes, counts.Notes()...)
}

// cardImageTypes are the file types of source that hosts keep in 80 columns.
var cardImageTypes = strings.Fields(`rpg rpg2 rpg36 rpgii cob cbl cobol cpy copy jcl proc prc cntl
	asm assemble mac macro mlc bms pli pl1 pliopt f for f77 ftn fortran ocl dds deck`)

// DefaultFormat fills in what the user left zero: F 80 for card-image source, else V with the
// longest record. It also reports whether the file is such source.
func DefaultFormat(fileName string, text bool, asked Format) (format Format, cardImage bool) {
	fileType := strings.ToLower(strings.TrimPrefix(filepath.Ext(fileName), "."))
	cardImage = text && slices.Contains(cardImageTypes, fileType)
	format = asked
	if format.Recfm == "" {
		format.Recfm = Variable
		if cardImage && !asked.RDW {
			format.Recfm = Fixed
		}
	}
	if format.Recfm == Fixed {
		format.Lrecl = cmp.Or(format.Lrecl, CardLrecl)
	} else {
		format.Lrecl = cmp.Or(format.Lrecl, MaxLrecl)
		format.RDW = format.RDW || text
	}
	return format, cardImage
}
