package mainframe

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/host"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
)

const blank = 0x40

// carrier is one transfer's way to the terminal: DFT or CUT. A failure of the terminal itself is also left in the console.
type carrier interface {
	// receive starts an upload. Its reader gives io.EOF only where the terminal said so.
	receive() (io.Reader, error)
	send(data io.Reader) error
	// finish gives the terminal the last word.
	finish(message string, complete bool) error
}

var errCanceled = fault.Canceled.Errorf("the terminal canceled the transfer")

// movement is a transfer under way.
type movement struct {
	order
	carrier   carrier
	result    host.Result
	meter     meter.Meter
	segmented bool
}

func (c *session) indFile(operands string) error {
	switch verb, rest, _ := strings.Cut(operands, " "); verb {
	case wire.UseVerb:
		return c.useProfile(rest)
	case wire.ReportVerb:
		c.printf("%s", c.use.report)
		return nil
	}
	c.patience = cmp.Or(c.port.Patience, defaultPatience)
	m := &movement{result: host.Result{Time: time.Now(), User: c.user, Protocol: "3270", Line: c.port.Name, Direction: "download"}}
	if m.carrier, c.failure = c.pickCarrier(&m.meter); c.failure != nil {
		return c.failure
	}
	var err error
	if m.order, err = c.parseOrder(operands); m.put {
		m.result.Direction = "upload"
	}
	if err == nil {
		m.result.File = m.file.String()
		if m.put {
			err = c.store(m)
		} else {
			err = c.fetch(m)
		}
	}
	c.record(m, err)
	c.noteOutcome(m, err)
	if c.failure != nil {
		return c.failure
	}
	message := c.transMessage(m, err)
	if failure := m.carrier.finish(message, err == nil); failure != nil {
		c.failure = failure
	}
	// The frames have taken the screen.
	c.rows = nil
	if err != nil {
		return fault.KindOf(err).Errorf("%s", message)
	}
	c.printf("%s", message)
	return nil
}

func (c *session) pickCarrier(m *meter.Meter) (carrier, error) {
	const smallestLimit, largestLimit = 256, 32767
	if !c.port.CUT {
		offer, err := c.query()
		if err != nil {
			return nil, err
		} else if min(offer.inLimit, offer.outLimit) >= smallestLimit {
			return &dft{console: &c.console, meter: m, inLimit: min(offer.inLimit, largestLimit), outLimit: min(offer.outLimit, largestLimit)}, nil
		}
	}
	return &cut{console: &c.console, meter: m}, nil
}

func (c *session) transMessage(m *movement, err error) string {
	number := wire.TransReadFailed
	refused, isRefusal := errors.AsType[refusal](err)
	switch {
	case err == nil && m.segmented:
		return "TRANS04 File transfer complete, with records segmented"
	case err == nil:
		return "TRANS03 File transfer complete"
	case isRefusal:
		number = refused.number
	case fault.KindOf(err) == fault.NotFound && c.tso:
		number = wire.TransBadName
	case fault.KindOf(err) == fault.NotFound:
		number = wire.TransNoFile
	case errors.Is(err, syscall.ENOSPC):
		number = wire.TransDiskError
	case m.put:
		number = wire.TransWriteFailed
	}
	first, _, _ := strings.Cut(err.Error(), "\n")
	return fmt.Sprintf("TRANS%02d %s", number, first)
}

func (c *session) record(m *movement, failure error) {
	counts := m.meter.Counts()
	result := m.result.Ended(counts, failure)
	c.log.Info(result.Direction, "user", result.User, "file", result.File, "code", result.Code, "bytes",
		result.Bytes, "message", result.Message)
	if err := c.Store.Record(result); err != nil {
		c.log.Error("the result could not be recorded", "error", err)
	}
	if c.Observe != nil {
		c.Observe(result, counts)
	}
}

func (m *movement) describe(file host.File) {
	m.result.Mode, m.result.Records = "binary", file.Records
	if file.Text {
		m.result.Mode = "text"
	}
}

