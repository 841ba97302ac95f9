package config

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// YAML takes " #" for the start of a comment, but a host's names may start with that sign.
var nameAsComment = regexp.MustCompile(`^[ -]*([a-z_]+): +(#[A-Za-z0-9$@][^\r]*)|` +
	`^[ -]*(to|download|rm|mv): +([^"'#{\[]+ #[A-Z0-9$@][^a-z\r]*)\r?$`)

// hostNameKeys hold a name on the host, and mean something else where they are empty.
var hostNameKeys = []string{"to", "download", "rm", "mv"}

// findNamesInComments refuses a name that would be lost, and warns where it may well be a comment.
func findNamesInComments(text string) (warnings []string, _ error) {
	for i, line := range strings.Split(text, "\n") {
		found := nameAsComment.FindStringSubmatch(line)
		if found == nil {
			continue
		}
		key, value := found[1]+found[3], strings.TrimSpace(found[2]+found[4])
		problem := fmt.Sprintf("line %d: YAML takes # for the start of a comment; if it is part of the value, put quotes round that: %s: %q; "+
			"if not, put a blank after it", i+1, key, value)
		if slices.Contains(hostNameKeys, found[1]) &&
			(value == strings.ToUpper(value) || !strings.Contains(value, " ") && strings.Contains(value, ".")) {
			return nil, fmt.Errorf("%s", problem)
		} else if !strings.Contains(key, "password") && key != "database" && key != "webhook" && key != "url" {
			warnings = append(warnings, problem)
		}
	}
	return warnings, nil
}
