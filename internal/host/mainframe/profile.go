package mainframe

import (
	"context"
	"fmt"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/indfile/wire"
	"xfer/internal/record/selection"
)

// profileUse is a profile that has been opened for the next transfer, and how the last one ended.
type profileUse struct {
	grant *host.Grant
	// image is a download, which is made early so that its size can be told.
	image  *host.Reader
	report string
}

func (u *profileUse) end() {
	if u.image != nil {
		_ = u.image.Close()
	}
	u.grant, u.image = nil, nil
}

// useProfile asks for the password in a hidden field, which a command line is not.
func (c *session) useProfile(operands string) error {
	c.use.end()
	words := strings.Fields(operands)
	if len(words) != 2 || words[1] != "GET" && words[1] != "PUT" {
		return fault.Input.Errorf("type IND$FILE %s, the profile, and GET or PUT", wire.UseVerb)
	}
	direction := host.Download
	if words[1] == "PUT" {
		direction = host.Upload
	}
	c.printf("%s", wire.ProfilePrompt)
	password, err := c.read("VM READ", true)
	if c.failure = err; err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Minute)
	defer cancel()
	grant, err := c.files.UseProfile(ctx, words[0], password, direction)
	file := host.File{}
	if err == nil && direction == host.Download {
		if c.use.image, err = grant.Open(ctx, selection.Spec{}); err == nil {
			file = c.use.image.File
		}
	}
	if err != nil {
		c.record(&movement{result: host.Result{
			Time: time.Now(), User: c.user, Protocol: "3270", Line: c.port.Name, Direction: string(direction), File: words[0], Profile: words[0],
		}}, err)
		return err
	}
	c.use.grant = grant
	c.printf("%s %d %d %s", wire.ProfileReady, file.Format.Lrecl, file.Records, file.Codepage)
	return nil
}

// granted returns the profile that a transfer names, which must have been opened for it.
func (c *session) granted(m *movement) (*host.Grant, error) {
	m.result.Profile = m.file.Name.Name
	grant := c.use.grant
	if grant == nil || grant.Name != m.file.Name.Name || m.put != (c.use.image == nil) || m.appendTo {
		return nil, fault.Denied.Errorf("first type IND$FILE %s, the profile, and GET or PUT", wire.UseVerb)
	}
	m.result.File = grant.File
	return grant, nil
}

func (c *session) draftFor(m *movement, file host.File) (*host.Draft, error) {
	if !m.profile {
		return c.files.Create(file, m.appendTo)
	}
	grant, err := c.granted(m)
	if err != nil {
		return nil, err
	}
	return grant.Create(file)
}

func (c *session) imageFor(m *movement) (image *host.Reader, err error) {
	if !m.profile {
		return c.open(m.file)
	} else if _, err := c.granted(m); err != nil {
		return nil, err
	}
	image, c.use.image = c.use.image, nil
	return image, nil
}

// noteOutcome keeps the whole of what a TRANS message has room for only the start of.
func (c *session) noteOutcome(m *movement, failure error) {
	if c.use.end(); failure != nil {
		c.use.report = fmt.Sprintf("%s %s", wire.ProfileRefused, failure)
	} else {
		c.use.report = fmt.Sprintf("%s %s", wire.ProfileReady, m.result.Message)
	}
}
