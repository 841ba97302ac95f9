package stream

import (
	"context"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// signalLag is how much later than its writer this process may hear a signal that was sent to both.
// timeout and systemd send it to one process after another.
const signalLag = 25 * time.Millisecond

// Guard returns source as it is, unless that is a pipe or a socket. A wait for one of those ends with ctx. Its end is
// clean only if no signal follows at once: a signal to a whole pipeline kills the writer, whose death looks like the end of the data.
func Guard(ctx context.Context, source io.Reader) io.Reader {
	if file, ok := source.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket) != 0 {
			return &pipe{ctx: ctx, file: file}
		}
	}
	return source
}

type pipe struct {
	ctx  context.Context
	file *os.File
	// buffer is the pipe's own, as a read that was given up may still fill it.
	buffer []byte
	err    error
}

func (p *pipe) Read(into []byte) (int, error) {
	if p.err != nil {
		return 0, p.err
	} else if len(p.buffer) < len(into) {
		p.buffer = make([]byte, len(into))
	}
	var n int
	switch p.err = Interruptibly(p.ctx, func() (err error) {
		n, err = p.file.Read(p.buffer[:len(into)])
		return err
	}); p.err {
	case nil:
		return copy(into, p.buffer[:n]), nil
	case io.EOF:
		if p.awaitSignal(); p.ctx.Err() != nil {
			p.err = p.ctx.Err()
		}
	}
	return 0, p.err
}

func (p *pipe) awaitSignal() {
	pause := func(wait time.Duration) {
		select {
		case <-p.ctx.Done():
		case <-time.After(wait):
		}
	}
	pause(signalLag)
	// On a busy machine the runtime may not yet have passed a signal on. Stop returns only when it has.
	barrier := make(chan os.Signal, 1)
	signal.Notify(barrier, syscall.SIGALRM)
	signal.Stop(barrier)
	pause(time.Millisecond)
}

// OpenFile opens a file to read. A named pipe opens only once it has a writer, and that wait too ends with ctx.
func OpenFile(ctx context.Context, path string) (*os.File, error) {
	var file *os.File
	if err := Interruptibly(ctx, func() (err error) {
		file, err = os.Open(path)
		return err
	}); err != nil {
		return nil, err
	}
	return file, nil
}
