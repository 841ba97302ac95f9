// Package transfer moves one file between a local path and a host, over any link.
package transfer

import (
	"context"
	"io"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/base/stream"
	"xfer/internal/record"
	"xfer/internal/record/selection"
)

// Link is a way to one host. Making one touches no line.
type Link interface {
	// Name reads a file name in the PC's spelling (EMP.rpg) or the host's (EMP RPG A).
	// A name that does not fit is a fault.Input error.
	Name(spelled string) (Name, error)
	// Traits are what to expect of the host, so that a file is made ready and checked before any logon.
	// They rule out only what no such host can do.
	Traits() Traits
	// Open connects and logs on.
	Open(ctx context.Context) (Session, error)
}

// Name is one file's name on both sides.
type Name struct {
	Remote string // as the host spells it: EMP RPG A
	Local  string // a bare file name for a download: EMP.rpg
	// Member means that the file takes the format of its library, which a Describer tells.
	Member bool
	// Fixed means that the file can hold only F records.
	Fixed bool
}

// Traits say what a host can do. A gateway passes them on as JSON, so the names of the fields are part of the wire.
type Traits struct {
	// System is the kind of host, as system= in a URL names it, if it has a name.
	System string
	// Codepage is the page of the host's text where the user names none.
	Codepage string
	// OtherCodepages are those that a session may name in place of its link's.
	OtherCodepages []string
	// HostTranslates means that text travels in Codepage, a PC code, and the host translates it.
	HostTranslates bool
	// Catalog means that Session.List works and tells each file's format.
	Catalog bool
	// KeepsRecords means that the record boundaries of a binary V file can cross the link.
	KeepsRecords bool
	// Selects means that the host applies Download.Select. Profiles means that it may have them.
	Selects, Profiles bool
	// Housekeeping means that the session is a Housekeeper. Commands means that it is a Commander.
	Housekeeping, Commands bool
	// NoVerify means that not even Upload.Verify can get a file compared.
	NoVerify bool
	// Jobs means that the session is a JobRunner.
	Jobs bool
	// Provisional, of a link, means that the first logon will tell what kind of host this is.
	// Until then Name checks little, and no file can be made ready.
	Provisional bool
	// KeepsFormat means that a file which is replaced keeps its format, as Describe gives it, unless the request names one.
	KeepsFormat bool
	// NoAppend means that the host cannot be asked to append.
	NoAppend bool
	// Variable is zero where a V file costs nothing for its record length.
	Variable VariableRules
}

// VariableRules say how a host sizes V records. A Format's Lrecl counts data alone.
type VariableRules struct {
	// LengthWord is what the host's LRECL, and so the user's, counts beside the data.
	LengthWord int
	// Usual is the Lrecl of a new file whose records fit it. Most is the largest.
	Usual, Most int
}

// Shown is a format as the host's users know it.
func (r VariableRules) Shown(format record.Format) record.Format {
	if format.Recfm == record.Variable {
		format.Lrecl = min(format.Lrecl+r.LengthWord, record.MaxLrecl)
	}
	return format
}

// Fitting is the Lrecl of a new file: one more than its longest record, since some hosts split a line that fills its record.
func (r VariableRules) Fitting(longest int) int { return min(max(r.Usual, longest+1), r.Most) }

// Namer is a Session that reads names better than its link could, since only the logon showed what kind of host this is.
type Namer interface {
	Name(spelled string) (Name, error)
}

// NameOn reads a name as well as is possible so far. The session may be nil.
func NameOn(link Link, session Session, spelled string) (Name, error) {
	if namer, ok := session.(Namer); ok {
		return namer.Name(spelled)
	}
	return link.Name(spelled)
}

// Describer is a Session that has a better way than List to learn the format that an upload must take.
type Describer interface {
	// Describe reports false where there is no such file, or the host does not say.
	Describe(ctx context.Context, name string) (File, bool, error)
}

// Foreseer is a Describer for which each question would stop the overlap of transfers.
type Foreseer interface {
	// DescribeAll gives a zero File where Describe would report false, and nil for a name that must be asked for by itself.
	DescribeAll(ctx context.Context, names []string) []*File
}

