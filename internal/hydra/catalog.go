package hydra

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/transfer"
)

// maxLines bounds the files in one list, and the lines of a command's answer.
const maxLines = 1_000_000

func (s *session) List(ctx context.Context, pattern string) ([]transfer.File, error) {
	_, listed, err := fetchLines[wire.File](ctx, s, wire.Request{Op: wire.List, Name: pattern})
	var files []transfer.File
	for _, file := range listed {
		files = append(files, transfer.File(file))
	}
	return files, err
}

// Command implements transfer.Commander.
func (s *session) Command(ctx context.Context, line string) ([]string, error) {
	reply, answer, err := fetchLines[string](ctx, s, wire.Request{Op: wire.Exec, Command: line})
	return answer, cmp.Or(err, reply.Refusal.Err())
}

// fetchLines makes a request whose data is a message on each line.
func fetchLines[M wire.File | string](ctx context.Context, s *session, request wire.Request) (reply wire.Reply, all []M, err error) {
	x := s.begin(new(meter.Meter), nil)
	defer x.end()
	if reply, err = x.fetch(ctx, request); err != nil {
		return reply, nil, err
	}
	err = x.receive(ctx, reply, new(resume.Part), func(data io.Reader) error {
		lines := bufio.NewScanner(data)
		for lines.Scan() {
			message, err := wire.Decode[M](lines.Bytes())
			if err != nil {
				return cmp.Or(lines.Err(), err)
			} else if len(all) == maxLines {
				return fault.Input.Errorf("the answer has more than %d lines", maxLines).WithHint("give a narrower pattern")
			}
			all = append(all, message)
		}
		return lines.Err()
	})
	if err != nil {
		return reply, nil, err
	}
	return reply, all, nil
}

// Remove implements transfer.Housekeeper.
func (s *session) Remove(ctx context.Context, name string) error {
	return s.change(ctx, wire.Request{Op: wire.Remove, Name: name})
}

// Rename implements transfer.Housekeeper.
func (s *session) Rename(ctx context.Context, from, to string, replace bool) error {
	return s.change(ctx, wire.Request{Op: wire.Rename, Name: from, To: to, Replace: replace})
}

func (s *session) change(ctx context.Context, request wire.Request) error {
	x := s.begin(nil, nil)
	defer x.end()
	_, err := x.call(ctx, request)
	if x.lost {
		return fault.MarkUncertain(err, "the host may have done it; xfer ls shows whether")
	}
	return err
}
