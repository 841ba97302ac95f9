package cli

import (
	"fmt"
	"io"
	"sync/atomic"
)

// watchedOutput remembers a failed write, so that no command can lose its output and still succeed.
type watchedOutput struct {
	io.Writer
	failure atomic.Pointer[error]
}

func (w *watchedOutput) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	if err != nil {
		w.failure.CompareAndSwap(nil, &err)
	}
	return n, err
}

func (w *watchedOutput) err() error {
	if failure := w.failure.Load(); failure != nil {
		return fmt.Errorf("the output is not complete: %w", *failure)
	}
	return nil
}
