package record

import (
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

// Framing says how the records of a plain file are told apart. The empty one leaves that to the Format.
type Framing string

// The framings.
const (
	FramingFixed Framing = "fixed"
	FramingLines Framing = "lines"
	FramingRDW   Framing = "rdw"
	FramingBDW   Framing = "bdw"
	// FramingGnuCOBOL reads whichever form of COB_VARSEQ_FORMAT fits, and writes form 0. gnucobol-0 to gnucobol-3 name one.
	FramingGnuCOBOL   Framing = "gnucobol"
	FramingMicroFocus Framing = "microfocus"
	FramingFujitsu    Framing = "fujitsu"
)

var gnuCOBOLForms = []Framing{"gnucobol-0", "gnucobol-1", "gnucobol-2", "gnucobol-3"}

// Framings lists the names for users, beside which they may give one of GnuCOBOL's forms.
func Framings() []string {
	return strings.Fields("rdw bdw lines fixed gnucobol microfocus fujitsu")
}

// Validate refuses an unknown framing.
func (f Framing) Validate() error {
	if f != "" && !slices.Contains(Framings(), string(f)) && !slices.Contains(gnuCOBOLForms, f) {
		return fault.Input.Errorf("--framing %q is not one of %s", f, strings.Join(Framings(), ", "))
	}
	return nil
}

// HasWords reports whether each record stands behind its length.
func (f Framing) HasWords() bool { return f != "" && f != FramingFixed && f != FramingLines }

// IsImage reports whether a file in this framing is an image as it stands.
func (f Framing) IsImage() bool { return f == "" || f == FramingFixed || f == FramingRDW }

// Describe names what delimits the records.
func (f Framing) Describe() string {
	switch f {
	case FramingFixed:
		return "records of one length"
	case FramingLines:
		return "records with line ends"
	case FramingRDW:
		return "V records behind length words (RDW)"
	case FramingBDW:
		return "blocks of V records behind block words (BDW)"
	case FramingMicroFocus:
		return "a variable-length file of Micro Focus COBOL"
	case FramingFujitsu:
		return "records between two length words, as Fujitsu COBOL writes them"
	}
	return "records behind the length words of GnuCOBOL"
}

// File describes a plain file of records.
type File struct {
	Framing Framing
	// Format is that of the file's image.
	Format Format
	// Page is nil where the bytes are not read as text or fields.
	Page *codepage.Page
}
