package indfile_test

import (
	"bytes"
	"strings"
	"testing"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

func TestADataSetKeepsItsFormat(t *testing.T) {
	for _, plain := range []bool{false, true} {
		r := newRig(t, "system=tso", plain)
		keeps := func(content string, asked request, recfm record.Recfm, lrecl int) {
			t.Helper()
			r.ok(r.upload("PAY.txt", content, asked))
			if stored, _ := r.Stored("PAY.txt"); stored.Format.Recfm != recfm || stored.Format.Lrecl != lrecl {
				t.Errorf("stored as %+v, want %s %d", stored.Format, recfm, lrecl)
			}
		}
		keeps("A\n", request{Format: format("F", 20)}, "F", 20)
		keeps("B\nC\n", request{}, "F", 20)
		r.fails(r.upload("PAY.txt", xs(21), request{}), fault.Input, false, "keeps its format F 20", "--lrecl")
		r.holds("PAY.txt", "\xC2", "\xC3")
		keeps("A\n", request{Format: format("V", 14)}, "V", 10)
		keeps(xs(10), request{}, "V", 10)
		keeps(xs(300), request{}, "V", 301)
	}
}

func TestAnAtomicUploadLeavesTheOldFileWhole(t *testing.T) {
	for _, c := range [][2]string{{"tso", "EMP.RPG"}, {"tso", "RPG(EMP)"}, {"cms", "EMP RPG A"}} {
		r := newRig(t, "system="+c[0], true)
		r.link.Host.IndFile.Atomic = true
		asked := request{Remote: c[1]}
		r.ok(r.upload("EMP.rpg", "A\n", asked))
		r.ok(r.upload("EMP.rpg", "B\n", asked))
		renames := 0
		for _, damage := range []func([]byte) []byte{
			replacing(ebcdic("QQQQ"), ebcdic("QQZQ")),
			func(record []byte) []byte { // the host refuses the second of the two renames
				if renames += bytes.Count(record, ebcdic("RENAME")); renames == 2 {
					return replacing(ebcdic("RENAME"), ebcdic("NOSUCH"))(record)
				}
				return record
			},
		} {
			r.tap(damage, nil)
			r.fails(r.upload("EMP.rpg", "QQQQ\n", asked), map[bool]fault.Kind{true: fault.Failed, false: fault.Denied}[renames == 0],
				false, "unchanged")
			r.holds("EMP.rpg", "\xC2")
			if files, err := r.Account.List(cms.Pattern{}); err != nil || len(files) != 1 {
				t.Errorf("%s: the host is left with %v, %v", c[1], files, err)
			}
		}
	}
}

func TestVerifyNoticesALineEndInARecord(t *testing.T) {
	r := newRig(t, "system=tso", true)
	r.plantLines("GOOD.txt", "\xC1\x40", "", "\xC2")
	r.plantLines("BAD.txt", "\xC1\r\n\xC2")
	if got, result := r.download("GOOD.txt", request{Verify: true}); !r.ok(result).Verified || strings.Count(got, "\n") != 3 {
		t.Errorf("%q, %+v", got, result)
	}
	got, result := r.download("BAD.txt", request{Verify: true})
	r.fails(result, fault.Failed, false, "--binary")
	r.same(got, "old")
}

func TestOtherMessagesOfSuccess(t *testing.T) {
	r := newRig(t, "system=cms&transfer=cut", true)
	r.tap(nil, replacing(ebcdic("TRANS03"), ebcdic("ACM001I")))
	r.ok(r.upload("UP.bin", "\x00", request{}))
	r = newRig(t, "system=cms", true)
	r.tap(nil, replacing([]byte("TRANS03"), []byte("ACM001I")))
	r.fails(r.upload("UP.bin", "\x00", request{}), fault.Failed, true, "set success")
	r.link.Host.IndFile.Success = "ACM001I"
	got, _ := r.download("UP.bin", request{Mode: transfer.Binary})
	r.same(got, "\x00")
}

func TestTheProbeFindsTheLargestBuffer(t *testing.T) {
	for limit, want := range map[int]int{40_000: 32639, 20_000: 16384, 5000: 4096} {
		r := newRig(t, "system=tso", true)
		r.tap(nil, func(record []byte) []byte {
			if len(record) > limit {
				return nil
			}
			return record
		})
		found, err := r.link.Probe(t.Context())
		if files, _ := r.Account.List(cms.Pattern{}); err != nil || found.Buffer != want || len(files) > 0 || found.Text != "crlf" {
			t.Errorf("with a limit of %d: %d, %v; left %v", limit, found.Buffer, err, files)
		}
	}
}
