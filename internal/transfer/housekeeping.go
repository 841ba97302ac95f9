package transfer

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"unicode"

	"xfer/internal/base/fault"
)

// maxCommand is far above the input field of any host.
const maxCommand = 4096

// Housekeeper is a Session whose Traits have Housekeeping. Names are as Link.Name spells them in Remote. A call returns nil
// only if the host's answer shows success. If it fails and the host may have acted, the error is marked with fault.MarkUncertain.
type Housekeeper interface {
	// Remove erases one file, and never a library or a folder. A missing file is a fault.NotFound error.
	Remove(ctx context.Context, name string) error
	// Rename refuses to replace a file, with fault.Denied, unless it is told to. If it fails, no content is lost:
	// the error says where a file is that has neither of the two names.
	Rename(ctx context.Context, from, to string, replace bool) error
}

// Commander is a Session whose Traits have Commands.
type Commander interface {
	// Command returns the host's answer, and an error too if that shows a refusal.
	Command(ctx context.Context, line string) ([]string, error)
}

// IsPattern reports whether a name may stand for several files.
func IsPattern(spelled string) bool { return strings.ContainsAny(spelled, "*?") }

// CheckHousekeeping refuses, with no logon, to remove or rename files of these names.
func (c *Client) CheckHousekeeping(spelled ...string) error {
	if !c.Link.Traits().Housekeeping {
		return fault.Input.Errorf("%s cannot remove or rename files on this link", c.Host).
			WithHint("if the host has a command for it, xfer exec can type that")
	}
	for _, name := range spelled {
		if IsPattern(name) {
			if err := c.needCatalog(); err != nil {
				return err
			}
		} else if _, err := c.name(name); err != nil {
			return err
		}
	}
	return nil
}

// Find returns the host's names of the files that a name or a pattern stands for. None is a fault.NotFound error.
// Without a catalog, a name is taken to exist.
func (c *Client) Find(ctx context.Context, spelled string) (names []string, err error) {
	if IsPattern(spelled) {
		names, _, err = c.matching(ctx, spelled)
		return names, err
	}
	name, err := c.remoteName(ctx, spelled)
	if err != nil {
		return nil, err
	}
	return []string{name}, c.expect(ctx, name, true, fault.NotFound.Errorf("the host has no file %s", name))
}

// matching returns the files that a pattern stands for, and a note on each entry that it passes over.
func (c *Client) matching(ctx context.Context, pattern string) (names, passed []string, _ error) {
	files, err := c.List(ctx, pattern)
	for _, file := range files {
		if file.Unmovable == "" {
			names = append(names, file.Name)
		} else {
			passed = append(passed, file.Name+" is left out, since it is "+file.Unmovable)
		}
	}
	if err == nil && len(names) == 0 {
		err = fault.NotFound.Errorf("no file on %s matches", c.Host).WithHint("%s", strings.Join(passed, "; "))
	}
	return names, passed, err
}

// remoteName checks a name before the logon, and spells it after.
func (c *Client) remoteName(ctx context.Context, spelled string) (string, error) {
	if _, err := c.name(spelled); err != nil {
		return spelled, err
	} else if _, err := c.logon(ctx); err != nil {
		return spelled, err
	}
	name, err := c.name(spelled)
	return cmp.Or(name.Remote, spelled), err
}

// Lookup returns what the catalog has on one file.
func (c *Client) Lookup(ctx context.Context, name string) (_ File, exists bool, _ error) {
	files, err := c.List(ctx, name)
	if at := slices.IndexFunc(files, func(f File) bool { return f.Name == name }); at >= 0 {
		return files[at], true, nil
	} else if err == nil && len(files) > 0 {
		err = fault.Input.Errorf("%s is no single file: it holds %s", name, files[0].Name).WithHint("name its files, or use a pattern")
	}
	return File{}, false, err
}

// expect returns otherwise if the catalog disagrees on whether a file exists.
func (c *Client) expect(ctx context.Context, name string, wanted bool, otherwise error) error {
	if !c.traits().Catalog {
		return nil
	}
	_, exists, err := c.Lookup(ctx, name)
	if err == nil && exists != wanted {
		return otherwise
	}
	return err
}

func (c *Client) housekeeper(ctx context.Context, names ...string) (Housekeeper, error) {
	if err := c.CheckHousekeeping(names...); err != nil {
		return nil, err
	}
	session, err := c.logon(ctx)
	if err != nil {
		return nil, err
	} else if keeper, ok := session.(Housekeeper); ok && c.traits().Housekeeping {
		return keeper, nil
	}
	return nil, fault.Denied.Errorf("%s cannot remove or rename files", c.Host).WithHint("if it is xferd host, it may be an older release")
}

