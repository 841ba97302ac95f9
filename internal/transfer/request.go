package transfer

import (
	"cmp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/option"
	"xfer/internal/record"
	"xfer/internal/record/selection"
)

// Direction says which way a file goes.
type Direction string

// The directions.
const (
	Up   Direction = "upload"
	Down Direction = "download"
)

// Mode says whether a file is translated.
type Mode string

// The modes. With none, an upload decides by content and a download follows the host.
const (
	Text   Mode = "text"
	Binary Mode = "binary"
)

// Validate refuses an unknown mode.
func (m Mode) Validate() error {
	if m != "" && m != Text && m != Binary {
		return fault.Input.Errorf("the mode %q is neither text nor binary", m)
	}
	return nil
}

// Stream, as a local path, stands for standard input or output.
const Stream = "-"

// Request asks for a transfer. What is left zero gets its default.
type Request struct {
	Direction Direction `json:"direction"`
	// Local is a file, a folder or Stream; for an upload it may also be a pattern.
	// For a download, "" is the working folder.
	Local string `json:"local,omitempty"`
	// Remote is a name in either spelling; for a download it may also be a pattern.
	// For an upload, "" takes the local file's name.
	Remote string `json:"remote,omitempty"`
	Append bool   `json:"append,omitempty"`
	// Verify reads an upload back, or a download twice, where the link has no better proof.
	Verify bool `json:"verify,omitempty"`
	// Move removes the source once its copy is safe. Changed skips an upload that the host has already.
	Move    bool `json:"move,omitempty"`
	Changed bool `json:"changed,omitempty"`
	DryRun  bool `json:"dry_run,omitempty"`

	Mode       Mode              `json:"mode,omitempty"`
	Encoding   string            `json:"encoding,omitempty"` // of the local file
	Codepage   string            `json:"codepage,omitempty"` // of the host's; beats what the host recorded
	Format     record.Format     `json:"format,omitzero"`
	Overflow   record.Overflow   `json:"overflow,omitempty"`
	Unmappable record.Unmappable `json:"unmappable,omitempty"`
	LineEnd    string            `json:"line_end,omitempty"`
	// Framing is that of a binary local file or, where a download makes lines or fields, that of the host file's bytes.
	Framing    record.Framing  `json:"framing,omitempty"`
	KeepBlanks bool            `json:"keep_blanks,omitempty"`
	Carriage   record.Carriage `json:"carriage,omitempty"`

	// Profile names a file that the host shares among users, in place of Remote.
	Profile string         `json:"profile,omitempty"`
	Select  selection.Spec `json:"select,omitzero"`
	Fields
}

