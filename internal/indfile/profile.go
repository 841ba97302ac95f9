package indfile

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// use opens a profile of the built-in host, and returns the order's name and the host's word on the file.
func (s *session) use(ctx context.Context, profile transfer.Profile, verb string) (name, answer string, err error) {
	if !s.host.traits.Profiles {
		return "", "", transfer.ErrNoProfiles(s.link.Host.Name)
	}
	parsed, err := s.host.name(profile.Name + ".txt")
	if err != nil {
		return "", "", err
	} else if err := s.logon.CheckText(profile.Password); err != nil {
		return "", "", fmt.Errorf("the profile's password: %w", err)
	}
	s.broken = true
	for _, step := range []func() error{
		func() error {
			return s.logon.Start(ctx, strings.Join([]string{s.program, wire.UseVerb, profile.Name, verb}, " "))
		},
		func() error { return s.logon.Expect(ctx, irma.Expectation{Text: wire.ProfilePrompt}) },
		func() error { return s.logon.Type(ctx, profile.Password) },
		func() error { return s.logon.Send(ctx, "%ENT") },
	} {
		if err := step(); err != nil {
			return "", "", err
		}
	}
	lines, err := s.logon.Finish(ctx)
	if s.broken = err != nil; err == nil {
		answer, err = profileAnswer(slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, wire.ProfilePrompt) }))
	}
	return parsed.Remote, answer, err
}

// profileAnswer returns what follows the host's word of success, or else all that it said as a refusal.
func profileAnswer(lines []string) (string, error) {
	text := strings.TrimSpace(strings.Join(lines, "\n"))
	if answer, ok := strings.CutPrefix(text, wire.ProfileReady); ok {
		answer, _, _ = strings.Cut(answer, "\n")
		return strings.TrimSpace(answer), nil
	}
	return "", fault.Denied.Errorf("%s", strings.TrimSpace(strings.TrimPrefix(text, wire.ProfileRefused)))
}

func (s *session) getByProfile(ctx context.Context, down transfer.Download) error {
	name, answer, err := s.use(ctx, down.Profile, "GET")
	if err != nil {
		return err
	}
	file := transfer.File{Name: down.Name, Text: true, Format: record.Format{Recfm: record.Fixed}}
	if _, err := fmt.Sscan(answer, &file.Format.Lrecl, &file.Records, &file.Codepage); err != nil {
		return fault.Failed.Errorf("the host describes the profile as %q: %w", answer, err)
	}
	file.Size = file.Records * int64(file.Format.Lrecl)
	down.Meter.Total.Store(file.Size)
	return s.receive(ctx, order{name: name, profile: true}, down.Meter, func(stream io.Reader) error {
		return down.Store(file, record.CheckEnd(stream, func(size int64) error {
			if size != file.Size {
				return fault.Failed.Errorf("the host announced %d bytes, and %d came", file.Size, size)
			}
			return nil
		}))
	})
}

func (s *session) putByProfile(ctx context.Context, up transfer.Upload) (receipt transfer.Receipt, err error) {
	o, err := s.planPut(up, entry{})
	if err != nil {
		return receipt, err
	}
	if o.name, _, err = s.use(ctx, up.Profile, "PUT"); err != nil {
		return receipt, err
	}
	if o.profile = true; o.crlf {
		// The host would split a line that is too long, where it must refuse it.
		o.format.Lrecl = record.MaxLrecl
	} else if !up.File.Text && s.padding(up.File) > 0 {
		return receipt, fault.Input.Errorf("the file is no whole number of records of %d bytes", up.File.Format.Lrecl)
	}
	_, sendErr := s.send(ctx, o, s.outgoing(ctx, up, o.method), up.Meter)
	if s.Broken() || ctx.Err() != nil {
		return receipt, sendErr
	}
	lines, err := s.run(ctx, s.program+" "+wire.ReportVerb)
	if err != nil {
		return receipt, sendErr
	}
	if receipt.Outcome, err = profileAnswer(lines); sendErr != nil && err == nil {
		return receipt, sendErr
	}
	return receipt, err
}
