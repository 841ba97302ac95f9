package main

import (
	"io"
	"testing"

	"xfer/cmd/internal/cli"
	"xfer/test/release"
	"xfer/test/testkit"
)

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	root := newRootCommand(new(app))
	testkit.Must(t, cli.Execute(t.Context(), root, []string{"--help"}, nil, io.Discard, io.Discard))
	release.Kept(t, "xferd-flags.txt", release.Flags(root))
}
