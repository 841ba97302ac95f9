package ftptest

import (
	"bytes"
	"strings"

	"xfer/internal/record"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
)

// Behind shows the conformance suite the files under a prefix, as the host at the end of a link.
func (h *Host) Behind(link transfer.Link, prefix string) linktest.Host {
	return linktest.Host{
		Link:  link,
		Plant: func(name string, s linktest.Stored) { h.Plant(prefix+name, FileOf(s)) },
		Stored: func(name string) (linktest.Stored, bool) {
			file, exists := h.Stored(prefix + name)
			return file.AsStored(), exists
		},
	}
}

// FileOf is the reverse of AsStored.
func FileOf(s linktest.Stored) File {
	records, _ := s.Records()
	if s.Format.Recfm == record.Variable {
		return File{Recfm: "VB", Lrecl: s.Format.Lrecl + record.RDWSize, Records: records}
	}
	return File{Recfm: "FB", Lrecl: s.Format.Lrecl, Records: records}
}

// AsStored is the file as the conformance suite describes one.
func (file File) AsStored() linktest.Stored {
	if !strings.HasPrefix(file.Recfm, "V") {
		return linktest.Stored{Format: record.Format{Recfm: record.Fixed, Lrecl: file.Lrecl}, Image: bytes.Join(file.Records, nil)}
	}
	s := linktest.Stored{Format: record.Format{Recfm: record.Variable, Lrecl: file.Lrecl - record.RDWSize, RDW: true}}
	for _, data := range file.Records {
		s.Image = record.AppendRDW(s.Image, data)
	}
	return s
}
