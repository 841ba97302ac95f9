package layout

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/big"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/test/testkit"
)

// dailyTransactions describes the carddemo file as far as its SOURCES.md does.
const dailyTransactions = `01 TRAN. 05 ID PIC X(16). 05 KIND PIC X(16). 05 WORDS PIC X(100). 05 AMOUNT PIC S9(9)V99.
	05 REST PIC X(187). 05 FILLER PIC X(20).`

func TestCarddemoAddsUpAndComesBackByteForByte(t *testing.T) {
	image, err := os.ReadFile(testkit.Shared(t, "data/carddemo/dailytran.ibm037.fb350"))
	if err != nil {
		t.Fatal(err)
	}
	l := parse(t, dailyTransactions)
	for _, notation := range []Notation{CSV, Excel, JSONL} {
		c := conversion(t, l, notation)
		c.Host = page(t, "037")
		text, report, err := export(l, image, c)
		if got, loadErr := load(l, text, c); !bytes.Equal(got, image) || report.Records != 300 || len(report.Notes) > 0 {
			t.Errorf("%s: %+v, %v, %v", notation, report, err, loadErr)
		}
		if notation != CSV {
			continue
		}
		rows, _ := csv.NewReader(strings.NewReader(text)).ReadAll()
		total, negative := new(big.Rat), 0
		for _, row := range rows[1:] {
			amount, _ := new(big.Rat).SetString(row[3])
			if total.Add(total, amount); amount.Sign() < 0 {
				negative++
			}
		}
		if got := fmt.Sprint(rows[1][3], " ", rows[2][3], " ", negative, " ", total.FloatString(2)); got != "504.77 -919.00 50 104801.54" {
			t.Error(got)
		}
	}
}

func TestEveryNumericFormAsGnuCOBOLWritesIt(t *testing.T) {
	cobc := testkit.Peer(t, "cobc")
	var book, moves, header strings.Builder
	rows := make([][]string, 4)
	for _, usage := range []string{"", "SIGN LEADING", "SIGN LEADING SEPARATE",
		"SIGN TRAILING SEPARATE", "COMP-3", "COMP", "COMP-4", "COMP-5"} {
		for picture, values := range map[string][4]string{
			"S9(3)": {"123", "-120", "0", "-999"}, "S9(2)V99": {"12.34", "-0.05", "0.00", "99.99"}, "9(6)": {"1", "500000", "0", "999999"},
			"S9(7)V99":   {"1234567.89", "-1.01", "0.00", "-9999999.99"},
			"S9(15)V999": {"123456789012345.678", "-0.001", "0.000", "-999999999999999.999"},
		} {
			if picture[0] != 'S' && strings.HasPrefix(usage, "SIGN") {
				continue
			}
			name := fmt.Sprintf("F%d", len(rows[0]))
			fmt.Fprintf(&book, "           05 %s PIC %s %s.\n", name, picture, usage)
			header.WriteString("," + name)
			for i, value := range values {
				rows[i] = append(rows[i], value)
			}
		}
	}
	want := header.String()[1:] + "\n"
	for _, row := range rows {
		for i, value := range row {
			fmt.Fprintf(&moves, "           MOVE %s TO F%d.\n", value, i)
		}
		moves.WriteString("           WRITE REC.\n")
		want += strings.Join(row, ",") + "\n"
	}
	dir := t.TempDir()
	program := `       IDENTIFICATION DIVISION. PROGRAM-ID. NUMBERS.
       ENVIRONMENT DIVISION. INPUT-OUTPUT SECTION. FILE-CONTROL.
           SELECT OUT-FILE ASSIGN TO "out.dat".
       DATA DIVISION. FILE SECTION. FD OUT-FILE.
       01 REC.
` + book.String() + "       PROCEDURE DIVISION. OPEN OUTPUT OUT-FILE.\n" + moves.String() + "           CLOSE OUT-FILE. STOP RUN.\n"
	if err := os.WriteFile(filepath.Join(dir, "numbers.cob"), []byte(program), 0o600); err != nil {
		t.Fatal(err)
	}
	l := parse(t, book.String())
	c := conversion(t, l, CSV)
	c.Host = page(t, "latin-1")
	for _, sign := range []string{"ASCII", "EBCDIC"} {
		run := exec.Command(cobc, "-x", "-j", "-fbinary-size=2-4-8", "-fsign="+sign, "numbers.cob")
		run.Dir = dir
		if said, err := run.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, said)
		}
		image, _ := os.ReadFile(filepath.Join(dir, "out.dat"))
		if got, _, err := export(l, image, c); got != want {
			t.Errorf("%s signs: %v\n%s\nwant\n%s", sign, err, got, want)
		}
		if got, err := load(l, want, c); sign == "ASCII" && !bytes.Equal(got, image) {
			t.Errorf("we write %X, %v\nGnuCOBOL %X", got, err, image)
		}
	}
}
