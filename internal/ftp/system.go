package ftp

import (
	"context"
	"regexp"
	"strings"

	"xfer/internal/record"
	"xfer/internal/transfer"
)

// system is all that differs between kinds of server.
type system struct {
	name string
	// greeting and syst recognise it by its first reply, and by its answer to SYST.
	greeting, syst *regexp.Regexp
	// variable means that V records cross whole.
	variable, appends, jobs bool
	// isStream reports whether a name or a pattern is that of a byte stream. fileName reads any other.
	isStream func(spelled string) bool
	fileName func(spelled string) (transfer.Name, error)
	// start readies a new logon, and returns what serves the names that are not streams.
	start func(ctx context.Context, s *session, welcome reply) (filer, error)
}

// filer serves one kind of name, as transfer.Session, Describer and Housekeeper define.
type filer interface {
	describe(ctx context.Context, name string) (transfer.File, bool, error)
	put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error)
	get(ctx context.Context, down transfer.Download) error
	list(ctx context.Context, pattern string) ([]transfer.File, error)
	remove(ctx context.Context, name string) error
	rename(ctx context.Context, from, to string, replace bool) error
}

var (
	zos = &system{
		name: "zos", greeting: regexp.MustCompile(`(?i)IBM FTP CS`), syst: regexp.MustCompile(`(?i)z/OS|^MVS\b`),
		variable: true, appends: true, jobs: true,
		isStream: func(spelled string) bool { return strings.HasPrefix(spelled, "/") }, fileName: dataSetName, start: startZOS,
	}
	// Its APPE overwrites (mvslovers/ftpd).
	mvs38 = &system{
		name: "mvs38", greeting: regexp.MustCompile(`(?i)MVS 3\.8`), syst: regexp.MustCompile(`(?i)running on MVS\b`),
		isStream: never, fileName: mvs38Name, start: startDataSets,
	}
	ibmi = &system{
		name: "ibmi", greeting: regexp.MustCompile(`(?i)\bQTCP at\b`), syst: regexp.MustCompile(`(?i)OS/400|i5/OS|IBM i\b`),
		appends: true, isStream: isIFSName, fileName: memberName, start: startIBMi,
	}
	vm = &system{
		name: "vm", greeting: regexp.MustCompile(`(?i)\bIBM VM\b`), syst: regexp.MustCompile(`\bVM\b`),
		isStream: never, fileName: cmsName, start: startVM,
	}
	plain = &system{
		name: "plain", variable: true, appends: true, isStream: func(string) bool { return true },
		start: func(_ context.Context, s *session, _ reply) (filer, error) { return streams{s}, nil },
	}
	// ibmSystems has mvs38 first, since its answer to SYST fits zos too.
	ibmSystems = []*system{mvs38, zos, ibmi, vm}
)

func never(string) bool { return false }

func systemNamed(name string) *system {
	for _, known := range append([]*system{plain}, ibmSystems...) {
		if known.name == name {
			return known
		}
	}
	return nil
}

func (y *system) traits() transfer.Traits {
	return transfer.Traits{
		System: y.name, Codepage: "037", Catalog: true, Housekeeping: true, Commands: true,
		KeepsRecords: y.variable || y == ibmi, KeepsFormat: y != plain, NoAppend: !y.appends, Jobs: y.jobs,
		// An LRECL counts a V record's length word, and a block holds its own beside it (DFSMS Using Data Sets).
		Variable: transfer.VariableRules{LengthWord: record.RDWSize, Usual: 255 - record.RDWSize, Most: record.MaxLrecl - 2*record.RDWSize},
	}
}

// identify asks SYST only where the greeting does not tell.
func (s *session) identify(ctx context.Context) (*system, error) {
	for _, known := range ibmSystems {
		if known.greeting.MatchString(s.greeting.text()) {
			return known, nil
		}
	}
	answer, err := s.ask(ctx, "SYST")
	for _, known := range ibmSystems {
		if answer.positive() && known.syst.MatchString(answer.text()) {
			return known, nil
		}
	}
	return plain, err
}
