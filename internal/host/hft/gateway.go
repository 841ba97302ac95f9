package hft

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/host"
	"xfer/internal/hydra/resume"
	"xfer/internal/hydra/wire"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// maxUser is above the longest id of any host.
const maxUser = 128

// Gateway has a Server serve a real host in place of its store. The store still keeps the results, and the count of wrong passwords.
type Gateway struct {
	// Name tells this host's parts and wrong passwords from another's.
	Name string
	// Link makes the link on which one caller logs on.
	Link func(user string, password func(context.Context) (string, error)) (transfer.Link, error)
	// Codepage, if set, is the site's setting for the host's text.
	Codepage string

	spool *spool
	turns turns
}

// Start gives the gateway a folder, in which it takes up to limit bytes, and clears away what an earlier run left there.
func (g *Gateway) Start(dir string, limit int64) (err error) {
	// A file under way is there twice: as a part, in case the line is cut, and whole.
	g.spool, err = openSpool(dir, limit/2)
	resume.Trim(g.partsDir(), limit/2)
	return err
}

func (g *Gateway) partsDir() string { return filepath.Join(g.spool.dir, "parts") }

// Waiting returns the bytes of the files that are under way.
func (g *Gateway) Waiting() int64 { return g.spool.taken.Load() }

func (g *Gateway) logOn(ctx context.Context, store *host.Store, user, password string) (*logon, error) {
	if user == "" || len(user) > maxUser || strings.ContainsFunc(user+password, unicode.IsControl) {
		return nil, fault.Logon.Errorf("wrong user or password")
	}
	// One at a time, so that guesses made side by side are all counted.
	leave, err := g.turns.take(ctx, user)
	if err != nil {
		return nil, err
	}
	defer leave()
	var secret atomic.Pointer[string]
	secret.Store(&password)
	defer secret.Store(nil)
	l := &logon{user: user, gateway: g, partsDir: g.partsDir(), partsOwner: g.Name + " " + user}
	l.link, err = g.Link(user, func(context.Context) (string, error) {
		if password := secret.Load(); password != nil {
			return *password, nil
		}
		return "", fault.Failed.Errorf("the gateway keeps no password for a second logon")
	})
	if err != nil {
		return nil, err
	}
	return l, store.Throttled(ctx, g.Name+" "+strings.ToUpper(strings.TrimSpace(user)), func() (err error) {
		l.Session, err = l.link.Open(ctx)
		return err
	})
}

// turns lets one logon or logoff of each user go on at a time.
type turns struct {
	mu    sync.Mutex
	taken map[string]chan struct{}
}

func (t *turns) take(ctx context.Context, user string) (leave func(), _ error) {
	user, ours := strings.ToUpper(strings.TrimSpace(user)), make(chan struct{})
	for {
		t.mu.Lock()
		theirs, taken := t.taken[user]
		if !taken {
			if t.taken == nil {
				t.taken = map[string]chan struct{}{}
			}
			t.taken[user] = ours
			t.mu.Unlock()
			break
		}
		t.mu.Unlock()
		select {
		case <-theirs:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.taken, user)
		close(ours)
	}, nil
}

// onHost counts one transfer between the gateway and the host.
func (l *logon) onHost(direction transfer.Direction, move func(*meter.Meter) error) error {
	result, m := host.Result{Time: time.Now(), Direction: string(direction)}, new(meter.Meter)
	err := move(m)
	if l.observe != nil {
		l.observe(result.Ended(m.Counts(), err), m.Counts())
	}
	return err
}

// heldUpload is a draft that waits at the gateway until it is whole, so that a cut line never harms the host's file.
type heldUpload struct {
	*spooled
	logon *logon
	up    transfer.Upload
	put   func(context.Context, transfer.Upload) (transfer.Receipt, error)
}

func (h *heldUpload) Name() string { return h.up.File.Name }

func (h *heldUpload) Commit(ctx context.Context, sum wire.Sum) (receipt transfer.Receipt, records int64, err error) {
	if h.Sum() != sum {
		return receipt, 0, fault.Failed.Errorf("%w: %d bytes of %d, or another SHA-256", host.ErrMismatch, h.Sum().Size, sum.Size)
	}
	up, rules := h.up, h.logon.Traits().Variable
	records, longest, err := measure(h.image(), up.File.Format)
	if err != nil {
		return receipt, 0, err
	} else if up.File.Size < 0 && up.File.Format.RDW && up.File.Format.Lrecl == rules.Most {
		// Nobody has named a length, and only now is the longest record known.
		up.File.Format.Lrecl = rules.Fitting(longest)
	}
	up.File.Size, up.File.Records, up.Image, up.Unchanged = sum.Size, records, h.image(), func() error { return nil }
	err = h.logon.onHost(transfer.Up, func(m *meter.Meter) (err error) {
		up.Meter = m
		receipt, err = h.put(ctx, up)
		return err
	})
	return receipt, records, err
}

// measure also makes sure that the image is whole records, which a link takes for granted.
func measure(image *io.SectionReader, format record.Format) (count int64, longest int, _ error) {
	if lrecl := int64(format.Lrecl); !format.RDW {
		return (image.Size() + lrecl - 1) / lrecl, format.Lrecl, nil
	}
	for records := record.NewReader(image, format); ; {
		data, err := records.Next()
		if err == io.EOF {
			return records.Count(), longest, nil
		} else if err != nil {
			return 0, 0, err
		}
		longest = max(longest, len(data))
	}
}

// fetchWhole takes a download to its end before the caller gets any, so that a slow line does not hold the host's file.
func (l *logon) fetchWhole(ctx context.Context, down transfer.Download,
	get func(context.Context, transfer.Download) (transfer.Receipt, error), use fetched) error {
	held, err := l.gateway.spool.create(0)
	if err != nil {
		return err
	}
	defer held.Discard()
	var file transfer.File
	var receipt transfer.Receipt
	stored := errors.New("the link ended without delivering the file")
	down.Store = func(described transfer.File, image io.Reader) error {
		file = described
		_, stored = io.Copy(held, image)
		return stored
	}
	err = l.onHost(transfer.Down, func(m *meter.Meter) (err error) {
		down.Meter = m
		if receipt, err = get(ctx, down); err != nil {
			return err
		}
		return stored
	})
	if file.Size = held.Sum().Size; err != nil {
		return err
	}
	return use(file, heldImage{held.image(), held.Sum(), down.Name}, receipt)
}

type heldImage struct {
	*io.SectionReader
	sum    wire.Sum
	source string
}

func (i heldImage) Sum() wire.Sum { return i.sum }

func (i heldImage) Source() string { return i.source }
