package indfile_test

import (
	"strings"
	"testing"

	"xfer/internal/indfile/wire"
	"xfer/internal/transfer/linktest"
)

// Each dialect passes in DFT and in CUT, with the built-in host's additions and with them hidden.
func TestConforms(t *testing.T) {
	for _, options := range []string{"system=tso&buffer=2048", "system=cms&buffer=4096", "system=tso&transfer=cut",
		"system=cms&transfer=cut"} {
		blocks := []int{2048 - wire.DownloadOverhead, 2048 - wire.UploadOverhead, 4096 - wire.DownloadOverhead, 4096 - wire.UploadOverhead}
		if strings.Contains(options, "cut") {
			// Noise takes about 1.7 screen bytes to the byte.
			blocks = []int{1100, wire.MaxDownloadFrame, wire.MaxUploadFrame}
		}
		for kind, plain := range map[string]bool{"built-in": false, "plain": true} {
			t.Run(options+" "+kind, func(t *testing.T) {
				t.Parallel()
				linktest.Run(t, linktest.Subject{
					BlockSizes: blocks, NoVerify: true, PadsFixed: true, NotAtomic: plain, Untyped: plain, GoodCommand: "HELP",
					New: func(t *testing.T) linktest.Host {
						r := newRig(t, options, plain)
						return linktest.Host{Link: r.link, Stored: r.Stored, Plant: r.Plant}
					},
				})
			})
		}
	}
}

// The built-in host has no CICS, so its CMS stands in: each queue is a file of the type QUEUE.
func TestCICSConforms(t *testing.T) {
	linktest.Run(t, linktest.Subject{
		BlockSizes: []int{2048 - wire.DownloadOverhead, 2048 - wire.UploadOverhead},
		NoVerify:   true, NoFormat: true, NotAtomic: true, Untyped: true,
		New: func(t *testing.T) linktest.Host {
			r := newRig(t, "system=cics&logon=none&buffer=2048", true)
			r.tap(func(record []byte) []byte {
				if record[0] != aidEnter {
					return record
				}
				return blanking("never", "BINARY", "NOCRLF")(replacing(ebcdic(" ("), ebcdic(" QUEUE ("))(record))
			}, nil)
			return linktest.Host{
				Link:   r.link,
				Stored: func(name string) (linktest.Stored, bool) { return r.Stored(name + " QUEUE") },
				Plant:  func(name string, file linktest.Stored) { r.Plant(name+" QUEUE", file) },
			}
		},
	})
}
