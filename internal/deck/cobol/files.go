package cobol

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/deck/card"
	"xfer/internal/record/layout"
)

// controlledLine is a print line with the byte for carriage control, which the NEAC's printers never had.
const controlledLine = 133

var fdClauses = []string{"LABEL", "VALUE", "DATA", "RECORDING", "BLOCK", "FILE", "SEQUENCED", "."}

func (p *program) convertFiles() {
	// ACCEPT takes a card with no file.
	p.ReadsWholeCards = p.nextOf(p.procedure, len(p.tokens), "ACCEPT") < len(p.tokens)
	for _, f := range p.files {
		d := p.descriptionOf(f.name)
		if d.start == d.end {
			continue
		}
		p.convertFD(f, d)
		switch f.device {
		case card.Reader:
			p.ReadsWholeCards = p.ReadsWholeCards || p.reachesSequence(f, d)
		case card.Printer:
			p.convertPrinting(f, d)
		}
	}
}

// clauseEnd allows for RECORD, which starts a clause only before CONTAINS or a number.
func (p *program) clauseEnd(start, end int) int {
	for start++; start < end && !p.at(start).is(fdClauses...); start++ {
		if p.at(start).is("RECORD") && !p.at(start-1).is("LABEL", "DATA") {
			break
		}
	}
	return start
}

func (p *program) convertFD(f *file, d description) {
	end := p.sentenceEnd(d.start, d.end)
	labelled := false
	for at := d.start + 2; at < end; at = p.clauseEnd(at, end) {
		next := p.clauseEnd(at, end)
		switch last := p.at(next - 1); {
		case p.at(at).is("LABEL"):
			if labelled = true; f.onPaper() && !last.is("OMITTED") {
				p.replace(at, next, "LABEL RECORDS ARE OMITTED")
				p.Converted(p.number(at), "C8", "the IBM's %s takes no labels", f.device)
			}
		case p.at(at).is("VALUE", "BLOCK") && f.onPaper():
			p.replace(at, next, "")
			p.Converted(p.number(at), "C8", "the %s clause means nothing for the IBM's %s, and is left out", p.at(at).text, f.device)
		case p.at(at).is("RECORDING") && !last.is("F", "V", "U", "S") && f.onPaper():
			p.replace(at, next, "RECORDING MODE IS F")
			p.Converted(p.number(at), "C8", "the recording mode becomes F")
		case p.at(at).is("RECORDING") && !last.is("F", "V", "U", "S"), p.at(at).is("FILE", "SEQUENCED"):
			p.Error(p.number(at), "C8", "the IBM does not take %s; remove it, or give RECORDING MODE IS F or V", p.spelled(at, next))
		}
	}
	if !labelled && f.onPaper() {
		p.insertAfter(d.start+1, "\nLABEL RECORDS ARE OMITTED")
		p.Converted(p.number(d.start), "C8", "the IBM's %s needs LABEL RECORDS ARE OMITTED", f.device)
	}
}

// records returns the tokens of each level 01.
func (p *program) records(d description) (records []description) {
	for i := d.start; i < d.end; i++ {
		if p.isLevel(i) && p.at(i).is("01", "1") {
			if len(records) > 0 {
				records[len(records)-1].end = i
			}
			records = append(records, description{i, d.end})
		}
	}
	return records
}

// layoutOf is nil for a record with clauses that only a compiler can size.
func (p *program) layoutOf(record description) *layout.Layout {
	var source strings.Builder
	for i := record.start; i < record.end; i++ {
		if t := p.tokens[i]; i > record.start &&
			(t.card != p.tokens[i-1].card || t.start > p.tokens[i-1].end+1 || p.cards[t.card].Text[t.start-1] == ' ') {
			source.WriteString(" ")
		} else if i > record.start && t.start > p.tokens[i-1].end {
			source.WriteString(",")
		}
		source.WriteString(p.tokens[i].text)
	}
	l, _ := layout.Parse(source.String(), layout.Options{})
	return l
}

