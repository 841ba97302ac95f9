package hydra

import (
	"bufio"
	"context"
	"errors"
	"io"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/line/expect"
	"xfer/internal/proto"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// logoffWait bounds the whole logoff script.
const logoffWait = 10 * time.Second

// scripted is a logon to a host that knows only classic blocks, and translates text itself.
type scripted struct {
	line   *proto.Line
	script expect.Script
	wire   string
	logon  placeholders
	broken bool
}

func openScripted(ctx context.Context, line *proto.Line, host Host, wire, password string) (*scripted, error) {
	s := &scripted{line: line, script: host.Script, wire: wire, logon: placeholders{"{user}", host.User, "{password}", password}}
	return s, play(ctx, line, "logon", s.script.Logon, s.logon, fault.Logon)
}

func (s *scripted) Traits() transfer.Traits {
	return transfer.Traits{Codepage: s.wire, HostTranslates: true, NoAppend: true, NoVerify: true, Commands: true}
}

func (s *scripted) Broken() bool { return s.broken }

func (s *scripted) Close() error {
	s.broken = true
	ctx, cancel := context.WithTimeout(context.Background(), logoffWait)
	defer cancel()
	return errors.Join(play(ctx, s.line, "logoff", s.script.Logoff, s.logon, fault.Failed), s.line.Close())
}

func (s *scripted) List(context.Context, string) ([]transfer.File, error) {
	return nil, fault.Input.Errorf("a host that is reached by a script cannot list its files").WithHint("name each file in full")
}

// Command implements transfer.Commander. The answer is what comes before the line goes quiet.
func (s *scripted) Command(ctx context.Context, line string) ([]string, error) {
	if err := send(s.line, "{line}", placeholders{"{line}", line}); err != nil {
		return nil, err
	}
	answer, err := s.line.Hear(ctx)
	return strings.FieldsFunc(answer, func(r rune) bool { return r == '\r' || r == '\n' }), err
}

func (s *scripted) values(file transfer.File) placeholders {
	mode := "BINARY"
	if file.Text {
		mode = "TEXT"
	}
	return append(placeholders{
		"{name}", file.Name, "{mode}", mode, "{recfm}", string(file.Format.Recfm), "{lrecl}", strconv.Itoa(file.Format.Lrecl),
	}, s.logon...)
}

// start asks for a transfer and waits for the host to begin it. What would be a failure after the transfer is one here too.
func (s *scripted) start(ctx context.Context, part string, ask, after []expect.Step, values placeholders, want proto.Enquiry) error {
	if err := play(ctx, s.line, part, ask, values, fault.Denied); err != nil {
		return err
	}
	return classify(s.line.AwaitEnquiry(ctx, want, failures(after)), fault.Denied)
}

func (s *scripted) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	if up.Append {
		return transfer.Receipt{}, fault.Input.Errorf("a host that is reached by a script cannot be asked to append")
	}
	data, size, err := onWire(ctx, up)
	if err != nil {
		return transfer.Receipt{}, err
	}
	up.Meter.Total.Store(size)
	s.line.CountIn(up.Meter)
	defer s.line.StopCounting(up.Meter)
	values := s.values(up.File)
	// After a failure nobody knows where the host's dialogue stands.
	s.broken = true
	if err := s.start(ctx, "upload", s.script.Upload, s.script.AfterUpload, values, proto.EnquireSend); err != nil {
		return transfer.Receipt{}, err
	}
	var receipt transfer.Receipt
	if err = s.line.SendAsPC(ctx, data); err == nil && s.script.IsZero() {
		receipt.Notes, err = s.hearVerdict(ctx)
	} else if err == nil {
		err = play(ctx, s.line, "after_upload", s.script.AfterUpload, values, fault.Denied)
	}
	if err != nil {
		return transfer.Receipt{}, fault.MarkUncertain(s.withLastWords(ctx, err), "the host may have kept part of the file")
	}
	s.broken = false
	return receipt, nil
}

func (s *scripted) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	file := transfer.File{Name: down.Name, Text: !down.Binary}
	file.Format, _ = record.DefaultFormat("", file.Text, down.Format)
	values := s.values(file)
	if file.Text {
		file.Format, file.Codepage = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}, s.wire
	}
	s.line.CountIn(down.Meter)
	defer s.line.StopCounting(down.Meter)
	s.broken = true
	if err := s.start(ctx, "download", s.script.Download, s.script.AfterDownload, values, proto.EnquireReceive); err != nil {
		return transfer.Receipt{}, err
	}
	receiver := s.line.ReceiveAsPC(ctx, proto.UnknownSize)
	// The host's closing words can still fail the file, so they come before its end.
	data := record.CheckEnd(receiver, func(int64) error {
		if receiver.Finish(nil); s.script.IsZero() {
			_, err := s.hearVerdict(ctx)
			return err
		}
		return play(ctx, s.line, "after_download", s.script.AfterDownload, values, fault.Denied)
	})
	var image io.Reader = data
	if file.Text {
		image = linesAsRecords(data)
	}
	err := down.Store(file, image)
	if err == nil && data.Err() != io.EOF {
		err = errUnread
	}
	receiver.Finish(err)
	s.broken = err != nil
	return transfer.Receipt{}, s.withLastWords(ctx, err)
}

// withLastWords adds what a host says after it has aborted a transfer.
func (s *scripted) withLastWords(ctx context.Context, err error) error {
	if errors.Is(err, proto.ErrAborted) {
		if words := s.line.LastWords(ctx); words != "" {
			return fault.KindOf(err).Errorf("%w; it says %q", err, words)
		}
	}
	return err
}

// onWire returns an upload as it travels, and its size.
func onWire(ctx context.Context, up transfer.Upload) (io.Reader, int64, error) {
	if !up.File.Text {
		return bufio.NewReader(up.Reader(ctx)), up.File.Size, nil
	}
	size, err := io.Copy(io.Discard, recordsAsLines(io.NewSectionReader(up.Image, 0, up.File.Size), up.File.Format))
	return recordsAsLines(up.Reader(ctx), up.File.Format), size, err
}