// Options declares every transfer option, tied to its field of r. A row gives the flag of upload, download, convert
// and a script's lines, with its help and completion; the key of schedules and watches; and the rows in the manual.
// The field's tag gives its name in a stored job. In the help, a word in backquotes names the flag's value.
func (r *Request) Options() []Option {
	const transfers, all = Uploads | Downloads, Uploads | Downloads | Convert
	// Blocking is the host's affair.
	recfms := map[string]record.Recfm{"f": record.Fixed, "fb": record.Fixed, "v": record.Variable, "vb": record.Variable}
	return []Option{
		{"mode", transfers | keyOnly, option.Choice(&r.Mode, "text", "binary"), "`text|binary`, as the flags --text and --binary"},
		{"text", all | flagOnly, r.modeFlag(Text), "treat the file as text: a line is a record"},
		{"binary", all | flagOnly, r.modeFlag(Binary), "leave the file's bytes as they are"},
		{"codepage", transfers, option.Text(&r.Codepage, option.Codepage),
			"the `PAGE` of the host's text (default: the host's setting; else 037 on a mainframe, 838 on xferd host)"},
		{"encoding", transfers, option.Text(&r.Encoding, option.Codepage),
			"the `PAGE` of the local text (default: an upload detects it, a download writes utf-8)"},
		{"recfm", all, option.Spelled(&r.Format.Recfm, recfms, "F", "V"),
			"record format, `F|V` (default F for card-image source such as .rpg, else V)"},
		{"lrecl", all, option.Number(&r.Format.Lrecl, 1, record.MaxLrecl),
			"record length `N` in host bytes (default 80 for F; V takes any line)"},
		{"rdw", all, option.Switch(&r.Format.RDW), "the file holds V records, each behind its 4-byte length word"},
		{"framing", all, option.Choice(&r.Framing, record.Framings()...),
			"how a binary file's records are delimited: `rdw|bdw|lines|fixed|gnucobol|microfocus|fujitsu`"},
		{"overflow", Uploads | Convert, option.Choice(&r.Overflow, "refuse", "wrap", "truncate"),
			"for a line longer than the record: `refuse|wrap|truncate` (default refuse)"},
		{"unmappable", all, option.Choice(&r.Unmappable, "refuse", "substitute"),
			"for a character that the target page lacks: `refuse|substitute` (default refuse)"},
		{"line-end", Downloads | Convert, option.Spelled(&r.LineEnd, map[string]string{"lf": "\n", "crlf": "\r\n"}, "lf", "crlf"),
			"end the lines made from records with `lf|crlf` (default: the platform's)"},
		{"keep-blanks", Downloads | Convert, option.Switch(&r.KeepBlanks), "keep the blanks that pad F records"},
		{"carriage", Downloads | Convert, option.Choice(&r.Carriage, "asa", "machine"),
			"turn the `asa|machine` print control in column 1 into blank lines, form feeds and overprinting"},
		{"append", Uploads, option.Switch(&r.Append), "add to the end of the host's file, in its format"},
		{"verify", transfers, option.Switch(&r.Verify), "read the file again and compare, where the link has no checksum of its own"},
		{"move", transfers, option.Switch(&r.Move), "remove the source once its copy is verified on the host, or synced here"},
		{"changed", Uploads, option.Switch(&r.Changed), "skip a file that equals its last good upload, unless the host's is gone or different"},
		{"dry-run", transfers | flagOnly, option.Switch(&r.DryRun), "make every check, say what would happen, and change nothing"},
		{"profile", transfers, option.Text(&r.Profile, option.Word), "use a shared file of xferd host, by the `NAME` of its profile"},
		{"records", Downloads | Convert, option.Text(&r.Select.Records, option.Word), "take only the records in `RANGES`, such as 10-20"},
		{"where", Downloads | Convert, option.Text(&r.Select.Where, option.Word),
			"take only the records for which `EXPR` holds, such as 'col(1,2) == \"BK\"'"},
		{"columns", Downloads | Convert, option.Text(&r.Select.Columns, option.Word),
			"take only the columns in `RANGES`, such as 1-5,20-40; with --layout, field names too"},
		{"layout", all, option.Text(&r.Layout, option.Path), "turn records into fields, or back, by the COBOL copybook in `FILE`"},
		{"format", all, option.Choice(&r.Notation, "csv", "excel", "xlsx", "jsonl", "json"),
			"the fields are `csv|excel|xlsx|jsonl|json` (default: by the file's extension, else csv)"},
		{"redefine", all, option.Text(&r.Redefines, option.List), "read redefined bytes as `ITEM[:FIELD=VALUE]`; may be repeated"},
		{"filler", all, option.Switch(&r.Filler), "FILLER items are columns too"},
		{"invalid", all, option.Choice(&r.Invalid, "error", "null"),
			"for a field that cannot be decoded: `error|null` (default error); null also stores an empty number as blanks"},
		{"full-tables", all, option.Switch(&r.FullTables), "a table with DEPENDING ON keeps its full size, so what follows it does not move"},
		{"compiler", all, option.Choice(&r.Compiler, "ibm", "gnucobol", "microfocus"),
			"size the layout's items as `ibm|gnucobol|microfocus` does by default (default ibm)"},
	}
}

