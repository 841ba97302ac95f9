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

// Foreign reports whether the host is reached by a script, or by none, and not by the built-in host's dialogue.
func (h Host) Foreign() bool {
	return !h.Script.IsZero() || slices.ContainsFunc(h.Ports, func(p line.Port) bool { return p.Endpoint.Dialogue == "none" })
}
