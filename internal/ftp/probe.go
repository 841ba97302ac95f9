package ftp

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// Report is the object of probe --json. Its fields are named as those for a 3270 host.
type Report struct {
	Host     string  `json:"host"`
	TLS      bool    `json:"tls"`
	System   string  `json:"system,omitempty"`
	Greeting string  `json:"greeting,omitempty"`
	Passive  string  `json:"passive,omitempty"`
	Trials   []Trial `json:"trials,omitempty"`
	Leftover string  `json:"leftover,omitempty"`
	Config   string  `json:"config,omitempty"`
	Error    string  `json:"error,omitempty"`
}

// Trial is one thing that a probe tried.
type Trial struct {
	Name  string `json:"name"`
	Error string `json:"error,omitempty"`
}

// Probe logs on, and tries with a scratch file what transfers depend on. It fails if any trial does.
func (l *Link) Probe(ctx context.Context, codepage string) (report Report, err error) {
	defer func() {
		if report.Host = l.Host.Name; err != nil {
			report.Error = err.Error()
		}
	}()
	s, err := l.open(ctx)
	if err != nil {
		return report, err
	}
	defer s.quit()
	report = Report{TLS: s.tls != nil, System: s.system.name, Greeting: s.greeting.words()[0], Config: s.config(codepage)}
	try := func(name string, trial func() error) bool {
		s.spent = s.spent || s.Broken()
		failure := trial()
		if report.Trials = append(report.Trials, Trial{Name: name}); failure != nil {
			report.Trials[len(report.Trials)-1].Error = failure.Error()
			err = cmp.Or[error](err, fault.KindOf(failure).Errorf("the trial of %s failed: %w", name, failure))
		}
		return failure == nil
	}
	scratch := s.scratchName()
	stored := try("fixed records", func() error { return s.tryFile(ctx, scratch, record.Format{Recfm: record.Fixed, Lrecl: 64}) })
	if report.Passive = "EPSV"; s.noEPSV {
		report.Passive = "PASV"
	}
	if stored && s.system.variable {
		try("V records", func() error {
			return s.tryFile(ctx, scratch, record.Format{Recfm: record.Variable, Lrecl: 251, RDW: true})
		})
	}
	if stored {
		try("listing", func() error { return s.tryListing(ctx, scratch) })
		if s.spent = s.spent || s.Broken(); s.Remove(context.WithoutCancel(ctx), scratch) != nil {
			report.Leftover = scratch
		}
	}
	if s.system.jobs {
		// A site may close JES to FTP, which spoils no transfer.
		failure := err
		try("jobs", func() error { return s.enterJES(ctx, "") })
		err = failure
	}
	return report, cmp.Or(ctx.Err(), err)
}

func (s *session) scratchName() string {
	word := spareWord()
	if s.system == ibmi {
		return member{"QTEMP", word, word}.String()
	}
	return word + ".XFER"
}

// tryFile stores all 256 bytes and reads them back. A second call also tries the replacing of a file.
func (s *session) tryFile(ctx context.Context, name string, format record.Format) error {
	var image []byte
	const records = 4
	for n := range records {
		data := make([]byte, 256/records)
		for i := range data {
			data[i] = byte(n*len(data) + i)
		}
		if format.RDW {
			image = record.AppendRDW(image, append(data, bytes.Repeat([]byte{ebcdicBlank}, n)...))
		} else {
			image = append(image, data...)
		}
	}
	_, err := s.Put(ctx, transfer.Upload{
		File:  transfer.File{Name: name, Format: format, Size: int64(len(image)), Records: records},
		Image: bytes.NewReader(image), Verify: true, Unchanged: func() error { return nil }, Meter: new(meter.Meter),
	})
	return err
}

func (s *session) tryListing(ctx context.Context, name string) error {
	files, err := s.List(ctx, name)
	if err == nil && (len(files) != 1 || files[0].Name != name) {
		return fault.Failed.Errorf("the host's listing does not show %s", name)
	}
	return err
}

// config is the host's entry for a config file.
func (s *session) config(codepage string) string {
	endpoint, name := s.endpoint, s.link.Host.Name
	if endpoint.System = s.system.name; strings.Contains(name, ":") { // a URL, not a name from the config
		name = s.system.name
	}
	page := strconv.Quote(codepage)
	if codepage == "" {
		page = `"037"  # no probe can tell this; Thai hosts use 838 or 1160`
	}
	return fmt.Sprintf("hosts:\n  %s:\n    url: %q\n    user: %q\n    codepage: %s\n", name, endpoint.String(), s.link.Host.User, page)
}
