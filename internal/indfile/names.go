package indfile

import (
	"regexp"
	"strings"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

const maxDataSet = 44

var (
	dataSetName = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$-]{0,7}(\.[A-Z@#$][A-Z0-9@#$-]{0,7})*$`)
	memberName  = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$]{0,7}$`)
	// z/VSE names a library member by two words.
	queueName = regexp.MustCompile(`^([A-Z0-9@#$]{1,8})(?: +([A-Z0-9@#$]{1,8})|\.([A-Z0-9_-]{1,16}))?$`)
)

// upper leaves alone the letters outside ASCII that strings.ToUpper would turn into I or S.
func upper(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' {
			return r - 'a' + 'A'
		}
		return r
	}, text)
}

func parseName(system, spelled string) (transfer.Name, error) {
	switch system {
	case tso:
		name, err := parseDataSet(spelled)
		return transfer.Name{Remote: name.String(), Local: name.local(), Member: name.member != ""}, err
	case vm:
		name, err := cms.Parse(spelled)
		if err == nil && strings.ContainsAny(name.String(), "#@") {
			err = fault.Input.Errorf("%q cannot be typed on VM, whose line editor takes # for a new command and @ for a backspace", spelled).
				WithHint("rename the file, or name an upload with --to")
		}
		return transfer.Name{Remote: name.String(), Local: name.Local()}, err
	case cics:
		parts := queueName.FindStringSubmatch(upper(spelled))
		if parts == nil {
			return transfer.Name{}, fault.Input.Errorf("%.60q is no CICS name", spelled).
				WithHint("one has up to 8 letters and digits, or two such words on z/VSE; an upload can name the file with --to")
		}
		return transfer.Name{Remote: strings.TrimSpace(parts[1] + " " + parts[2]), Local: localName(parts[1], parts[2]+parts[3])}, nil
	}
	return transfer.Name{}, errNoSystem()
}

// localName follows package cms in keeping clear of the names of devices.
func localName(stem, extension string) string {
	first, rest, dotted := strings.Cut(stem, ".")
	name := strings.TrimSuffix(cms.Name{Name: first, Type: "X"}.Local(), ".x")
	if dotted {
		name += "." + rest
	}
	return strings.TrimSuffix(name+"."+strings.ToLower(extension), ".")
}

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
		WithHint("write EMP.RPG, SOURCE.RPG(EMP) or 'PROD.EMP.RPG', in at most %d characters; each part has up to 8 letters, digits, @, # or $, and no digit first; an upload can name the file with --to", maxDataSet)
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

// inStore is the built-in host's own name for the data set, if it could hold one.
func (d dataSet) inStore() (cms.Name, bool) {
	name := d.name
	if d.quoted {
		_, name, _ = strings.Cut(name, ".")
	}
	if d.member != "" {
		name = d.member + "." + name
	}
	stored, err := cms.Parse(name)
	return stored, err == nil && strings.Count(name, ".") == 1
}
