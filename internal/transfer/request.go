package transfer

import (
	"fmt"
	"slices"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/record/layout"
	"xfer/internal/record/selection"
)

// Direction says which way a file goes.
type Direction string

// The directions.
const (
	Up   Direction = "upload"
	Down Direction = "download"
)

// Mode says whether a file is translated.
type Mode string

// The modes. With none, an upload decides by content and a download follows the host.
const (
	Text   Mode = "text"
	Binary Mode = "binary"
)

// Stream, as a local path, stands for standard input or output.
const Stream = "-"

// Request asks for a transfer. What is left zero gets its default.
type Request struct {
	Direction Direction `json:"direction"`
	// Local is a file, a folder or Stream; for an upload it may also be a pattern.
	// For a download, "" is the working folder.
	Local string `json:"local,omitempty"`
	// Remote is a name in either spelling; for a download it may also be a pattern.
	// For an upload, "" takes the local file's name.
	Remote string `json:"remote,omitempty"`
	Append bool   `json:"append,omitempty"`
	// Verify reads an upload back, where the link has no better proof.
	Verify bool `json:"verify,omitempty"`

	Mode       Mode              `json:"mode,omitempty"`
	Encoding   string            `json:"encoding,omitempty"` // of the local file
	Codepage   string            `json:"codepage,omitempty"` // of the host's; beats what the host recorded
	Format     record.Format     `json:"format,omitzero"`
	Overflow   record.Overflow   `json:"overflow,omitempty"`
	Unmappable record.Unmappable `json:"unmappable,omitempty"`
	LineEnd    string            `json:"line_end,omitempty"`

	// Profile names a shared file of the built-in host, in place of Remote.
	Profile string         `json:"profile,omitempty"`
	Select  selection.Spec `json:"select,omitzero"`
	Fields
}

// Repeatable reports whether doing it twice is the same as doing it once.
func (r Request) Repeatable() bool { return r.Direction == Down || !r.Append && r.Profile == "" }

// asBytes reports whether a host that records nothing is to send its own bytes.
func (r Request) asBytes() bool { return r.mode() == Binary || r.Layout != "" && r.Mode != Text }

// mode is the one that the request names, or that its other options imply.
func (r Request) mode() Mode {
	switch {
	case r.Mode != "":
		return r.Mode
	case r.Layout != "":
	case r.Format.RDW:
		return Binary
	case r.Encoding != "" || r.LineEnd != "":
		return Text
	}
	return ""
}

// Validate refuses a request that no file could satisfy.
func (r Request) Validate() error {
	switch {
	case r.Direction != Up && r.Direction != Down:
		return fault.Input.Errorf("the direction %q is neither upload nor download", r.Direction)
	case !slices.Contains([]Mode{"", Text, Binary}, r.Mode):
		return fault.Input.Errorf("the mode %q is neither text nor binary", r.Mode)
	case r.mode() == Binary && r.Layout == "" && (r.Encoding != "" || r.LineEnd != ""):
		return fault.Input.Errorf("--encoding and --line-end are for text; a binary file is not translated")
	case r.Direction == Up && r.LineEnd != "":
		return fault.Input.Errorf("--line-end is for downloads; an upload takes any line end")
	case r.Profile != "" && (r.Remote != "" || r.Append):
		return fault.Input.Errorf("--profile takes the place of a host file's name, and of --append")
	case r.Direction == Up && r.Select != selection.Spec{}:
		return fault.Input.Errorf("--records, --where and --columns are for downloads").WithHint("xfer convert selects from a local file")
	case r.Direction == Up && r.Layout != "" && r.Overflow != "":
		return fault.Input.Errorf("--overflow is for lines; a value that does not fit its field is always refused")
	case r.Direction == Down && r.Append:
		return fault.Input.Errorf("only an upload can append")
	case r.Direction == Down && r.Overflow != "":
		return fault.Input.Errorf("--overflow is for uploads; a line can hold any record")
	case r.Direction == Up && r.Local == Stream && r.Remote == "" && r.Profile == "":
		return fault.Input.Errorf("standard input has no name").WithHint("give one with --to")
	}
	format, _ := record.DefaultFormat("", false, r.Format)
	for _, err := range []error{format.Validate(), r.Overflow.Validate(), r.Unmappable.Validate()} {
		if err != nil {
			return err
		}
	}
	return nil
}

