//go:build !linux

package line

import (
	"io"
)

func openSerial(e Endpoint) (io.ReadWriteCloser, error) { return openLibraryPort(e) }
