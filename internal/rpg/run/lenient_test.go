package run_test

import (
	"strings"
	"testing"

	"xfer/internal/rpg/run/member"
)

func (j job) notes(t *testing.T, want ...string) {
	t.Helper()
	program, err := member.Parse(member.Options{Page: thai}, member.Source{Path: "P.rpg", Text: j.source})
	if err != nil {
		t.Fatal(err)
	}
	all := strings.Join(program.Notes, "\n")
	for _, place := range want {
		if !strings.Contains(all, "P.rpg:"+place+":") {
			t.Errorf("no note at %s among:\n%s", place, all)
		}
	}
	if len(program.Notes) != len(want) {
		t.Errorf("want %d notes, got:\n%s", len(want), all)
	}
}

func TestHarmlessFaultsDrawANoteAndChangeNothing(t *testing.T) {
	j := job{files: files{"IN": "ab\ncd\n"}, source: cards("F|7 IN|15 IP F|26 20|40 DISK\n" + printer + `I|7 IN|15 01|19 01
		I|47 1|51 2|53 A|65 05
		*|8 A REMARK
		C|10 09|18 HERE|28 TAG
		C|28 MOVE|33 A|43 B|51 2|54 060606
		C|18 A|28 COMP|33 B
		C|10 01|28 DEBUG|33 OUT
		O|7 OUT|15 D|18 1|24 01N05N06|45 A REMARK
		O|14 OR|24 OF
		O|32 B|38 Z|43 2
		O|43 9`)}
	j.prints(t, "ab\ncd\n")
	j.notes(t, "1:18", "3:17", "4:65", "5:6", "6:9", "7:54", "7:56", "7:58", "8:54", "10:38", "11:23", "12:38", "13:32")
}

func TestChainTurnsItsErrorIndicatorOff(t *testing.T) {
	source := cards("F|7 MAST|15 IC|19 F|27 1R|40 DISK\n" + printer + `C|28 SETON|54 02LR
		C|18 1|28 CHAIN|33 MAST|54 0102
		O|7 OUT|15 T|23 N01N02
		O|43 2|45 'OK'`)
	job{source: source, files: files{"MAST": "x\n"}}.prints(t, "OK\n")
	job{source: strings.Replace(source, "0102", "010203", 1)}.fails(t, "columns 58-59 is not implemented for CHAIN")
}

func TestFormatsInSeveralMembers(t *testing.T) {
	j := job{keys: "", source: cards(`F|7 WS|15 CD|26 10|40 WORKSTN
		F|53 KSLN|60 AT
		C|28 Z-ADD|33 3|43 AT|51 30
		C|28 EXCPT
		C|28 SETON|54 LR
		O|7 WS|15 E
		O|42 K1|45 'A'
		O|7 WS|15 E
		O|42 K1|45 'B'
		O|7 WS|15 E|24 09
		O|42 K1|45 'C'
		/*
		S|7 A
		D|18 3 1 2Y|57 ONE
		D|7 
		/*
		S|7 B|17 V 00
		D|18 3 1 2Y|28 ?|57 TWO
		S|7 B
		D|18 3 1 2Y|57 BAD`)}
	j.shows(t, "B ONE TWO")
	j.notes(t, "11:45", "18:28", "19:7")
}

func TestSetErase(t *testing.T) {
	job{source: cards(`F|7 KB|15 IP|26 40|40 KEYBORD
		F|7 CON|15 ID|26 40|40 CONSOLE
		C|18 'GONE'|28 SET|33 CON|43 ERASE
		C|28 SETON|54 LR`)}.shows(t, "KB GONE")
}
