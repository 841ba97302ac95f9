package mainframe

import (
	"context"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/host"
)

// logonWords are the messages of one system's logon, with the ids that logon scripts wait for.
type logonWords struct{ askUser, askPassword, rejected, throttled, accepted, left string }

func (c *session) words() logonWords {
	if c.tso {
		return logonWords{
			askUser:     "IKJ56700A ENTER USERID -",
			askPassword: "IKJ56714A ENTER CURRENT PASSWORD FOR THE USERID-",
			rejected:    "IKJ56421I PASSWORD NOT AUTHORIZED FOR USERID",
			throttled:   "IKJ56425I LOGON REJECTED, TOO MANY WRONG PASSWORDS, WAIT A MINUTE",
			accepted:    "IKJ56455I %s LOGON IN PROGRESS AT %s",
			left:        "IKJ56470I %s LOGGED OFF TSO AT %s",
		}
	}
	return logonWords{
		askUser:     "Enter LOGON and your user id.",
		askPassword: "ENTER PASSWORD  (IT WILL NOT APPEAR WHEN TYPED):",
		rejected:    "HCPLGA050E LOGON unsuccessful--incorrect userid and/or password",
		throttled:   "HCPLGA361E LOGON is held off after too many wrong passwords; wait a minute",
		accepted:    "%s LOGON AT %s",
		left:        "%s LOGOFF AT %s",
	}
}

func clock() string { return time.Now().Format("15:04:05 MST 2006-01-02") }

func (c *session) logon(ctx context.Context) error {
	if c.port.NoLogon {
		c.admit(c.Store.Local())
		return nil
	}
	words := c.words()
	c.printf("xfer built-in host\n")
	for screens, refusals := 0, 0; screens < maxLogonScreens && refusals < maxRefusals; screens++ {
		c.printf("%s", words.askUser)
		typed, err := c.read("CP READ", false)
		if err != nil {
			return err
		}
		// Nothing typed here is echoed or logged: people type their password in the wrong place.
		parts := strings.Fields(strings.ToUpper(typed))
		if len(parts) > 0 && slices.Contains([]string{"LOGON", "LOGIN"}, parts[0]) || len(parts) > 1 && parts[0] == "L" {
			parts = parts[1:]
		}
		if len(parts) == 0 {
			continue
		} else if parts[len(parts)-1] == "LOGOFF" {
			return c.leave()
		}
		c.printf("%s", words.askPassword)
		password, err := c.read("CP READ", true)
		if err != nil {
			return err
		}
		account, err := c.Store.Logon(ctx, parts[0], password)
		if err == nil {
			c.admit(account)
			c.printf(words.accepted, c.user, clock())
			return nil
		}
		c.log.Warn("logon refused", "kind", fault.KindOf(err))
		switch refusals++; fault.KindOf(err) {
		case fault.Busy:
			c.printf("%s", words.throttled)
		case fault.Logon, fault.Input:
			c.printf("%s", words.rejected)
		default:
			return err
		}
	}
	return c.leave()
}

func (c *session) admit(account *host.Account) {
	c.user, c.files = account.User(), account
	c.log.Info("logon", "user", c.user)
}

func (c *session) leave() error {
	c.printf(c.words().left, c.user, clock())
	_ = c.send(c.paint("CP READ", false)) // the terminal may have gone already
	return errLoggedOff
}