// Result is the account of one file. It is the object that --json prints and the history keeps.
type Result struct {
	Time      time.Time `json:"time"`
	Direction Direction `json:"direction"`
	Host      string    `json:"host"`
	User      string    `json:"user,omitempty"`
	Local     string    `json:"local"` // an absolute path, or Stream
	Remote    string    `json:"remote"`
	Append    bool      `json:"append,omitempty"`
	Profile   string    `json:"profile,omitempty"`

	Mode     Mode            `json:"mode,omitempty"`
	Notation layout.Notation `json:"format,omitempty"`
	Encoding string          `json:"encoding,omitempty"`
	// Detected gives the evidence, where the content chose the mode or the encoding.
	Detected string       `json:"detected,omitempty"`
	Codepage string       `json:"codepage,omitempty"`
	Recfm    record.Recfm `json:"recfm,omitempty"`
	Lrecl    int          `json:"lrecl,omitempty"`

	LocalBytes int64 `json:"local_bytes"`
	Records    int64 `json:"records"`
	meter.Counts
	// Resumed is the bytes that an earlier try had moved. Bytes counts the others.
	Resumed     int64   `json:"resumed,omitempty"`
	Substituted int64   `json:"substituted,omitempty"`
	Wrapped     int64   `json:"wrapped,omitempty"`
	Truncated   int64   `json:"truncated,omitempty"`
	Seconds     float64 `json:"seconds"`
	Verified    bool    `json:"verified"`
	SHA256      string  `json:"sha256,omitempty"`

	// Outcome says what a profile's upload changed.
	Outcome   string     `json:"outcome,omitempty"`
	Notes     []string   `json:"notes,omitempty"`
	Error     string     `json:"error,omitempty"`
	ErrorKind fault.Kind `json:"error_kind,omitempty"`
	// Uncertain means that the host may have kept some of a failed upload.
	Uncertain bool `json:"uncertain,omitempty"`
}

// Err returns the failure, with its kind, or nil if the file arrived whole.
func (r Result) Err() error {
	if r.Error == "" {
		return nil
	}
	err := r.ErrorKind.Errorf("%s", r.Error)
	err.Uncertain = r.Uncertain
	return err
}

func (r *Result) fail(err error) {
	r.Error, r.ErrorKind, r.Uncertain = err.Error(), fault.KindOf(err), fault.IsUncertain(err)
	if r.ErrorKind == fault.Canceled && !r.Uncertain {
		r.Error = "stopped; nothing was changed"
	}
	r.Verified, r.SHA256 = false, ""
}

func (r *Result) notef(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *Result) takeOptions(o record.Options) {
	r.Mode, r.Recfm, r.Lrecl = Binary, o.Format.Recfm, o.Format.Lrecl
	if o.Text {
		r.Mode, r.Encoding, r.Codepage = Text, o.Local.Name(), o.Host.Name()
	}
}

func (r *Result) takeReport(report record.Report) {
	r.Records, r.Substituted, r.Wrapped, r.Truncated = report.Records, report.Substituted, report.Wrapped, report.Truncated
	r.Notes = append(r.Notes, report.Notes...)
}

func (r *Result) takeReceipt(receipt Receipt) {
	r.Verified, r.SHA256, r.Outcome = receipt.Verified, receipt.SHA256, receipt.Outcome
	r.Notes = append(r.Notes, receipt.Notes...)
	if r.Resumed = receipt.Resumed; r.Resumed > 0 {
		r.notef("resumed after the %d bytes of an earlier try", r.Resumed)
	}
}
