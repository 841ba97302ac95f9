package hft

import (
	"context"
	"fmt"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

const help = `UPLOAD name type [mode] [(TEXT|BINARY RECFM F|V LRECL n CODE table CODEPAGE page APPEND]
DOWNLOAD name type [mode] [(TEXT|BINARY CODE table CODEPAGE page]
UPLOAD or DOWNLOAD profile (PROFILE ...
PROFILES
LIST [name [type [mode]]]
ERASE name type [mode]
LOGOFF
A table is TIS, KU, ENG, or one of this site's.
`

const gatewayHelp = `EXEC command
A name may also be spelled as the host spells it.
`

func splitVerb(typed string) (verb, operands string) {
	verb, operands, _ = strings.Cut(strings.TrimSpace(typed), " ")
	return strings.ToUpper(verb), strings.TrimSpace(operands)
}

// obey carries out a typed command that moves no file, and returns its output.
func (l *logon) obey(ctx context.Context, typed string) (string, error) {
	store, isStore := l.Session.(*storeSession)
	switch verb, operands := splitVerb(typed); {
	case verb == "":
		return "", nil
	case (verb == "HELP" || verb == "?") && isStore:
		return help, nil
	case verb == "HELP" || verb == "?":
		return help + gatewayHelp, nil
	case verb == "LIST":
		files, err := l.list(ctx, operands)
		return listing(files, l.Traits().Variable), err
	case verb == "ERASE":
		name, err := l.typedName(operands)
		if err == nil {
			err = l.remove(ctx, name.Remote)
		}
		return fmt.Sprintf("HFT000I %s ERASED\n", name.Remote), err
	case verb == "PROFILES" && isStore:
		profiles, err := store.account.Profiles()
		var out strings.Builder
		for _, p := range profiles {
			fmt.Fprintf(&out, "%-8s %-8s %s\n", p.Name, strings.ToUpper(string(p.Direction)), p.Description)
		}
		return fmt.Sprintf("%sHFT000I %d PROFILES\n", &out, len(profiles)), err
	case verb == "EXEC" && !isStore:
		answer, err := l.command(ctx, operands)
		return printable(strings.Join(append(answer, "HFT000I DONE\n"), "\n")), err
	}
	return "", fault.Input.Errorf("unknown command").WithHint("type HELP")
}

// typedName takes the Hydra-II's spelling, EMP RPG A, for any host, as well as the host's own.
func (l *logon) typedName(spelled string) (transfer.Name, error) {
	name, err := l.name(spelled)
	classic, classicErr := cms.Parse(spelled)
	if classicErr == nil && classic.Mode == cms.DefaultMode && (err != nil || len(strings.Fields(spelled)) == 3) {
		return l.name(classic.Local())
	}
	return name, err
}

func listing(files []transfer.File, rules transfer.VariableRules) string {
	var out strings.Builder
	for _, f := range files {
		name, kind, format := fmt.Sprintf("%-19s", f.Name), "BINARY", rules.Shown(f.Format)
		if parts := strings.Fields(f.Name); len(parts) == 3 {
			name = fmt.Sprintf("%-8s %-8s %s", parts[0], parts[1], parts[2])
		}
		if f.Untyped() {
			kind = "-"
		} else if f.Text {
			kind = "TEXT " + f.Codepage
		}
		modified := "-"
		if !f.Modified.IsZero() {
			modified = f.Modified.Format(time.DateTime)
		}
		fmt.Fprintf(&out, "%s %1s %5d %9d %s %s\n", name, format.Recfm, format.Lrecl, f.Records, modified, kind)
	}
	return fmt.Sprintf("%sHFT000I %d FILES\n", printable(out.String()), len(files))
}
