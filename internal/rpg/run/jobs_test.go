package run_test

import (
	"strings"
	"testing"

	"xfer/internal/rpg/run"
	"xfer/internal/rpg/run/member"
)

var rates = cards(`F|7 RATES|15 IT|19 F|26 80|39 EREAD01 SYSIPT
	F|7 IN|15 IPE|19 F|26 80|40 READ01 SYSIPT
	F|7 OUT|15 O|19 V|25 132|40 PRINTERSYSLST
	F|7 PUNCH|15 O|19 F|26 80|40 READ40 SYSPCH
	E|11 RATES|27 TABK|35 2|39 3|42 1|46 TABV|54 2|56 0
	I|7 IN|15 AA|19 01
	I|47 1|51 1|53 K
	C|18 K|28 LOKUP|33 TABK|43 TABV|58 02
	C|18 TABV|28 ADD|33 TABV|43 EVEN|51 20
	C|28 Z-ADD|33 EVEN|43 WIDE|51 30
	O|7 OUT|15 D|18 1|24 01
	O|32 WIDE|38 Z|43 3
	O|7 PUNCH|15 D2|24 01
	O|32 K|43 1`)

var (
	dosJob = "* $$ JOB JNM=X\n// JOB X\n/* a remark\n// OPTION LINK\n// EXEC RPG\n" + rates +
		"/*\n// EXEC LNKEDT\n// EXEC\nA10B20\nC60\nC\nA\n/*\n/&\n* $$ EOJ\n"
	osJob = "//X JOB (1),\n//  CLASS=A\n//* a remark\n//S EXEC RPGECLG\n//RPG.SYSIN DD *\n" + rates +
		"//GO.OUT DD SYSOUT=A\n//GO.IN DD *\nC\nA\n/*\n//GO.RATES DD *\nA10B20\nC60\n//\n"
)

// The 120 also shows that a System/360's field of two digits holds three.
func TestWholeJobs(t *testing.T) {
	for _, source := range []string{dosJob, osJob} {
		job{source: source}.prints(t, "120\n 20\n")
		after := job{source: source, files: files{"IN": "B\n", "PUNCH": absent}}.prints(t, " 40\n")
		equal(t, after["PUNCH"], "B\n")
	}
	cut, _, _ := strings.Cut(dosJob, "A\n/*\n/&")
	job{source: cut}.fails(t, "cut short")
	job{source: strings.Replace(dosJob, "C60", "C6?", 1)}.fails(t, "P.rpg line 24: entry 3")
	later := strings.NewReplacer("READ01 SYSIPT", "DISK", "READ40 SYSPCH", "DISK", "SYSLST", "").Replace(rates)
	job{source: later, files: files{"RATES": "C60\n", "IN": "C\n", "PUNCH": absent}}.prints(t, " 20\n")
}

func TestLibraryStream(t *testing.T) {
	program := cards(printer + "E|27 A|35 1|39 1|42 9\nC|28 SETON|54 LR\nO|7 OUT|15 T|24 LR\nO|32 A|43 9")
	job{source: "// LOAD $MAINT\n// RUN\n// COPY LIBRARY-P,NAME-GO\n// LOAD GO\n* a remark\nGO2 X\n// CEND\n" +
		"// COPY FROM-READER,LIBRARY-S,NAME-GO\n" + program + "**\n// COPY X\n// CEND\n// END\n"}.prints(t, "// COPY X\n")
}

func TestDataThatLooksLikeControlLines(t *testing.T) {
	program := cards(printer + "E|27 A|35 1|39 4|41 15\nC|28 SETON|54 LR\nO|7 OUT|15 T|24 LR\nO|32 A|42 60")
	job{source: program + "**\n// COPY NAME-AB\n// CEND\n/*\nTHE END\nONE TOO MANY\n"}.
		prints(t, "// COPY NAME-AB// CEND        /*             THE END\n")
}

func TestChainingFields(t *testing.T) {
	source := input + "F|7 MAST|15 IC|19 F|27 3R 1KI|38 1|40 DISK14\n" + printer + `E|7 AAC1IN|19 MAST
		I|7 IN|15 AA|19 01
		I|47 1|51 1|53 K|61 C1
		I|7 MAST|15 AA|19 02
		I|47 2|51 3|53 V
		C|28 SETOF|54 H0
		O|7 OUT|15 D|18 1|24 02
		O|32 V|43 2`
	data := files{"IN": "B\nX\nA\n", "MAST": "Aaa\nBbb\n"}
	job{source: cards(source), files: data}.prints(t, "bb\naa\n")
	job{source: cards(strings.Replace(source, "54 H0", "54 99", 1)), files: data}.fails(t, "H0 is on")
}

func TestDirectLoadAndLookupWithNoSequence(t *testing.T) {
	source := cards(`F|7 OUT|15 OC|19 F|27 1R|40 DISK
		E|27 A|35 3|39 3|42 1|44 0
		C|28 Z-ADD|33 1|43 X|51 10
		C|18 2|28 LOKUP|33 A,X|54 01
		C|18 X|28 CHAIN|33 OUT
		C|28 EXCPT
		C|28 SETON|54 LR
		O|7 OUT|15 E
		O|32 A,X|43 1`) + "**\n157\n"
	equal(t, job{source: source, files: files{"OUT": "9\n9\n9\n"}}.prints(t, "")["OUT"], " \n5\n")
}

func TestLocalDataArea(t *testing.T) {
	source := cards(printer + `I|18 UDS
		I|47 1|51 20N
		I|7 COPY|19 DS
		I|47 1|51 4|53 ALL
		C|28 ADD|33 1|43 N
		C|28 MOVE|33 'I'|43 OP
		C|28 EXIT|33 SUBR21
		C|28 RLABL|43 OP|51 1
		C|28 RLABL|43 TUBE|51 2
		C|28 RLABL|43 CODE|51 1
		C|28 RLABL|43 COPY
		C|28 SETON|54 LR
		O|7 OUT|15 T|24 LR
		O|32 ALL|43 4
		O|32 CODE|43 5`)
	job{source: source}.prints(t, "    0\n")
	j := job{source: source, files: files{"lda": "41ab\n"}, adjust: func(o *run.Options) {
		o.Files = map[string]run.Binding{member.LocalAreaName: o.Files["lda"]}
	}}
	equal(t, j.prints(t, "41ab0\n")["lda"], "42ab\n")
	job{source: strings.Replace(source, "SUBR21", "SUBR99", 1)}.fails(t, "EXIT SUBR99")
}
