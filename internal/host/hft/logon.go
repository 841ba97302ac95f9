package hft

import (
	"context"
	"io"
	"path/filepath"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/host"
	"xfer/internal/hydra/wire"
	"xfer/internal/transfer"
)

// logon is a caller's session on the link that is served, whichever that is.
type logon struct {
	transfer.Session
	link transfer.Link
	user string
	// partsDir and partsOwner say where the starts of this user's cut uploads are.
	partsDir, partsOwner string
	// gateway is nil where the link is the store's.
	gateway *Gateway
	// observe is told of each transfer with the host behind a gateway.
	observe func(host.Result, meter.Counts)
}

// draft is an upload on its way in, of which the host sees nothing before Commit.
type draft interface {
	io.Writer
	// Name is the host's, for the results.
	Name() string
	// Sum is that of what has been written.
	Sum() wire.Sum
	// Commit has the host take the file, if it has the sender's sum.
	Commit(ctx context.Context, sum wire.Sum) (_ transfer.Receipt, records int64, _ error)
	Discard()
}

// drafter is a session that can take an upload as it arrives. For any other, the file waits on the disk until it is whole.
type drafter interface {
	create(ctx context.Context, up transfer.Upload) (draft, error)
}

// summed is a download's image that knows its sum at once. Any other is first copied to the disk, to learn it.
type summed interface {
	io.Reader
	io.ReaderAt
	Sum() wire.Sum
	// Source names the file that the records come from, for the results.
	Source() string
}

// logOn passes the caller's id and password to the link, which alone judges them.
func (c *connection) logOn(ctx context.Context, user, password string) (l *logon, err error) {
	if c.Gateway != nil {
		l, err = c.Gateway.logOn(ctx, c.Store, user, password)
	} else {
		l, err = c.logOnToStore(ctx, user, password)
	}
	if err != nil {
		// Without the user: people type their password there by mistake.
		c.log.Warn("logon refused", "kind", fault.KindOf(err))
		return nil, err
	}
	l.observe = c.ObserveHost
	c.log.Info("logon", "user", l.user)
	return l, nil
}

func (c *connection) logOnToStore(ctx context.Context, user, password string) (*logon, error) {
	link := StoreLink{Store: c.Store, Pages: c.Pages, MaxRecord: c.MaxRecord, User: user, Password: password, Trusted: c.port.Trusted}
	session, err := link.Open(ctx)
	if err != nil {
		return nil, err
	}
	account := session.(*storeSession).account
	return &logon{
		Session: session, link: StoreLink{}, user: account.User(), partsDir: filepath.Join(c.Store.Dir(), "parts"), partsOwner: account.Home(),
	}, nil
}

// logOff waits for finish, which ends the caller's work, and then logs off. It takes nil for no logon.
func (c *connection) logOff(l *logon, finish func()) (err error) {
	if l != nil && l.gateway != nil {
		// The user's next logon must wait, or the host would find the id in use.
		leave, _ := l.gateway.turns.take(context.Background(), l.user)
		defer leave()
	}
	if finish(); l == nil {
		return nil
	}
	if broken := l.Broken(); l.Close() != nil && !broken {
		err = fault.Failed.Errorf("the gateway could not log %s off", l.user)
		c.log.Warn("logoff failed", "user", l.user)
	}
	return err
}

func (l *logon) Traits() transfer.Traits {
	traits := l.Session.Traits()
	if l.gateway != nil && l.gateway.Codepage != "" && !traits.HostTranslates {
		traits.Codepage = l.gateway.Codepage
	}
	return traits
}

// name checks a name before the host sees it, since a caller need not be xfer.
func (l *logon) name(spelled string) (transfer.Name, error) {
	return transfer.NameOn(l.link, l.Session, spelled)
}

