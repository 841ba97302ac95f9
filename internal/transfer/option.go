package transfer

import (
	"cmp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/option"
)

// Use says where an option applies. Uses are joined with |.
type Use int

// The uses.
const (
	Uploads Use = 1 << iota
	Downloads
	Convert
	flagOnly
	keyOnly
)

// Option is a row of Request.Options.
type Option struct {
	Name string
	For  Use
	option.Value
	Help string
}

// Flag is the option's name on a command line, or "" if it has none.
func (o Option) Flag() string {
	if o.For&keyOnly != 0 {
		return ""
	}
	return "--" + o.Name
}

// Key is the option's name in a schedule or a watch, or "" if it has none.
func (o Option) Key() string {
	if o.For&flagOnly != 0 {
		return ""
	}
	return strings.ReplaceAll(o.Name, "-", "_")
}

// With returns the request with the values that a user wrote, each under its Flag or Key, and checks the whole.
// A request with no direction is one for convert.
func (r Request) With(given map[string]string) (Request, error) {
	var misplaced error
	for _, o := range r.Options() {
		name := o.Flag()
		if given[name] == "" {
			name = o.Key()
		}
		if given[name] == "" {
			continue
		}
		unset := o.Get()
		if err := o.Set(name, given[name]); err != nil {
			return r, err
		}
		switch {
		case o.Get() == unset:
		case r.Direction == Up && o.For&Uploads == 0:
			misplaced = fault.Input.Errorf("%s is not for uploads", name)
		case r.Direction == Down && o.For&Downloads == 0:
			misplaced = fault.Input.Errorf("%s is not for downloads", name)
		}
	}
	if r.Direction == "" {
		return r, r.validateRecords()
	}
	return r, cmp.Or(r.Validate(), misplaced)
}

// modeFlag is --text or --binary.
func (r *Request) modeFlag(mode Mode) option.Value {
	return option.Value{Kind: option.Bool, Get: func() string { return string(r.Mode) }, Set: func(_, text string) error {
		if text == "true" && r.Mode != "" {
			return fault.Input.Errorf("--text and --binary exclude each other")
		} else if text == "true" {
			r.Mode = mode
		}
		return nil
	}}
}
