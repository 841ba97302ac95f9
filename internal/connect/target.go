package connect

import (
	"cmp"
	"context"
	"path/filepath"

	"xfer/config"
	"xfer/internal/base/trace"
	"xfer/internal/codepage"
	"xfer/internal/indfile"
	"xfer/internal/irma"
	"xfer/internal/transfer"
	"xfer/internal/transfer/history"
)

// Target is the host that a command works with, and what that work needs from the config.
type Target struct {
	Config *config.Config
	Host   config.Host
	Pages  *codepage.Set
}

// Choose returns the host that the flags, the variables or the config name.
func Choose(cfg *config.Config) (t Target, err error) {
	t.Config = cfg
	if t.Host, err = cfg.Host(""); err == nil {
		t.Pages, err = Pages(cfg)
	}
	return t, err
}

// Client returns a client that moves the host's files over link.
func (t Target) Client(link transfer.Link) *transfer.Client {
	return &transfer.Client{
		Link: link, Host: t.Host.Name, User: t.Host.User, Codepage: t.Host.Codepage, Pages: t.Pages,
		// Not the system's temporary folder, which may be kept in memory.
		SpoolDir: filepath.Join(t.Config.DataDir, "spool"), LedgerDir: filepath.Join(t.Config.DataDir, "sent"),
	}
}

// Over returns a client that works in a 3270 session which is open already.
func (t Target) Over(session *irma.Session, log *trace.Log) *transfer.Client {
	return t.Client(indfile.Over(session, IndFileHost(t.Host), log))
}

// Terminal says how a 3278 reaches the host, and in which page its screens are.
func (t Target) Terminal() (o irma.Options, err error) {
	o = Logon(t.Host)
	o.Page, err = t.Pages.Lookup(cmp.Or(t.Host.Codepage, "037"))
	return o, err
}

// TextPages looks up the pages of a host's text and of a local file. With no name the first is the host's usual one,
// and the second is nil.
func (t Target) TextPages(hostPage, encoding string) (host, local *codepage.Page, err error) {
	link, err := Link(Options{Config: t.Config, Host: t.Host})
	if err == nil {
		host, err = t.Pages.Lookup(cmp.Or(hostPage, t.Host.Codepage, link.Traits().Codepage))
	}
	if err == nil && encoding != "" {
		local, err = t.Pages.Lookup(encoding)
	}
	return host, local, err
}

// Move runs the requests as one batch, and adds each result to the history before observer hears of it.
// A history that cannot be written does not stop the files.
func (t Target) Move(ctx context.Context, client *transfer.Client, observer transfer.Observer, requests ...transfer.Request) (
	results []transfer.Result, historyErr error,
) {
	batch := client.Prepare(ctx, requests...)
	defer batch.Close()
	log, finished := history.In(t.Config.DataDir), observer.Finished
	observer.Finished = func(result transfer.Result) {
		if historyErr == nil && !result.DryRun && !result.Skipped {
			historyErr = log.Add(result)
		}
		finished(result)
	}
	results = batch.Run(ctx, observer)
	return results, historyErr
}
