package fortran

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
)

// The units of DOS FORTRAN. Each one above these is a tape, the first on SYS001.
const (
	ibmReader  = 1
	ibmPunch   = 2
	ibmPrinter = 3
	firstTape  = 4
	lastTape   = 15
)

// Units describes the units on both sides.
type Units struct {
	// NEAC says which units are the reader, the printer and the punch. The others from 4 up are tapes.
	NEAC map[int]card.Device
	// Site gives the IBM unit for a NEAC one, where the site differs from DOS's usual numbers.
	Site map[int]int
}

type deviceMap struct {
	Units
	program *program
	ibm     map[int]int
}

func newDeviceMap(units Units, p *program) *deviceMap {
	m := &deviceMap{Units: units, program: p, ibm: map[int]int{}}
	for unit, device := range units.NEAC {
		m.ibm[unit] = map[card.Device]int{card.Reader: ibmReader, card.Printer: ibmPrinter, card.Punch: ibmPunch}[device]
	}
	maps.Copy(m.ibm, units.Site)
	return m
}

// unitOf returns the IBM's unit for a device.
func (m *deviceMap) unitOf(device card.Device, usual int) int {
	for unit, d := range m.NEAC {
		if d == device {
			return m.ibm[unit]
		}
	}
	return usual
}

// lookup returns 0 for a unit that has no counterpart.
func (m *deviceMap) lookup(neac int) (ibm int, device card.Device) {
	ibm, known := m.ibm[neac]
	if device = m.NEAC[neac]; device != "" {
		return ibm, device
	} else if !known && (neac < firstTape || neac > lastTape || slices.Contains(slices.Collect(maps.Values(m.ibm)), neac)) {
		return 0, ""
	} else if !known {
		ibm = neac
	}
	if ibm < firstTape {
		return ibm, map[int]card.Device{ibmReader: card.Reader, ibmPunch: card.Punch, ibmPrinter: card.Printer}[ibm]
	}
	assignment := card.Assignment{Unit: fmt.Sprintf("SYS%03d", ibm-firstTape+1), Device: card.Tape}
	if !slices.Contains(m.program.Assignments, assignment) {
		m.program.Assignments = append(m.program.Assignments, assignment)
	}
	return ibm, card.Tape
}

var (
	positioning = regexp.MustCompile(`^(REWIND|ENDFILE|BACKSPACE)(.+)$`)
	// shortForm is READ, PRINT or PUNCH with a format and no unit.
	shortForm = regexp.MustCompile(`^(READ|PRINT|PUNCH)(\d+|[A-Z$][A-Z0-9$]{0,5})(,|$)`)
	older     = regexp.MustCompile(`^(READ(INPUT)?|WRITE(OUTPUT)?)(TAPE|DRUM)\d`)
)

func (u *unit) convertTransfer(index int) {
	s := u.statements[index]
	code := s.code[s.body:]
	if code == "" || !strings.ContainsRune("RWEBP", rune(code[0])) {
		return
	}
	open := s.body + strings.IndexByte(code, '(')
	switch position, short := positioning.FindStringSubmatch(code), shortForm.FindStringSubmatch(code); {
	case older.MatchString(code):
		u.Error(s.number(), "F9", "the IBM does not take this FORTRAN II statement; write READ(unit,format) or WRITE(unit,format)")
	case position != nil:
		u.renumber(s, span{s.body + len(position[1]), len(s.code)})
	case short != nil:
		label, _ := strconv.Atoi(short[2])
		u.noteList(label, code[len(short[0]):])
		u.printed[label] = u.printed[label] || short[1] == "PRINT"
		if short[1] == "READ" {
			u.read[label], u.ReadsWholeCards = true, u.ReadsWholeCards || label == 0
			u.guardRead(index, nil, func(labels string) {
				s.replace(span{s.body + len("READ"), s.body + len(short[0])},
					fmt.Sprintf("(%d,%s%s)", u.devices.unitOf(card.Reader, ibmReader), short[2], labels))
			})
		}
	case strings.HasPrefix(code, "READ("), strings.HasPrefix(code, "WRITE("):
		end := closing(s.code, open)
		if end == len(s.code) {
			return
		}
		var controls []string
		parts := split(s.code, span{open + 1, end}, ',')
		for _, part := range parts {
			controls = append(controls, s.of(part))
		}
		device := u.renumber(s, parts[0])
		if len(controls) > 1 {
			label, _ := strconv.Atoi(controls[1])
			u.noteList(label, s.code[end+1:])
			u.printed[label] = u.printed[label] || code[0] == 'W' && (device == card.Printer || device == "")
			u.read[label] = u.read[label] || code[0] == 'R' && (device == card.Reader || device == "")
			// A format in an array could be of any width.
			u.ReadsWholeCards = u.ReadsWholeCards || label == 0 && u.read[0]
		}
		if code[0] == 'R' {
			u.guardRead(index, controls, func(labels string) { s.replace(span{end, end + 1}, labels+")") })
		}
	}
}

func (u *unit) renumber(s *statement, part span) card.Device {
	neac, err := strconv.Atoi(s.of(part))
	if err != nil {
		u.Error(s.number(), "F9",
			"the unit is in the variable %.10s, and cannot be renumbered here; give that the IBM's number where it is set", s.of(part))
		return ""
	}
	ibm, device := u.devices.lookup(neac)
	switch {
	case ibm == 0:
		u.Error(s.number(), "F9", "unit %d has no counterpart on the IBM; name one with --unit %d=N", neac, neac)
	case ibm != neac:
		s.replace(part, strconv.Itoa(ibm))
		u.Converted(s.number(), "F9", "unit %d, the %s, becomes %d", neac, device, ibm)
	}
	return device
}
