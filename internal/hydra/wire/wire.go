// Package wire defines the requests that xfer makes of the built-in host, and their replies.
// Each is one JSON object. docs/reference/block-protocol.md gives their order.
package wire

import (
	"encoding/json"
	"errors"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/record/selection"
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
)

// File describes a host file.
type File struct {
	Name     string        `json:"name"`
	Format   record.Format `json:"format"`
	Text     bool          `json:"text,omitempty"`
	Codepage string        `json:"codepage,omitempty"`
	Size     int64         `json:"size"`
	Records  int64         `json:"records,omitempty"`
	Modified time.Time     `json:"modified,omitzero"`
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
}

// Failure is an error on the wire.
type Failure struct {
	Kind    fault.Kind `json:"kind"`
	Message string     `json:"message"`
}

// FailureOf describes err, which may be nil.
func FailureOf(err error) *Failure {
	if err == nil {
		return nil
	}
	f := &Failure{Kind: fault.KindOf(err), Message: err.Error()}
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
		return &fault.Error{Kind: f.Kind, Err: errors.New(f.Message)}
	}
	return &fault.Error{Kind: fault.Failed, Err: errors.New(f.Message)}
}

// Encode writes a message, with no control characters.
func Encode[M Request | Reply | File](message M) []byte {
	// These types cannot fail to marshal, short of a date past the year 9999; the empty message that gives is refused.
	encoded, _ := json.Marshal(message)
	return encoded
}

// Decode reads a message. It skips fields that a later release has added.
func Decode[M Request | Reply | File](encoded []byte) (M, error) {
	var message M
	if err := json.Unmarshal(encoded, &message); err != nil {
		return message, fault.Failed.Errorf("the other end sent a message that cannot be read: %w", err)
	}
	return message, nil
}
