package main

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

// convertInput is the file, pipe or terminal that convert reads.
type convertInput struct {
	name   string
	source io.Reader

	mu       sync.Mutex // close may run while a read is still blocked
	cleanups []func()
}

func openConvertInput(stdin io.Reader, path string) (*convertInput, error) {
	if path == "-" {
		return &convertInput{name: "standard input", source: stdin}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Input.Errorf("%w", err)
	}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		_ = file.Close()
		return nil, fault.Input.Errorf("%s is a folder", path).WithHint("convert takes one file")
	}
	return &convertInput{name: path, source: file, cleanups: []func(){func() { _ = file.Close() }}}, nil
}

// close may be called more than once.
func (in *convertInput) close() {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, cleanup := range in.cleanups {
		cleanup()
	}
	in.cleanups = nil
}

// reader returns the input, which fails once ctx has ended.
func (in *convertInput) reader(ctx context.Context) io.Reader {
	return convertReader{ctx, in.source}
}

type convertReader struct {
	ctx    context.Context
	source io.Reader
}

func (r convertReader) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.source.Read(p)
}

// preview lets look read the input, which then starts again. What comes from a pipe is kept in a
// temporary file for that.
func (in *convertInput) preview(ctx context.Context, look func(io.Reader) error) error {
	if file, ok := in.source.(*os.File); ok {
		info, statErr := file.Stat()
		if start, err := file.Seek(0, io.SeekCurrent); err == nil && statErr == nil && info.Mode().IsRegular() {
			if err := look(in.reader(ctx)); err != nil {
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
	if _, err := io.Copy(spool, in.reader(ctx)); err != nil {
		return err
	}
	if _, err := spool.Seek(0, io.SeekStart); err != nil {
		return err
	}
	in.source = spool
	return in.preview(ctx, look)
}

// convertOutput is where convert writes. A file shows nothing of it until commit.
type convertOutput struct {
	io.Writer
	commit  func() error
	discard func()
}

func createConvertOutput(stdout io.Writer, path string) (convertOutput, error) {
	if path == "-" || path == "/dev/stdout" {
		return convertOutput{stdout, func() error { return nil }, func() {}}, nil
	}
	aside, err := safefile.Create(path, 0o666)
	if err == nil {
		return convertOutput{aside, aside.Commit, aside.Discard}, nil
	}
	if errors.Is(err, safefile.ErrNotRegular) {
		// A device or a named pipe is written in place. A folder fails here.
		var device *os.File
		if device, err = safefile.OpenInPlace(path); err == nil {
			return convertOutput{device, device.Close, func() { _ = device.Close() }}, nil
		}
	}
	return convertOutput{}, fault.Input.Errorf("%w", err)
}
