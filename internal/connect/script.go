package connect

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"xfer/internal/base/fault"
	"xfer/internal/base/option"
	"xfer/internal/irma"
	"xfer/internal/irma/script"
	"xfer/internal/transfer"
)

// ScriptTerminal is Terminal for a script, to which the logon is left where the settings say nothing about one.
func (t Target) ScriptTerminal() (irma.Options, error) {
	options, err := t.Terminal()
	if options.User == "" && options.Endpoint.System == "" && len(options.Script.Logon) == 0 {
		options.Endpoint.Logon = "none"
	}
	return options, err
}

// ScriptTransfer is what an upload or a download line of a script asks for.
type ScriptTransfer struct {
	Requests []transfer.Request
	Quiet    bool
}

// ScriptTransfers reads each such line, by its number. A relative path starts in folder, or with none in the working folder.
func ScriptTransfers(parsed *script.Script, folder string) (_ map[int]ScriptTransfer, err error) {
	transfers := map[int]ScriptTransfer{}
	for _, step := range parsed.Steps {
		if step.Verb == script.Upload || step.Verb == script.Download {
			if transfers[step.Line], err = ReadTransfer(transfer.Direction(step.Verb), step.Args, folder); err != nil {
				return nil, parsed.At(step, fault.Input.Errorf("%w", err))
			}
		}
	}
	return transfers, nil
}

// ReadTransfer reads the words after upload or download.
func ReadTransfer(direction transfer.Direction, words []string, folder string) (t ScriptTransfer, err error) {
	placed := func(path string) string {
		if folder == "" || path == transfer.Stream || filepath.IsAbs(path) {
			return path
		}
		return folder + string(os.PathSeparator) + path // not Join, which drops the slash that marks a folder
	}
	for _, word := range words {
		name, _, _ := strings.Cut(word, "=")
		if slices.Contains([]string{"--host", "-H", "--user", "-u", "--trace", "--json", "--queue", "--wait"}, name) {
			return t, fmt.Errorf("%s does not belong on a line, whose transfer runs in the script's session", name)
		}
	}
	set, given := pflag.NewFlagSet("", pflag.ContinueOnError), map[string]string{}
	set.SetOutput(io.Discard)
	set.BoolVarP(&t.Quiet, "quiet", "q", false, "")
	text := func(name, short string, kind option.Kind) {
		set.FuncP(name, short, "", func(value string) error {
			switch {
			case value == "":
				err = fmt.Errorf("--%s is empty; give it a value, or leave it out", name)
			case kind == option.Path:
				value = placed(value)
			case kind == option.List:
				value = strings.TrimPrefix(given["--"+name]+"\n"+value, "\n")
			}
			given["--"+name] = value
			return nil
		})
	}
	if direction == transfer.Up {
		text("to", "", option.Word)
	} else {
		text("output", "o", option.Word)
	}
	for _, o := range new(transfer.Request).Options() {
		if o.Flag() != "" && o.Kind == option.Bool {
			set.Bool(o.Name, false, "")
		} else if o.Flag() != "" {
			text(o.Name, "", o.Kind)
		}
	}
	if bad := set.Parse(words); bad != nil {
		return t, bad
	} else if err != nil {
		return t, err
	} else if set.NArg() == 0 || slices.Contains(set.Args(), "") {
		return t, fmt.Errorf("%s needs a file's name", direction)
	}
	set.Visit(func(flag *pflag.Flag) {
		if flag.Value.Type() == "bool" {
			given["--"+flag.Name] = flag.Value.String()
		}
	})
	request, err := transfer.Request{Direction: direction}.With(given)
	for _, file := range set.Args() {
		if request.Local, request.Remote = placed(given["--output"]), file; direction == transfer.Up {
			request.Local, request.Remote = placed(file), given["--to"]
		}
		t.Requests = append(t.Requests, request)
	}
	return t, err
}
