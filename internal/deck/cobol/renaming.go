package cobol

import (
	"slices"

	"xfer/internal/deck/card"
)

// description is the tokens of an FD with its records.
type description struct{ start, end int }

// descriptionOf is empty for a file that has no FD.
func (p *program) descriptionOf(name string) description {
	start := p.find(p.data, p.procedure, "FD", name)
	end := min(start+1, p.procedure)
	for end < p.procedure && (!p.at(end-1).is(".") || p.isLevel(end)) {
		end++
	}
	return description{start, end}
}

// copyRenamed gives each file that renames another a copy of its description.
func (p *program) copyRenamed() {
	for _, f := range p.files {
		if f.renames == "" {
			continue
		}
		d := p.descriptionOf(f.renames)
		if d.start == d.end || p.at(d.end).card == p.at(d.end-1).last().card || p.at(d.start-1).card == p.at(d.start).card {
			p.Error(f.number, "C9", "%s has no FD on cards of its own to copy; write one for %s", f.renames, f.name)
			continue
		}
		copied := newText(p.cards[p.at(d.start).card : p.at(d.end-1).last().card+1])
		copied.replace(1, 2, f.name)
		next := p.at(d.end-1).last().card + 1
		p.added[next] = append(p.added[next], copied.punch()...)
		p.Converted(f.number, "C9", "RENAMING is left out, and the description of %s is copied for %s", f.renames, f.name)
	}
	for _, f := range p.files {
		sharers := slices.DeleteFunc(slices.Clone(p.files), func(other *file) bool { return other != f && other.renames != f.name })
		if len(sharers) > 1 {
			p.qualify(sharers, p.descriptionOf(f.name))
		}
	}
}

// qualify deals with the uses of names that several files now have, where they do not say of which.
func (p *program) qualify(sharers []*file, d description) {
	names := map[string]bool{}
	for i := d.start; i < d.end; i++ {
		if p.isLevel(i) && !p.at(i+1).is("FILLER") {
			names[p.at(i+1).text] = true
		}
	}
	written := slices.DeleteFunc(slices.Clone(sharers), func(f *file) bool { return !p.opensForOutput(f) })
	// A file that is only read INTO or written FROM another record has no use for its own fields.
	direct := slices.DeleteFunc(slices.Clone(sharers), func(f *file) bool { return !p.usesOwnRecord(f, slices.Contains(written, f), names) })
	for i := p.procedure; i < len(p.tokens); i++ {
		if t := p.tokens[i]; t.literal || !names[t.text] {
			continue
		}
		first, last := i, p.qualifiedUpTo(i)
		candidates := direct
		if i = last; p.at(first - 1).is("WRITE") {
			candidates = written
		}
		switch {
		case p.fileNamed(p.at(last).text) != nil || !names[p.at(last).text]:
		case len(candidates) == 1:
			p.insertAfter(last, " OF "+candidates[0].name)
			p.Converted(p.number(first), "C9", "%s is now in several files, and is qualified with %s", p.at(first).text, candidates[0].name)
		default:
			p.Error(p.number(first), "C9", "%s is now in several files; add OF and the name of the one that is meant", p.at(first).text)
		}
	}
}

// qualifiedUpTo returns the place of the last name in NAME OF GROUP OF FILE.
func (p *program) qualifiedUpTo(i int) int {
	for p.at(i+1).is("OF", "IN") && i+2 < len(p.tokens) {
		i += 2
	}
	return i
}

func (p *program) opensForOutput(f *file) bool {
	for i := p.find(p.procedure, len(p.tokens), "OUTPUT"); i < len(p.tokens); i = p.find(i+1, len(p.tokens), "OUTPUT") {
		for at := i + 1; p.fileNamed(p.at(at).text) != nil || p.at(at).is("WITH", "NO", "REWIND"); at++ {
			if p.at(at).is(f.name) {
				return true
			}
		}
	}
	return false
}

func (p *program) usesOwnRecord(f *file, written bool, names map[string]bool) bool {
	for i := p.procedure; i < len(p.tokens); i++ {
		if p.at(i).is("READ") && p.at(i+1).is(f.name) && p.nextOf(i+2, i+4, "INTO") == i+4 {
			return true
		}
		if last := p.qualifiedUpTo(i + 1); written && p.at(i).is("WRITE") && names[p.at(i+1).text] && !p.at(last+1).is("FROM") &&
			(last == i+1 || p.at(last).is(f.name)) {
			return true
		}
	}
	return false
}

func (f *file) onPaper() bool { return f.device != "" && f.device != card.Tape }
