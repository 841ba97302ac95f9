package mainframe

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
)

// refusal is a failure with the number of its TRANS message.
type refusal struct {
	number int
	error
}

func (r refusal) Unwrap() error { return r.error }

func refuse(number int, format string, args ...any) error {
	return refusal{number, fault.Input.Errorf("%w", fmt.Errorf(format, args...))}
}

// order is an IND$FILE command.
type order struct {
	put                                 bool
	file                                target
	ascii, crlf, rdw, appendTo, profile bool
	// format is what was stated, with the length as the system counts it.
	format record.Format
	// page is the code page of the option TEXT.
	page string
}

func (c *session) parseOrder(operands string) (o order, err error) {
	verb, operands, _ := strings.Cut(operands, " ")
	if o.put = verb == "PUT"; !o.put && verb != "GET" {
		return o, refuse(wire.TransBadRequest, "Incorrect request code: use GET or PUT")
	}
	var options string
	if o.file, options, err = c.takeName(operands); err != nil {
		return o, refusal{wire.TransBadName, err}
	}
	words := strings.FieldsFunc(options, func(r rune) bool { return strings.ContainsRune(" ()", r) })
	allocation, err := o.readOptions(words)
	stated := allocation || o.format != record.Format{}
	switch {
	case err != nil:
		return o, err
	case c.plain && (o.page != "" || o.profile):
		return o, refuse(wire.TransBadOption, "Incorrect option specified")
	case !o.put && (stated || o.appendTo || o.page != ""):
		return o, refuse(wire.TransNotForGet, "Invalid option with GET")
	case o.file.member && (stated || o.appendTo || o.rdw):
		return o, refuse(wire.TransNotForPDS, "Invalid option with a PDS")
	case o.rdw && (o.ascii || o.crlf || o.format.Recfm == record.Fixed):
		return o, refuse(wire.TransBadOption, "RDW does not go with ASCII, CRLF or RECFM F")
	}
	return o, nil
}

// readOptions also reports whether space was asked for, which the store has no use for.
func (o *order) readOptions(words []string) (allocation bool, err error) {
	flags := map[string]*bool{
		"ASCII": &o.ascii, "CRLF": &o.crlf, "RDW": &o.rdw, "APPEND": &o.appendTo, wire.ProfileOption: &o.profile,
		"TRACKS": &allocation, "CYLINDERS": &allocation, "CYLS": &allocation,
	}
	for i := 0; i < len(words); i++ {
		word, value := words[i], ""
		if flag := flags[word]; flag != nil {
			*flag = true
			continue
		}
		if i++; i < len(words) {
			value = words[i]
		}
		valid := value != ""
		switch word {
		case "RECFM":
			o.format.Recfm, valid = record.Variable, value == "V" || value == "U" || value == "F"
			if value == "F" {
				o.format.Recfm = record.Fixed
			}
		case "LRECL":
			o.format.Lrecl, err = strconv.Atoi(value)
			valid = err == nil && o.format.Lrecl >= 1 && o.format.Lrecl <= record.MaxLrecl
		case "BLKSIZE", "SPACE", "AVBLOCK":
			allocation, valid = true, valid && strings.Trim(value, "0123456789,") == ""
		case wire.TextOption:
			o.page = value
		default:
			return false, refuse(wire.TransBadOption, "Incorrect option specified: %.20s", word)
		}
		if !valid {
			return false, refuse(wire.TransBadValue, "Invalid value for %s", word)
		}
	}
	return allocation, nil
}

// newFormat is the format of a file that is not being added to. With none stated it loses nothing.
func (c *session) newFormat(o order, text bool) (record.Format, error) {
	format := o.format
	switch format.Recfm = cmp.Or(format.Recfm, record.Variable); {
	case o.file.member:
		return cardImage, nil
	case format.Recfm == record.Fixed:
		if format.Lrecl = cmp.Or(format.Lrecl, record.CardLrecl); format.Lrecl > c.maxRecord() {
			return format, refuse(wire.TransBadValue, "This host takes no record over %d bytes", c.maxRecord())
		}
		return format, nil
	case format.Lrecl == 0:
		format.Lrecl = record.MaxLrecl
	case c.tso && format.Lrecl <= record.RDWSize:
		return format, refuse(wire.TransBadValue, "LRECL for RECFM V includes 4 bytes of length")
	case c.tso:
		format.Lrecl -= record.RDWSize
	}
	format.Lrecl, format.RDW = min(format.Lrecl, c.maxRecord()), text || o.rdw
	return format, nil
}
