//go:build !linux

package line

import (
	"io"
)

func openSerial(e Endpoint) (io.ReadWriteCloser, error) { return openLibraryPort(e) }

// UntakenSetting has nothing to add here, where a port refuses what it lacks.
func UntakenSetting(Endpoint) error { return nil }
