package mainframe

import (
	"cmp"
	"errors"
	"io"
	"strings"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/indfile/wire"
	"xfer/internal/record"
)

// system says where a command exists.
type system int

const (
	onCMS system = 1 << iota
	onTSO
	onBoth = onCMS | onTSO
)

// command is a row of the command table. An error from run is shown, unless the terminal failed.
type command struct {
	name string
	// shortest is the length of its shortest abbreviation.
	shortest       int
	on             system
	operands, help string
	run            func(c *session, operands string) error
}

func commands() []command {
	return []command{
		{"LISTFILE", 1, onCMS, "[PATTERN] [(DATE]", "list files", (*session).listFile},
		{"LISTCAT", 5, onTSO, "[LEVEL(PREFIX)]", "list data sets", (*session).listCatalog},
		{"LISTDS", 5, onTSO, "NAME [MEMBERS]", "describe a data set", (*session).listDataSet},
		{wire.ListCommand, 5, onBoth, "[PATTERN]", "list files in full", (*session).listInFull},
		{"TYPE", 1, onBoth, "NAME", "show a file", (*session).typeFile},
		{"LIST", 4, onTSO, "NAME", "show a file", (*session).typeFile},
		{"ERASE", 5, onBoth, "NAME", "erase a file", (*session).erase},
		{"DELETE", 3, onTSO, "NAME", "erase a file", (*session).erase},
		{"COPYFILE", 4, onCMS, "NAME NEW [(REP|APP]", "copy a file", (*session).copyFile},
		{"RENAME", 1, onCMS, "NAME NEW", "rename a file", (*session).rename},
		{"RENAME", 3, onTSO, "NAME NEW", "rename a file", (*session).renameDataSet},
		{"QUERY", 1, onCMS, "DISK|TIME|USERID", "ask the host", (*session).answerQuery},
		{"PASSWORD", 8, onBoth, "", "change your password", (*session).changePassword},
		{"PROFILE", 4, onTSO, "", "show the prefix", (*session).profile},
		{"IND$FILE", 8, onBoth, "GET|PUT NAME OPTIONS", "move a file", (*session).indFile},
		{"HELP", 1, onBoth, "", "show this list", (*session).help},
		{"LOGOFF", 3, onBoth, "", "leave", func(c *session, _ string) error { return c.leave() }},
	}
}

func (c *session) has(cmd command) bool {
	return (c.tso && cmd.on&onTSO != 0 || !c.tso && cmd.on&onCMS != 0) && (!c.plain || cmd.name != wire.ListCommand)
}

// run obeys a typed line, and returns its return code. An error ends the session.
func (c *session) run(typed string) (int, error) {
	if typed == "" {
		return 0, nil
	}
	c.printf("%s", typed)
	typed = strings.TrimPrefix(strings.TrimPrefix(strings.ToUpper(typed), "#"), "CP ")
	verb, operands, _ := strings.Cut(typed, " ")
	for _, cmd := range commands() {
		if !c.has(cmd) || len(verb) < cmd.shortest || !strings.HasPrefix(cmd.name, verb) {
			continue
		}
		err := cmd.run(c, strings.TrimSpace(operands))
		if errors.Is(err, errLoggedOff) {
			return 0, err
		} else if err != nil {
			c.printf("%s", err)
		}
		return host.CodeOf(err), c.failure
	}
	if c.tso {
		c.printf("IKJ56500I COMMAND %.8s NOT FOUND", verb)
	} else {
		c.printf("Unknown CP/CMS command")
	}
	return 3, c.failure
}

func (c *session) help(string) error {
	for _, cmd := range commands() {
		if c.has(cmd) {
			c.printf("%-9s%-22s%s", cmd.name, cmd.operands, cmd.help)
		}
	}
	return nil
}

func (c *session) profile(string) error {
	c.printf("IKJ56688I NOPROMPT MSGID PREFIX(%s)", c.user)
	return nil
}

func (c *session) list(spelled string) ([]host.File, error) {
	if strings.TrimSpace(spelled) == "" {
		return c.files.List(cms.Pattern{})
	}
	pattern, err := cms.ParsePattern(spelled)
	if err != nil {
		return nil, err
	}
	return c.files.List(pattern)
}

func (c *session) listFile(operands string) error {
	pattern, options, _ := strings.Cut(operands, "(")
	found, err := c.list(pattern)
	if err == nil && len(found) == 0 {
		return fault.NotFound.Errorf("DMSLST002E File not found")
	}
	detailed := strings.TrimSpace(options) != ""
	if detailed {
		c.printf("FILENAME FILETYPE FM FORMAT LRECL       RECS     BLOCKS     DATE     TIME")
	}
	for _, f := range found {
		if !detailed {
			c.printf("%-8s %-8s %s1", f.Name.Name, f.Name.Type, f.Name.Mode)
			continue
		}
		c.printf("%-8s %-8s %s1 %s %10d %10d %10d %s", f.Name.Name, f.Name.Type, f.Name.Mode, f.Format.Recfm, f.Format.Lrecl,
			f.Records, (f.Size+4095)/4096, f.Modified.Local().Format("01/02/06 15:04:05"))
	}
	return err
}

