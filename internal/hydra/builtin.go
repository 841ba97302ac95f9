package hydra

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"xfer/internal/dialogue"
	"xfer/internal/fault"
	"xfer/internal/meter"
	"xfer/internal/proto"
	"xfer/internal/transfer"
)

// maxListed bounds the files in one list.
const maxListed = 1_000_000

// builtIn is a logon to the built-in host.
type builtIn struct {
	line   *proto.Line
	host   proto.Caller
	broken bool
}

func openBuiltIn(ctx context.Context, line *proto.Line, user, password string) (*builtIn, error) {
	host, err := line.Call(ctx)
	if err != nil {
		return nil, err
	}
	s := &builtIn{line: line, host: host}
	if _, err := s.call(ctx, dialogue.Request{Op: dialogue.Logon, User: user, Password: password}); err != nil {
		host.Leave()
		return nil, err
	}
	return s, nil
}

func (s *builtIn) Broken() bool { return s.broken }

func (s *builtIn) Close() error {
	s.broken = true
	s.host.Leave()
	return s.line.Close()
}

// fail notes that the two ends may be out of step.
func (s *builtIn) fail(err error) error {
	s.broken = s.broken || err != nil
	return err
}

func (s *builtIn) encode(request dialogue.Request) []byte {
	if s.line.Trace != nil {
		shown := request
		shown.Password = ""
		s.line.Trace.Sent(nil, "request %s", dialogue.Encode(shown))
	}
	return dialogue.Encode(request)
}

// call returns the host's refusal as an error too; only then is the session not broken by it.
func (s *builtIn) call(ctx context.Context, request dialogue.Request) (dialogue.Reply, error) {
	if err := s.host.Ask(ctx, s.encode(request)); err != nil {
		return dialogue.Reply{}, s.fail(err)
	}
	message, err := s.host.Reply(ctx)
	if err != nil {
		return dialogue.Reply{}, s.fail(err)
	}
	s.line.Trace.Received(nil, "reply %q", message)
	reply, err := dialogue.Decode[dialogue.Reply](message)
	if err != nil {
		return reply, s.fail(err)
	}
	return reply, reply.Failure.Err()
}

func (s *builtIn) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	s.line.CountIn(up.Meter)
	defer s.line.StopCounting(up.Meter)
	up.Meter.Total.Store(up.File.Size)
	if _, err := s.call(ctx, dialogue.Request{Op: dialogue.Put, File: dialogue.File(up.File), Append: up.Append}); err != nil {
		return transfer.Receipt{}, err
	}
	image := newSource(up)
	if err := s.host.Send(ctx, image, up.Meter); err != nil {
		return transfer.Receipt{}, s.abandon(ctx, err, image.err != nil)
	}
	if ctx.Err() != nil {
		return transfer.Receipt{}, s.fail(fault.Canceled.Errorf("stopped: %w", ctx.Err()))
	}
	sum := image.sum()
	_, err := s.call(ctx, dialogue.Request{Op: dialogue.Commit, Sum: sum})
	if err != nil && s.broken {
		err = fault.MarkUncertain(err, "the host has the old file or the whole new one; xfer ls shows which")
	}
	if err != nil {
		return transfer.Receipt{}, err
	}
	return transfer.Receipt{Verified: true, SHA256: sum.SHA256}, nil
}

// abandon ends an upload whose data failed. If the host stopped it, the host's reason is the error.
func (s *builtIn) abandon(ctx context.Context, cause error, ours bool) error {
	if !ours && !errors.Is(cause, proto.ErrAborted) {
		return s.fail(cause)
	}
	_, reason := s.call(ctx, dialogue.Request{Op: dialogue.Abandon, Failure: dialogue.FailureOf(cause)})
	if ours || reason == nil || s.broken {
		return cause
	}
	return fmt.Errorf("the host gave up: %w", reason)
}

func (s *builtIn) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	s.line.CountIn(down.Meter)
	defer s.line.StopCounting(down.Meter)
	reply, err := s.call(ctx, dialogue.Request{Op: dialogue.Get, Name: down.Name})
	if err != nil {
		return transfer.Receipt{}, err
	}
	down.Meter.Total.Store(reply.Sum.Size)
	err = s.receive(ctx, reply.Sum, down.Meter, func(image io.Reader) error {
		if err := reply.File.Format.Validate(); err != nil {
			return fault.Failed.Errorf("the host describes the file wrongly: %w", err)
		}
		return down.Store(transfer.File(reply.File), image)
	})
	if !s.broken {
		// The file is whole or not whatever becomes of its receipt.
		_ = s.fail(s.host.Tell(ctx, s.encode(dialogue.Request{Op: dialogue.Receipt, Failure: dialogue.FailureOf(err)})))
	}
	if err != nil {
		return transfer.Receipt{}, err
	}
	return transfer.Receipt{Verified: true, SHA256: reply.Sum.SHA256}, nil
}

// receive hands store the data that follows a reply, checked against the reply's sum.
func (s *builtIn) receive(ctx context.Context, want dialogue.Sum, m *meter.Meter, store func(io.Reader) error) error {
	var data *checked
	err := s.host.Receive(ctx, want.Size, m, func(arriving io.Reader) error {
		data = newChecked(arriving, want)
		if err := store(data); err != nil {
			return err
		}
		return data.whole()
	})
	if data == nil || data.lineErr != nil {
		return s.fail(err)
	}
	return err
}

func (s *builtIn) List(ctx context.Context, pattern string) ([]transfer.File, error) {
	reply, err := s.call(ctx, dialogue.Request{Op: dialogue.List, Name: pattern})
	if err != nil {
		return nil, err
	}
	var files []transfer.File
	var counts meter.Meter
	defer s.line.StopCounting(&counts)
	err = s.receive(ctx, reply.Sum, &counts, func(data io.Reader) error {
		lines := bufio.NewScanner(data)
		for lines.Scan() {
			file, err := dialogue.Decode[dialogue.File](lines.Bytes())
			if err != nil {
				return errors.Join(lines.Err(), err)
			} else if len(files) == maxListed {
				return fault.Input.Errorf("more than %d files match", maxListed).WithHint("give a narrower pattern")
			}
			files = append(files, transfer.File(file))
		}
		return lines.Err()
	})
	if err != nil {
		return nil, err
	}
	return files, nil
}
