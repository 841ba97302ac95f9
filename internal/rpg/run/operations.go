package run

import "xfer/internal/rpg/run/member"

type operation func(m *machine, c *member.Calc)

// operations holds all but those that choose the next line, which calculate carries out itself.
// Each family has a source file of its own.
var operations = [...]operation{
	member.Add:       eachElement((*machine).arithmetic),
	member.Sub:       eachElement((*machine).arithmetic),
	member.Mult:      eachElement((*machine).arithmetic),
	member.Div:       eachElement((*machine).arithmetic),
	member.ZeroAdd:   eachElement((*machine).arithmetic),
	member.ZeroSub:   eachElement((*machine).arithmetic),
	member.Sqrt:      eachElement((*machine).arithmetic),
	member.Remainder: (*machine).moveRemainder,

	member.Move:     eachElement((*machine).move),
	member.MoveLeft: eachElement((*machine).move),
	member.MoveZone: eachElement((*machine).move),

	member.CrossFoot: (*machine).crossFoot,
	member.MoveArray: (*machine).moveArray,
	member.Sort:      (*machine).sortArray,
	member.Lookup:    (*machine).lookUp,

	member.Compare:  func(m *machine, c *member.Calc) { m.accepts(c) },
	member.SetOn:    (*machine).setIndicators,
	member.SetOff:   (*machine).setIndicators,
	member.TestZone: (*machine).operateOnByte,
	member.TestBits: (*machine).operateOnByte,
	member.BitsOn:   (*machine).operateOnByte,
	member.BitsOff:  (*machine).operateOnByte,

	member.Read:      (*machine).read,
	member.Chain:     (*machine).search,
	member.ReadEqual: (*machine).search,
	member.ReadPrior: (*machine).search,
	member.SetLimit:  (*machine).setLimit,
	member.Force:     (*machine).force,
	member.Except:    (*machine).except,

	member.Key:         (*machine).keyIn,
	member.Set:         (*machine).set,
	member.Acquire:     (*machine).chooseDisplay,
	member.Release:     (*machine).chooseDisplay,
	member.NextDisplay: (*machine).chooseDisplay,
	member.Shutdown:    (*machine).setIndicators, // off, since nobody shuts this system down

	member.Time: (*machine).time,
	member.Exit: (*machine).exit,
}

// eachElement repeats an operation over a whole array.
func eachElement(operate func(m *machine, c *member.Calc, element int)) operation {
	return func(m *machine, c *member.Calc) {
		count := 1
		if c.Result.Whole() {
			count = shortestArray(c)
			m.work(int64(count))
		}
		for element := range count {
			operate(m, c, element)
		}
	}
}

func shortestArray(c *member.Calc) int {
	count := c.Result.Count
	for _, factor := range []member.Ref{c.Factor1, c.Factor2} {
		if factor.Whole() {
			count = min(count, factor.Count)
		}
	}
	return count
}
