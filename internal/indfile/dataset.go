package indfile

import (
	"regexp"
	"strings"

	"xfer/internal/base/fault"
)

const maxDataSet = 44

var (
	dataSetName = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$-]{0,7}(\.[A-Z@#$][A-Z0-9@#$-]{0,7})*$`)
	memberName  = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$]{0,7}$`)
)

// dataSet is a TSO name. Without quotes, the host puts the user's prefix in front.
type dataSet struct {
	name, member string
	quoted       bool
}

// splitDataSet checks only the quotes and brackets, so it serves patterns too.
func splitDataSet(spelled string) (d dataSet, balanced bool) {
	text := upper(spelled)
	if d.quoted = len(text) >= 2 && text[0] == '\'' && text[len(text)-1] == '\''; d.quoted {
		text = text[1 : len(text)-1]
	}
	d.name, text, balanced = strings.Cut(text, "(")
	if !balanced {
		return d, true
	}
	d.member, balanced = strings.CutSuffix(text, ")")
	return d, balanced && d.member != ""
}

func parseDataSet(spelled string) (dataSet, error) {
	d, balanced := splitDataSet(spelled)
	if balanced && len(d.name) <= maxDataSet && dataSetName.MatchString(d.name) && (d.member == "" || memberName.MatchString(d.member)) {
		return d, nil
	}
	// What follows a slash would be the data set's password.
	shown, _, _ := strings.Cut(spelled, "/")
	return dataSet{}, fault.Input.Errorf("%.60q is no data set name", shown).
		WithHint("write EMP.RPG, SOURCE.RPG(EMP) or 'PROD.EMP.RPG', in at most %d characters; "+
			"each part has up to 8 letters, digits, @, # or $, and no digit first; an upload can name the file with --to", maxDataSet)
}

func (d dataSet) String() string {
	text := d.name
	if d.member != "" {
		text += "(" + d.member + ")"
	}
	if d.quoted {
		return "'" + text + "'"
	}
	return text
}

func (d dataSet) library() dataSet { return dataSet{name: d.name, quoted: d.quoted} }

// local takes the last qualifier for the extension.
func (d dataSet) local() string {
	at := strings.LastIndexByte(d.name, '.')
	switch {
	case d.member != "":
		return localName(d.member, d.name[at+1:])
	case at < 0:
		return localName(d.name, "")
	}
	return localName(d.name[:at], d.name[at+1:])
}
