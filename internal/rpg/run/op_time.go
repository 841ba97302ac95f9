package run

import (
	"xfer/internal/rpg/run/decimal"
	"xfer/internal/rpg/run/member"
)

func (m *machine) time(c *member.Calc) {
	now := m.options.Now()
	value := int64(now.Hour()*10000 + now.Minute()*100 + now.Second())
	if c.Result.Length == 12 {
		value = value*1_000_000 + int64(m.dateOf(now))
	}
	m.store(c, 0, decimal.New(value, 0))
}
