//go:build !linux

package line

import (
	"io"

	"xfer/config"
)

func openSerial(e config.Endpoint) (io.ReadWriteCloser, error) { return openLibraryPort(e) }
