package indfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestALayoutNeverJoinsShortVRecords(t *testing.T) {
	copybook := filepath.Join(t.TempDir(), "pair.cpy")
	testkit.Must(t, os.WriteFile(copybook, []byte("01 R.\n 05 A PIC X(2).\n 05 N PIC 9(4) COMP.\n"), 0o600))
	fields := request{Fields: transfer.Fields{Layout: copybook}, LineEnd: "\n"}
	const row = "\xC1\xC2\x00\x07"
	everyHost(t, func(r *rig) {
		if !r.port.Plain {
			return
		}
		r.plantLines("EVEN.dat", row, "\xC3\xC4\x0D\x0A", "\xC1\xC2\x00\x40")
		got, result := r.download("EVEN.dat", fields)
		r.same(got, "A,N\nAB,7\nCD,3338\nAB,64\n")
		r.same(strings.Join(result.Notes, "\n"), "")

		r.plantLines("SHORT.dat", row, "\xC1\xC2", "\x00\x01", row)
		got, result = r.download("SHORT.dat", fields)
		r.fails(result, fault.Input, false, "4 V records have 12 bytes")
		r.same(got, "old")

		for _, rows := range []int{3, 200} {
			r.ok(r.upload("BYTES.dat", strings.Repeat(row, rows), request{Mode: transfer.Binary}))
			got, result = r.download("BYTES.dat", fields)
			r.ok(result)
			r.same(got, "A,N\n"+strings.Repeat("AB,7\n", rows))
		}
	})
}
