package ftp_test

import (
	"context"
	"strings"
	"testing"

	"xfer/internal/ftp"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/line"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

func linkTo(t testing.TB, url string) *ftp.Link {
	t.Helper()
	endpoint, err := line.ParseEndpoint(url)
	testkit.Must(t, err)
	return &ftp.Link{
		Host:     ftp.Host{Name: "test", User: endpoint.User, Endpoints: []line.Endpoint{endpoint}},
		Password: func(context.Context) (string, error) { return ftptest.Password, nil },
	}
}

func backDoor(t *testing.T, host *ftptest.Host, prefix string) linktest.Host {
	return host.Behind(linkTo(t, host.URL()), prefix)
}

func TestZOSConforms(t *testing.T) {
	for name, options := range map[string]ftptest.Options{"plain": {JobPolls: 1},
		"TLS behind NAT": {TLS: true, NoEPSV: true, JESLevelOne: true}} {
		t.Run(name, func(t *testing.T) {
			linktest.Run(t, linktest.Subject{
				New: func(t *testing.T) linktest.Host {
					return backDoor(t, ftptest.StartWith(t, ftptest.ZOS, options), "ALICE.")
				},
				BlockSizes: []int{4096, 256 << 10}, GoodCommand: "UNIT=SYSDA", Deck: ftptest.Deck, NoVerify: true, Untyped: true, PadsFixed: true,
			})
		})
	}
}

func TestFixedOnlyHostsConform(t *testing.T) {
	for system, prefix := range map[ftptest.System]string{ftptest.VM: "", ftptest.MVS38: "ALICE."} {
		t.Run(string(system), func(t *testing.T) {
			linktest.Run(t, linktest.Subject{
				New:        func(t *testing.T) linktest.Host { return backDoor(t, ftptest.Start(t, system), prefix) },
				BlockSizes: []int{80}, GoodCommand: "NOOP", FixedOnly: true, NoAppend: true, NoVerify: true, Untyped: true, PadsFixed: true,
			})
		})
	}
}

// remaking stands for an operator who deletes a physical file whose record length the suite is about to change.
// The suite also renames across files, which IBM i cannot.
type remaking struct {
	*ftp.Link
	host *ftptest.Host
}

type remakingSession struct {
	transfer.Session
	host *ftptest.Host
}

func (l remaking) Open(ctx context.Context) (transfer.Session, error) {
	session, err := l.Link.Open(ctx)
	if err != nil {
		return nil, err
	}
	return remakingSession{session, l.host}, nil
}

func (s remakingSession) Traits() transfer.Traits {
	traits := s.Session.Traits()
	traits.Housekeeping = false
	return traits
}

func (s remakingSession) Command(ctx context.Context, line string) ([]string, error) {
	return s.Session.(transfer.Commander).Command(ctx, line)
}

func (s remakingSession) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	whole, _ := physical(up.File.Name)
	if old, exists := s.host.Stored(whole); exists && old.Lrecl != up.File.Format.Lrecl {
		if _, err := s.Command(ctx, "DLTF FILE("+whole+")"); err != nil {
			return transfer.Receipt{}, err
		}
	}
	return s.Session.Put(ctx, up)
}

func physical(name string) (whole, member string) {
	file, rest, _ := strings.Cut(name, ".")
	return "PAY/" + file, "PAY/" + file + "(" + rest + ")"
}

func TestIBMiConforms(t *testing.T) {
	linktest.Run(t, linktest.Subject{
		New: func(t *testing.T) linktest.Host {
			host := ftptest.Start(t, ftptest.IBMi)
			return linktest.Host{
				Link: remaking{linkTo(t, host.URL()), host},
				Plant: func(name string, s linktest.Stored) {
					whole, member := physical(name)
					host.Plant(whole, ftptest.File{Lrecl: s.Format.Lrecl})
					host.Plant(member, ftptest.FileOf(s))
				},
				Stored: func(name string) (linktest.Stored, bool) {
					whole, member := physical(name)
					file, _ := host.Stored(whole)
					stored, exists := host.Stored(member)
					stored.Lrecl = file.Lrecl
					return stored.AsStored(), exists
				},
			}
		},
		BlockSizes: []int{80}, GoodCommand: "ADDLIBLE PAY", FixedOnly: true, NoVerify: true, Untyped: true, PadsFixed: true,
	})
}
