// Package dsn reads the names of MVS data sets, as TSO spells them.
package dsn

import (
	"path"
	"regexp"
	"strings"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
)

// MaxLength is that of the longest name, with the user's prefix and without a member.
const MaxLength = 44

var (
	qualifiers  = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$-]{0,7}(\.[A-Z@#$][A-Z0-9@#$-]{0,7})*$`)
	member      = regexp.MustCompile(`^[A-Z@#$][A-Z0-9@#$]{0,7}$`)
	generation  = regexp.MustCompile(`^(0|[+-][1-9][0-9]{0,2})$`)
	patternPart = regexp.MustCompile(`^[A-Z0-9@#$.*?%-]{0,60}$`)
)

// Name is a data set, a member of one, or a pattern of either. Without quotes, the user's prefix goes in front.
type Name struct {
	DataSet, Member string
	// Generation is a relative one, such as 0, -1 or +1.
	Generation string
	Quoted     bool
}

// IsDataSet reports whether qualifiers are well formed.
func IsDataSet(part string) bool { return len(part) <= MaxLength && qualifiers.MatchString(part) }

// IsMember reports whether a member's name is.
func IsMember(part string) bool { return member.MatchString(part) }

// Upper changes ASCII alone, so that no other letter can turn into one of a name's.
func Upper(text string) string {
	return strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' {
			return r - 'a' + 'A'
		}
		return r
	}, text)
}

// Split checks only the quotes and brackets.
func Split(spelled string) (n Name, balanced bool) {
	text := Upper(spelled)
	if n.Quoted = len(text) >= 2 && text[0] == '\'' && text[len(text)-1] == '\''; n.Quoted {
		text = text[1 : len(text)-1]
	}
	if n.DataSet, text, balanced = strings.Cut(text, "("); !balanced {
		return n, true
	}
	inner, balanced := strings.CutSuffix(text, ")")
	if generation.MatchString(inner) {
		n.Generation = inner
	} else {
		n.Member = inner
	}
	return n, balanced && inner != ""
}

// Parse reads a name in any letter case.
func Parse(spelled string) (Name, error) {
	n, balanced := Split(spelled)
	if balanced && IsDataSet(n.DataSet) && (n.Member == "" || IsMember(n.Member)) {
		return n, nil
	}
	// What follows a slash would be the data set's password.
	shown, _, _ := strings.Cut(spelled, "/")
	return Name{}, fault.Input.Errorf("%.60q is no data set name", shown).
		WithHint("write EMP.RPG, SOURCE.RPG(EMP) or 'PROD.EMP.RPG', in at most %d characters; "+
			"each part has up to 8 letters, digits, @, # or $, and no digit first; an upload can name the file with --to", MaxLength)
}

// ParsePattern also reports whether the pattern stands for several data sets, and not for members.
func ParsePattern(pattern string) (_ Name, wild bool, err error) {
	n, balanced := Split(pattern)
	wild = n.DataSet == "" || strings.ContainsAny(n.DataSet, "*?%")
	if !balanced || !patternPart.MatchString(n.DataSet) || !patternPart.MatchString(n.Member) || wild && n.Member+n.Generation != "" {
		err = fault.Input.Errorf("%.60q is no pattern of data sets", pattern).WithHint("write *.RPG, 'PROD.PAY.*' or SOURCE.RPG(E*)")
	}
	return n, wild, err
}

// Match reports whether a part of a pattern selects that part of a name. The empty pattern selects all.
func Match(pattern, part string) bool {
	matched, _ := path.Match(strings.ReplaceAll(pattern, "%", "?"), part)
	return matched || pattern == ""
}

func (n Name) String() string {
	text := n.DataSet
	if inner := n.Member + n.Generation; inner != "" {
		text += "(" + inner + ")"
	}
	if n.Quoted {
		return "'" + text + "'"
	}
	return text
}

// Whole is the name without its member or generation.
func (n Name) Whole() Name { return Name{DataSet: n.DataSet, Quoted: n.Quoted} }

// Sibling has word for its member, or else for its last qualifier. So it stays in its library, or under the same rights.
func (n Name) Sibling(word string) Name {
	if n.Member != "" {
		n.Member = word
		return n
	}
	for shorten := true; shorten; shorten = len(n.DataSet)+1+len(word) > MaxLength {
		at := strings.LastIndexByte(n.DataSet, '.')
		if at < 0 {
			break
		}
		n.DataSet = n.DataSet[:at]
	}
	n.DataSet += "." + word
	return n
}

// Local is a bare file name for the PC. It takes the last qualifier for the extension.
func (n Name) Local() string {
	at := strings.LastIndexByte(n.DataSet, '.')
	switch {
	case n.Member != "":
		return LocalName(n.Member, n.DataSet[at+1:])
	case at < 0:
		return LocalName(n.DataSet, "")
	}
	return LocalName(n.DataSet[:at], n.DataSet[at+1:])
}

// LocalName joins a stem and an extension, which may be empty, and steers clear of the devices of Windows.
func LocalName(stem, extension string) string {
	first, rest, dotted := strings.Cut(stem, ".")
	name := strings.TrimSuffix(cms.Name{Name: first, Type: "X"}.Local(), ".x")
	if dotted {
		name += "." + rest
	}
	return strings.TrimSuffix(name+"."+strings.ToLower(extension), ".")
}
