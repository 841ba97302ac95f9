package config

import (
	"strings"
	"testing"
)

func indFileOf(section string) (IndFile, error) {
	var c Config
	root, err := parseFile("hosts:\n  h:\n    url: tn3270://127.0.0.1\n    indfile: {" + section + "}\n")
	if err != nil {
		return IndFile{}, err
	}
	err = c.takeFile(root)
	return c.hosts["h"].IndFile, err
}

func TestIndFileSettings(t *testing.T) {
	got, err := indFileOf(`program: IND$FILD, options: UNIT(3390), put_options: VOLUME(PUB001), text: TABLE, ` +
		`rdw: true, lookup: false, blksize: 6160, space: "20, 10"`)
	want := IndFile{
		Program: "IND$FILD", PutOptions: "UNIT(3390) VOLUME(PUB001)", GetOptions: "UNIT(3390)", Text: "table", RDW: true, NoLookup: true,
		Blksize: 6160, Space: "20,10", Units: "TRACKS",
	}
	if err != nil || got != want {
		t.Errorf("%+v, %v", got, err)
	}
	for section, words := range map[string]string{
		`options: "A; DELETE B"`: "change the command", `options: "A#LOGOFF"`: "change the command", `program: "A;B"`: "not the name",
		"get_options: ascii": "how the data travels", "text: ascii": "crlf or table", "table: 4041": "224 bytes",
		"units: tracks": "needs space", "space: lots": "20,10", "space: 5, units: miles": "cylinders", "blksize: 40000": "32760",
	} {
		if _, err := indFileOf(section); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: %v", section, err)
		}
	}
}