// reachesSequence reports whether the program can see columns 73 to 80 of a file's cards. A FILLER
// there is seen with any group that holds it.
func (p *program) reachesSequence(f *file, d description) bool {
	return slices.ContainsFunc(p.records(d), func(record description) bool {
		l := p.layoutOf(record)
		if l == nil || slices.ContainsFunc(l.Columns(), func(f *layout.Field) bool { return f.Offset+f.Size > card.TextWidth }) {
			return true
		}
		return l.Format().Lrecl > card.TextWidth && (p.nextOf(record.start, record.end, "REDEFINES") < record.end || p.usesGroup(f, record))
	})
}

func (p *program) usesGroup(f *file, record description) bool {
	groups := map[string]bool{}
	for i := record.start; i < record.end; i++ {
		if end := p.sentenceEnd(i, record.end); p.isLevel(i) && !p.at(i).is("88") && p.nextOf(i, end, "PIC", "PICTURE") == end {
			groups[p.at(i+1).text] = true
		}
	}
	for i := p.procedure; i < len(p.tokens); i++ {
		if groups[p.tokens[i].text] && !p.at(i-1).is("OF", "IN") || p.tokens[i].is(f.name) && p.nextOf(i+1, i+3, "INTO") < i+3 {
			return true
		}
	}
	return false
}

// write is a WRITE statement, by the places of its parts.
type write struct {
	// The record's name runs from start+1 to named, FROM and its source up to spacing, and BEFORE or AFTER is there, if anywhere.
	start, named, spacing int
}

func (p *program) writesOf(f *file, records []description) (writes []write) {
	for i := p.find(p.procedure, len(p.tokens), "WRITE"); i < len(p.tokens); i = p.find(i+1, len(p.tokens), "WRITE") {
		w := write{start: i, named: p.qualifiedUpTo(i + 1)}
		if !slices.ContainsFunc(records, func(r description) bool { return p.at(r.start + 1).is(p.at(i + 1).text) }) ||
			w.named > i+1 && !p.at(w.named).is(f.name) {
			continue
		}
		if w.spacing = w.named + 1; p.at(w.spacing).is("FROM") {
			if w.spacing = p.qualifiedUpTo(w.spacing+1) + 1; p.at(w.spacing).is("(") {
				w.spacing = min(p.find(w.spacing, len(p.tokens), ")")+1, len(p.tokens))
			}
		}
		if w.spacing < len(p.tokens) {
			writes = append(writes, w)
		}
	}
	return writes
}

// convertPrinting serves a printer that the program spaces itself. The IBM then takes each line's
// first byte for carriage control, so each record moves into a new one, behind a spare byte.
func (p *program) convertPrinting(f *file, d description) {
	records := p.records(d)
	writes := p.writesOf(f, records)
	spaced := slices.IndexFunc(writes, func(w write) bool { return p.at(w.spacing).is("BEFORE", "AFTER") })
	if spaced < 0 {
		return
	}
	outer := map[string]wrapper{}
	if !slices.ContainsFunc(records, func(r description) bool { l := p.layoutOf(r); return l != nil && l.Format().Lrecl >= controlledLine }) {
		for _, r := range records {
			outer[p.at(r.start+1).text] = p.wrapRecord(r)
		}
		p.widenFD(d, outer)
	}
	for _, w := range writes {
		if around, ok := outer[p.at(w.start+1).text]; ok {
			p.rewriteWrite(w, around)
		}
		if p.at(w.spacing).is("BEFORE", "AFTER") {
			p.convertSpacing(w.spacing)
		} else {
			p.insertAfter(w.spacing-1, " "+p.at(writes[spaced].spacing).text+" ADVANCING 1 LINES")
			p.Converted(p.number(w.start), "C11", "on the IBM every WRITE to this file must space, so this one gains ADVANCING 1")
		}
	}
}

// wrapper names the new record around an old one, and its spare byte.
type wrapper struct{ record, spare string }

