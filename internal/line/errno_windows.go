package line

import "golang.org/x/sys/windows"

// Winsock has numbers of its own, which the names in package syscall do not match.
const (
	errRefused         = windows.WSAECONNREFUSED
	errReset           = windows.WSAECONNRESET
	errBrokenPipe      = windows.WSAECONNABORTED
	errHostUnreachable = windows.WSAEHOSTUNREACH
	errNetUnreachable  = windows.WSAENETUNREACH
	errAddressInUse    = windows.WSAEADDRINUSE
	errAddressNotHere  = windows.WSAEADDRNOTAVAIL
	errForbidden       = windows.WSAEACCES
)