// target is the host's name for a file that a profile does not stand for.
func (l *logon) target(spelled string, profile transfer.Profile) (string, error) {
	if profile.Name == "" {
		name, err := l.name(spelled)
		return name.Remote, err
	} else if !l.Traits().Profiles {
		return "", transfer.ErrNoProfiles("this host")
	}
	_, err := wire.StoreName(profile.Name + ".txt")
	return strings.ToUpper(profile.Name), err
}

// create starts an upload. Its size may be unknown, as proto.UnknownSize.
func (l *logon) create(ctx context.Context, up transfer.Upload) (_ draft, err error) {
	if session, ok := l.Session.(drafter); ok {
		return session.create(ctx, up)
	} else if err := up.File.Format.Validate(); err != nil {
		return nil, err
	} else if up.File.Name, err = l.target(up.File.Name, up.Profile); err != nil {
		return nil, err
	} else if up.Append && l.Traits().NoAppend {
		return nil, fault.Input.Errorf("this host cannot be asked to append")
	}
	file, err := l.gateway.spool.create(max(up.File.Size, 0))
	return &heldUpload{file, l, up, l.Put}, err
}

// fetched is lent a host file, once that is known to be whole.
type fetched = func(transfer.File, summed, transfer.Receipt) error

func (l *logon) fetch(ctx context.Context, down transfer.Download, use fetched) (err error) {
	if l.gateway != nil {
		if down.Name, err = l.target(down.Name, down.Profile); err != nil {
			return err
		}
		return l.fetchWhole(ctx, down, l.Get, use)
	}
	down.Meter, down.Store = new(meter.Meter), func(file transfer.File, image io.Reader) error {
		return use(file, image.(summed), transfer.Receipt{Verified: true})
	}
	_, err = l.Get(ctx, down)
	return err
}

func (l *logon) list(ctx context.Context, pattern string) ([]transfer.File, error) {
	if !l.Traits().Catalog {
		return nil, fault.Input.Errorf("this host cannot list its files").WithHint("name each file in full")
	}
	return l.List(ctx, pattern)
}

func (l *logon) describe(ctx context.Context, spelled string) (transfer.File, bool, error) {
	name, err := l.name(spelled)
	if err != nil || !l.Traits().Catalog {
		return transfer.File{}, false, err
	}
	return transfer.Describe(ctx, l.Session, name.Remote)
}

func (l *logon) housekeeper() (transfer.Housekeeper, error) {
	if keeper, ok := l.Session.(transfer.Housekeeper); ok && l.Traits().Housekeeping {
		return keeper, nil
	}
	return nil, fault.Denied.Errorf("this host cannot remove or rename files")
}

func (l *logon) remove(ctx context.Context, spelled string) error {
	keeper, err := l.housekeeper()
	if err != nil {
		return err
	}
	name, err := l.name(spelled)
	if err != nil {
		return err
	}
	return keeper.Remove(ctx, name.Remote)
}

func (l *logon) rename(ctx context.Context, spelledFrom, spelledTo string, replace bool) error {
	keeper, err := l.housekeeper()
	if err != nil {
		return err
	}
	from, err := l.name(spelledFrom)
	if err != nil {
		return err
	}
	to, err := l.name(spelledTo)
	if err != nil {
		return err
	}
	return keeper.Rename(ctx, from.Remote, to.Remote, replace)
}

// command runs a line on the host behind a gateway. The store's own commands are those that a person can type.
func (l *logon) command(ctx context.Context, line string) ([]string, error) {
	if err := transfer.CheckCommand(line); err != nil {
		return nil, err
	} else if commander, ok := l.Session.(transfer.Commander); ok && l.Traits().Commands {
		return commander.Command(ctx, line)
	} else if l.gateway != nil {
		return nil, fault.Denied.Errorf("this host takes no commands")
	}
	answer, err := l.obey(ctx, line)
	if err != nil {
		answer, err = errorLine(err), fault.Denied.Errorf("the host says: %w", err)
	}
	return strings.Split(strings.TrimSuffix(answer, "\n"), "\n"), err
}
