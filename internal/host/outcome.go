package host

import (
	"cmp"
	"errors"
	"syscall"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
)

// CodeOf returns the number of the host's message for err: 0 for nil.
func CodeOf(err error) int {
	if err == nil {
		return 0
	}
	switch fault.KindOf(err) {
	case fault.Input:
		return 2
	case fault.Denied:
		return 3
	case fault.Logon:
		return 4
	case fault.Busy:
		return 5
	case fault.Canceled:
		return 6
	case fault.NotFound:
		return 28
	}
	return 1
}

// Ended completes the result of a transfer that began at r.Time.
func (r Result) Ended(counts meter.Counts, err error) Result {
	r.Code, r.Message = CodeOf(err), cmp.Or(r.Message, "done")
	r.Bytes, r.Blocks, r.Retries, r.NAKs, r.Timeouts = counts.Bytes, counts.Blocks, counts.Retries, counts.NAKs, counts.Timeouts
	r.Seconds = time.Since(r.Time).Seconds()
	if err != nil {
		r.Message, r.Records = err.Error(), 0
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		r.DeviceCode = int(errno)
	}
	return r
}
