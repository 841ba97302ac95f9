// Package stream opens what a command reads or writes: a file, a pipe, a device, or with "-" a standard stream.
package stream

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

// Input is a file, a pipe or a terminal.
type Input struct {
	Name string
	io.Reader

	mu       sync.Mutex // Close may run while a read is still blocked
	cleanups []func()
}

// Open opens the file at path, or stdin for "-".
func Open(ctx context.Context, stdin io.Reader, path string) (*Input, error) {
	if path == "-" {
		return &Input{Name: "standard input", Reader: stdin}, nil
	}
	file, err := OpenFile(ctx, path)
	if err != nil {
		return nil, fault.Input.Errorf("%w", err)
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		_ = file.Close()
		return nil, fault.Input.Errorf("%s is a folder", path).WithHint("name one file")
	}
	return &Input{Name: path, Reader: Guard(ctx, file), cleanups: []func(){func() { _ = file.Close() }}}, nil
}

// Close may be called more than once.
func (in *Input) Close() {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, cleanup := range in.cleanups {
		cleanup()
	}
	in.cleanups = nil
}

// Until returns a reader that fails once ctx has ended.
func Until(ctx context.Context, source io.Reader) io.Reader { return stoppable{ctx, source} }

type stoppable struct {
	ctx    context.Context
	source io.Reader
}

func (r stoppable) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.source.Read(p)
}

// Interruptibly runs work aside and stops waiting for it when ctx ends, since nothing interrupts
// a call that is blocked on a terminal or a pipe.
func Interruptibly(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Preview lets look read the input, which then starts again. What comes from a pipe is kept in a
// temporary file for that.
func (in *Input) Preview(ctx context.Context, look func(io.Reader) error) error {
	if file, ok := in.Reader.(*os.File); ok {
		info, statErr := file.Stat()
		if start, err := file.Seek(0, io.SeekCurrent); err == nil && statErr == nil && info.Mode().IsRegular() {
			if err := look(Until(ctx, in)); err != nil {
				return err
			}
			_, err = file.Seek(start, io.SeekStart)
			return err
		}
	}
	spool, err := os.CreateTemp("", "xfer-convert-")
	if err != nil {
		return err
	}
	_ = os.Remove(spool.Name()) // where an open file can go, not even a kill leaves it behind
	in.mu.Lock()
	in.cleanups = append(in.cleanups, func() { _, _ = spool.Close(), os.Remove(spool.Name()) })
	in.mu.Unlock()
	if _, err := io.Copy(spool, Until(ctx, in)); err != nil {
		return err
	}
	if _, err := spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	in.Reader = spool
	return in.Preview(ctx, look)
}

// Output is where a command writes. A file shows nothing of it until Commit.
type Output struct {
	io.Writer
	Commit  func() error
	Discard func()
}

// Create starts the file at path, or stdout for "-". The caller ends with Discard, also after Commit.
func Create(stdout io.Writer, path string) (Output, error) {
	if path == "-" || path == "/dev/stdout" {
		return Output{stdout, func() error { return nil }, func() {}}, nil
	}
	aside, err := safefile.Create(path, 0o666)
	if err == nil {
		return Output{aside, aside.Commit, aside.Discard}, nil
	}
	if errors.Is(err, safefile.ErrNotRegular) {
		// A device or a named pipe is written in place. A folder fails here.
		var device *os.File
		if device, err = safefile.OpenInPlace(path); err == nil {
			return Output{device, device.Close, func() { _ = device.Close() }}, nil
		}
	}
	return Output{}, fault.Input.Errorf("%w", err)
}
