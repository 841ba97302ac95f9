package hydra

import (
	"slices"

	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// Host is what the link knows of a host before the logon.
type Host struct {
	Name, User string
	Ports      []line.Port
	Script     expect.Script
}

// Scripted reports whether the host is driven by a script, or by no dialogue at all, and not by the built-in host's.
func (h Host) Scripted() bool {
	return !h.Script.IsZero() || slices.ContainsFunc(h.Ports, func(p line.Port) bool { return p.Endpoint.Dialogue == "none" })
}
