package indfile_test

import (
	"strings"
	"testing"

	"xfer/internal/indfile/wire"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

// uncataloged keeps the suite from expecting what only the built-in host's catalog tells.
type uncataloged struct{ transfer.Link }

func (u uncataloged) Traits() transfer.Traits {
	traits := u.Link.Traits()
	traits.Catalog, traits.KeepsRecords = false, false
	return traits
}

func TestConforms(t *testing.T) {
	for _, options := range []string{"system=tso&buffer=2048", "system=cms&buffer=4096", "system=tso&transfer=cut", "system=cms&transfer=cut"} {
		blocks := []int{2048 - wire.DownloadOverhead, 2048 - wire.UploadOverhead, 4096 - wire.DownloadOverhead, 4096 - wire.UploadOverhead}
		if strings.Contains(options, "cut") {
			// Noise takes about 1.7 screen bytes to the byte.
			blocks = []int{1100, wire.MaxDownloadFrame, wire.MaxUploadFrame}
		}
		for kind, foreign := range map[string]bool{"built-in": false, "foreign": true} {
			// What differs on a foreign host depends on the system, not the mode, so each is tried in its usual one.
			if foreign && strings.Contains(options, "tso") == strings.Contains(options, "cut") {
				continue
			}
			t.Run(options+" "+kind, func(t *testing.T) {
				t.Parallel()
				linktest.Run(t, linktest.Subject{
					BlockSizes: blocks, NoVerify: true, PadsFixed: true, NotAtomic: foreign,
					New: func(t *testing.T) linktest.Host {
						r := newRig(t, options, foreign)
						host := linktest.Host{Link: r.link, Stored: r.Stored, Plant: r.Plant}
						if foreign {
							host.Link = uncataloged{r.link}
						}
						return host
					},
				})
			})
		}
	}
}
