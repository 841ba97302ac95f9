package run_test

import (
	"regexp"
	"strings"
	"testing"

	"xfer/internal/rpg/run"
)

const (
	input   = "F|7 IN|15 IP|19 F|26 20|40 DISK\n"
	printer = "F|7 OUT|15 O|19 F|26 80|40 PRINTER\n"
	paged   = "F|7 OUT|15 O|19 F|26 80|33 OF|39 LPRINTER\nL|7 OUT|16 10FL|22 3OL\n"
	letters = "I|7 IN|15 AA|19 01\nI|47 1|51 1|53 A|59 L1\nI|47 2|51 2|53 B\n"
)

func TestSamplesPrintTheirTotals(t *testing.T) {
	totals := regexp.MustCompile(`(?m)[$\d,.]+ +\*+$`)
	for _, c := range []struct{ program, file, data, want string }{
		{"LEDGER", "CARDS", "ledger",
			"644.74* 600.00* 7,669.52* 8,914.26** 657.24* 657.24** 9,571.50*** 2.23* 12.15* 14.38** 14.38*** 9,585.88****"},
		{"SALES", "SALES", "sales", "224.50* 1,795.25* 4.75* $2,024.50**"},
		{"DIVS", "SALES", "sales", "224.50* 1,475.00* 1,699.50** 320.25* 4.75* 325.00** $2,024.50***"},
	} {
		out, _, err := job{source: example(t, "reports/"+c.program+".rpg"), files: files{c.file: example(t, "reports/"+c.data+".txt")}}.run(t)
		if err != nil {
			t.Fatal(err)
		}
		equal(t, strings.NewReplacer(" ", "", "|", " ").Replace(strings.Join(totals.FindAllString(out, -1), "|")), c.want)
	}
}

func TestTotalTimeSeesOldFieldsAndNewIndicator(t *testing.T) {
	job{source: cards(input + printer + `I|7 IN|15 AA|19 02|24 2|26 Cx
		I|14 OR|19 01
		I|47 1|51 1|53 A|59 L1
		O|7 OUT|15 H|24 1P
		O|32 UDATE|38 Y|43 8
		O|15 D|23 N1P
		O|32 A|43 1
		O|24 L1|43 7|45 'first'
		O|15 T|24 L1
		O|32 A|43 2
		O|24 02|43 4|45 'x'
		O|24 L9|43 7|45 'L9'`), files: files{"IN": "a\na\nbx\n"}}.prints(t, " 1/31/26\na first\na\n a x\nb first\n b   L9\n")
}

func TestFirstTotalsWaitForARecordWithControlFields(t *testing.T) {
	source := cards(input + printer + "I|7 IN|15 AA|19 02|24 1|26 C*\n" + letters + "O|7 OUT|15 T|24 L1\nO|32 A|43 1\nO|43 2|45 '.'")
	job{source: source, files: files{"IN": "*\na\n*\na\nb\n"}}.prints(t, "a.\nb.\n")
	job{source: source, files: files{"IN": ""}}.prints(t, " .\n")
}

func TestOverflow(t *testing.T) {
	body := letters + "O|7 OUT|15 H|18 101|24 1P\nO|14 OR|24 OF\nO|32 PAGE|43 4\n"
	lines := files{"IN": "a\nb\nc\nd\n"}
	job{source: cards(input + paged + body + "O|15 D|24 01\nO|32 A|43 1"), files: lines}.prints(t, "   1\na\nb\n\f   2\nc\nd\n")
	// Spacing that only lands on the overflow line is not enough.
	job{source: cards(input + strings.Replace(paged, "3OL", "4OL", 1) + body + "O|15 D|24 01\nO|32 A|43 1"), files: lines}.
		prints(t, "   1\na\nb\nc\n\f   2\nd\n")
	// Totals come before the overflow lines, unless they fetch them.
	totals := "O|15 D|24 01\nO|32 A|43 1\nO|15 T%|24 L1\nO|43 1|45 '*'"
	lines = files{"IN": "a\na\nb\n"}
	job{source: cards(input + paged + body + strings.Replace(totals, "%", "", 1)), files: lines}.prints(t, "   1\na\na\n*\n\f   2\nb\n*\n")
	job{source: cards(input + paged + body + strings.Replace(totals, "%", "F", 1)),
		files: lines}.prints(t, "   1\na\na\n\f   2\n*\nb\n\f   3\n*\n")
	// One detail time fills several pages.
	job{source: cards(input + paged + letters + "C|28 DO|33 5|43 N|51 10\nC|28 EXCPT\nC|28 END\n" +
		strings.TrimPrefix(body, letters) + "O|15 EF\nO|32 N|43 1"), files: files{"IN": "a\n"}}.
		prints(t, "   1\n1\n2\n\f   2\n3\n4\n\f   3\n5\n")
	// With no indicator, the page turns by itself.
	job{source: cards(input + strings.Replace(paged, "|33 OF", "", 1) + letters + "O|7 OUT|15 D|18 2|24 01\nO|32 A|43 1"),
		files: lines}.prints(t, "a\n\na\n\fb\n")
}

func TestOverprintAndPlace(t *testing.T) {
	job{source: cards(input + printer + letters + `O|7 OUT|15 D|18 0|24 01
		O|32 A|43 2
		O|32 *PLACE|43 4
		O|15 D|18 0|24 01
		O|32 B|43 1
		O|15 D|18 1|24 01
		O|43 2|45 '__'`), files: files{"IN": "ab\n"}}.prints(t, "ba a\r__\n")
}

