package hydra_test

import (
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/codepage"
	"xfer/internal/host/hosttest"
	"xfer/internal/line/linesim"
	"xfer/internal/transfer/linktest"
)

func (r *rig) host() linktest.Host {
	return linktest.Host{Link: r.link, Stored: r.Stored, Plant: r.Plant}
}

func TestBuiltInHostConforms(t *testing.T) {
	for name, c := range map[string]struct {
		options string
		noise   linesim.Config
	}{
		"corrected":       {"", linesim.Config{}},
		"corrected noisy": {"", linesim.Config{Baud: 115200, Delay: 20 * time.Millisecond, BitErrors: 1e-3, Drops: 2e-4, Bursts: 1e-4}},
		"extended":        {"mode=extended", linesim.Config{}},
		"extended noisy": {"mode=extended",
			linesim.Config{Baud: 115200, Delay: 20 * time.Millisecond, BitErrors: 3e-4, Drops: 5e-4, Inserts: 5e-4}},
		"classic":       {"mode=classic", linesim.Config{}},
		"classic ccitt": {"mode=classic&crc=ccitt", linesim.Config{}},
		"classic noisy": {"mode=classic&baud=9600",
			linesim.Config{Baud: 9600, Delay: 20 * time.Millisecond, BitErrors: 2e-5, Drops: 5e-5, Inserts: 5e-5}},
	} {
		t.Run(name, func(t *testing.T) {
			linktest.Run(t, linktest.Subject{Wrap: synctest.Test, GoodCommand: "HELP", New: func(t *testing.T) linktest.Host {
				r := newRig(t, hosttest.New(t), c.options)
				r.noise = c.noise
				return r.host()
			}})
		})
	}
}

func TestScriptedHostConforms(t *testing.T) {
	tis, _ := codepage.Lookup("tis-620")
	ebcdic, _ := codepage.Lookup("838")
	linktest.Run(t, linktest.Subject{
		Wrap:     synctest.Test,
		New:      func(t *testing.T) linktest.Host { return newRig(t, hosttest.New(t), "").typing().host() },
		NoAppend: true, NoVerify: true, NoNotFound: true, NotAtomic: true,
		Translate: func(pc []byte) []byte {
			stored, _, _ := codepage.NewConverter(tis, ebcdic, codepage.Rules{}).Append(nil, pc, true)
			return stored
		},
	})
}
