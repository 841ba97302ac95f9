package main

import (
	"io"
	"testing"

	"xfer/cmd/internal/cli"
	"xfer/test/reference"
	"xfer/test/testkit"
)

func TestReferenceOfCommands(t *testing.T) {
	root := newRootCommand(new(app))
	testkit.Must(t, cli.Execute(t.Context(), root, []string{"--help"}, nil, io.Discard, io.Discard))
	reference.Commands(t, root)
}
