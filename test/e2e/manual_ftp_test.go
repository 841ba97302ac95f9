//go:build unix

package e2e

import (
	"testing"

	"xfer/internal/ftp/ftptest"
)

// manualsFTPHosts are the addresses at which the manual's examples find a test host.
var manualsFTPHosts = map[string]ftptest.System{
	"127.0.0.1:2121": ftptest.ZOS, "127.0.0.1:2122": ftptest.IBMi, "127.0.0.1:2123": ftptest.VM,
	"127.0.0.1:2124": ftptest.MVS38, "127.0.0.1:2125": ftptest.Plain,
}

func startManualsFTPHost(t *testing.T, system ftptest.System) *ftptest.Host {
	host := ftptest.Start(t, system)
	if system == ftptest.ZOS {
		host.Plant("ALICE.SOURCE.RPG", ftptest.File{Dsorg: "PO", Recfm: "FB", Lrecl: 80})
		host.Plant("ALICE.PAY.GDG", ftptest.File{Dsorg: "GDG"})
	}
	return host
}
