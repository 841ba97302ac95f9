// Package wire defines the requests that xfer makes of xferd host, and their replies.
// Each is one JSON object. docs/reference/block-protocol.md gives their order.
package wire

import (
	"cmp"
	"encoding/json"
	"errors"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/record/selection"
	"xfer/internal/transfer"
)

// maxErrorText keeps a failure well inside one message.
const maxErrorText = 12_000

// Op is what a request asks for.
type Op string

// The requests. Put and Get may have a Profile and its Password in place of a name, and Get a Select.
const (
	Logon   Op = "logon"   // User, Password; the reply has Parts
	Put     Op = "put"     // File, Append, Resume; the data follows, after From if the reply has the Sum of a part
	From    Op = "from"    // Offset: the size of that part, or 0. It has no reply
	Commit  Op = "commit"  // Sum: keep the data if it agrees
	Abandon Op = "abandon" // Failure: drop the data
	Get     Op = "get"     // Name, the Sum of a part; the reply has File, Sum and Offset, and the data follows
	List    Op = "list"    // Name, a pattern; the reply has Sum, and the data is a File on each line
	Receipt Op = "receipt" // Failure or nothing: how the Get with this ID ended. It has no reply

	Remove   Op = "rm"       // Name
	Rename   Op = "mv"       // Name, To, Replace
	Exec     Op = "exec"     // Command; the reply has Sum and any Refusal, and the data is the answer, a string on each line
	Describe Op = "describe" // Name; the reply has Exists, and a File with the format that an upload must take
	Job      Op = "job"      // Name, a job's id; the reply has Job
	Logoff   Op = "logoff"   // the reply comes once a gateway has left its host
)

// File describes a host file.
type File struct {
	Name      string        `json:"name"`
	Format    record.Format `json:"format"`
	Text      bool          `json:"text,omitempty"`
	Codepage  string        `json:"codepage,omitempty"`
	Size      int64         `json:"size"`
	Records   int64         `json:"records,omitempty"`
	Modified  time.Time     `json:"modified,omitzero"`
	Unmovable string        `json:"unmovable,omitempty"`
}

// Selection asks for a part of a file.
type Selection struct {
	selection.Spec
	// Text is read in Codepage, else in the file's own page, else in UsualCodepage.
	Codepage      string `json:"codepage,omitempty"`
	UsualCodepage string `json:"usual_codepage,omitempty"`
	// Lrecl cuts a binary file that has no records.
	Lrecl int `json:"lrecl,omitempty"`
}

// Request comes from the PC.
type Request struct {
	Op Op `json:"op"`
	// ID comes back in the reply.
	ID       int64     `json:"id,omitempty"`
	User     string    `json:"user,omitempty"`
	Password string    `json:"password,omitempty"`
	Name     string    `json:"name,omitempty"`
	File     File      `json:"file,omitzero"`
	Append   bool      `json:"append,omitempty"`
	Profile  string    `json:"profile,omitempty"`
	Select   Selection `json:"select,omitzero"`
	Resume   bool      `json:"resume,omitempty"`
	Offset   int64     `json:"offset,omitempty"`
	Sum      Sum       `json:"sum,omitzero"`
	Failure  *Failure  `json:"failure,omitempty"`
	To       string    `json:"to,omitempty"`
	Replace  bool      `json:"replace,omitempty"`
	Command  string    `json:"command,omitempty"`

	// Relayed says that the PC knows that it speaks to a gateway. Only then has it Wishes.
	Relayed bool `json:"relayed,omitempty"`
	Wishes
}

// Wishes are what the link to the host behind a gateway needs of a transfer.Upload or transfer.Download.
type Wishes struct {
	Verify     bool `json:"verify,omitempty"`
	Wrap       bool `json:"wrap,omitempty"`
	KeepFormat bool `json:"keep_format,omitempty"`
	Binary     bool `json:"binary,omitempty"`
	Text       bool `json:"text,omitempty"`
	RecordSize int  `json:"record_size,omitempty"`
	// OfJob makes a Put submit a deck, and a Get fetch the output of the job that Name is the id of.
	OfJob bool `json:"of_job,omitempty"`
}

// Upload is what a Put announces.
func (r Request) Upload() transfer.Upload {
	return transfer.Upload{
		File: transfer.File(r.File), Append: r.Append, Verify: r.Verify, Wrap: r.Wrap, KeepFormat: r.KeepFormat,
		Profile: transfer.Profile{Name: r.Profile, Password: r.Password},
	}
}