// Session is one logon. Its calls come one at a time, unless the link calls a transfer's Ready.
// After an error, Broken says whether it can go on.
type Session interface {
	// Traits are what the logon has shown of the host. They do not change.
	Traits() Traits
	// Put returns nil only when the host has accepted the whole file. If it fails and the host
	// may have kept some of the file, the error is marked with fault.MarkUncertain.
	Put(ctx context.Context, up Upload) (Receipt, error)
	// Get returns nil only when Store has taken the whole file.
	Get(ctx context.Context, down Download) (Receipt, error)
	// List returns the files that match a pattern in either spelling, where * stands for any
	// characters and ? for one. The empty pattern matches all. No match is no error.
	List(ctx context.Context, pattern string) ([]File, error)
	Broken() bool
	// Close logs off and frees the line. It takes a bounded time and needs no live context.
	Close() error
}

// File describes a host file. What a link cannot know stays zero.
type File struct {
	Name     string        `json:"name"`
	Format   record.Format `json:"format"`
	Text     bool          `json:"text"`
	Codepage string        `json:"codepage,omitempty"` // of text, or of the text in fields
	Size     int64         `json:"size"`               // of the image
	Records  int64         `json:"records"`
	Modified time.Time     `json:"modified,omitzero"`
	// Unmovable says what a listed entry is, if it is no file that the link can move: "a VSAM data set".
	Unmovable string `json:"unmovable,omitempty"`
}

// Unrecorded is the Codepage of a listed file whose host does not record whether it is text.
const Unrecorded = "?"

// Untyped reports whether Text says nothing.
func (f File) Untyped() bool { return f.Codepage == Unrecorded }

// Profile gives access to a file that the host shares among users. With one, a file's name means nothing.
type Profile struct{ Name, Password string }

// Upload is a checked image, ready to send.
type Upload struct {
	File    File
	Append  bool
	Profile Profile
	// Verify asks a link that does not always verify to read the file back. Wrap lets the host split a long record.
	Verify, Wrap bool
	// KeepFormat means that the user has named no format, and the host's Traits have KeepsFormat.
	KeepFormat bool
	// Image holds File.Size bytes in File.Format.
	Image io.ReaderAt
	// Unchanged fails if the image's source has changed since it was checked. The link calls it
	// after the last byte, before it lets the host keep the file.
	Unchanged func() error
	Meter     *meter.Meter
	// Ready may be nil. A link that can overlap transfers calls it when the next may begin, on another goroutine.
	Ready func()
}

// Reader reads the image. Its end is clean only if every byte was there and the source is unchanged.
func (up Upload) Reader(ctx context.Context) *record.Checked {
	return record.CheckEnd(stream.Until(ctx, io.NewSectionReader(up.Image, 0, up.File.Size)), func(size int64) error {
		if err := up.Unchanged(); err != nil || size == up.File.Size {
			return err
		}
		return fault.Failed.Errorf("the file ended after %d of its %d bytes", size, up.File.Size)
	})
}

// Download asks for a host file.
type Download struct {
	Name string
	// Binary, Text and Format are what the user asked for, for hosts that record none. Format may be partly zero.
	Binary, Text bool
	Format       record.Format
	Profile      Profile
	// RecordSize, unless 0, is the size at which bytes that come with no record boundaries will be cut for a layout.
	RecordSize int
	// Verify asks a link that has no checksum to read the file twice.
	Verify bool
	// Select reads text in Codepage, else in the page that the file recorded, else in UsualCodepage.
	Select                  selection.Spec
	Codepage, UsualCodepage string
	// Store is called once, with the file as it travels, and must read image to its end or fail.
	// The reader gives io.EOF only if the whole file arrived.
	Store func(file File, image io.Reader) error
	Meter *meter.Meter
	// Ready is as in Upload.
	Ready func()
}

// Receipt is what a link knows of a transfer that succeeded.
type Receipt struct {
	// Verified means that both ends compared the whole file.
	Verified bool
	SHA256   string   // of the image, in hex, where the link computed it
	Outcome  string   // what a profile's upload changed
	Resumed  int64    // bytes of the image that an earlier try had moved
	Notes    []string // warnings for the user
}
