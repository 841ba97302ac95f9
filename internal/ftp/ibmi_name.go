package ftp

import (
	"cmp"
	"regexp"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

const qsys = "/QSYS.LIB/"

var (
	// An object's name enters CL commands, so it is held to what needs no quotes there.
	objectName    = regexp.MustCompile(`^[A-Z$#@][A-Z0-9$#@_.]{0,9}$`)
	objectPattern = regexp.MustCompile(`^[A-Z0-9$#@_.*?]{0,20}$`)
	memberPath    = regexp.MustCompile(`^/QSYS\.LIB/([^/]+)\.LIB(?:/([^/]+)\.FILE(?:/([^/]+)\.MBR)?)?/?$`)
	memberSpelled = regexp.MustCompile(`^(?:([^/]+)/)?(?:([^/(]+)\(([^/)]+)\)|([^/.(]*)(?:\.([^/(]+))?)$`)
)

// member is one of a physical file on IBM i, or a pattern of them. An empty library is the current one.
type member struct{ library, file, name string }

func isIFSName(spelled string) bool {
	return strings.HasPrefix(spelled, "/") && !strings.HasPrefix(dsn.Upper(spelled), qsys)
}

// splitMember reads LIB/FILE.MEMBER, LIB/FILE(MEMBER), or a path under /QSYS.LIB.
func splitMember(spelled string) (member, bool) {
	if found := memberPath.FindStringSubmatch(dsn.Upper(spelled)); found != nil {
		return member{found[1], found[2], found[3]}, true
	} else if found := memberSpelled.FindStringSubmatch(dsn.Upper(spelled)); found != nil {
		return member{found[1], found[2] + found[4], found[3] + found[5]}, true
	}
	return member{}, false
}

// parseMember names a member after its file where the user names none, as the host's own server does.
func parseMember(spelled string) (member, error) {
	m, ok := splitMember(spelled)
	m.name = cmp.Or(m.name, m.file)
	if !ok || !objectName.MatchString(cmp.Or(m.library, "A")) || !objectName.MatchString(m.file) || !objectName.MatchString(m.name) {
		return m, fault.Input.Errorf("%.60q is no name of a member", spelled).
			WithHint("write LIBRARY/FILE or LIBRARY/FILE.MEMBER; each part has up to 10 letters, digits, _, $, # or @, and no digit first")
	}
	return m, nil
}

func memberName(spelled string) (transfer.Name, error) {
	m, err := parseMember(spelled)
	local := dsn.LocalName(m.name, m.file)
	if m.name == m.file {
		local = dsn.LocalName(m.file, "")
	} else if m.library == "" && !m.isNamedAsSource() {
		local = dsn.LocalName(m.file, m.name) // as EMP.rpg came from here
	}
	return transfer.Name{Remote: m.String(), Local: local, Member: true, Fixed: true}, err
}

func (m member) String() string {
	text := m.file + "." + m.name
	if strings.Contains(m.file, ".") {
		text = m.file + "(" + m.name + ")"
	}
	return strings.TrimPrefix(m.library+"/"+text, "/")
}

// isNamedAsSource follows the custom of QRPGSRC and QS36SRC.
func (m member) isNamedAsSource() bool { return strings.HasSuffix(m.file, "SRC") }

// qualified is the file's name in a CL command.
func (m member) qualified() string { return m.library + "/" + m.file }

// path is in naming format 1, as far as the name goes.
func (m member) path() string {
	path := qsys + m.library + ".LIB"
	if m.file != "" {
		path += "/" + m.file + ".FILE"
	}
	if m.name != "" {
		path += "/" + m.name + ".MBR"
	}
	return path
}
