package member

import (
	"slices"
	"strings"
)

// Device is the kind of a file.
type Device int

// Cards and tapes count as disks. LocalArea is the local data area, which has no F line.
const (
	Disk Device = iota
	Printer
	Workstation
	Keyboard
	CRT
	Console
	LocalArea
)

const (
	// LocalAreaName is the file name of the local data area, which no F line can take.
	LocalAreaName = "*LDA"
	// localAreaLength is that of a System/36. A System/34 has half as much.
	localAreaLength = 512
)

// OnDisplay reports whether the device needs an operator.
func (d Device) OnDisplay() bool {
	return d == Workstation || d == Keyboard || d == CRT || d == Console
}

func (d Device) movesPaper() bool { return d == Printer || d == CRT }

// HasDisplay reports whether the program needs an operator.
func (p *Program) HasDisplay() bool {
	return slices.ContainsFunc(p.Files, func(f *File) bool { return f.Device.OnDisplay() })
}

func (p *Program) fileOn(device Device) *File {
	if at := slices.IndexFunc(p.Files, func(f *File) bool { return f.Device == device }); at >= 0 {
		return p.Files[at]
	}
	return nil
}

var deviceNames = []struct {
	names            string
	device           Device
	cards, system360 bool
}{
	{names: "DISK DISK40 DISK45 DISKET TAPE", device: Disk},
	{names: "DISK11 DISK11F DISK14 DISK30", device: Disk, system360: true},
	{names: "MFCU1 MFCU2 MFCM1 MFCM2", device: Disk, cards: true},
	{names: "READ01 READ05 READ20 READ25 READ40 READ42 CRP20 PUNCH20 PUNCH42", device: Disk, cards: true, system360: true},
	{names: "PRINTER PRINTR PRINTR2 PRINT84", device: Printer},
	{names: "PRINTLF PRINTUF", device: Printer, system360: true},
	{names: "WORKSTN", device: Workstation},
	{names: "KEYBORD", device: Keyboard},
	{names: "CRT", device: CRT},
	{names: "CONSOLE", device: Console},
}

func (p *parser) readDevice(c card, f *File) {
	name, unit := c.word(40, 46), c.word(47, 52)
	for _, known := range deviceNames {
		if slices.Contains(strings.Fields(known.names), name) {
			f.Device, f.onCards = known.device, known.cards || unit == "SYSIPT" || unit == "SYSRDR" || unit == "SYSPCH"
			p.system360 = p.system360 || known.system360 || strings.HasPrefix(unit, "SYS")
			return
		}
	}
	if name == "" {
		c.fail(40, "the device is missing from columns 40-46")
	}
	c.fail(40, "device %s is not implemented", name)
}

func (p *parser) readContinuation(c card, f *File) {
	switch option, value := c.word(54, 59), c.word(60, 67); {
	case option == "NUM":
	case f.Device == Workstation && (option == "IND" || option == "SAVDS"): // what to keep apart for each display
	case f.Device == Workstation && option == "FMTS":
		f.formatMember = value
	case f.Device == Workstation && (option == "SLN" || option == "ID"):
		p.namedFields = append(p.namedFields, c)
	default:
		c.fail(54, "the continuation option %s is not implemented", strings.TrimSpace(option+" "+value))
	}
}

// defineNamedFields defines the fields of SLN and ID, unless an I or C line has.
func (p *parser) defineNamedFields() {
	for _, c := range p.namedFields {
		f, name := p.fileOn(Workstation), c.word(60, 65)
		wanted := Field{Length: 2, Numeric: c.word(54, 59) == "SLN", line: c.line}
		if old := p.Fields[name]; old != nil && wanted.Numeric && old.Numeric {
			wanted.Length = old.Length
		}
		if !isName(name) || f == nil {
			c.fail(60, "%s needs a field's name in columns 60-65", c.word(54, 59))
		} else if wanted.Numeric {
			f.StartLine = p.define(c, 60, name, wanted)
		} else {
			f.DisplayName = p.define(c, 60, name, wanted)
		}
	}
}

// needLocalArea adds the local data area to the files.
func (p *parser) needLocalArea(c card) {
	if p.fileOn(LocalArea) == nil {
		p.Files = append(p.Files, &File{
			Name: LocalAreaName, Line: c.line, Index: len(p.Files), Type: 'U', Device: LocalArea, Length: localAreaLength,
		})
	}
}
