// Package cms reads the file names of CMS and of the built-in host, in the host's spelling
// (EMP RPG A) and in the PC's (EMP.rpg).
package cms

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"xfer/internal/base/fault"
)

const (
	// MaxPart is the length of the longest file name or file type.
	MaxPart = 8
	// DefaultMode is the disk of a name that gives none.
	DefaultMode = "A"

	// CMS also allows the colon, which a Windows file name cannot hold.
	symbols = "$#@+-_"
	// maxSpelled keeps a message short whatever was typed.
	maxSpelled = 255
)

// Name identifies a file. Parse returns its parts in upper case, so names compare with ==.
type Name struct {
	Name string
	Type string
	Mode string // one letter
}

// Parse reads EMP.rpg, EMP RPG or EMP RPG A, in any letter case. A mode's digit (A1) is dropped,
// as it does not tell two files apart. A name that does not fit is refused, never cut short.
func Parse(spelled string) (Name, error) {
	if len(spelled) > maxSpelled {
		return Name{}, fault.Input.Errorf("a name of %d bytes is too long for a host file", len(spelled))
	}
	name, err := fromParts(split(spelled))
	if err != nil {
		return Name{}, fault.Input.Errorf("%q is no host file name: %w", spelled, err).
			WithHint("a name and a type take up to %d letters, digits or %s each, as in EMP.rpg; an upload can name the file with --to",
				MaxPart, symbols)
	}
	return name, nil
}

func fromParts(parts []string) (Name, error) {
	switch {
	case len(parts) == 0:
		return Name{}, errors.New("it is empty")
	case len(parts) == 1:
		return Name{}, errors.New("it has no type")
	case len(parts) > 3:
		return Name{}, errors.New("it has more parts than name, type and mode")
	}
	if err := cmp.Or(checkPart("name", parts[0], ""), checkPart("type", parts[1], "")); err != nil {
		return Name{}, err
	}
	name := Name{Name: strings.ToUpper(parts[0]), Type: strings.ToUpper(parts[1]), Mode: DefaultMode}
	if len(parts) == 2 {
		return name, nil
	}
	var err error
	name.Mode, err = parseMode(parts[2])
	return name, err
}

// split divides at blanks, or else at the last dot.
func split(spelled string) []string {
	parts := strings.FieldsFunc(spelled, func(r rune) bool { return r == ' ' || r == '\t' })
	if len(parts) == 1 {
		if dot := strings.LastIndexByte(parts[0], '.'); dot >= 0 {
			return []string{parts[0][:dot], parts[0][dot+1:]}
		}
	}
	return parts
}

func isLetter(r rune) bool { return 'A' <= r && r <= 'Z' || 'a' <= r && r <= 'z' }
func isDigit(r rune) bool  { return '0' <= r && r <= '9' }

// checkPart runs before any change of case, since a few letters outside ASCII have an ASCII capital.
func checkPart(role, part, wildcards string) error {
	for _, r := range part {
		if !isLetter(r) && !isDigit(r) && !strings.ContainsRune(symbols+wildcards, r) {
			return fmt.Errorf("the %s holds %q", role, r)
		}
	}
	if part == "" {
		return fmt.Errorf("the %s is empty", role)
	}
	if n := len(part) - strings.Count(part, "*"); n > MaxPart {
		return fmt.Errorf("the %s has %d characters", role, n)
	}
	return nil
}

func parseMode(mode string) (string, error) {
	numbered := len(mode) == 2 && '0' <= mode[1] && mode[1] <= '6'
	if (len(mode) != 1 && !numbered) || !isLetter(rune(mode[0])) {
		return "", fmt.Errorf("the mode %q is not a letter, as in A or A1", mode)
	}
	return strings.ToUpper(mode[:1]), nil
}

// Validate refuses a Name that Parse would not return, such as one built by hand.
func (n Name) Validate() error {
	parsed, err := Parse(n.String())
	if err == nil && parsed != n {
		return fault.Input.Errorf("%q is no host file name: it needs a name, a type and a mode, in upper case", n.String())
	}
	return err
}

// String returns the host's spelling: EMP RPG A.
func (n Name) String() string { return n.Name + " " + n.Type + " " + n.Mode }

// Local returns a bare file name for the PC: EMP.rpg. On Windows, a name that stands for a device
// there gets an underscore: CON_.txt.
func (n Name) Local() string { return n.localOn(runtime.GOOS) }

func (n Name) localOn(system string) string {
	base := n.Name
	if system == "windows" && isWindowsDevice(base) {
		base += "_"
	}
	return base + "." + strings.ToLower(n.Type)
}

func isWindowsDevice(name string) bool {
	numbered := len(name) == 4 && (name[:3] == "COM" || name[:3] == "LPT") && isDigit(rune(name[3]))
	return numbered || slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, name)
}

// MarshalText writes the host's spelling.
func (n Name) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// UnmarshalText reads either spelling.
func (n *Name) UnmarshalText(text []byte) (err error) {
	*n, err = Parse(string(text))
	return err
}
