package hft

import (
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/hydra/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// command is a typed UPLOAD or DOWNLOAD.
type command struct {
	name transfer.Name
	// byProfile means that the name is a profile's.
	byProfile    bool
	text, binary bool
	appendTo     bool
	format       record.Format
	code         string
	codepage     string
}

// parseCommand reads what follows the verb: EMP RPG A (TEXT RECFM F LRECL 80 CODE TIS
func parseCommand(operands string, upload bool, name func(string) (transfer.Name, error)) (c command, err error) {
	// A bracket with no blank before it may be a member's, as in SOURCE.RPG(EMP).
	spelled, options, found := strings.Cut(operands, " (")
	if _, err := name(spelled); err != nil && !found {
		spelled, options, _ = strings.Cut(operands, "(")
	}
	words := strings.Fields(strings.TrimSuffix(strings.TrimSpace(strings.ToUpper(options)), ")"))
	for len(words) > 0 {
		option := words[0]
		words = words[1:]
		switch {
		case option == "TEXT":
			c.text = true
		case option == "BINARY":
			c.binary = true
		case option == "PROFILE":
			c.byProfile = true
		case option == "APPEND" && upload:
			c.appendTo = true
		case option == "CODE", option == "CODEPAGE", upload && (option == "RECFM" || option == "LRECL"):
			if len(words) == 0 {
				return command{}, fault.Input.Errorf("%s needs a value", option)
			}
			if err := c.set(option, words[0]); err != nil {
				return command{}, err
			}
			words = words[1:]
		default:
			return command{}, fault.Input.Errorf("unknown option %q", option).WithHint("type HELP")
		}
	}
	if spelled = strings.TrimSpace(spelled); c.byProfile {
		spelled, name = spelled+" TXT", wire.StoreName
	}
	if c.name, err = name(spelled); err != nil {
		return command{}, err
	}
	if c.binary && (c.text || c.code != "" || c.codepage != "") {
		return command{}, fault.Input.Errorf("BINARY goes with neither TEXT nor a code")
	}
	return c, nil
}

func (c *command) set(option, value string) error {
	switch option {
	case "CODE":
		c.code = value
	case "CODEPAGE":
		c.codepage = value
	case "RECFM":
		c.format.Recfm = record.Recfm(value)
	case "LRECL":
		lrecl, err := strconv.Atoi(value)
		if err != nil || lrecl < 1 {
			return fault.Input.Errorf("LRECL %q is no record length", value)
		}
		c.format.Lrecl = lrecl
	}
	return nil
}
