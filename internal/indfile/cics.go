package indfile

import (
	"regexp"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// cicsDialect follows x3270's Common/ft.c, which spells out BINARY and NOCRLF for CICS and sends no format.
func cicsDialect() dialect {
	return dialect{
		system: "cics", traits: transfer.Traits{Codepage: usualPage}, name: cicsName,
		opener: " (", valued: "%s %v", binary: "BINARY", noCRLF: "NOCRLF", formatless: true,
	}
}

// z/VSE names a library member by two words.
var queueName = regexp.MustCompile(`^([A-Z0-9@#$]{1,8})(?: +([A-Z0-9@#$]{1,8})|\.([A-Z0-9_-]{1,16}))?$`)

func cicsName(spelled string) (transfer.Name, error) {
	parts := queueName.FindStringSubmatch(dsn.Upper(spelled))
	if parts == nil {
		return transfer.Name{}, fault.Input.Errorf("%.60q is no CICS name", spelled).
			WithHint("one has up to 8 letters and digits, or two such words on z/VSE; an upload can name the file with --to")
	}
	return transfer.Name{Remote: strings.TrimSpace(parts[1] + " " + parts[2]), Local: dsn.LocalName(parts[1], parts[2]+parts[3])}, nil
}
