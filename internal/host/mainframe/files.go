package mainframe

import (
	"context"
	"strings"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/record"
)

// files is all that commands know of the store.
type files interface {
	Open(name cms.Name) (*host.Reader, error)
	Create(info host.File, appendTo bool) (*host.Draft, error)
	List(pattern cms.Pattern) ([]host.File, error)
	Erase(name cms.Name) error
	Copy(from, to cms.Name, appendTo bool) error
	Rename(from, to cms.Name, replace bool) error
	UseProfile(ctx context.Context, name, password string, direction host.Direction) (*host.Grant, error)
}

// cardImage is the format of every library: on TSO, the F 80 files of one type are also the members of a PDS of that name.
var cardImage = record.Format{Recfm: record.Fixed, Lrecl: record.CardLrecl}

// target is the file that a command names.
type target struct {
	cms.Name
	member bool
}

// takeName reads a file's name from the front of a command's operands, and returns the others.
func (c *session) takeName(operands string) (_ target, rest string, err error) {
	if !c.tso {
		spelled, options, _ := strings.Cut(operands, "(")
		name, err := cms.Parse(spelled)
		return target{Name: name}, options, err
	}
	spelled, rest, _ := strings.Cut(strings.TrimSpace(operands), " ")
	dataSet, member, err := c.splitDataSet(spelled)
	if err != nil {
		return target{}, "", err
	}
	if member != "" {
		dataSet = member + "." + dataSet
	}
	if strings.Count(dataSet, ".") != 1 {
		return target{}, "", fault.Input.Errorf("a name here is NAME.TYPE or TYPE(NAME)")
	}
	name, err := cms.Parse(dataSet)
	return target{name, member != ""}, rest, err
}

// splitDataSet returns a TSO name without the user's prefix.
func (c *session) splitDataSet(spelled string) (dataSet, member string, err error) {
	dataSet = strings.ToUpper(spelled)
	if strings.HasPrefix(dataSet, "'") {
		var own bool
		if dataSet, own = strings.CutPrefix(strings.Trim(dataSet, "'"), c.user+"."); !own {
			return "", "", fault.NotFound.Errorf("only data sets that start with %s are here", c.user)
		}
	}
	dataSet, member, _ = strings.Cut(dataSet, "(")
	return dataSet, strings.TrimSuffix(member, ")"), nil
}

func (c *session) open(t target) (*host.Reader, error) {
	file, err := c.files.Open(t.Name)
	if err == nil && t.member && file.File.Format != cardImage {
		_ = file.Close()
		return nil, fault.NotFound.Errorf("%s.%s is not F 80, so it is no member", t.Name.Name, t.Type)
	}
	return file, err
}

func (c *session) describe(t target) (host.File, error) {
	file, err := c.open(t)
	if err != nil {
		return host.File{}, err
	}
	return file.File, file.Close()
}

// hostLrecl is a record length as the system counts it: TSO includes a V record's length word.
func (c *session) hostLrecl(format record.Format) int {
	if c.tso && format.Recfm == record.Variable {
		return format.Lrecl + record.RDWSize
	}
	return format.Lrecl
}
