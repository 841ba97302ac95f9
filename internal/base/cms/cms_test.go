package cms

import (
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/base/fault"
)

func TestBothSpellings(t *testing.T) {
	for spelled, want := range map[string][2]string{
		"EMP.rpg":             {"EMP RPG A", "EMP.rpg"},
		"emp rpg":             {"EMP RPG A", "EMP.rpg"},
		"  EMP\tRPG  b1 ":     {"EMP RPG B", "EMP.rpg"},
		"$#@+-_09.Assemble":   {"$#@+-_09 ASSEMBLE A", "$#@+-_09.assemble"},
		"12345678 12345678 Z": {"12345678 12345678 Z", "12345678.12345678"},
	} {
		name, err := Parse(spelled)
		if got := [2]string{name.String(), name.Local()}; err != nil || got != want {
			t.Errorf("%q gave %q, %v; want %q", spelled, got, err, want)
		}
	}
}

func TestNameThatDoesNotFitIsRefused(t *testing.T) {
	for spelled, want := range map[string]string{
		"":                        "it is empty",
		"README":                  "no type",
		"EMPLOYEES.rpg":           "the name has 9 characters",
		"EMP.assembler":           "the type has 9 characters",
		".profile":                "the name is empty",
		"EMP.":                    "the type is empty",
		"a.tar.gz":                "the name holds '.'",
		"my file.txt":             "the type holds '.'",
		"../EMP.rpg":              "holds '.'",
		`C:\EMP.rpg`:              "holds ':'",
		"EMP.r*":                  "holds '*'",
		"พนักงาน.rpg":             "holds 'พ'",
		"liſt.txt":                "holds 'ſ'",
		"EMP RPG\rERASE":          `holds '\r'`,
		"EMP RPG A7":              "the mode",
		"EMP RPG 1":               "the mode",
		"EMP RPG A (TEXT":         "more parts",
		strings.Repeat("A", 9999): "too long",
	} {
		if _, err := Parse(spelled); err == nil || fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gave %v, want %q", spelled, err, want)
		}
	}
}

func TestLocalNameIsNoWindowsDevice(t *testing.T) {
	for base, want := range map[string]string{"CON": "CON_.txt", "COM1": "COM1_.txt",
		"LPT9": "LPT9_.txt", "CONOUT$": "CONOUT$_.txt", "COMP": "COMP.txt"} {
		name := Name{base, "TXT", "A"}
		if name.localOn("windows") != want || name.localOn("linux") != base+".txt" {
			t.Errorf("%s is %s on Windows and %s on Linux", name, name.localOn("windows"), name.localOn("linux"))
		}
	}
}

func TestPatterns(t *testing.T) {
	names := []Name{{"EMP", "RPG", "A"}, {"EMP", "RPG", "B"}, {"EMP2", "TXT", "A"}, {"PAY", "RPG", "A"}}
	for spelled, want := range map[string]string{
		"": "xxxx", "*": "xxxx", "*.*": "xxxx", "* * *": "xxxx", "*.rpg": "xx-x", "emp": "xx--", "EMP*": "xxx-",
		"EMP?.*": "--x-", "%%% R*": "xx-x", "* * b1": "-x--", "*M*2*": "--x-", "E.rpg": "----",
	} {
		pattern, err := ParsePattern(spelled)
		got := ""
		for _, name := range names {
			got += map[bool]string{true: "x", false: "-"}[pattern.Match(name)]
		}
		if err != nil || got != want {
			t.Errorf("%q selects %s, %v; want %s", spelled, got, err, want)
		}
	}
	for _, spelled := range []string{"[A].rpg", "../*", "EMPLOYEES*", "* * AB", "* * * *"} {
		if _, err := ParsePattern(spelled); fault.KindOf(err) != fault.Input {
			t.Errorf("%q gave %v", spelled, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"EMP.rpg", "emp rpg a1", "*.r?g", "../x.y", "% * b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spelled string) {
		pattern, patternErr := ParsePattern(spelled)
		if again, err := ParsePattern(pattern.String()); patternErr == nil && (err != nil || again != pattern) {
			t.Errorf("%q came back as %q, %v", pattern, again, err)
		}
		name, err := Parse(spelled)
		if err != nil {
			return
		}
		if err := name.Validate(); err != nil || patternErr != nil || !pattern.Match(name) {
			t.Errorf("%q: %v, %v, or it does not match itself", name, err, patternErr)
		}
		if local := name.Local(); !filepath.IsLocal(local) || strings.ContainsAny(local, `/\: `) {
			t.Errorf("%q is no bare file name", local)
		}
	})
}