func TestSystem360Member(t *testing.T) {
	source := cards(`F|7 IN|15 IPE|19 F|22 80|26 80|40 READ40 SYSIPT|75 RPG002|90 19731101
		F|7 OUT|15 O|19 V|21 132|25 132|33 OF|39 LPRINTERSYSLST
		L|7 OUT|15 002010040205712
		I|7 IN|15 AA|19 01|24 1|26 Z-
		I|47 1|51 1|53 A
		O|7 OUT|15 D|19 0102|24 01
		O|32 A|43 1
		O|15 D|18 1|24 01
		O|43 1|45 '.'`)
	source = strings.ReplaceAll("\n"+source, "\n     ", "\n01010")
	job{source: source, files: files{"IN": "J\n-\n"}}.prints(t, "\nJ\n\n.\n\f\n-\n\n.\n")
	job{source: strings.Replace(source, "D   0102", "D   0103", 1)}.fails(t, "carriage channel 3")
}

const matching = `F|7 SEC|15 IS|19 F|26 20|40 DISK
	` + printer + `I|7 IN|15 AA|19 01
	I|47 1|51 1|53 K|61 M1
	I|7 SEC|15 AA|19 03|24 1|26 C*
	I|15 BB|19 02
	I|47 1|51 1|53 K|61 M1
	O|7 OUT|15 D|23 N1P
	O|24 01|43 1|45 'p'
	O|24 02|43 1|45 's'
	O|23 N03|32 K|43 2
	O|24 MR|43 3|45 'm'
	O|24 03|43 1|45 '*'`

func TestMatchingRecords(t *testing.T) {
	data := files{"IN": "A\nB\nB\n1\n", "SEC": "B\n*\nB\nC\n1\n2\n"}
	job{source: cards(input + matching), files: data}.prints(t, "pA\npBm\npBm\nsBm\n*\nsBm\nsC\np1m\ns1m\ns2\n")
	job{source: cards(strings.Replace(input, "IP", "IPE", 1) + matching), files: data}.prints(t, "pA\npBm\npBm\nsBm\n*\nsBm\nsC\np1m\ns1m\n")
	job{source: cards(strings.Replace(input, "IP", "IP D", 1) + strings.Replace(matching, "IS", "IS D", 1)),
		files: files{"IN": "3\n1\n", "SEC": "2\n1\n"}}.prints(t, "p3\ns2\np1m\ns1m\n")
	job{source: cards(input + matching), files: files{"IN": "1\nA\n", "SEC": ""}}.fails(t, "IN line 2: the match fields are out of sequence")
}

func TestTheLastTotalsSeeWhetherTheLastRecordMatched(t *testing.T) {
	source := cards(input + strings.ReplaceAll(matching, "|61 M1", "|59 L1M1") + "\nO|15 T|24 L1|27 MR\nO|43 1|45 '='")
	job{source: source, files: files{"IN": "A\nB\n", "SEC": "A\nB\n"}}.prints(t, "pAm\nsAm\n=\npBm\nsBm\n=\n")
	job{source: source, files: files{"IN": "A\nB\n", "SEC": "A\n"}}.prints(t, "pAm\nsAm\n=\npB\n")
}

func TestMatchesOfTheLastPrimaryRecordAreAllRead(t *testing.T) {
	mustEnd := strings.Replace(input, "IP", "IPE", 1)
	data := files{"IN": "A\n", "SEC": "A\n*\nA\nB\n*\n"}
	job{source: cards(mustEnd + matching), files: data}.prints(t, "pAm\nsAm\n*\nsAm\n")
	job{source: cards(mustEnd + strings.ReplaceAll(matching, "|61 M1", "")), files: data}.prints(t, "pA\n")
}

func TestLookAheadAndForce(t *testing.T) {
	job{source: cards(input + printer + letters + "I|15 AB|19 **\nI|47 1|51 1|53 NEXT\nO|7 OUT|15 D|24 01\nO|32 A|43 1\nO|32 NEXT|43 2"),
		files: files{"IN": "a\nb\n"}}.prints(t, "ab\nb9\n")
	forced := strings.Replace(strings.ReplaceAll(matching, "|61 M1", ""), "O|7 OUT", "C|10 01|28 FORCE|33 SEC\nO|7 OUT", 1)
	job{source: cards(input + forced), files: files{"IN": "A\nB\n", "SEC": "X\nY\nZ\n"}}.prints(t, "pA\nsX\npB\nsY\nsZ\n")
}

func TestRecordSequence(t *testing.T) {
	source := cards(input + "I|7 IN|15 011|19 01|24 1|26 CH\nI|15 02NO03|24 1|26 CN\nI|15 03N|19 02|24 1|26 CD")
	job{source: source, files: files{"IN": "H\nD\nD\nH\nN\nD\n"}}.prints(t, "")
	job{source: source, files: files{"IN": "H\nH\n"}}.fails(t, "line 2: a record of sequence 01 comes where one of 03 is due")
	job{source: source, files: files{"IN": "H\nЕ\n"}}.fails(t, "line 2: position 1")
	job{source: source, files: files{"IN": "H\nX\n"}}.fails(t, "line 2: the record fits no record type")
}

func TestFieldIndicatorsAndSwitches(t *testing.T) {
	job{source: cards(input + printer + `I|7 IN|15 AA|19 01
		I|47 1|51 20N|65 111213
		O|7 OUT|15 D|24 01|27 U2
		O|24 11|43 1|45 '+'
		O|24 12|43 2|45 '-'
		O|24 13|43 3|45 '0'`), files: files{"IN": "01\n0J\n \n"}, adjust: func(o *run.Options) { o.Switches[1] = true }}.prints(t, "+\n -\n  0\n")
}
