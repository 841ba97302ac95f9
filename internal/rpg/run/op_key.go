package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
)

func (m *machine) ask(f *file, prompt display.Prompt) (typed []byte, key int) {
	typed, key, err := m.screen.Ask(m.ctx, f.Name, prompt)
	check(err)
	m.steps, m.answered = 0, true
	return typed, key
}

// promptOf returns the KEYBORD file of a KEY or SET, and the text of factor 1.
func (m *machine) promptOf(c *member.Calc) (f *file, text []byte) {
	if f = m.files[c.File.Index]; f.unused {
		m.halt("%s needs %s, whose switch is off", c.Code, f.Name)
	} else if c.Factor1.Field != nil {
		text = m.span(c.Factor1)
	}
	return f, text
}

// keyIn carries out KEY. Enter alone leaves zeros or blanks.
func (m *machine) keyIn(c *member.Calc) {
	f, text := m.promptOf(c)
	length := min(c.Result.Length, member.Columns*(member.Rows-1))
	typed, _ := m.ask(f, display.Prompt{Text: text, Length: length, Scale: c.Result.Scale, Numeric: c.Result.Numeric})
	if c.Result.Numeric {
		m.store(c, 0, decimal.New(m.units(c.Result.Field, typed), c.Result.Scale))
		return
	}
	fill(m.span(c.Result), decimal.Blank)
	if copy(m.span(c.Result), typed); decimal.IsBlank(typed) {
		m.signal(c.Sets, 0)
	} else {
		m.signal(c.Sets, 1)
	}
}

// set carries out SET, which waits only if it names command keys.
func (m *machine) set(c *member.Calc) {
	f, text := m.promptOf(c)
	prompt := display.Prompt{Text: text}
	for _, indicator := range []member.Indicator{c.Sets.High, c.Sets.Low, c.Sets.Equal} {
		if m.on[indicator] = false; indicator != member.None {
			prompt.Keys = append(prompt.Keys, int(indicator-member.KA)+1)
		}
	}
	if prompt.Keys == nil {
		m.work(outputSteps)
		m.show(func() error { return m.screen.Say(m.ctx, f.Name, text) })
	} else if _, key := m.ask(f, prompt); key > 0 {
		m.on[int(member.KA)+key-1] = true
	}
}
