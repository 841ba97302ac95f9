package transfer

import (
	"cmp"
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
)

// Client runs transfers with one host, for one goroutine. It logs on when it first must, and
// again after a failure that broke the session.
type Client struct {
	Link Link
	// Host and User label the results.
	Host, User string
	// Codepage is the host's setting. It beats the link's default, but not what a file recorded.
	Codepage string
	Pages    *codepage.Set
	// SpoolDir holds translated uploads until they are sent. "" is the system's temporary folder.
	SpoolDir string
	// LedgerDir remembers good uploads, for --changed. Without it none is skipped.
	LedgerDir string
	// ProfilePassword may be nil where no request names a profile.
	ProfilePassword func(ctx context.Context, profile string) (string, error)
	// Stdin and Stdout serve the path Stream, which is refused where they are nil.
	Stdin  io.Reader
	Stdout io.Writer
	// Vet may be nil. It sees a download that is whole, and its error keeps the file from its place. It is not for a Stream.
	Vet func(soFar Result, sha256 []byte) error
	// MayReplace may be nil. It is asked before a download replaces a file, and nothing is fetched for one that it refuses.
	MayReplace func(path string) bool
	// Removing may be nil. It is called when the copy of a move is safe, and its error leaves the source.
	Removing func() error

	session Session
	// rejected keeps a refused password from being tried again, which could get the user revoked.
	rejected error
	// learnt is what the last logon showed of the host.
	learnt *Traits
	// swept holds the folders that have been cleared of what killed downloads left.
	swept map[string]bool
}

func (c *Client) logon(ctx context.Context) (Session, error) {
	if c.session != nil && c.session.Broken() {
		_ = c.Close() // the failure that broke it has been reported
	}
	if err := cmp.Or(ctx.Err(), c.rejected); err != nil {
		return nil, err
	}
	if c.session == nil {
		session, err := c.Link.Open(ctx)
		if err != nil {
			if fault.KindOf(err) == fault.Logon {
				c.rejected = err
			}
			return nil, err
		}
		c.session, c.learnt = session, new(session.Traits())
	}
	return c.session, nil
}

// LogOn logs on now, where every other method does when it first must.
func (c *Client) LogOn(ctx context.Context) error {
	_, err := c.logon(ctx)
	return err
}

func (c *Client) name(spelled string) (Name, error) { return NameOn(c.Link, c.session, spelled) }

// traits are the best that is known of the host.
func (c *Client) traits() Traits {
	if c.learnt != nil {
		return *c.learnt
	}
	return c.Link.Traits()
}

func (c *Client) sweep(dir string) {
	if c.swept == nil {
		c.swept = map[string]bool{}
	}
	if !c.swept[dir] {
		c.swept[dir] = true
		safefile.Sweep(dir)
	}
}

// List returns the host's files that match a pattern; "" matches all.
func (c *Client) List(ctx context.Context, pattern string) ([]File, error) {
	if err := c.needCatalog(); err != nil {
		return nil, err
	}
	session, err := c.logon(ctx)
	if err != nil {
		return nil, err
	}
	files, err := session.List(ctx, pattern)
	for i := range files {
		files[i].Format = c.traits().Variable.Shown(files[i].Format)
	}
	return files, err
}

func (c *Client) needCatalog() error {
	if c.traits().Catalog {
		return nil
	}
	return fault.Input.Errorf("%s cannot list its files", c.Host).WithHint("name each file in full")
}

// LoggedOff returns a client with the same settings, and no share in this one's session.
func (c *Client) LoggedOff() Client {
	other := *c
	other.session, other.rejected = nil, nil
	return other
}

// Close logs off, if the client is logged on.
func (c *Client) Close() error {
	session := c.session
	if c.session = nil; session == nil {
		return nil
	}
	broken := session.Broken()
	if err := session.Close(); !broken {
		return err
	}
	return nil
}

// hostPage finds the page in which text crosses the link. recorded is the host file's own, if known.
func (c *Client) hostPage(asked, recorded string, result *Result) (*codepage.Page, error) {
	traits := c.traits()
	if !traits.HostTranslates {
		return c.recordPage(asked, recorded)
	} else if asked != "" {
		result.notef("--codepage has no effect, since this host translates with its own table; " +
			"the option wire names the code that text travels in")
	}
	return c.Pages.Lookup(traits.Codepage)
}

// recordPage finds the page of the text inside binary records, which no host translates.
func (c *Client) recordPage(asked, recorded string) (*codepage.Page, error) {
	return c.Pages.Lookup(cmp.Or(asked, recorded, c.usualPage()))
}

func (c *Client) usualPage() string {
	if c.traits().HostTranslates {
		return cmp.Or(c.Codepage, "037")
	}
	return cmp.Or(c.Codepage, c.traits().Codepage)
}

// samePage reports whether name is a spelling of page.
func (c *Client) samePage(page *codepage.Page, name string) bool {
	other, err := c.Pages.Lookup(name)
	return err == nil && other.Name() == page.Name()
}

// check refuses a request that this host cannot serve, whatever the file.
func (c *Client) check(request Request) error {
	if err := request.Validate(); err != nil {
		return err
	}
	for _, name := range []string{request.Encoding, request.Codepage, c.Codepage} {
		if name == "" {
			continue
		}
		if _, err := c.Pages.Lookup(name); err != nil {
			return err
		}
	}
	needsRecords := request.withRDW().Format.RDW || request.Direction == Up && request.Framed().RDW
	if needsRecords && request.mode() == Binary && !c.Link.Traits().KeepsRecords {
		return fault.Input.Errorf("the link to %s does not carry the boundaries of binary records", c.Host).
			WithHint("leave out --rdw or --framing to move the bytes as they are")
	}
	if request.Profile != "" && !c.Link.Traits().Profiles {
		return ErrNoProfiles(c.Host)
	}
	if request.Append && c.Link.Traits().NoAppend {
		refusal := fault.Input.Errorf("%s cannot be asked to append", c.Host)
		if c.Link.Traits().Catalog {
			return refusal.WithHint("its server is not known to keep the old records; download the file, add to it, and upload it")
		}
		return refusal.WithHint("give the host a second entry in the config, whose upload script appends")
	}
	if request.Local == Stream && (request.Direction == Up && c.Stdin == nil || request.Direction == Down && c.Stdout == nil) {
		return fault.Input.Errorf("there is no standard input or output here").WithHint("name a file")
	}
	return c.CheckMove(request)
}

// ErrOnlyFixed refuses V records for a Name that is Fixed.
func ErrOnlyFixed(name string) error {
	return fault.Input.Errorf("%s would have V records, and this host's server moves only F records whole", name).
		WithHint("use --recfm F, with an --lrecl that holds the longest")
}

// ErrNoProfiles refuses a profile on a host whose Traits have none.
func ErrNoProfiles(host string) error {
	return fault.Input.Errorf("%s has no profiles; only xferd host and local: do", host)
}

func (c *Client) removing(remove func() error) error {
	if c.Removing != nil {
		if err := c.Removing(); err != nil {
			return err
		}
	}
	return remove()
}