// Remove erases a file that Find has named, and checks in the catalog that it is gone.
func (c *Client) Remove(ctx context.Context, name string) error {
	keeper, err := c.housekeeper(ctx, name)
	if err != nil {
		return err
	}
	c.ledger().forget(name)
	if err := keeper.Remove(ctx, name); err != nil {
		return err
	}
	return unconfirmed(c.expect(ctx, name, false, fault.Failed.Errorf("the host said that it erased %s, and still lists it", name)))
}

// CheckRename makes every check of Rename, and returns the host's names of the two files.
func (c *Client) CheckRename(ctx context.Context, spelledFrom, spelledTo string, replace bool) (from, to string, _ error) {
	if IsPattern(spelledFrom) || IsPattern(spelledTo) {
		return spelledFrom, spelledTo, fault.Input.Errorf("a rename takes one file, and no pattern")
	} else if err := c.CheckHousekeeping(spelledFrom, spelledTo); err != nil {
		return spelledFrom, spelledTo, err
	}
	from, err := c.remoteName(ctx, spelledFrom)
	if err != nil {
		return from, spelledTo, err
	} else if to, err = c.remoteName(ctx, spelledTo); err != nil {
		return from, to, err
	} else if from == to {
		return from, to, fault.Input.Errorf("both names are %s", from)
	} else if _, err := c.housekeeper(ctx); err != nil {
		return from, to, err
	} else if _, err := c.Find(ctx, from); err != nil || replace {
		return from, to, err
	}
	return from, to, c.expect(ctx, to, false, ErrExists(to))
}

// ErrExists refuses a rename over a file.
func ErrExists(name string) error {
	return fault.Denied.Errorf("the host already has a file %s", name).WithHint("--replace allows it to be replaced")
}

// Rename gives a file another name, and checks both in the catalog. It returns the host's spelling of them.
func (c *Client) Rename(ctx context.Context, spelledFrom, spelledTo string, replace bool) (from, to string, err error) {
	if from, to, err = c.CheckRename(ctx, spelledFrom, spelledTo, replace); err != nil {
		return from, to, err
	}
	keeper, err := c.housekeeper(ctx)
	if err == nil {
		c.ledger().forget(from)
		c.ledger().forget(to)
		err = keeper.Rename(ctx, from, to, replace)
	}
	if err != nil {
		return from, to, err
	}
	if err = c.expect(ctx, to, true, fault.Failed.Errorf("the host said that it renamed %s, and does not list %s", from, to)); err == nil {
		err = c.expect(ctx, from, false, fault.Failed.Errorf("the host said that it renamed %s, and still lists it", from))
	}
	return from, to, unconfirmed(err)
}

func unconfirmed(err error) error {
	if err == nil {
		return nil
	}
	return fault.MarkUncertain(err, "xfer ls shows what the host has now")
}

// CheckCommand refuses, with no logon, a line that cannot be typed to this host as one command.
func (c *Client) CheckCommand(line string) error {
	if !c.Link.Traits().Commands {
		return fault.Input.Errorf("%s takes no commands on this line", c.Host).WithHint("reach it by tn3270, or by a script")
	}
	return CheckCommand(line)
}

// CheckCommand refuses what no host could take for one command.
func CheckCommand(line string) error {
	switch {
	case strings.TrimSpace(line) == "":
		return fault.Input.Errorf("the command is empty")
	case len(line) > maxCommand || strings.ContainsFunc(line, unicode.IsControl):
		return fault.Input.Errorf("a command is one line of up to %d bytes, with no control characters", maxCommand)
	}
	return nil
}

// Command types one line to the host, and returns its answer.
func (c *Client) Command(ctx context.Context, line string) ([]string, error) {
	if err := c.CheckCommand(line); err != nil {
		return nil, err
	}
	session, err := c.logon(ctx)
	if err != nil {
		return nil, err
	}
	commander, ok := session.(Commander)
	if !ok || !c.traits().Commands {
		return nil, fault.Denied.Errorf("%s takes no commands", c.Host).WithHint("if it is xferd host, it may be an older release")
	}
	answer, err := commander.Command(ctx, line)
	if err != nil && session.Broken() {
		err = fault.MarkUncertain(err, "the command may have run")
	}
	return answer, err
}
