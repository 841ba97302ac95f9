package run

import (
	"bytes"
	"slices"

	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

const levels = 9

// cycle is what the cycle keeps from one record to the next.
type cycle struct {
	// inputs are the primary file and then the secondary ones.
	inputs []*file
	forced *file
	// identifying are the record-identifying indicators.
	identifying []member.Indicator
	// controls holds each level's fields as they last were.
	controls [levels + 1][]byte
	// totalsDue is false until the first group has begun.
	totalsDue   bool
	hasControls bool
	// matched is the key of the last primary record that had one.
	matched   []byte
	direction int
	// matchingFiles counts the files that have match fields.
	matchingFiles int
}

// queue is a file's part in the choice of the next record.
type queue struct {
	// waiting means that data holds a record that has not had its turn.
	waiting, ended bool
	// key is that record's match fields, and empty if it has none. lastKey is the one before.
	key, lastKey []byte
	sequence     *member.Sequence
}

func (m *machine) startCycle() {
	m.direction = 1
	for _, f := range m.files {
		switch {
		case !f.InCycle():
		case f.Designation == 'P':
			m.inputs = slices.Insert(m.inputs, 0, f)
		default:
			m.inputs = append(m.inputs, f)
		}
		for _, kind := range f.Records {
			if kind.Indicator != member.LR {
				m.identifying = append(m.identifying, kind.Indicator)
			}
			m.hasControls = m.hasControls || len(kind.Controls) > 0
		}
		if slices.ContainsFunc(f.Records, func(kind *member.Record) bool { return len(kind.Matches) > 0 }) {
			if m.matchingFiles++; f.Descending {
				m.direction = -1
			}
		}
	}
}

func (m *machine) runCycle() {
	m.startCycle()
	for {
		m.work(1)
		m.writeAll(m.detail)
		m.on[member.FirstPage] = false
		m.endOverflow()
		m.checkHalts()
		for _, indicator := range m.identifying {
			m.on[indicator] = false
		}
		clear(m.on[member.L0+1:][:levels])
		var f *file
		if !m.on[member.LR] && len(m.inputs) > 0 {
			if f = m.choose(); f == nil {
				m.on[member.LR] = true // MR stays, for the totals of the last record
			}
		}
		begins := !m.hasControls
		if f != nil {
			m.checkSequence(f)
			m.announce(f)
			begins = m.compareControls(f) || begins
		}
		if m.on[member.LR] {
			m.breakAt(levels)
		}
		if m.totalsDue || m.on[member.LR] {
			m.calculate(m.Totals, m.Subroutines)
			m.writeAll(m.total)
		}
		if m.totalsDue = m.totalsDue || begins; m.on[member.LR] {
			m.checkHalts()
			return
		}
		for _, each := range m.files {
			m.serveOverflow(each)
		}
		if f != nil {
			m.begin(f)
		}
		m.calculate(0, m.Totals)
	}
}

func (m *machine) checkHalts() {
	if m.on[member.H0] {
		m.halt("H0 is on, as after a chaining field that finds no record")
	}
	if n := slices.Index(m.on[member.H1:][:9], true); n >= 0 {
		m.line = m.haltLine(member.H1 + member.Indicator(n))
		m.halt("H%d is on", n+1)
	}
}

// haltLine returns the first line that can set an indicator.
func (m *machine) haltLine(indicator member.Indicator) int {
	sets := func(r member.Resulting) bool {
		return r.High == indicator || r.Low == indicator || r.Equal == indicator
	}
	for _, f := range m.Files {
		for _, kind := range f.Records {
			if kind.Indicator == indicator {
				return kind.Line
			}
			for _, in := range kind.Fields {
				if sets(in.Signs) {
					return in.Line
				}
			}
		}
	}
	for _, c := range m.Calcs {
		if sets(c.Sets) && c.Op != member.SetOff {
			return c.Line
		}
	}
	return m.line
}

// refill has a file's next record waiting, unless the file has ended.
func (m *machine) refill(f *file) {
	if f.waiting || f.ended {
		return
	}
	if f.ended = !m.fetch(f); f.ended {
		return
	}
	if f.waiting = true; f.store != nil {
		m.steps = 0
	}
	m.identify(f)
	f.key = f.key[:0]
	for i := range f.kind.Matches {
		if in := &f.kind.Matches[i]; m.applies(in, f) {
			f.key = m.appendKey(f.key, f, in)
		}
	}
	if len(f.key) == 0 {
		return
	}
	if f.lastKey != nil && m.direction*bytes.Compare(f.key, f.lastKey) < 0 {
		m.badRecord(f, "the match fields are out of sequence; sort the file in EBCDIC order, where letters come before digits")
	}
	f.lastKey = append(f.lastKey[:0], f.key...)
}

// choose returns the file whose record is next, or nil at the end of the input. A record with no match
// fields goes first, then the lowest key, and among equals the earlier file.
func (m *machine) choose() *file {
	var best *file
	someMustEnd, allEnded := false, true
	for _, f := range m.inputs {
		if m.refill(f); f.MustEnd && !f.unused {
			someMustEnd, allEnded = true, allEnded && f.ended
		}
		if f.waiting && (best == nil || len(best.key) > 0 && (len(f.key) == 0 || m.direction*bytes.Compare(f.key, best.key) < 0)) {
			best = f
		}
	}
	// Records that match the last primary one still have their turn, as do any with no match fields among them.
	if best == nil || someMustEnd && allEnded && (m.matchingFiles < 2 || len(best.key) > 0 && !bytes.Equal(best.key, m.matched)) {
		return nil
	}
	if m.forced != nil && m.forced.waiting {
		best, m.forced.key = m.forced, m.forced.key[:0]
	}
	m.forced, m.latest = nil, best
	return best
}

// compareControls turns on the levels that break, and reports whether the record has control fields.
func (m *machine) compareControls(f *file) bool {
	fields := f.kind.Controls
	for i := 0; i < len(fields); {
		level, key := fields[i].Level, m.scratch[:0]
		for ; i < len(fields) && fields[i].Level == level; i++ {
			if m.applies(&fields[i], f) {
				key = m.appendKey(key, f, &fields[i])
			}
		}
		if m.scratch = key; len(key) > 0 && !bytes.Equal(key, m.controls[level]) {
			m.controls[level] = append(m.controls[level][:0], key...)
			m.breakAt(level)
		}
	}
	return len(fields) > 0
}

func (m *machine) breakAt(level int) {
	for ; level > 0; level-- {
		m.on[member.L0+member.Indicator(level)] = true
	}
}

// begin gives the chosen record its turn: MR, its fields, and the look-ahead fields.
func (m *machine) begin(f *file) {
	switch {
	case len(f.key) == 0:
		m.on[member.MR] = false
	case f == m.inputs[0]:
		m.matched = append(m.matched[:0], f.key...)
		m.on[member.MR] = slices.ContainsFunc(m.inputs[1:], func(other *file) bool { return other.waiting && bytes.Equal(other.key, f.key) })
	default:
		m.on[member.MR] = bytes.Equal(f.key, m.matched)
	}
	f.waiting = false
	m.loadFields(f, f.kind.Fields)
	m.followChains(f)
	for _, each := range m.inputs {
		if len(each.LookAhead) == 0 {
			continue
		}
		// An update file keeps its record, so its look-ahead fields show that one.
		if each.Type == 'I' {
			m.refill(each)
		}
		if !each.ended {
			m.loadFields(each, each.LookAhead)
			continue
		}
		for _, in := range each.LookAhead {
			fill(m.overwrite(in.Target), decimal.Zero+9)
		}
	}
}

func fill(data []byte, code byte) {
	for i := range data {
		data[i] = code
	}
}
