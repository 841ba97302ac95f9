package main

import (
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/internal/base/option"
	"xfer/internal/transfer"
)

// addOptionFlags gives a command a flag for each transfer option of its use. Upload and download also take
// each other's, hidden, so that the refusal can say where they belong.
func addOptionFlags(cmd *cobra.Command, app *app, use transfer.Use) {
	set := cmd.Flags()
	for _, o := range new(transfer.Request).Options() {
		if o.Flag() == "" || use == transfer.Convert && o.For&use == 0 {
			continue
		}
		switch o.Kind {
		case option.Bool:
			set.Bool(o.Name, false, o.Help)
		case option.Integer:
			set.Int(o.Name, 0, o.Help)
		case option.List:
			set.StringArray(o.Name, nil, o.Help)
		default:
			set.String(o.Name, "", o.Help)
		}
		set.Lookup(o.Name).Hidden = o.For&use == 0
		if o.Kind == option.Codepage {
			completeWith(cmd, o.Name, completePageNames(app))
		} else if o.Words != nil {
			completeWith(cmd, o.Name, completeWords(o.Words...))
		}
	}
}

// requestFromFlags returns what those flags ask of every file. For convert the direction is empty.
func requestFromFlags(set *pflag.FlagSet, direction transfer.Direction) (transfer.Request, error) {
	request, given := transfer.Request{Direction: direction}, map[string]string{}
	for _, o := range request.Options() {
		if o.Flag() == "" || !set.Changed(o.Name) {
			continue
		}
		value := set.Lookup(o.Name).Value
		given[o.Flag()] = value.String()
		if list, isList := value.(pflag.SliceValue); isList {
			given[o.Flag()] = strings.Join(list.GetSlice(), "\n")
		} else if whole, err := filepath.Abs(value.String()); err == nil && o.Kind == option.Path {
			given[o.Flag()] = whole
		}
	}
	return request.With(given)
}
