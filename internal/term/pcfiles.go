package term

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"xfer/internal/base/safefile"
	"xfer/internal/base/stream"
)

// fileCommand changes one PC file. Its name is no shell's, so that the shell's own stay as they are.
type fileCommand struct {
	usage, done string
	names       int
	run         func(ctx context.Context, from, to string) error
}

var fileCommands = map[string]fileCommand{
	"copyfile":   {"copyfile FILE NEW", "copied", 2, copyFile},
	"renamefile": {"renamefile FILE NEW", "renamed", 2, func(_ context.Context, from, to string) error { return os.Rename(from, to) }},
	"erasefile":  {"erasefile FILE", "erased", 1, func(_ context.Context, path, _ string) error { return os.Remove(path) }},
}

func (t *terminal) changeFiles(c fileCommand, names []string, show func(string)) {
	if len(names) != c.names {
		show("Write it as " + c.usage + ", with double quotes round a name that has blanks.")
		return
	}
	t.start("PC command", false, func(ctx context.Context) func() {
		said := c.done + " " + names[0]
		if err := c.apply(ctx, fromHome(names[0]), fromHome(names[len(names)-1]), t.replaceAsker(ctx)); err != nil {
			said = fmt.Sprintf("not %s: %v", c.done, err)
		}
		return func() { show(said) }
	})
}

func (c fileCommand) apply(ctx context.Context, from, to string, mayReplace func(string) bool) error {
	source, err := os.Stat(from)
	if err != nil {
		return err
	} else if !source.Mode().IsRegular() {
		return fmt.Errorf("%s is not a plain file", from)
	}
	if folder, err := os.Stat(to); err == nil && folder.IsDir() {
		to = filepath.Join(to, filepath.Base(from))
	}
	// Where letter case means nothing, a file can be renamed to itself.
	if old, err := os.Stat(to); c.names == 2 && err == nil && !os.SameFile(source, old) && !mayReplace(to) {
		return fmt.Errorf("%s stays as it was", to)
	}
	return c.run(ctx, from, to)
}

func copyFile(ctx context.Context, from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = in.Close() }()
	info, err := in.Stat()
	if err != nil {
		return err
	}
	out, err := safefile.Create(to, info.Mode().Perm())
	if err != nil {
		return err
	}
	defer out.Discard()
	if _, err := io.Copy(out, stream.Until(ctx, in)); err != nil {
		return err
	}
	return out.Commit()
}
