package transfer_test

import (
	"encoding/json"
	"strings"
	"testing"

	"xfer/internal/base/option"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

// A field without a JSON name of its own would be lost on its way to xferd.
func TestEveryOptionSurvivesTheQueue(t *testing.T) {
	for i := range new(transfer.Request).Options() {
		var sent, stored transfer.Request
		o, text := sent.Options()[i], "1"
		if o.Kind == option.Bool {
			text = "true"
		} else if o.Words != nil {
			text = o.Words[len(o.Words)-1]
		}
		// A number may have other limits.
		if err := o.Set(o.Name, text); err != nil && o.Kind == option.Integer {
			continue
		}
		data, err := json.Marshal(sent)
		testkit.Must(t, err)
		testkit.Must(t, json.Unmarshal(data, &stored))
		if stored != sent || sent == (transfer.Request{}) {
			t.Errorf("%s: %+v is stored as %s", o.Name, sent, data)
		}
		if o.Words != nil && !strings.Contains(o.Help, "`"+strings.Join(o.Words, "|")+"`") {
			t.Errorf("the help of %s does not list %q", o.Name, o.Words)
		}
	}
}

func TestRefusedOptions(t *testing.T) {
	for want, given := range map[string]map[string]string{
		`--recfm "U" is neither F nor V`:               {"--recfm": "U"},
		`recfm is "U", not F or V`:                     {"recfm": "U"},
		"--lrecl 0 is not between 1 and 32760":         {"--lrecl": "0"},
		`lrecl is "x", not a number from 1 to 32760`:   {"lrecl": "x"},
		`line_end is "cr", not lf or crlf`:             {"line_end": "cr"},
		`--unmappable "x" is not refuse or substitute`: {"--unmappable": "X"},
		`the mode "raw" is neither text nor binary`:    {"mode": "raw"},
		"--text and --binary exclude each other":       {"--text": "true", "--binary": "true"},
		"only an upload can append":                    {"append": "true"},
		"--changed is not for downloads":               {"--changed": "true"},
	} {
		if _, err := (transfer.Request{Direction: transfer.Down}).With(given); err == nil || err.Error() != want {
			t.Errorf("%v: got %v, want %s", given, err, want)
		}
	}
}