func (p *program) wrapRecord(r description) wrapper {
	name := p.at(r.start + 1).text
	outer := wrapper{p.newName(name, "-CC"), p.newName(name, "-SP")}
	p.replace(r.start, r.start+1, fmt.Sprintf("01  %s.\n02  %s PICTURE X.\n02", outer.record, outer.spare))
	for i := r.start + 1; i < r.end; i++ {
		if level, _ := strconv.Atoi(p.at(i).text); p.isLevel(i) && level == 49 {
			p.Error(p.number(i), "C11", "level 49 leaves no room for the group that carriage control needs; use a lower number")
		} else if p.isLevel(i) && level < 49 {
			p.replace(i, i+1, fmt.Sprintf("%02d", level+1))
		}
	}
	p.Converted(p.number(r.start), "C11", "%s moves into %s, behind a spare byte for carriage control", name, outer.record)
	return outer
}

func (p *program) widenFD(d description, outer map[string]wrapper) {
	end := p.sentenceEnd(d.start, d.end)
	for at := d.start + 2; at < end; at = p.clauseEnd(at, end) {
		for i := at; i < p.clauseEnd(at, end); i++ {
			if n, err := strconv.Atoi(p.at(i).text); err == nil && p.at(at).is("RECORD") {
				p.replace(i, i+1, strconv.Itoa(n+1))
			} else if name := outer[p.at(i).text].record; name != "" && p.at(at).is("DATA") {
				p.replace(i, i+1, name)
			} else {
				continue
			}
			p.Converted(p.number(i), "C11", "the FD follows its records, which gain a byte")
		}
	}
}

// rewriteWrite moves a FROM to the old record first, so that nothing shifts by the spare byte.
func (p *program) rewriteWrite(w write, outer wrapper) {
	p.Converted(p.number(w.start), "C11", "WRITE names %s, which holds the record", outer.record)
	qualifiers := ""
	if w.named > w.start+1 {
		qualifiers = " " + p.spelled(w.start+2, w.named+1)
	}
	statements := "MOVE SPACE TO " + outer.spare + qualifiers + "\nWRITE " + outer.record + qualifiers
	if w.spacing == w.named+1 {
		p.replace(w.start, w.named+1, statements)
		return
	}
	p.replace(w.start, w.named+2, "MOVE")
	p.insertAfter(w.spacing-1, " TO "+p.at(w.start+1).text+qualifiers+"\n"+statements)
}

func (p *program) convertSpacing(at int) {
	if at++; p.at(at).is("ADVANCING") {
		at++
	}
	from := at
	if p.at(at).is("TO") {
		at++
	}
	for end := at + 1; end <= at+3; end++ {
		if name := strings.ReplaceAll(p.spelled(at, end), " ", "-"); slices.Contains(pageNames, name) && name != p.newPage {
			p.replace(from, end, p.channelOne())
			p.Converted(p.number(at), "C11", "%s becomes %s, the name of channel 1", p.spelled(at, end), p.newPage)
			return
		}
	}
}

// channelOne returns the name of the top of a page, and declares one if need be.
func (p *program) channelOne() string {
	if p.newPage != "" {
		return p.newPage
	}
	p.newPage = p.newName("TO-NEW", "-PAGE")
	clause := "C01 IS " + p.newPage
	names := p.find(p.environment, p.data, "SPECIAL-NAMES", ".")
	switch next := p.nextOf(p.environment, p.data, "INPUT-OUTPUT", "FILE-CONTROL"); {
	case names < p.data && p.at(names+2).is(paragraphs...):
		p.insertAfter(names+1, " "+clause+".")
	case names < p.data:
		p.insertAfter(names+1, " "+clause+"\n")
	case p.nextOf(p.environment, p.data, "CONFIGURATION") == p.data:
		p.addBefore(next, "CONFIGURATION SECTION.", "SPECIAL-NAMES. "+clause+".")
	default:
		p.addBefore(next, "SPECIAL-NAMES. "+clause+".")
	}
	return p.newPage
}
