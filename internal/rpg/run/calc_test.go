package run_test

import (
	"strings"
	"testing"
)

const arrays = `E|27 TABK|35 3|39 3|42 2|44 0ATABV|54 1
	E|27 AR|35 4|39 4|42 2|44 0D
	E|27 CH|39 4|42 2
	I|19 DS
	I|47 1|51 4|53 ALL
	I|47 3|51 40PART
	`

// calculating runs calculations once, and then prints R with the edit code, and H, L and E for 01 to 03.
func calculating(calcs, code string) job {
	main, subroutines, _ := strings.Cut(calcs, "\n\n")
	return job{source: cards(printer + arrays + main + "\nC|28 SETON|54 LR\n" + subroutines + `
		O|7 OUT|15 T|24 LR
		O|32 R|38 ` + code + `
		O|24 01|45 'H'
		O|24 02|45 'L'
		O|24 03|45 'E'
		**
		10a20b30c
		** AR
		4030200J`)}
}

func TestOperations(t *testing.T) {
	for _, c := range []struct{ name, calcs, code, want string }{
		{"cut at both ends", "C|18 999.99|28 ADD|33 1.019|43 R|51 42 010203", "L", " 1.00 H"},
		{"half-adjust", "C|18 -2|28 DIV|33 3|43 R|51 32H010203", "L", " .67- L"},
		{"zero after cutting", "C|28 Z-SUB|33 .004|43 R|51 22 010203", "L", ".00   E"},
		{"remainder", "C|18 -17|28 DIV|33 5|43 Q|51 10\nC|28 MVR|43 R|51 10", "L", "2-"},
		{"root", "C|28 SQRT|33 7|43 R|51 32", "3", "2.65"},
		{"X, positive", "C|28 MOVE|33 '  1B'|43 ALL\nC|28 MOVE|33 PART|43 R|51 30", "X", "012"},
		{"X, negative", "C|28 Z-SUB|33 12|43 R|51 30", "X", "01K"},
		{"X, zero", "C|28 Z-ADD|33 *ZERO|43 R|51 30", "X", "000"},
		{"moves", "C|28 MOVE|33 *ZEROS|43 R|51 6\nC|28 MOVE|33 -1.2|43 R\nC|28 MOVEL|33 'I''M'|43 R", "", "I'M01K"},
		{"MOVEL takes the last sign", "C|28 MOVEL|33 -1234|43 R|51 20", "L", "12-"},
		{"a short MOVEL keeps the sign", "C|28 Z-SUB|33 11|43 R|51 20\nC|28 MOVEL|33 7|43 R", "L", "71-"},
		{"zones", "C|28 Z-ADD|33 5|43 R|51 10\nC|28 MHLZO|33 'JA'|43 R\nC|28 MOVE|33 '-'|43 Z|51 1\nC|28 TESTZ|43 Z|54 010203", "L", "5- L"},
		{"bits", "C|28 BITON|33 '07'|43 R|51 1\nC|28 TESTB|33 '06'|43 R|54 010203", "", "A L"},
		{"shared storage", "C|28 MOVE|33 'AB12'|43 ALL\nC|28 ADD|33 1|43 PART\nC|28 MOVE|33 ALL|43 R|51 4", "", "AB13"},
		{"EBCDIC order", "C|18 'z'|28 COMP|33 'A'|54 0102\nC|18 'Z'|28 COMP|33 '1 '|56 03\nC|28 MOVE|33 '.'|43 R|51 1", "", ". LE"},
		{"table", "C|18 20|28 LOKUP|33 TABK|43 TABV|58 03\nC|28 MOVE|33 TABV|43 R|51 1", "", "b  E"},
		{"table, decimal points do not count", "C|18 2.0|28 LOKUP|33 TABK|43 TABV|58 03\nC|28 MOVE|33 TABV|43 R|51 1", "", "b  E"},
		{"table, high", "C|18 10|28 LOKUP|33 TABK|43 TABV|54 01\nC|28 MOVE|33 TABV|43 R|51 1", "", "bH"},
		{"table, low or equal", "C|18 25|28 LOKUP|33 TABK|43 TABV|56 0203\nC|28 MOVE|33 TABV|43 R|51 1", "", "b L"},
		{"descending array", "C|28 Z-ADD|33 1|43 R|51 10\nC|18 25|28 LOKUP|33 AR,R|54 01", "", "2H"},
		{"array, not found", "C|28 Z-ADD|33 3|43 R|51 10\nC|18 30|28 LOKUP|33 AR,R|58 03", "", "1"},
		{"whole arrays", "C|18 AR|28 MULT|33 2|43 AR\nC|28 XFOOT|33 AR|43 R|51 30", "", "178"},
		{"MOVEA and SORTA", "C|28 MOVEA|33 '9 B a'|43 CH,2\nC|28 SORTA|33 CH\nC|28 MOVEA|33 CH|43 R|51 8", "", "  a B 9"},
		{"time", "C|28 TIME|43 R|50 120", "", "131415013126"},
		{"DO with a step", "C|18 2|28 DO|33 9|43 I|51 20\nC|28 ADD|33 I|43 R|51 20\nC|28 END|33 3", "", "15"},
		{"DOU runs once", "C|18 1|28 DOUEQ|33 1\nC|28 ADD|33 1|43 R|51 10\nC|28 END", "", "1"},
		{"a condition counts on entry", "C|9 N09|18 R|28 DOWLT|33 3\nC|28 SETON|54 09\nC|28 ADD|33 1|43 R|51 10\nC|28 END", "", "3"},
		{"a skipped IF skips its ELSE", "C|10 09|18 1|28 IFEQ|33 2\nC|28 ELSE\nC|28 ADD|33 1|43 R|51 10\nC|28 END", "", "0"},
		{"AN and OR", "C|10 09\nC|7 OR|9 N08\nC|7 AN|9 N07|28 ADD|33 1|43 R|51 10", "", "1"},
		{"cases", "C|18 1|28 CASGT|33 2|43 ONE\nC|18 1|28 CASLE|33 2|43 TWO\nC|28 CAS|43 ONE\nC|28 END\n\n" +
			"C|7 SR|18 ONE|28 BEGSR\nC|28 ADD|33 1|43 R|51 10\nC|28 ENDSR\nC|18 TWO|28 BEGSR\nC|28 ADD|33 2|43 R\nC|28 GOTO|33 E\n" +
			"C|28 EXSR|33 ONE\nC|18 E|28 ENDSR", "", "2"},
	} {
		t.Run(c.name, func(t *testing.T) { calculating(c.calcs, c.code).prints(t, c.want+"\n") })
	}
}

