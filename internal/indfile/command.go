package indfile

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"xfer/internal/base/dsn"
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
	// allocate asks for room for size bytes.
	allocate bool
	size     int64
	// blksize, if not 0, is that of the data set which the new one is to replace.
	blksize int
	// verbatim, if set, is the whole command, as a report has it.
	verbatim string
	// page is that of a text file.
	page string
}

func (s *session) command(o order) string {
	if o.verbatim != "" {
		return o.verbatim
	}
	var options []string
	add := func(wanted bool, option string) {
		if wanted && option != "" {
			options = append(options, option)
		}
	}
	add(o.ascii, "ASCII")
	add(!o.ascii, s.host.binary)
	add(o.crlf, "CRLF")
	add(!o.crlf, s.host.noCRLF)
	add(o.rdw, "RDW")
	add(o.appendTo, "APPEND")
	add(o.profile, wire.ProfileOption)
	if o.format.Lrecl > 0 && !s.host.formatless {
		format := s.shown(o.format)
		options = append(options, fmt.Sprintf(s.host.valued, "RECFM", format.Recfm), fmt.Sprintf(s.host.valued, "LRECL", format.Lrecl))
		if o.allocate && s.host.allocation != nil {
			site := s.settings
			site.Blksize = cmp.Or(o.blksize, site.Blksize)
			options = append(options, s.host.allocation(site, format, o.size)...)
		}
	}
	add(o.page != "" && s.host.textOption != "", fmt.Sprintf(s.host.valued, s.host.textOption, o.page))
	add(o.put, s.settings.PutOptions)
	add(!o.put, s.settings.GetOptions)

	command := s.program + " GET " + o.name
	if o.put {
		command = s.program + " PUT " + o.name
	}
	if len(options) == 0 {
		return command
	}
	return command + s.host.opener + strings.Join(options, " ")
}

// shown is a format as the system's users know it.
func (s *session) shown(format record.Format) record.Format {
	rules := s.host.traits.Variable
	if format.Recfm == record.Variable && rules.Most > 0 {
		format.Lrecl = min(format.Lrecl, rules.Most)
	}
	return rules.Shown(format)
}

// refusal turns a message other than success into an error.
func (s *session) refusal(o order, message wire.Message) error {
	kind, hint := fault.Failed, ""
	switch message.Number {
	case wire.TransSegmented:
		hint = "the host split lines that are longer than its records; give a larger --lrecl, or allow it with --overflow wrap"
	case wire.TransBadName, wire.TransNoFile:
		if kind = fault.NotFound; o.put {
			kind, hint = fault.Denied, s.host.advice[message.Number]
		}
	case wire.TransReadOnly, wire.TransNoDisk, wire.TransDiskFull, wire.TransDiskError, wire.TransExists:
		kind, hint = fault.Denied, s.host.advice[message.Number]
	case wire.TransIncomplete, wire.TransBadRequest, wire.TransBadOption, wire.TransBadValue, wire.TransNotForGet,
		wire.TransNotAppend, wire.TransNeedsSpace, wire.TransNotForPDS, wire.TransManyUnits:
		kind, hint = fault.Denied, "the command was "+s.command(o)
	}
	return kind.Errorf("the host says: %s", cmp.Or(message.Text, "nothing")).WithHint("%s", hint)
}

var (
	// vseComplete is the success of IND$FILE under z/VSE, as recalled.
	vseComplete = regexp.MustCompile(`^INW0001I\b`)
	splitLines  = regexp.MustCompile(`(?i)SEGMENT|TRUNCAT`)
)

// understand numbers a message of success that is not a TRANS message. In CUT the frame's status says so, as x3270 takes it.
func (s *session) understand(message wire.Message, complete bool) wire.Message {
	named := s.settings.Success != "" && strings.HasPrefix(dsn.Upper(message.Text), s.settings.Success)
	if message.Number < 0 && (complete || named || vseComplete.MatchString(message.Text)) {
		if message.Number = wire.TransComplete; splitLines.MatchString(message.Text) {
			message.Number = wire.TransSegmented
		}
	}
	return message
}
