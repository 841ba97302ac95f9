// Package fault classifies errors, so that exit statuses and retries never depend on a message's text.
package fault

import (
	"context"
	"errors"
	"fmt"
)

// Kind says who can put a failure right.
type Kind string

// The kinds. Their values appear in JSON results and in the history.
const (
	Failed   Kind = "failed"    // the line or the host failed; trying again may work
	Input    Kind = "input"     // bad usage, config or input file
	NotFound Kind = "not_found" // the host has no such file
	Denied   Kind = "denied"    // the host refused the request
	Logon    Kind = "logon"     // the host rejected the user or password; never try again unasked
	Busy     Kind = "busy"      // the host refuses for now: the user is logged on, or must wait
	Canceled Kind = "canceled"  // the user or the operator stopped the work
)

// Error is a failure with its kind and, where one is known, its remedy.
type Error struct {
	Kind Kind
	Err  error
	Hint string
	// Uncertain marks an upload of which the host may have kept a part, or all.
	Uncertain bool
}

func (e *Error) Error() string {
	if e.Hint == "" {
		return e.Err.Error()
	}
	return e.Err.Error() + "; " + e.Hint
}

func (e *Error) Unwrap() error { return e.Err }

// Errorf makes an Error of the given kind. As with fmt.Errorf, %w wraps.
func (k Kind) Errorf(format string, args ...any) *Error {
	return &Error{Kind: k, Err: fmt.Errorf(format, args...)}
}

// WithHint adds the remedy, which is printed after the cause.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// KindOf returns the kind of the outermost Error in err's chain. An unclassified error is Failed.
func KindOf(err error) Kind {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind
	}
	if errors.Is(err, context.Canceled) {
		return Canceled
	}
	return Failed
}

// MarkUncertain says of a failed upload that the host may have kept some of it. The kind stays.
func MarkUncertain(err error, hint string) error {
	return &Error{Kind: KindOf(err), Err: err, Hint: hint, Uncertain: true}
}

// IsUncertain reports whether the host may have kept some of the upload that failed with err.
func IsUncertain(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && (e.Uncertain || IsUncertain(e.Err))
}

// ExitStatus maps an error to the documented exit status of both programs.
func ExitStatus(err error) int {
	if err == nil {
		return 0
	}
	switch KindOf(err) {
	case Input:
		return 2
	case NotFound, Denied, Logon, Busy:
		return 3
	default:
		return 1
	}
}