func TestHalts(t *testing.T) {
	for calcs, want := range map[string]string{
		"C|18 1|28 DIV|33 0|43 R|51 10":                             "P.rpg:8: halt: division by zero",
		"C|28 Z-ADD|33 AR,R|43 R|51 10":                             "the index R is 0",
		"C|28 SQRT|33 -1|43 R|51 10":                                "negative",
		"C|28 MOVE|33 '.'|43 R|51 10":                               "not a number",
		"C|28 Z-SUB|33 1|43 R|51 10|56 H3":                          "P.rpg:8: halt: H3 is on",
		"C|18 T|28 TAG\nC|28 ADD|33 1|43 R|51 10\nC|28 GOTO|33 T\n": "seems to loop",
	} {
		calculating(calcs, "").fails(t, want)
	}
}

func TestRefusalsNameTheThingAndTheLine(t *testing.T) {
	for source, want := range map[string]string{
		"H|26 S\n" + input:                                    "P.rpg:1:26: an alternate collating sequence",
		"F|7 IN|15 IR|19 F|26 20|40 DISK":                     "P.rpg:1:16: a record address file",
		"// JOB X\n" + input:                                  "P.rpg:1:1: this job holds no RPG source",
		"// COPY NAME-X\n" + input:                            "P.rpg:1:1: this member has no // CEND",
		input + "F|53 KINFDS X":                               "P.rpg:2:54: the continuation option INFDS",
		input + "I|7 /COPY X":                                 "P.rpg:2:7: /COPY is not implemented",
		input + "I|7 IN|15 AA|19 TR":                          "P.rpg:2:19: spread cards",
		input + "C|28 DSPLY":                                  `P.rpg:2:28: the operation "DSPLY" is not implemented`,
		"H|15 1\n" + input + "C|28 DEBUG":                     `P.rpg:3:28: the operation "DEBUG"`,
		input + "C|28 ADD|33 X|43 R|51 10":                    "P.rpg:2:33: field X is not defined",
		input + "C|28 Z-ADD|33 'X'|43 R|51 10":                "P.rpg:2:33: Z-ADD needs a numeric factor 2",
		input + "C|28 MOVE|33 '€'|43 R|51 1":                  "P.rpg:2:34: code page 838 has no '€'",
		input + "C|28 DO":                                     "P.rpg:2:28: DO has no END",
		input + "C|28 EXCPT|33 X":                             "P.rpg:2:33: no E record is named X",
		input + "C|28 SETON|54 01\nI|7 IN|15 AA":              "P.rpg:3:6: form I comes after form C",
		input + "E|27 A|35 2|39 2|42 1|45 A\n**\nba":          "entry 2 of A is out of sequence",
		input + "I|7 IN|15 AA\nI|47 1|50 21|53 A":             "P.rpg:3:48: the last position is 21",
		printer + "O|7 OUT|15 D\nO|43 1|45 'AB'":              "P.rpg:3:40: 2 positions cannot end in position 1",
		input + "C|18 S|28 BEGSR\nC|28 EXSR|33 S\nC|28 ENDSR": "P.rpg:3:33: subroutine S would call itself",
	} {
		job{source: cards(source)}.fails(t, want)
	}
}
