// Package cobol converts the source of a NEAC 2200 COBOL program for IBM's DOS COBOL.
package cobol

import (
	"fmt"
	"slices"
	"strings"

	"xfer/internal/deck/card"
)

// program is the state of one conversion. Each step reads the tokens, and notes its changes.
type program struct {
	card.Program
	*card.Log
	*text
	site card.Site
	// The places of the divisions' headers; that of one which is missing is the next one's.
	environment, data, procedure int
	// words holds all that the program uses, so that a new name is none of them.
	words map[string]bool
	files []*file
	// newPage is the name of channel 1, once there is one.
	newPage string
}

// Convert takes a program's cards, without monitor cards and with their characters translated.
func Convert(cards []card.Card, site card.Site, log *card.Log) card.Program {
	p := &program{Log: log, text: newText(cards), site: site, words: map[string]bool{}}
	for _, t := range p.tokens {
		p.words[t.text] = true
	}
	p.findDivisions()
	p.convertWords()
	p.checkParentheses()
	p.convertEnvironment()
	if slices.ContainsFunc(p.files, func(f *file) bool { return f.renames != "" }) {
		// The copy is of converted cards, and the next step must see it.
		p.reread()
		p.copyRenamed()
		p.reread()
	}
	p.convertFiles()
	p.Cards = p.punch()
	for _, c := range p.Cards {
		if len(c.Text) > card.TextWidth && string(c.Text) != string(cards[c.Number-cards[0].Number].Text) {
			p.Error(c.Number, "C10", "after its changes this card passes column 72; split it")
		}
	}
	return p.Program
}

func (p *program) findDivisions() {
	p.procedure = p.find(0, len(p.tokens), "PROCEDURE", "DIVISION")
	p.data = p.find(0, p.procedure, "DATA", "DIVISION")
	p.environment = p.find(0, p.data, "ENVIRONMENT", "DIVISION")
}

// reread makes the changes so far.
func (p *program) reread() {
	p.text = newText(p.punch())
	p.findDivisions()
}

// newName returns a name of at most 30 characters that the program does not use.
func (p *program) newName(stem, suffix string) string {
	const longest = 30
	for n, end := 2, suffix; ; n, end = n+1, fmt.Sprint(suffix, n) {
		if name := strings.TrimRight(stem[:min(len(stem), longest-len(end))], "-") + end; !p.words[name] {
			p.words[name] = true
			return name
		}
	}
}

// sentenceEnd returns the place of the next period, or end.
func (p *program) sentenceEnd(start, end int) int { return p.find(start, end, ".") }

// isLevel reports whether a token is the level number that starts an entry.
func (p *program) isLevel(i int) bool {
	t := p.at(i)
	return p.at(i-1).is(".") && !t.literal && len(t.text) <= 2 && t.text != "" && strings.Trim(t.text, "0123456789") == ""
}

// convertWords gives the program its name, its literals apostrophes, and reserved names new ones.
func (p *program) convertWords() {
	if at := p.find(0, p.environment, "PROGRAM-ID", "."); at < p.environment {
		p.Name = p.at(at + 2).text
	}
	renamed, notes := map[string]string{}, map[string]string{}
	for i := p.environment; i < len(p.tokens); i++ {
		if t := p.tokens[i]; reserved[t.text] && renamed[t.text] == "" && p.declares(i) {
			renamed[t.text] = p.newName(t.text, "-X")
			notes[t.text] = t.text + " is reserved on the IBM, and becomes " + renamed[t.text]
		}
	}
	for i := p.environment; i < len(p.tokens); i++ {
		switch t := p.tokens[i]; {
		case i > p.procedure && t.is("NOTE") && p.at(i-1).is("."):
			i = p.sentenceEnd(i, len(p.tokens))
		case t.literal && t.text[0] == '"' && strings.Contains(strings.ReplaceAll(t.text[1:len(t.text)-min(1, len(t.text)-1)], `""`, ""), "'"):
			p.Error(p.number(i), "C13", "the IBM ends a literal at an apostrophe, and this one holds one; use QUOTE for it")
		case t.literal && t.text[0] == '"':
			for _, part := range append([]piece{t.piece}, t.more...) {
				p.edits[part.card] = append(p.edits[part.card], edit{part, requote(p.cards[part.card].Text[part.start:part.end])})
			}
			p.Converted(p.number(i), "C13", "the literal gets apostrophes in place of quotation marks")
		case !t.literal && renamed[t.text] != "":
			p.replace(i, i+1, renamed[t.text])
			p.tokens[i].text = renamed[t.text]
			p.Converted(p.number(i), "C3", "%s", notes[t.text])
		case t.is("ENTER", "COPY", "INCLUDE"):
			p.Error(p.number(i), "C14", "%s brings in NEAC code or text that is not in the deck; put its COBOL here", t.text)
		}
	}
}

// checkParentheses catches a deck from an 029, whose < the other tables turn into a parenthesis.
func (p *program) checkParentheses() {
	depth := 0
	for i := p.procedure; i < len(p.tokens); i++ {
		switch t := p.tokens[i]; {
		case t.is("NOTE") && p.at(i-1).is("."):
			i = p.sentenceEnd(i, len(p.tokens))
		case t.is("("):
			depth++
		case t.is(")") && depth > 0:
			depth--
		case t.is(")"):
			p.Error(p.number(i), "C10", "this ) closes nothing; if it was meant as <, check --punch")
		case t.is("."):
			depth = 0
		}
	}
}

// requote changes the quotes at the ends of a literal's piece. A doubled one inside stands for itself.
func requote(piece []rune) string {
	inner := string(piece[1:])
	trailing := len(inner) - len(strings.TrimRight(inner, `"`))
	if trailing%2 == 1 {
		inner = inner[:len(inner)-1] + "'"
	}
	return "'" + strings.ReplaceAll(inner, `""`, `"`)
}

// declares reports whether the token at i is a name where the program introduces one.
func (p *program) declares(i int) bool {
	before := p.at(i - 1)
	switch {
	case i < p.data:
		return before.is("SELECT", "OPTIONAL") || before.is("IS") && p.at(i-2).is(pageNames...)
	case i < p.procedure:
		return p.isLevel(i-1) || before.is("FD", "SD", "INDEXED") || before.is("BY") && p.at(i-2).is("INDEXED")
	}
	return before.is(".") && p.tokens[i].start < areaB && p.at(i+1).is(".", "SECTION")
}
