package indfile

import (
	"cmp"
	"encoding/hex"
	"regexp"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/base/option"
	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// Host is what the link knows of a host before the logon.
type Host struct {
	Name, User, Codepage string
	// Ports are tried in order.
	Ports   []line.Port
	Script  expect.Script
	IndFile Options
}

// Options are how a host's IND$FILE is called. The zero value is the usual way. Once checked, Table holds
// the bytes themselves, and Units is in capitals.
type Options struct {
	// The site's name for the program. $ always goes out as the byte 5B. Default: IND$FILE.
	Program string `key:"program"`
	// Added to an upload's command.
	PutOptions string `key:"put_options"`
	// Added to a download's command.
	GetOptions string `key:"get_options"`
	// How lines travel: crlf, or table for a host that ignores CRLF without ASCII. Default: crlf.
	Text string `key:"text"`
	// With text: table, what the host stores for the bytes 20 to FF, in hex, as xfer probe prints it. Default: the usual one.
	Table string `key:"table"`
	// The program has the option RDW, as on MVS 3.8j. Default: false.
	RDW bool `key:"rdw"`
	// The block size of a new TSO data set. Default: from the file.
	Blksize int `key:"blksize" range:"1 32760"`
	// Its primary and secondary amounts, such as 20,10. Default: from the file.
	Space string `key:"space"`
	// The unit of space: tracks, cylinders, cyls or avblock(N). Default: tracks.
	Units string `key:"units"`
	// Upload under a spare name, read it back, then rename it, so that a failure leaves the old file whole. Default: false.
	Atomic bool `key:"atomic"`
	// How the host's message of success starts, such as INW0001I, where that is not TRANS03.
	Success string `key:"success"`
	// NoLookup keeps LISTDS and LISTFILE from being typed.
	NoLookup bool
}

// Keys are the Options as the config has them, under a host's indfile.
type Keys struct {
	Options `key:",inline"`
	// Added as it is to both commands.
	Both string `key:"options"`
	// With false no catalog command is typed, so ls, patterns and the checks on format and count are off. Default: true.
	Lookup *bool `key:"lookup"`
}

const tableKeySize = 0x100 - 0x20

var (
	// Neither may hold what would start a second command.
	programSyntax  = regexp.MustCompile(`^[A-Za-z0-9$@#£%._'() -]{0,60}$`)
	optionsSyntax  = regexp.MustCompile(`^[A-Za-z0-9$._,=()'/*+ -]{0,200}$`)
	reservedOption = regexp.MustCompile(`(?i)(^|[ (])(ASCII|BINARY|CRLF|NOCRLF|APPEND|RECFM|LRECL|RDW)($|[ ()])`)
	spaceSyntax    = regexp.MustCompile(`^[1-9]\d{0,7}(,\d{1,8})?$`)
	unitsSyntax    = regexp.MustCompile(`^(TRACKS|CYLINDERS|CYLS|AVBLOCK\([1-9]\d{0,4}\))$`)
)

// Checked returns the options that the keys give.
func (e Keys) Checked() (f Options, err error) {
	f = e.Options
	f.Program, f.NoLookup = strings.TrimSpace(e.Program), e.Lookup != nil && !*e.Lookup
	f.PutOptions, f.GetOptions = strings.TrimSpace(e.Both+" "+e.PutOptions), strings.TrimSpace(e.Both+" "+e.GetOptions)
	f.Space, f.Units = strings.ReplaceAll(e.Space, " ", ""), strings.ToUpper(e.Units)
	if !programSyntax.MatchString(f.Program) {
		return f, fault.Input.Errorf("program is %q, not the name of a command", f.Program)
	}
	for _, options := range []string{f.PutOptions, f.GetOptions} {
		if !optionsSyntax.MatchString(options) {
			return f, fault.Input.Errorf("the options %q are too long, or hold a character that could change the command", options)
		} else if own := reservedOption.FindStringSubmatch(options); own != nil {
			return f, fault.Input.Errorf("the option %s would change how the data travels, which xfer chooses for each file", own[2]).
				WithHint("use text or rdw here, or the flags --binary, --append, --recfm and --lrecl")
		}
	}
	if f.Success = strings.Join(strings.Fields(dsn.Upper(e.Success)), " "); f.Success != "" && len(f.Success) < 4 {
		return f, fault.Input.Errorf("success is %q, which a failure's message could start with too", e.Success)
	}
	if e.Text != "" {
		if err := option.Choice(&f.Text, "crlf", "table").Set("text", e.Text); err != nil {
			return f, err
		}
	}
	table, err := hex.DecodeString(strings.Join(strings.Fields(e.Table), ""))
	switch f.Table = string(table); {
	case err != nil || len(table) != 0 && len(table) != tableKeySize:
		return f, fault.Input.Errorf("table is not %d bytes in hex", tableKeySize).WithHint("xfer probe prints it")
	case f.Table != "" && f.Text != "table":
		return f, fault.Input.Errorf("table would have no effect").WithHint("add text: table")
	case f.Space != "" && !spaceSyntax.MatchString(f.Space):
		return f, fault.Input.Errorf("space is %q, not a primary and a secondary amount such as 20,10", e.Space)
	case f.Units != "" && !unitsSyntax.MatchString(f.Units):
		return f, fault.Input.Errorf("units is %q, not tracks, cylinders or avblock(N)", e.Units)
	case f.Units != "" && f.Space == "":
		return f, fault.Input.Errorf("units needs space")
	case f.Space != "":
		f.Units = cmp.Or(f.Units, "TRACKS")
	}
	return f, nil
}