func (c *session) listInFull(pattern string) error {
	found, err := c.list(pattern)
	for _, f := range found {
		c.printf("%s %s %s %d %d %d %s", wire.ListTag, f.Name, f.Format.Recfm, f.Format.Lrecl, f.Records, f.Size, f.Modified.Format(time.RFC3339))
		switch {
		case f.Text:
			c.printf("%s %s %s", wire.KindTag, wire.TextOption, f.Codepage)
		case f.Format.RDW:
			c.printf("%s RDW", wire.KindTag)
		default:
			c.printf("%s BINARY", wire.KindTag)
		}
	}
	if err == nil {
		c.printf("%s %d", wire.TotalTag, len(found))
	}
	return err
}

func (c *session) listCatalog(operands string) error {
	_, level, _ := strings.Cut(strings.TrimSuffix(operands, ")"), "(")
	found, err := c.list("")
	shown := 0
	for _, f := range found {
		name := c.user + "." + f.Name.Name + "." + f.Name.Type
		if f.Name.Mode == cms.DefaultMode && strings.HasPrefix(name, cmp.Or(level, c.user)+".") {
			c.printf("NONVSAM ------- %s", name)
			shown++
		}
	}
	if err == nil && shown == 0 {
		return fault.NotFound.Errorf("IDC3012I ENTRY %s. NOT FOUND", cmp.Or(level, c.user))
	}
	return err
}

func (c *session) listDataSet(operands string) error {
	spelled, options, _ := strings.Cut(operands, " ")
	dataSet, _, err := c.splitDataSet(spelled)
	format, organization := cardImage, "PO"
	if err == nil && strings.Contains(dataSet, ".") {
		var name target
		var file host.File
		if name, _, err = c.takeName(dataSet); err == nil {
			file, err = c.describe(name)
		}
		format, organization = file.Format, "PS"
	}
	if kind := fault.KindOf(err); kind == fault.NotFound || kind == fault.Input {
		return fault.NotFound.Errorf("IKJ58503I DATA SET %s NOT IN CATALOG", spelled)
	} else if err != nil {
		return err
	}
	c.printf("%s.%s\n--RECFM-LRECL-BLKSIZE-DSORG\n  %sB    %-5d %-7d %s", c.user, dataSet,
		format.Recfm, c.hostLrecl(format), record.MaxLrecl, organization)
	c.printf("--VOLUMES--\n  XFER01")
	if organization != "PO" || options == "" {
		return nil
	}
	c.printf("--MEMBERS--")
	found, err := c.list("* " + dataSet + " " + cms.DefaultMode)
	for _, f := range found {
		if f.Format == cardImage {
			c.printf("  %s", f.Name.Name)
		}
	}
	return err
}

// maxTyped is how many records TYPE shows, since a page cannot be skipped.
const maxTyped = 2000

func (c *session) typeFile(operands string) error {
	name, _, err := c.takeName(operands)
	if err != nil {
		return err
	}
	file, err := c.open(name)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	page, err := c.Pages.Lookup(cmp.Or(file.File.Codepage, c.page.Name()))
	if err != nil {
		return err
	}
	converter := codepage.NewConverter(page, c.page, codepage.Rules{Substitute: true})
	for records := record.NewReader(file, file.File.Format); c.failure == nil; {
		data, err := records.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		} else if records.Count() > maxTyped {
			c.printf("Only the first %d of %d records are shown.", maxTyped, file.File.Records)
			break
		}
		shown, _, _ := converter.Append(nil, trimBlanks(data), true)
		c.printRecord(shown)
	}
	return nil
}

func trimBlanks(data []byte) []byte {
	for len(data) > 0 && data[len(data)-1] == blank {
		data = data[:len(data)-1]
	}
	return data
}

func (c *session) erase(operands string) error {
	name, _, err := c.takeName(operands)
	if err == nil && name.member {
		_, err = c.describe(name)
	}
	if err == nil {
		err = c.files.Erase(name.Name)
	}
	if err != nil && c.tso {
		return fault.KindOf(err).Errorf("%s\nIDC0551I ** ENTRY %s NOT DELETED", err, operands)
	}
	if err == nil && name.member {
		c.printf("IDC0549I MEMBER %s DELETED", name.Name.Name)
	} else if err == nil && c.tso {
		c.printf("IDC0550I ENTRY (A) %s.%s.%s DELETED", c.user, name.Name.Name, name.Type)
	}
	return err
}

// renameDataSet says nothing of success, as TSO does. A member may be renamed as OLD(A) (B) too.
func (c *session) renameDataSet(operands string) error {
	from, rest, err := c.takeName(operands)
	var to target
	if rest = strings.TrimSpace(rest); err == nil && strings.HasPrefix(rest, "(") {
		rest = from.Type + rest
	}
	if err == nil {
		to, _, err = c.takeName(rest)
	}
	if err == nil {
		_, err = c.describe(from)
	}
	if err == nil {
		err = c.rename(from.String() + " " + to.String())
	}
	if err != nil {
		return fault.KindOf(err).Errorf("IKJ58201I UNABLE TO RENAME DATA SET: %s", err)
	}
	return nil
}
