//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"xfer/test/testkit"
)

const transactionBook = `01 TRAN. 05 ID PIC X(16). 05 KIND PIC XX. 05 CATEGORY PIC 9(4). 05 SOURCE PIC X(10). 05 WORDS PIC X(100).
05 AMOUNT PIC S9(9)V99. 05 SELLER PIC 9(9). 05 NAME PIC X(50). 05 CITY PIC X(50). 05 ZIP PIC X(10). 05 CARD PIC X(16).
05 MADE PIC X(26). 05 POSTED PIC X(26). 05 FILLER PIC X(20).`

// BenchmarkRecordsToFields times xfer convert on the carddemo transactions, repeated.
func BenchmarkRecordsToFields(b *testing.B) {
	sample, err := os.ReadFile(testkit.Shared(b, "data/carddemo/dailytran.ibm037.fb350"))
	testkit.Must(b, err)
	const records = 1_000_000
	for _, format := range []string{"csv", "json", "xlsx"} {
		b.Run(format, func(b *testing.B) {
			s := newSite(b)
			s.write("TRAN.cpy", []byte(transactionBook))
			file, err := os.Create(filepath.Join(s.pc, "TRAN.dat"))
			testkit.Must(b, err)
			for left := 350 * records; left > 0; left -= len(sample) {
				_, err = file.Write(sample[:min(left, len(sample))])
				testkit.Must(b, err)
			}
			testkit.Must(b, file.Sync())
			testkit.Must(b, file.Close())
			b.SetBytes(350 * int64(records))
			for b.Loop() {
				convert := program(s.pc, "xfer", "convert", "TRAN.dat", "--from", "037", "--layout", "TRAN.cpy", "--format", format, "-o", "out")
				testkit.Must(b, convert.Run())
				b.ReportMetric(peakMegabytes(convert.ProcessState), "MB-xfer")
			}
		})
	}
}
