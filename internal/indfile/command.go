package indfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
)

// method is the form in which a file's records cross the line.
type method struct {
	// With neither crlf nor rdw, records go end to end. ascii has the host apply its table.
	crlf, ascii, rdw bool
}

// order is one IND$FILE command.
type order struct {
	method
	put      bool
	name     string
	appendTo bool
	profile  bool
	// format is zero where the host's file must keep its own.
	format record.Format
	// allocate asks TSO for room for size bytes.
	allocate bool
	size     int64
	// page tells the built-in host that the records are text.
	page string
}

func (s *session) command(o order) string {
	var options []string
	add := func(wanted bool, option string) {
		if wanted && option != "" {
			options = append(options, option)
		}
	}
	valued := func(option, value string) string {
		if s.system == tso {
			return option + "(" + value + ")"
		}
		return option + " " + value
	}
	add(o.ascii, "ASCII")
	add(!o.ascii && s.system == cics, "BINARY")
	add(o.crlf, "CRLF")
	add(!o.crlf && s.system == cics, "NOCRLF")
	add(o.rdw, "RDW")
	add(o.appendTo, "APPEND")
	add(o.profile, wire.ProfileOption)
	if format := o.format; format.Lrecl > 0 && s.system != cics {
		if s.system == tso && format.Recfm == record.Variable {
			format.Lrecl = min(format.Lrecl, maxVariableTSO) + record.RDWSize
		}
		options = append(options, valued("RECFM", fmt.Sprint(format.Recfm)), valued("LRECL", fmt.Sprint(format.Lrecl)))
		if o.allocate && s.system == tso {
			options = append(options, s.allocation(format, o.size)...)
		}
	}
	add(o.page != "", valued(wire.TextOption, o.page))
	add(o.put, s.settings.PutOptions)
	add(!o.put, s.settings.GetOptions)

	verb, bracket := "GET", " ("
	if o.put {
		verb = "PUT"
	}
	if s.system == tso || len(options) == 0 {
		bracket = " "
	}
	return strings.TrimSpace(s.program + " " + verb + " " + o.name + bracket + strings.Join(options, " "))
}

// allocation sizes a new data set, since the host's default has room for only a small file. format has the host's LRECL.
func (s *session) allocation(format record.Format, size int64) (options []string) {
	const (
		usualBlock = 6233
		// A 3390 track holds this much with any usual block size.
		trackBytes = 28_000
		// Sixteen extents of this many tracks are more than one volume gives a data set.
		maxTracks = 16_000
	)
	least := format.Lrecl
	if format.Recfm == record.Variable {
		least += record.RDWSize
	}
	if block := max(s.settings.Blksize, least); s.settings.Blksize > 0 || least > usualBlock {
		if format.Recfm == record.Fixed {
			block -= block % format.Lrecl
		}
		options = append(options, fmt.Sprintf("BLKSIZE(%d)", block))
	}
	tracks := min(size/trackBytes+1, maxTracks)
	space := cmp.Or(s.settings.Space, fmt.Sprintf("%d,%d", tracks, max(tracks/2, 15)))
	return append(options, "SPACE("+space+")", cmp.Or(s.settings.Units, "TRACKS"))
}

// refusal turns a message other than success into an error.
func (s *session) refusal(o order, message wire.Message) error {
	kind, hint := fault.Failed, ""
	switch number := message.Number; {
	case !o.put && (number == wire.TransBadName || number == wire.TransNoFile):
		kind = fault.NotFound
	case number == wire.TransBadName && s.system == tso:
		kind, hint = fault.Denied, "check the name, and that the user may write that data set"
	case number == wire.TransSegmented:
		hint = "the host split lines that are longer than its records; give a larger --lrecl, or allow it with --overflow wrap"
	case number == wire.TransDiskError && s.system == tso:
		kind, hint = fault.Denied, "the data set or its volume is full; compress the library, or set space under indfile for a new data set"
	case slices.Contains([]int{wire.TransBadName, wire.TransNoFile, wire.TransReadOnly, wire.TransNoDisk, wire.TransDiskFull, wire.TransDiskError, wire.TransExists}, number):
		kind = fault.Denied
	case number == wire.TransIncomplete, number == wire.TransBadRequest, number == wire.TransBadOption, number >= wire.TransBadValue && number <= wire.TransManyUnits:
		kind, hint = fault.Denied, "the command was "+s.command(o)
	}
	return kind.Errorf("the host says: %s", cmp.Or(message.Text, "nothing")).WithHint("%s", hint)
}
