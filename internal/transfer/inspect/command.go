package inspect

import (
	"context"
	"errors"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"xfer/internal/codepage"
	"xfer/internal/transfer"
	"xfer/internal/transfer/convert"
)

// try gives the report a command, if it reads the whole file. Otherwise a note says what stopped it.
func (x *inspection) try(ctx context.Context, flags []string) {
	notes, err := x.convert(ctx, io.Discard, flags)
	if _, byCharacter := errors.AsType[*codepage.CharError](err); byCharacter {
		if x.Copybook == "" {
			x.note("it needs stand-ins: " + strings.TrimPrefix(err.Error(), x.Path+": "))
		}
		flags = append(flags, "--unmappable", "substitute")
		notes, err = x.convert(ctx, io.Discard, flags)
	}
	if err != nil {
		x.note("no command reads it to its end: " + strings.TrimPrefix(err.Error(), x.Path+": "))
		return
	}
	for _, note := range notes {
		if x.Copybook == "" {
			x.note(strings.TrimPrefix(note, x.Path+": "))
		}
	}
	path := x.Path
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	x.Arguments = slices.Concat([]string{"xfer", "convert", path, "--from", x.Codepage}, flags)
	for _, word := range x.Arguments {
		x.Command = strings.TrimLeft(x.Command+" "+quoted(word), " ")
	}
}

// convert runs the very flags that are printed. Each has a value, but for --unpack and --full-tables.
func (x *inspection) convert(ctx context.Context, out io.Writer, flags []string) (notes []string, err error) {
	o := convert.Options{Input: x.Path, Output: "-", From: x.Codepage, Pages: func() (*codepage.Set, error) { return x.Pages, nil }}
	if o.Input == "-" {
		o.Input = "./-"
	}
	given := map[string]string{}
	for i := 0; i < len(flags); i++ {
		switch flags[i] {
		case "--unpack":
			o.Unpack = true
		case "--full-tables":
			given[flags[i]] = "true"
		default:
			given[flags[i]] = flags[i+1]
			i++
		}
	}
	if o.Asked, err = (transfer.Request{}).With(given); err != nil {
		return nil, err
	}
	return convert.File(ctx, o, nil, out)
}

func quoted(word string) string {
	if plain, _ := regexp.MatchString(`^[\pL\pM\pN_./:+-]+$`, word); plain {
		return word
	} else if runtime.GOOS == "windows" {
		return `"` + word + `"`
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