// Repeatable reports whether doing it twice is the same as doing it once. Each upload to NAME(+1) makes a new generation.
func (r Request) Repeatable() bool {
	return r.Direction == Down || !r.Append && r.Profile == "" && !strings.Contains(r.Remote, "(+")
}

// asBytes reports whether a host that records nothing is to send its own bytes.
func (r Request) asBytes() bool {
	return r.mode() == Binary || r.Layout != "" && r.Mode != Text || r.unframes()
}

// mode is the one that the request names, or that its other options imply.
func (r Request) mode() Mode {
	switch {
	case r.Mode != "":
		return r.Mode
	case r.Layout != "":
	case r.KeepBlanks || r.Carriage != "":
		return Text
	case r.Framing == record.FramingLines && r.Encoding != "":
		return Text
	case r.Format.RDW || r.Framing != "":
		return Binary
	case r.Encoding != "" || r.LineEnd != "":
		return Text
	}
	return ""
}

// Validate refuses a request that no file could satisfy.
func (r Request) Validate() error {
	switch {
	case r.Direction != Up && r.Direction != Down:
		return fault.Input.Errorf("the direction %q is neither upload nor download", r.Direction)
	case r.Mode.Validate() != nil:
		return r.Mode.Validate()
	case r.mode() == Binary && r.Layout == "" && (r.Encoding != "" || r.LineEnd != "" && r.Framing != record.FramingLines):
		return fault.Input.Errorf("--encoding and --line-end are for text; a binary file is not translated")
	case r.Direction == Up && r.LineEnd != "":
		return fault.Input.Errorf("--line-end is for downloads; an upload takes any line end")
	case r.Profile != "" && (r.Remote != "" || r.Append):
		return fault.Input.Errorf("--profile takes the place of a host file's name, and of --append")
	case r.Direction == Up && r.Select != selection.Spec{}:
		return fault.Input.Errorf("--records, --where and --columns are for downloads").WithHint("xfer convert selects from a local file")
	case r.Direction == Up && r.Layout != "" && r.Overflow != "":
		return fault.Input.Errorf("--overflow is for lines; a value that does not fit its field is always refused")
	case r.Direction == Up && (r.Layout != "" || r.mode() == Text && r.Framing.HasWords()) && !r.Framing.IsImage():
		return fault.Input.Errorf("--framing %s is for a binary file, and this upload reads text", r.Framing).
			WithHint("xfer convert makes such a file of text or fields")
	case r.Direction == Down && r.Append:
		return fault.Input.Errorf("only an upload can append")
	case r.Direction == Down && r.Overflow != "":
		return fault.Input.Errorf("--overflow is for uploads; a line can hold any record")
	case r.Direction == Up && r.Local == Stream && r.Remote == "" && r.Profile == "":
		return fault.Input.Errorf("standard input has no name").WithHint("give one with --to")
	}
	return cmp.Or(r.validateKeeping(), r.validateRecords())
}

func (r Request) validateRecords() error {
	switch {
	case (r.KeepBlanks || r.Carriage != "") && (r.Mode == Binary || r.Layout != ""):
		return fault.Input.Errorf("--keep-blanks and --carriage are for records that become lines, not for --binary or --layout")
	case r.Format.RDW && r.Framing != "" && r.Framing != record.FramingRDW:
		return fault.Input.Errorf("--rdw is --framing rdw, so it excludes --framing %s", r.Framing)
	case r.Framing == record.FramingFixed && r.Format.Recfm == record.Variable,
		r.Framing.HasWords() && r.Format.Recfm == record.Fixed && (r.Direction != Down || r.unframes()):
		return fault.Input.Errorf("--framing %s does not go with --recfm %s", r.Framing, r.Format.Recfm)
	}
	format, _ := record.DefaultFormat("", false, r.Format)
	return cmp.Or(format.Validate(), r.Overflow.Validate(), r.Unmappable.Validate(), r.Framing.Validate(), r.Carriage.Validate())
}
