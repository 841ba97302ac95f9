package cms

import (
	"cmp"
	"errors"
	"path"
	"strings"

	"xfer/internal/base/fault"
)

const wildcards = "*?%"

// Pattern selects files by name. The zero Pattern matches every file.
type Pattern struct {
	name, fileType, mode string // empty matches anything
}

// ParsePattern reads a pattern in either spelling: *.rpg, EMP*, "* RPG A". A * stands for any
// characters, and ? or CMS's % for one. A part that is left out matches anything.
func ParsePattern(spelled string) (Pattern, error) {
	if len(spelled) > maxSpelled {
		return Pattern{}, fault.Input.Errorf("a pattern of %d bytes is too long", len(spelled))
	}
	pattern, err := patternFromParts(split(spelled))
	if err != nil {
		return Pattern{}, fault.Input.Errorf("%q is no pattern for host files: %w", spelled, err).
			WithHint("write one such as '*.rpg' or 'EMP* * A'")
	}
	return pattern, nil
}

func patternFromParts(parts []string) (Pattern, error) {
	if len(parts) > 3 {
		return Pattern{}, errors.New("it has more parts than name, type and mode")
	}
	all := [3]string{"*", "*", "*"}
	copy(all[:], parts)
	if err := cmp.Or(checkPart("name", all[0], wildcards), checkPart("type", all[1], wildcards)); err != nil {
		return Pattern{}, err
	}
	glob := func(part string) string { return strings.ReplaceAll(strings.ToUpper(part), "%", "?") }
	pattern := Pattern{name: glob(all[0]), fileType: glob(all[1])}
	if mode := glob(all[2]); mode == "*" || mode == "?" {
		return pattern, nil
	}
	var err error
	pattern.mode, err = parseMode(all[2])
	return pattern, err
}

// Match reports whether the pattern selects name.
func (p Pattern) Match(name Name) bool {
	return matchPart(p.name, name.Name) && matchPart(p.fileType, name.Type) && matchPart(p.mode, name.Mode)
}

func matchPart(glob, part string) bool {
	// A checked glob holds no bracket or backslash, so it cannot be malformed.
	matched, _ := path.Match(cmp.Or(glob, "*"), part)
	return matched
}

// String returns the host's spelling, which ParsePattern reads back: * RPG *.
func (p Pattern) String() string {
	return cmp.Or(p.name, "*") + " " + cmp.Or(p.fileType, "*") + " " + cmp.Or(p.mode, "*")
}
