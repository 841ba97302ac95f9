package ftp_test

import (
	"bytes"
	"context"
	"strings"
	"testing"

	"xfer/internal/ftp"
	"xfer/internal/ftp/ftptest"
	"xfer/internal/line"
	"xfer/internal/record"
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

func asFile(s linktest.Stored) ftptest.File {
	records, _ := s.Records()
	if s.Format.Recfm == record.Variable {
		return ftptest.File{Recfm: "VB", Lrecl: s.Format.Lrecl + record.RDWSize, Records: records}
	}
	return ftptest.File{Recfm: "FB", Lrecl: s.Format.Lrecl, Records: records}
}

func asStored(file ftptest.File) linktest.Stored {
	if !strings.HasPrefix(file.Recfm, "V") {
		return linktest.Stored{Format: record.Format{Recfm: record.Fixed, Lrecl: file.Lrecl}, Image: bytes.Join(file.Records, nil)}
	}
	s := linktest.Stored{Format: record.Format{Recfm: record.Variable, Lrecl: file.Lrecl - record.RDWSize, RDW: true}}
	for _, data := range file.Records {
		s.Image = record.AppendRDW(s.Image, data)
	}
	return s
}

func backDoor(t *testing.T, host *ftptest.Host, prefix string) linktest.Host {
	return linktest.Host{
		Link:  linkTo(t, host.URL()),
		Plant: func(name string, s linktest.Stored) { host.Plant(prefix+name, asFile(s)) },
		Stored: func(name string) (linktest.Stored, bool) {
			file, exists := host.Stored(prefix + name)
			return asStored(file), exists
		},
	}
}

func TestZOSConforms(t *testing.T) {
	for name, options := range map[string]ftptest.Options{"plain": {JobPolls: 1}, "TLS behind NAT": {TLS: true, NoEPSV: true, JESLevelOne: true}} {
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
