package indfile

import (
	"context"
	"regexp"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// dialect is all that differs from one kind of host to the next. Each has a file: tso.go, cms.go and cics.go,
// and builtin.go for what the built-in host adds to them.
type dialect struct {
	// system is the value of system= in a URL.
	system string
	traits transfer.Traits
	name   func(spelled string) (transfer.Name, error)

	// opener stands between a command's file and its options. valued is the format of an option with a value.
	opener, valued string
	// binary and noCRLF are the options that turn ASCII and CRLF off, where those are the default.
	binary, noCRLF string
	// textOption, if there is one, tells the host the code page of a text file.
	textOption string
	// allocation, if set, gives the options that make room for a new file. The format is as the host counts it.
	allocation func(options Options, format record.Format, size int64) []string
	// advice gives the remedy for refusals, by their number.
	advice map[int]string
	// refusal finds a line that turns a command down, where no return code does. keeping is zero on a system with no such commands.
	refusal *regexp.Regexp
	keeping keeping

	// lookUp and list are nil where there is no catalog. For writing, a member stands for its library.
	lookUp func(s *session, ctx context.Context, name string, writing bool) (entry, error)
	list   func(s *session, ctx context.Context, pattern string) ([]transfer.File, error)

	// formatless means that files have no RECFM and LRECL, so that only line ends can carry records.
	formatless bool
	// keepsAllocation means that an upload over a file may leave its format as it was.
	keepsAllocation bool
	// countsRecords means that the catalog tells how many records a file has.
	countsRecords bool
	// holdsLogon means that the user stays logged on when the connection drops.
	holdsLogon bool
	// atomic means that the host stores a file whole and as it was told, or else keeps the old one and says why.
	atomic bool
}

const (
	usualPage = "037"
	// usualLrecl is that of a new V file whose records fit: the most that every known host takes.
	usualLrecl = 255
)

func dialectOf(system string) dialect {
	for _, d := range []dialect{tsoDialect(), cmsDialect(), cicsDialect()} {
		if d.traits.System = d.system; d.system == system {
			return d
		}
	}
	return dialect{
		traits: transfer.Traits{Codepage: usualPage, Catalog: true},
		name:   func(string) (transfer.Name, error) { return transfer.Name{}, errNoSystem() },
	}
}

func errNoSystem() error {
	return fault.Input.Errorf("the host's system is not known, and names and commands depend on it").
		WithHint("add system=tso, system=cms or system=cics to its URL; xfer probe finds out which")
}

// at narrows a dialect to what a site's options allow.
func (d dialect) at(site Options) dialect {
	d.traits.Commands, d.traits.Housekeeping = true, d.keeping.erase != "" || d.system == ""
	if d.traits.KeepsRecords = site.RDW && !d.formatless; site.NoLookup {
		d.traits.Catalog, d.traits.KeepsFormat, d.lookUp = false, false, nil
	}
	return d
}
