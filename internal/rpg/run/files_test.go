package run_test

import (
	"os"
	"strings"
	"testing"

	"xfer/internal/codepage"
	"xfer/internal/rpg/run"
	"xfer/internal/rpg/run/datafile"
	"xfer/test/testkit"
)

// posting applies lines such as A1x (add), U1y (update) and D1 (delete) to a keyed file, and logs them.
var posting = cards(input + `F|7 MAST|15 UC|19 F|27 3R 1AI|38 1|40 DISK|66 A
	F|7 LOG|15 O|19 F|27 3|40 DISK|66 A
	I|7 IN|15 AA|19 01|24 1|26 CA
	I|14 OR|19 02|24 1|26 CU
	I|14 OR|19 03|24 1|26 CD
	I|14 OR|19 04|24 1|26 CK
	I|47 2|51 2|53 KEY
	I|47 3|51 3|53 NEW
	C|18 KEY|28 CHAIN|33 MAST|54 99
	O|7 MAST|15 DADD|24 01
	O|32 KEY|43 1
	O|32 NEW|43 2
	O|15 D|24 02
	O|32 NEW|43 2
	O|15 DDEL|24 03
	O|15 D|24 04
	O|32 NEW|43 1
	O|7 LOG|15 D|23 N1P
	O|32 KEY|43 1`)

func TestUpdateKeepsTheFilesStyle(t *testing.T) {
	after := job{source: posting, files: files{"IN": "A2ก\nU3y\nD1\n", "MAST": "\uFEFF3x!\r\n1x\r\n\r\n\x1A", "LOG": "old"}}.prints(t, "")
	equal(t, after["MAST"], "\uFEFF3y!\r\n2ก\r\n")
	equal(t, strings.ReplaceAll(after["LOG"], "\r", ""), "old\n2\n3\n1\n")
	after = job{source: posting, files: files{"IN": "U1ก\r", "MAST": "\xFF\xFE1\x00\n\x00", "LOG": absent}}.prints(t, "")
	equal(t, after["MAST"], "\xFF\xFE1\x00\x01\x0E\n\x00")
}

func TestAHaltLeavesTheFiles(t *testing.T) {
	for last, want := range map[string]string{
		"A1z": `has a record with the key "1" already`, "U9z": "no record of MAST has been read", "D3": "no record of MAST has been read",
		"K19": "would change the key", "?": "line 4: the record fits no record type", "A\t": "line 4: position 2 holds a tab",
		strings.Repeat("A", 21): "line 4: the line has 21 characters", "\nA7": "line 4: the record fits no",
	} {
		for _, log := range []string{absent, "old\n"} {
			job{source: posting, files: files{"IN": "A2y\nU1y\nD3\n" + last, "MAST": "1x\n3x\n", "LOG": log}}.fails(t, want)
		}
	}
	job{source: posting, files: files{"IN": "", "MAST": "1x\n2x\n1y\n", "LOG": absent}}.fails(t,
		`MAST line 3 has the same key, "1", as record 1`)
	job{source: posting, files: files{"IN": "", "MAST": "", "LOG": ""},
		adjust: func(o *run.Options) { o.Files["LOG"] = o.Files["IN"] }}.fails(t, "are both")
}

func TestAFileChangedMeanwhileIsNotReplaced(t *testing.T) {
	_, after, err := job{source: posting, files: files{"IN": "A2y\n", "MAST": "1x\n", "LOG": "old\n"}, adjust: func(o *run.Options) {
		o.Release = func() { _ = os.WriteFile(o.Files["LOG"].Path, []byte("another\n"), 0o600) }
	}}.run(t)
	if err == nil || after["MAST"] != "1x\n" || after["LOG"] != "another\n" {
		t.Errorf("error %v, files %q", err, after)
	}
}

func TestKeyedReading(t *testing.T) {
	job{source: cards("F|7 K|15 IF|19 F|27 1  1AI|38 1|40 DISK\nF|7 N|15 IC|19 F|27 1R|40 DISK\n" + printer + `I|7 K|15 NS
		I|47 1|51 1|53 A
		I|7 N|15 NS
		I|47 1|51 1|53 A
		C|18 'b'|28 SETLL|33 K
		C|28 READ|33 K|58 09
		C|28 EXCPT
		C|18 'Z'|28 READE|33 K|58 09
		C|28 EXCPT
		C|28 READ|33 K|58 09
		C|28 EXCPT
		C|28 READP|33 K|58 09
		C|28 EXCPT
		C|18 3|28 CHAIN|33 N|54 09
		C|28 EXCPT
		C|18 4|28 CHAIN|33 N|54 09
		C|28 EXCPT
		C|28 SETON|54 LR
		O|7 OUT|15 E
		O|32 A|43 1
		O|24 09|43 2|45 '!'`), files: files{"K": "1\nB\na\n", "N": "x\n\nz\n"}}.prints(t, "B\nB!\n1\nB\nz\nz!\n")
}

