package transfer

import (
	"fmt"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/record/layout"
)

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
	Emptied     int64   `json:"emptied,omitempty"`
	Seconds     float64 `json:"seconds"`
	Verified    bool    `json:"verified"`
	SHA256      string  `json:"sha256,omitempty"`

	// Skipped means that --changed found nothing to send; Moved, that --move has removed the source.
	Skipped bool `json:"skipped,omitempty"`
	Moved   bool `json:"moved,omitempty"`
	// DryRun means that this is only what would happen.
	DryRun bool `json:"dry_run,omitempty"`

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
	r.Emptied, r.Notes = report.Emptied, append(r.Notes, report.Notes...)
}

func (r *Result) takeReceipt(receipt Receipt) {
	r.Verified, r.SHA256, r.Outcome = receipt.Verified, receipt.SHA256, receipt.Outcome
	r.Notes = append(r.Notes, receipt.Notes...)
	if r.Resumed = receipt.Resumed; r.Resumed > 0 {
		r.notef("resumed after the %d bytes of an earlier try", r.Resumed)
	}
}
