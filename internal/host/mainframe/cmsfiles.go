package mainframe

import (
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/host"
)

// twoNames reads "fn ft fm fn ft fm (options", where = in the second name repeats the first.
func twoNames(operands string) (from, to cms.Name, options []string, err error) {
	names, rest, _ := strings.Cut(operands, "(")
	parts := strings.Fields(names)
	if len(parts) != 6 {
		return from, to, nil, fault.Input.Errorf("give two files, each as name, type and disk")
	}
	for i, part := range parts[3:] {
		parts[3+i] = strings.ReplaceAll(part, "=", parts[i])
	}
	if from, err = cms.Parse(strings.Join(parts[:3], " ")); err == nil {
		to, err = cms.Parse(strings.Join(parts[3:], " "))
	}
	return from, to, strings.Fields(strings.TrimSuffix(rest, ")")), err
}

func (c *session) mustBeNew(name cms.Name) error {
	switch _, err := c.describe(target{Name: name}); {
	case err == nil:
		return fault.Denied.Errorf("File %s already exists; specify REPLACE option", name)
	case fault.KindOf(err) != fault.NotFound:
		return err
	}
	return nil
}

func (c *session) copyFile(operands string) error {
	from, to, options, err := twoNames(operands)
	if err != nil {
		return err
	}
	var replace, appendTo bool
	for _, option := range options {
		abbreviates := func(word string, shortest int) bool {
			return len(option) >= shortest && strings.HasPrefix(word, option)
		}
		switch {
		case abbreviates("REPLACE", 3):
			replace = true
		case abbreviates("APPEND", 2):
			appendTo = true
		case !abbreviates("NEWFILE", 4):
			return fault.Input.Errorf("Invalid option: %s; there are NEWFILE, REPLACE and APPEND", option)
		}
	}
	if !replace && !appendTo {
		if err := c.mustBeNew(to); err != nil {
			return err
		}
	}
	return c.files.Copy(from, to, appendTo)
}

func (c *session) rename(operands string) error {
	from, to, options, err := twoNames(operands)
	switch {
	case err != nil:
		return err
	case len(options) > 0:
		return fault.Input.Errorf("Invalid option: %s", options[0])
	case from.Mode != to.Mode:
		return fault.Input.Errorf("RENAME keeps a file on its disk; use COPYFILE")
	}
	return c.files.Rename(from, to, false)
}

func (c *session) answerQuery(subject string) error {
	switch subject {
	case "T", "TIME":
		c.printf("TIME IS %s", strings.ToUpper(time.Now().Format("15:04:05 MST Monday 01/02/06")))
	case "USERID":
		c.printf("%-8s AT XFER", c.user)
	case "DISK":
		found, err := c.list("")
		files, size := map[string]int{cms.DefaultMode: 0}, map[string]int64{}
		for _, f := range found {
			files[f.Name.Mode]++
			size[f.Name.Mode] += f.Size
		}
		c.printf("M STAT      FILES           BYTES")
		for _, mode := range slices.Sorted(maps.Keys(files)) {
			c.printf("%s R/W  %10d %15d", mode, files[mode], size[mode])
		}
		return err
	default:
		return fault.Input.Errorf("QUERY takes DISK, TIME or USERID")
	}
	return nil
}

// changePassword asks all three questions before it judges any, so that an answer typed ahead never meets a prompt that shows it.
func (c *session) changePassword(string) error {
	if c.user == host.LocalUser {
		return fault.Denied.Errorf("%s has no password", c.user)
	}
	var answers [3]string
	for i, question := range []string{"Enter your current password:", "Enter the new password:", "Enter the new password again:"} {
		c.printf("%s", question)
		if answers[i], c.failure = c.read("VM READ", true); c.failure != nil {
			return c.failure
		}
	}
	if answers[1] != answers[2] {
		return fault.Input.Errorf("The new passwords differ; nothing was changed")
	}
	if _, err := c.Store.Logon(context.Background(), c.user, answers[0]); err != nil {
		return err
	}
	if err := c.Store.SetUser(c.user, host.UserChange{Password: &answers[1]}); err != nil {
		return err
	}
	c.log.Info("password changed", "user", c.user)
	c.printf("The password has been changed.")
	return nil
}
