package ftp

import (
	"context"
	"regexp"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

const (
	// idleCheck is how long a connection may rest before it is tried with NOOP. z/OS hangs up after 5 minutes by default.
	idleCheck = time.Minute
	// remembered is how long a library's format and members are trusted without asking again.
	remembered = 30 * time.Second
)

// session implements transfer.Session and its optional interfaces.
type session struct {
	link     *Link
	system   *system
	password string
	logon
	// rejected keeps a password that the host has begun to refuse from being sent again.
	rejected error
	lastUsed time.Time
	buffer   []byte // of uploads
}

// logon is the state of one control connection.
type logon struct {
	*control
	endpoint line.Endpoint
	tls      *line.SharedTLS // nil in the clear
	greeting reply
	files    filer
	// What the host has been told, so that it is told only of changes.
	representation, mode, jobOwner string
	inJES, noEPSV                  bool
	// spent means that the host's settings are no longer known, so the next transfer needs a new logon.
	spent bool
}

var (
	_ transfer.Namer       = (*session)(nil)
	_ transfer.Describer   = (*session)(nil)
	_ transfer.Housekeeper = (*session)(nil)
	_ transfer.Commander   = (*session)(nil)
	_ transfer.JobRunner   = (*session)(nil)
)

func (s *session) Traits() transfer.Traits { return s.system.traits() }

func (s *session) Name(spelled string) (transfer.Name, error) { return s.link.Name(spelled) }

func (s *session) Broken() bool { return s.lost.Load() }

func (s *session) Close() error {
	s.quit()
	return nil
}

// renew logs on again.
func (s *session) renew(ctx context.Context) error {
	if s.quit(); s.rejected != nil {
		return s.rejected
	}
	err := s.logOn(ctx)
	if fault.KindOf(err) == fault.Logon {
		s.rejected = err
	}
	return err
}

// wake makes sure of a logon whose settings are known.
func (s *session) wake(ctx context.Context) error {
	if !s.spent && !s.lastUsed.IsZero() && time.Since(s.lastUsed) > idleCheck {
		_, err := s.ask(ctx, "NOOP")
		s.spent = err != nil
	}
	if s.lastUsed = time.Now(); s.spent {
		return s.renew(ctx)
	}
	return ctx.Err()
}

// recovering returns a context for putting things right after a failure or a cancel, with a logon if one can be had.
func (s *session) recovering(ctx context.Context) (context.Context, context.CancelFunc) {
	wait := s.timeout
	if ctx.Err() != nil {
		wait = min(wait, briefWait)
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*wait)
	if s.Broken() {
		_ = s.renew(ctx) // the next command fails if this has
	}
	return ctx, cancel
}

// filerOf readies the session for work on a name or a pattern.
func (s *session) filerOf(ctx context.Context, name string) (filer, error) {
	if name != "" {
		if err := checkName(name); err != nil {
			return nil, err
		}
	}
	if err := s.wake(ctx); err != nil {
		return nil, err
	} else if err := s.leaveJES(ctx); err != nil {
		return nil, err
	} else if s.system.isStream(name) {
		return streams{s}, nil
	}
	return s.files, nil
}

func (s *session) Describe(ctx context.Context, name string) (transfer.File, bool, error) {
	files, err := s.filerOf(ctx, name)
	if err != nil {
		return transfer.File{}, false, err
	}
	return files.describe(ctx, name)
}

func (s *session) Put(ctx context.Context, up transfer.Upload) (transfer.Receipt, error) {
	if up.Append && !s.system.appends {
		return transfer.Receipt{}, fault.Input.Errorf("this host's server cannot be trusted to append")
	}
	files, err := s.filerOf(ctx, up.File.Name)
	if err != nil {
		return transfer.Receipt{}, err
	}
	return files.put(ctx, up)
}

func (s *session) Get(ctx context.Context, down transfer.Download) (transfer.Receipt, error) {
	files, err := s.filerOf(ctx, down.Name)
	if err == nil && down.Verify {
		down.Store, err = storeIfSameTwice(ctx, files, down)
	}
	if err == nil {
		err = files.get(ctx, down)
	}
	return transfer.Receipt{Verified: down.Verify && err == nil}, err
}

func (s *session) List(ctx context.Context, pattern string) ([]transfer.File, error) {
	files, err := s.filerOf(ctx, pattern)
	if err != nil {
		return nil, err
	}
	return files.list(ctx, pattern)
}

func (s *session) Remove(ctx context.Context, name string) error {
	files, err := s.filerOf(ctx, name)
	if err != nil {
		return err
	}
	return files.remove(ctx, name)
}

func (s *session) Rename(ctx context.Context, from, to string, replace bool) error {
	if err := checkName(to); err != nil {
		return err
	} else if s.system.isStream(from) != s.system.isStream(to) {
		return fault.Input.Errorf("a rename cannot turn a byte stream into records, nor records into one")
	}
	files, err := s.filerOf(ctx, from)
	if err != nil {
		return err
	}
	return files.rename(ctx, from, to, replace)
}

var (
	saysNotTaken = regexp.MustCompile(`(?i)\b(unrecognized|ignored|invalid|incorrect|not|must|error|conflicts?|unknown|being (re)?set to)\b`)
	saysReblock  = regexp.MustCompile(`(?i)^(BLOCKSIZE|BLKSIZE) (must|being|is being)\b`)
)

// tookSettings reports whether SITE did all that it was asked. z/OS answers 200 whatever became of the words.
func tookSettings(r reply) bool {
	for _, line := range r.words() {
		if saysNotTaken.MatchString(line) && !saysReblock.MatchString(line) {
			return false
		}
	}
	return r.positive()
}

// site makes settings on which a transfer depends.
func (s *session) site(ctx context.Context, words ...string) error {
	command := strings.TrimSpace("SITE " + strings.Join(words, " "))
	r, err := s.ask(ctx, command)
	if err == nil && !tookSettings(r) {
		s.spent = true
		return fault.Failed.Errorf("the host did not take %s; it says: %s", command, r)
	}
	return err
}
