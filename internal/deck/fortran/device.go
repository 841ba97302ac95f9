package fortran

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
)

// The units of DOS FORTRAN. Each one above the printer is a tape, the first on SYS001.
const (
	ibmReader  = 1
	ibmPunch   = 2
	ibmPrinter = 3
	firstTape  = 4
	lastTape   = 15
)

var usualUnits = map[card.Device]int{card.Reader: ibmReader, card.Printer: ibmPrinter, card.Punch: ibmPunch}

// Units describes the units on both sides.
type Units struct {
	// NEAC says which units are the reader, the printer and the punch. The others from 4 up are tapes.
	// A program that writes on the reader's unit punches.
	NEAC map[int]card.Device
	// Site gives the IBM unit for a NEAC one, where the site differs from DOS's usual numbers.
	Site map[int]int
}

// unitOf returns the IBM's unit for a device.
func (p *program) unitOf(device card.Device) int {
	if device == card.Punch && p.Site[card.PunchUnit] != 0 {
		return p.Site[card.PunchUnit]
	}
	for unit, d := range p.NEAC {
		// In a deck that reads nothing, the site's number for the reader's unit can only be meant for the punch.
		if p.Site[unit] != 0 && (d == device || d == card.Reader && device == card.Punch && p.readers == 0) {
			return p.Site[unit]
		}
	}
	return usualUnits[device]
}

// lookup returns 0 for a unit that has no counterpart.
func (p *program) lookup(neac int, writes bool) (ibm int, device card.Device) {
	switch device = p.NEAC[neac]; {
	case device == card.Reader && writes && p.readers > 0 && p.unitOf(card.Punch) == p.unitOf(card.Reader):
		return 0, card.Punch
	case device == card.Reader && writes:
		return p.unitOf(card.Punch), card.Punch
	case device != "":
		return p.unitOf(device), device
	}
	ibm = cmp.Or(p.Site[neac], neac)
	if p.Site[neac] == 0 && (neac < firstTape || neac > lastTape || slices.Contains(slices.Collect(maps.Values(p.Site)), neac)) {
		return 0, ""
	} else if ibm < firstTape {
		return ibm, map[int]card.Device{ibmReader: card.Reader, ibmPunch: card.Punch, ibmPrinter: card.Printer}[ibm]
	}
	return ibm, card.Tape
}

// use is lookup for a unit that the program is known to use. A tape gets a drive.
func (p *program) use(neac int, writes bool) (ibm int, device card.Device) {
	ibm, device = p.lookup(neac, writes)
	if assignment := (card.Assignment{Unit: fmt.Sprintf("SYS%03d", ibm-firstTape+1), Device: card.Tape}); device == card.Tape &&
		!slices.Contains(p.Assignments, assignment) {
		p.Assignments = append(p.Assignments, assignment)
	}
	return ibm, device
}

// renumber gives a statement the IBM's unit. It returns the device, if only one is possible.
func (u *unit) renumber(s *statement, t transfer) card.Device {
	neac, err := strconv.Atoi(s.of(t.unit))
	if err != nil {
		return u.renumberAtRunTime(s, t)
	}
	ibm, device := u.use(neac, t.writes())
	switch {
	case ibm == 0:
		u.refuseUnit(s, neac, device)
	case ibm != neac:
		s.replace(t.unit, strconv.Itoa(ibm))
		u.Converted(s.number(), "F9", "unit %d, the %s, becomes %d", neac, device, ibm)
	}
	return device
}

func (u *unit) refuseUnit(s *statement, neac int, device card.Device) {
	u.Error(s.number(), "F9", "unit %d has no counterpart on the IBM; name one with --unit %s=N", neac,
		cmp.Or(string(device), strconv.Itoa(neac)))
}

// renumberAtRunTime has the program itself map the unit that a variable holds.
func (u *unit) renumberAtRunTime(s *statement, t transfer) (device card.Device) {
	spelled, values, known := s.of(t.unit), []int(nil), false
	if m := declarator.FindStringSubmatch(spelled); m != nil && m[0] == spelled {
		values, known = u.holder(m[1]).integers()
	} else if spelled == "" {
		return ""
	}
	devices, lacking := map[card.Device]bool{}, 0
	for _, neac := range values {
		if ibm, d := u.use(neac, t.writes()); ibm == 0 {
			lacking++
		} else {
			device, devices[d] = d, true
		}
	}
	if known && lacking == len(values) {
		_, device = u.lookup(values[0], t.writes())
		u.refuseUnit(s, values[0], device)
		return ""
	}
	steps := u.mapping(spelled, t.writes(), known && lacking == 0)
	// The IBM takes only a plain variable.
	if len(steps) > 0 || strings.ContainsAny(spelled, "(+-*/") {
		s.prepend(append([]string{u.unitVariable() + "=" + spelled}, steps...))
		s.replace(t.unit, u.unitVariable())
		u.endLoopsAfter(s)
		u.Converted(s.number(), "F9", "the unit in %.20s gets the IBM's number when the statement runs", spelled)
	}
	if !known {
		u.Converted(s.number(), "F9", "the deck does not show all units that %.20s may hold; a tape among them needs an ASSGN card", spelled)
	}
	if !known || len(devices) > 1 {
		return ""
	}
	return device
}

// mapping returns a statement for each unit that changes. One with no counterpart becomes 0, at which the IBM stops.
func (u *unit) mapping(spelled string, writes, allHaveOne bool) (steps []string) {
	units := slices.Concat([]int{ibmReader, ibmPunch, ibmPrinter},
		slices.Collect(maps.Keys(u.NEAC)), slices.Collect(maps.Keys(u.Site)), slices.Collect(maps.Values(u.Site)))
	slices.Sort(units)
	for _, neac := range slices.Compact(units) {
		if ibm, _ := u.lookup(neac, writes); neac != card.PunchUnit && ibm != neac && (ibm != 0 || !allHaveOne) {
			steps = append(steps, fmt.Sprintf("IF (%s.EQ.%d) %s=%d", spelled, neac, u.unitVariable(), ibm))
		}
	}
	return steps
}

func (u *unit) unitVariable() string {
	if u.mappedUnit == "" {
		u.mappedUnit = u.newVariable(kind{"INTEGER", wordSize})
	}
	return u.mappedUnit
}