// plan describes the file that an upload makes.
func (c *session) plan(o order) (file host.File, err error) {
	file = host.File{Name: o.file.Name, Text: o.ascii || o.crlf || o.page != ""}
	if o.page != "" {
		page, err := c.Pages.Lookup(o.page)
		if err != nil {
			return file, refuse(wire.TransBadValue, "This host has no code page %.20s", o.page)
		}
		file.Codepage = page.Name()
	}
	if o.appendTo {
		if old, err := c.describe(o.file); err == nil {
			// F records may have come bare or as lines, so the options say nothing of what they are.
			if file.Format = old.Format; old.Format.Recfm == record.Fixed && o.page == "" {
				file.Text = old.Text
			}
			file.Codepage = cmp.Or(file.Codepage, old.Codepage)
			if file.Text != old.Text || !file.Text && old.Format.RDW != o.rdw {
				return file, refuse(wire.TransNotAppend, "The file was sent with other options")
			}
			return file, nil
		} else if fault.KindOf(err) != fault.NotFound {
			return file, err
		}
	}
	if file.Text {
		file.Codepage = cmp.Or(file.Codepage, c.page.Name())
	}
	file.Format, err = c.newFormat(o, file.Text)
	return file, err
}

// store keeps the old file until the terminal has ended the new one.
func (c *session) store(m *movement) error {
	file, err := c.plan(m.order)
	if err != nil {
		return err
	}
	m.describe(file)
	draft, err := c.draftFor(m, file)
	if err != nil {
		return err
	}
	defer draft.Discard()
	stream, err := m.carrier.receive()
	if err != nil {
		return err
	}
	if m.crlf || m.ascii || file.Format.RDW && !m.rdw {
		err = m.storeRecords(draft, stream, file.Format)
	} else if _, err = io.CopyBuffer(draft, stream, make([]byte, 128<<10)); err == nil && file.Format.Recfm == record.Fixed {
		size, _ := draft.Sum()
		lrecl := int64(file.Format.Lrecl)
		_, err = draft.Write(make([]byte, (lrecl-size%lrecl)%lrecl))
	}
	if err != nil {
		return err
	}
	stored, err := draft.Commit(draft.Sum())
	m.result.Records, m.result.Message = stored.Records, draft.Outcome
	return err
}

// storeRecords cuts a stream at its line ends, or without CRLF at the record length.
func (m *movement) storeRecords(draft io.Writer, stream io.Reader, format record.Format) error {
	next := record.NewReader(stream, record.Format{Recfm: record.Fixed, Lrecl: format.Lrecl}).Next
	if m.crlf {
		lines := wire.NewLines(stream, format.Lrecl)
		next = func() ([]byte, error) {
			data, ending, err := lines.Next()
			m.segmented = m.segmented || ending == wire.TooLong
			return data, err
		}
	}
	table, blanks := wire.UsualTable(), bytes.Repeat([]byte{blank}, format.Lrecl)
	for image := []byte(nil); ; {
		data, err := next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if m.ascii {
			table.Apply(data)
		}
		if format.RDW {
			image = record.AppendRDW(image[:0], data)
		} else {
			image = append(append(image[:0], data...), blanks[len(data):]...)
		}
		if _, err := draft.Write(image); err != nil {
			return err
		}
	}
}

func (c *session) fetch(m *movement) error {
	file, err := c.imageFor(m)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	m.describe(file.File)
	format := file.File.Format
	if !m.ascii && !m.crlf && m.rdw == format.RDW {
		return m.carrier.send(file)
	}
	table := wire.UsualTable()
	toASCII, _ := table.Inverse()
	records, ended, piece := record.NewReader(file, format), !m.crlf, []byte(nil)
	return m.carrier.send(record.Pieces(func([]byte) ([]byte, error) {
		data, err := records.Next()
		switch {
		case err == io.EOF && !ended:
			ended = true
			return []byte{wire.FileEnd}, nil
		case err != nil:
			return nil, err
		case m.rdw:
			piece = record.AppendRDW(piece[:0], data)
			return piece, nil
		case m.crlf && format.Recfm == record.Fixed:
			data = trimBlanks(data)
		}
		if piece = append(piece[:0], data...); m.ascii {
			toASCII.Apply(piece)
		}
		if m.crlf {
			piece = append(piece, wire.LineEnd...)
		}
		return piece, nil
	}))
}

// fill reads a block. Only a bare io.EOF, with no data, ends the file.
func fill(block []byte, from io.Reader) (n int, err error) {
	for n < len(block) && err == nil {
		var got int
		got, err = from.Read(block[n:])
		n += got
	}
	if err == io.EOF && n > 0 {
		err = nil
	}
	return n, err
}

// ask is an exchange in mid-transfer, where a hang-up is no end of the file.
func (c *console) ask(request []byte) ([]byte, error) {
	reply, err := c.exchange(request)
	if err != nil {
		c.failure = fault.Failed.Errorf("the terminal left in mid-transfer: %w", err)
	}
	return reply, c.failure
}