// Download is what a Get asks for.
func (r Request) Download() transfer.Download {
	format := r.File.Format
	format.Lrecl = cmp.Or(format.Lrecl, r.Select.Lrecl)
	return transfer.Download{
		Name: r.Name, Format: format, Profile: transfer.Profile{Name: r.Profile, Password: r.Password},
		Binary: r.Binary, Text: r.Text, Verify: r.Verify, RecordSize: r.RecordSize,
		Select: r.Select.Spec, Codepage: cmp.Or(r.Select.Codepage, r.File.Codepage), UsualCodepage: r.Select.UsualCodepage,
	}
}

// Reply comes from the host. Without a Failure, the request was carried out.
type Reply struct {
	ID int64 `json:"id,omitempty"`
	// Outcome says what the commit of a profile's upload changed.
	Outcome string `json:"outcome,omitempty"`
	// Parts names the files of which the host has a start.
	Parts   []string `json:"parts,omitempty"`
	Offset  int64    `json:"offset,omitempty"`
	File    File     `json:"file,omitzero"`
	Sum     Sum      `json:"sum,omitzero"`
	Failure *Failure `json:"failure,omitempty"`
	// Refusal is the host's verdict on a command, whose answer still follows.
	Refusal *Failure `json:"refusal,omitempty"`
	Exists  bool     `json:"exists,omitempty"`
	// Job has only an id where it answers the commit of a deck.
	Job transfer.HostJob `json:"job,omitzero"`

	// Gateway is in a gateway's reply to the logon. Ended says that it has lost its own logon to the host.
	Gateway *Gateway `json:"gateway,omitempty"`
	Ended   bool     `json:"ended,omitempty"`
	// Unverified and Notes are about the leg between a gateway and its host.
	Unverified bool     `json:"unverified,omitempty"`
	Notes      []string `json:"notes,omitempty"`
}

// ReplyWith passes on what a link knows of a transfer.
func ReplyWith(receipt transfer.Receipt) Reply {
	reply := Reply{Outcome: receipt.Outcome, Unverified: !receipt.Verified, Notes: receipt.Notes}
	for len(Encode(reply)) > maxErrorText/2 && len(reply.Notes) > 0 {
		reply.Notes = reply.Notes[:len(reply.Notes)-1]
	}
	return reply
}

// Receipt is the reverse of ReplyWith, for a file of this sum that has crossed the line whole.
func (r Reply) Receipt(sum Sum, resumed int64) transfer.Receipt {
	return transfer.Receipt{Verified: !r.Unverified, SHA256: sum.SHA256, Resumed: resumed, Outcome: r.Outcome, Notes: r.Notes}
}

// Failure is an error on the wire.
type Failure struct {
	Kind    fault.Kind `json:"kind"`
	Message string     `json:"message"`
	// Uncertain means that the host behind a gateway may have acted all the same.
	Uncertain bool `json:"uncertain,omitempty"`
}

// FailureOf describes err, which may be nil.
func FailureOf(err error) *Failure {
	if err == nil {
		return nil
	}
	f := &Failure{Kind: fault.KindOf(err), Message: err.Error(), Uncertain: fault.IsUncertain(err)}
	for len(Encode(Reply{Failure: f})) > maxErrorText {
		f.Message = strings.ToValidUTF8(f.Message[:len(f.Message)*3/4], "") + "..."
	}
	return f
}

// Err returns the error that f describes, or nil. A kind from a later release counts as fault.Failed.
func (f *Failure) Err() error {
	if f == nil {
		return nil
	}
	switch f.Kind {
	case fault.Input, fault.NotFound, fault.Denied, fault.Logon, fault.Busy, fault.Canceled:
		return &fault.Error{Kind: f.Kind, Err: errors.New(f.Message), Uncertain: f.Uncertain}
	}
	return &fault.Error{Kind: fault.Failed, Err: errors.New(f.Message), Uncertain: f.Uncertain}
}

// Encode writes a message, with no control characters.
func Encode[M Request | Reply | File | string](message M) []byte {
	// These types cannot fail to marshal, short of a date past the year 9999; the empty message that gives is refused.
	encoded, _ := json.Marshal(message)
	return encoded
}

// EncodeLines writes data that is a message on each line.
func EncodeLines[M File | string](messages []M) []byte {
	data := []byte{}
	for _, message := range messages {
		data = append(append(data, Encode(message)...), '\n')
	}
	return data
}

// Decode reads a message. It skips fields that a later release has added.
func Decode[M Request | Reply | File | string](encoded []byte) (M, error) {
	var message M
	if err := json.Unmarshal(encoded, &message); err != nil {
		return message, fault.Failed.Errorf("the other end sent a message that cannot be read: %w", err)
	}
	return message, nil
}
