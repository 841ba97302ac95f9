package run

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/rpg/run/datafile"
	"xfer/internal/rpg/run/member"
)

// CheckBindings sees that each file has a path, and that no path that is written has another use.
func CheckBindings(program *member.Program, options Options) error {
	var names, missing []string
	for _, f := range program.Files {
		if !f.Device.OnDisplay() && f.Device != member.LocalArea {
			names = append(names, f.Name)
		}
		if f.Device == member.Disk && options.Files[f.Name].Path == "" && !isUnused(f, options) && f.Cards == nil && !f.Optional {
			missing = append(missing, "--file "+f.Name+"=PATH")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(options.Files)) {
		if name == member.LocalAreaName {
			if !slices.ContainsFunc(program.Files, func(f *member.File) bool { return f.Name == name }) {
				return fault.Input.Errorf("%s does not use the local data area", program.Path)
			}
		} else if !slices.Contains(names, name) {
			return fault.Input.Errorf("%s has no data or printer file %s", program.Path, name).WithHint("it has: %s", strings.Join(names, ", "))
		}
	}
	if missing != nil {
		return fault.Input.Errorf("%s needs its data", program.Path).WithHint("give %s", strings.Join(missing, " "))
	}
	inputTaken := slices.Contains(options.Sources, Stream)
	for _, f := range program.Files {
		bound := options.Files[f.Name]
		if f.Device == member.Printer && bound.Form > datafile.Text {
			return fault.Input.Errorf("%s is a printer, and its report is text", f.Name)
		}
		if bound.Path == Stream && f.Device != member.Printer {
			if isWritten(f) {
				return fault.Input.Errorf("%s is written, so it needs a file and not -", f.Name)
			} else if inputTaken {
				return fault.Input.Errorf("%s cannot be -, since standard input has another use", f.Name)
			}
			inputTaken = true
		}
		if bound.Path == "" || bound.Path == Stream || !isWritten(f) {
			continue
		}
		for name, other := range options.Files {
			if name != f.Name && other.Path != "" && samePath(bound.Path, other.Path) {
				return fault.Input.Errorf("%s and %s are both %s, and %[1]s is written", f.Name, name, bound.Path)
			}
		}
		if slices.ContainsFunc(options.Sources, func(source string) bool { return samePath(bound.Path, source) }) {
			return fault.Input.Errorf("file %s would write over %s, which the run reads", f.Name, bound.Path)
		}
	}
	return nil
}

func samePath(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(first, second)
	}
	return filepath.Base(a) == filepath.Base(b) && (filepath.Dir(a) == filepath.Dir(b) || samePath(filepath.Dir(a), filepath.Dir(b)))
}

func isUnused(f *member.File, options Options) bool {
	return f.Switch != member.None && !options.Switches[f.Switch-member.U1]
}
