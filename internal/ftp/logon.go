package ftp

import (
	"cmp"
	"context"
	"regexp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/line"
)

var saysUseTLS = regexp.MustCompile(`(?i)\b(TLS|SSL|encrypt\w*|secure)\b`)

// readCredentials comes before the connection, so that a person at a prompt keeps no server waiting.
func (s *session) readCredentials(ctx context.Context) error {
	host := s.link.Host
	if host.User == "" {
		return fault.Input.Errorf("%s needs a user", host.Name).WithHint("write ftp://USER@HOST, or use --user")
	} else if !isOneLine(host.User) {
		return fault.Input.Errorf("the user's name holds a line end, or another control character")
	} else if host.Endpoints[0].Cert != "" || s.anonymous() {
		return nil // the host may not ask
	}
	return s.readPassword(ctx)
}

func (s *session) anonymous() bool { return strings.EqualFold(s.link.Host.User, "anonymous") }

func (s *session) readPassword(ctx context.Context) (err error) {
	if s.password != "" {
		return nil
	} else if s.password, err = s.link.Password(ctx); s.anonymous() && fault.KindOf(err) == fault.Input {
		s.password, err = "xfer@", nil // any will do (RFC 1635)
	}
	if err == nil && strings.ContainsAny(s.password, "\r\n\x00") {
		return fault.Input.Errorf("the password holds a line end or a NUL, which FTP cannot carry")
	}
	return err
}

// logOn replaces the session's connection, and all that it knew of the host's settings.
func (s *session) logOn(ctx context.Context) (err error) {
	for _, endpoint := range s.link.Host.Endpoints {
		if err = s.connect(ctx, endpoint); err == nil || ctx.Err() != nil || fault.KindOf(err) == fault.Input {
			break
		}
	}
	if err != nil {
		return err
	} else if err = s.signOn(ctx); err != nil {
		s.quit()
	}
	return err
}

func (s *session) connect(ctx context.Context, endpoint line.Endpoint) (err error) {
	if !isOneLine(endpoint.Dir + endpoint.Site) {
		return fault.Input.Errorf("the options dir and site cannot hold a line end, or another control character")
	}
	fresh := logon{endpoint: endpoint, representation: "A", mode: "S"}
	if endpoint.Scheme == line.FTPS {
		if fresh.tls, err = line.NewSharedTLS(endpoint); err != nil {
			return err
		}
	}
	raw, err := line.DialFTP(ctx, endpoint)
	if err != nil {
		return err
	}
	fresh.control = &control{raw: raw, timeout: endpoint.Timeout, log: s.link.Trace}
	s.logon = fresh
	s.use(raw)
	if err = s.greet(ctx); err != nil {
		s.drop()
	}
	return err
}

func (s *session) greet(ctx context.Context) (err error) {
	if s.greeting, err = s.ask(ctx, ""); s.greeting.preliminary() && err == nil {
		s.greeting, err = s.ask(ctx, "") // 120: ready soon
	}
	switch {
	case s.greeting.code == 421:
		return s.greeting.as(fault.Busy)
	case err != nil:
		return err
	case !s.greeting.positive():
		return s.greeting.as(fault.Denied)
	case s.tls == nil:
		return nil
	}
	if r, err := s.ask(ctx, "AUTH TLS"); err != nil {
		return err
	} else if r.code != 234 {
		return fault.Failed.Errorf("%s has no TLS, so nothing was sent; it says: %s", s.endpoint.Address, r)
	}
	secured, err := s.tls.Secure(ctx, s.raw)
	if err == nil {
		s.use(secured) // with a new buffer: what came in the clear must not pass for a reply (RFC 4217, 4)
	}
	return err
}

func (s *session) signOn(ctx context.Context) error {
	welcome, err := s.authenticate(ctx)
	if err != nil {
		return err
	}
	for _, command := range []string{"PBSZ 0", "PROT P"} {
		if s.tls == nil {
			break
		} else if r, err := s.ask(ctx, command); err != nil {
			return err
		} else if !r.positive() {
			return fault.Failed.Errorf("the host will not encrypt data with TLS, so none was sent; to %s it says: %s", command, r)
		}
	}
	if s.system == nil {
		if s.system, err = s.identify(ctx); err != nil {
			return err
		}
	}
	if dir := s.endpoint.Dir; dir != "" && s.system != ibmi {
		if welcome, err = s.do(ctx, "CWD "+dir); err != nil {
			return fault.KindOf(err).Errorf("the option dir: %w", err)
		}
	}
	s.files, err = s.system.start(ctx, s, welcome)
	return err
}

// authenticate sends the password once: each wrong one brings the user nearer to being revoked.
func (s *session) authenticate(ctx context.Context) (reply, error) {
	r, err := s.ask(ctx, "USER "+s.link.Host.User)
	if err == nil && r.code == 331 {
		if err := s.readPassword(ctx); err != nil {
			return r, err
		}
		if s.tls == nil && s.link.Warn != nil {
			s.link.warned.Do(func() { s.link.Warn("ftp:// sends the password and the data in the clear; ftps:// encrypts them") })
		}
		s.secret = s.password
		r, err = s.ask(ctx, "PASS "+s.password)
		s.secret = ""
	}
	switch {
	case err != nil && s.tls != nil && r.code == 0 && ctx.Err() == nil && s.endpoint.Cert == "":
		// Under TLS 1.3 the refusal of a client with no certificate comes after the handshake.
		return r, fault.Failed.Errorf("%w", err).WithHint("it may want a client certificate (?cert=FILE&key=FILE)")
	case err != nil || r.positive():
		return r, err
	case r.code/100 == 4 && r.code != 430:
		return r, r.as(fault.Busy)
	}
	hint := ""
	if s.tls == nil && r.says(saysUseTLS) {
		hint = "use ftps://"
	}
	return r, fault.Logon.Errorf("the host refused the logon of %s: %s", s.link.Host.User, r).
		WithHint("%s", cmp.Or(hint, "check the user and the password before you try again"))
}
