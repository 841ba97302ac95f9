package run

import (
	"context"
	"io"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/base/stream"
	"xfer/internal/codepage"
)

const maxSourceBytes = 16 << 20

// ReadText reads a member or a file of keys as people save it, from stdin if the path is Stream. The
// encoding, if given, is for a file that is not Unicode, since it may be meant for the data alone.
func ReadText(ctx context.Context, path string, stdin io.Reader, encoding *codepage.Page) (string, error) {
	source, err := stream.Open(ctx, stdin, path)
	if err != nil {
		return "", err
	}
	defer source.Close()
	data, err := io.ReadAll(io.LimitReader(source, maxSourceBytes+1))
	if err != nil {
		return "", fault.Input.Errorf("%w", err)
	} else if len(data) > maxSourceBytes {
		return "", fault.Input.Errorf("%s is larger than %d MiB", path, maxSourceBytes>>20)
	}
	name := ""
	if marked, _ := codepage.Marked(data); encoding != nil && marked == nil && !utf8.Valid(data) {
		name = encoding.Name()
	}
	text, err := codepage.DecodeSource(data, name)
	if err != nil {
		return "", fault.Input.Errorf("%s: %w", path, err)
	}
	return text, nil
}