func TestPackedAndBinaryFields(t *testing.T) {
	source := cards("F|7 IN|15 UP|19 F|27 6|40 DISK\n" + printer + `I|7 IN|15 AA|19 01
		I|43 P|47 2|51 42P
		I|43 B|47 5|51 60B
		C|28 SUB|33 B|43 P
		O|7 IN|15 D|24 01
		O|32 P|43 4P
		O|7 OUT|15 D|24 01
		O|32 P|38 J`)
	after := job{source: source, files: files{"IN": "\xC1\x12\x34\x5C\x00\x0A\x25\x00\x10\x0D\xFF\xFF"}}.prints(t, "113.45\n   .00\n")
	equal(t, after["IN"], "\xC1\x11\x34\x5F\x00\x0A\x25\x00\x00\x0F\xFF\xFF")
	job{source: source, files: files{"IN": "\xC1\x12\x34\x5C\x00"}}.fails(t, "5 bytes are not a whole number of 6-byte")
	job{source: source, files: files{"IN": "\xC1\x12\x34\x56\x00\x00"}}.fails(t, "record 1: positions 2-4 hold X'123456'")
	job{source: source, files: files{"IN": "\x00\x0A\x00\x00\xC1\x12\x34\x5C\x00\x0A"}, adjust: func(o *run.Options) {
		o.Files["IN"] = run.Binding{Path: o.Files["IN"].Path, Form: datafile.WithRDW}
	}}.prints(t, "113.45\n")
}

func TestTableFiles(t *testing.T) {
	after := job{source: cards(input + `F|7 OLD|15 IT|19 F|27 4|39 EDISK
		F|7 NEW|15 O|19 F|27 4|39 EDISK
		E|11 OLD|19 NEW|27 TABA|35 2|39 9|42 1|45 ATABN|54 1|56 0
		` + letters + "C|18 A|28 LOKUP|33 TABA|43 TABN|58 09\nC|10 09|28 ADD|33 1|43 TABN"),
		files: files{"IN": "c\nz\nc\n", "OLD": "a1b2\nc3\n", "NEW": absent}}.prints(t, "")
	equal(t, strings.ReplaceAll(after["NEW"], "\r", ""), "a1b2\nc5\n")
}

// The data set's own notes give its count and total.
func TestRealDataSetAsEBCDICAndAsText(t *testing.T) {
	source := cards("F|7 IN|15 IP|19 F|25 350|40 DISK\n" + printer + `I|7 IN|15 AA
		I|45 133|49 1432AMOUNT|67 09
		C|28 ADD|33 AMOUNT|43 SUM|50 112
		C|10 09|28 ADD|33 1|43 MINUS|51 30
		O|7 OUT|15 T|24 LR
		O|32 SUM|38 1
		O|32 MINUS|38 Z`)
	for _, name := range []string{"dailytran.ibm037.fb350", "dailytran.txt"} {
		path := testkit.Shared(t, "data/carddemo/"+name)
		job{source: source, adjust: func(o *run.Options) { o.Files["IN"] = run.Binding{Path: path} }}.prints(t, "    104,801.54 50\n")
	}
}

func TestNumbersAsPeopleTypeThemAreRefused(t *testing.T) {
	source := cards(input + "I|7 IN|15 AA\nI|47 1|51 52N")
	for _, text := range []string{"-0012", "12.50", "0012-", "1,250", "O0012"} {
		job{source: source, files: files{"IN": text}}.fails(t, "line 1: positions 1-5 hold \""+text)
	}
}

func TestTextThatTheFileCannotHoldHaltsAtOnce(t *testing.T) {
	latin, _ := codepage.Lookup("latin-1")
	job{source: posting, files: files{"IN": "\uFEFFU1ก\n", "MAST": "1x\n", "LOG": absent},
		adjust: func(o *run.Options) { o.Encoding = latin }}.fails(t, "keep the file in UTF-8")
}

func TestRecordsKeepTheirLengthsWhenTheFileChanges(t *testing.T) {
	after := job{source: posting, files: files{"IN": "U1y\nA3\n", "MAST": "1x \n2  \n4\n", "LOG": "a  \n"}}.prints(t, "")
	equal(t, after["MAST"]+after["LOG"], "1y \n2  \n4\n3\n"+"a  \n1\n3\n")
	withRDW := func(o *run.Options) {
		o.Files["MAST"] = run.Binding{Path: o.Files["MAST"].Path, Form: datafile.WithRDW}
	}
	after = job{source: posting, files: files{"IN": "U1A\nA3\n", "MAST": "\x00\x05\x00\x00\xF1\x00\x05\x00\x00\xF2", "LOG": ""},
		adjust: withRDW}.prints(t, "")
	equal(t, after["MAST"], "\x00\x07\x00\x00\xF1\xC1\x40"+"\x00\x05\x00\x00\xF2"+"\x00\x07\x00\x00\xF3\x40\x40")
}

func TestFormLettersAloneAreSkipped(t *testing.T) {
	job{source: cards("F|7 \n" + input + printer + "E|7 \nI|7 \n" + letters + "O|7 \nO|7 OUT|15 D|24 01\nO|32 A|43 1"),
		files: files{"IN": "a\n"}}.prints(t, "a\n")
}

func TestDataThatLooksLikeAnIndentedWrapperIsData(t *testing.T) {
	source := printer + "E|27 M|35 1|39 1|42 8\nC|28 SETON|54 LR\nO|7 OUT|15 T|24 LR\nO|32 M,1|43 8\n**\n // CEND"
	job{source: cards(source)}.prints(t, " // CEND\n")
}
