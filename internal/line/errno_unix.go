//go:build !windows

package line

import "syscall"

const (
	errRefused         = syscall.ECONNREFUSED
	errReset           = syscall.ECONNRESET
	errBrokenPipe      = syscall.EPIPE
	errHostUnreachable = syscall.EHOSTUNREACH
	errNetUnreachable  = syscall.ENETUNREACH
	errAddressInUse    = syscall.EADDRINUSE
	errAddressNotHere  = syscall.EADDRNOTAVAIL
	errForbidden       = syscall.EACCES
)
