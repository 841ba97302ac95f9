package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gdamore/tcell/v2"
	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	rpg "xfer/internal/rpg/run"
	"xfer/internal/rpg/run/datafile"
	"xfer/internal/rpg/run/display"
	"xfer/internal/rpg/run/member"
)

type rpgRunFlags struct {
	files, binary, rdw, channels []string
	keys, formats, messages      string
	member, localArea            string
	task                         taskFlags
	date, switches               string
	maxSteps                     int64
	check, quiet                 bool
}

func newRPGRunCommand(app *app) *cobra.Command {
	var f rpgRunFlags
	cmd := &cobra.Command{
		Use:   "run PROGRAM --file NAME=PATH... [--keys FILE]",
		Short: "Run an RPG II report or screen program on this computer",
		Long: `Runs an RPG II member, a library stream, or a whole DOS or OS job with its cards.
Data files are text, a record a line, or EBCDIC records. Reports go to standard output.
A screen program runs in this terminal, or from --keys, and then each screen is printed.
Files change only when the program ends without a halt.`,
		Example: `  xfer rpg run examples/reports/LEDGER.rpg --file CARDS=examples/reports/ledger.txt
  xfer rpg run examples/EMP.rpg --file EMPMAST=employees.txt
  xfer rpg run examples/EMP.rpg --file EMPMAST=employees.txt --keys examples/EMP.keys`,
		Args: cobra.MatchAll(needArguments("an RPG program"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, paths []string) error { return f.run(cmd, app, paths[0]) },
	}
	set := cmd.Flags()
	set.StringArrayVar(&f.files, "file", nil,
		"where a file of the program is, as `NAME=PATH`, or NAME=- for standard input; for a printer it is optional")
	set.StringSliceVar(&f.binary, "binary", nil, "file `NAME` holds EBCDIC records, as download --binary gives them")
	set.StringSliceVar(&f.rdw, "rdw", nil, "file `NAME` holds EBCDIC records, each behind its length word")
	set.StringVar(&f.keys, "keys", "", "type the lines of `FILE`, or of - for standard input, such as 12345%F01")
	set.StringVar(&f.formats, "formats", "", "the `FILE` of screen formats, if they are not in PROGRAM")
	set.StringVar(&f.messages, "messages", "", "the `FILE` of the message member, for KEYnn and SETnn")
	set.StringVar(&f.member, "member", "", "the `NAME` of the program to run, if PROGRAM holds several")
	set.StringVar(&f.localArea, "lda", "", "read the local data area from `FILE`, and write it back (default: blank)")
	f.task.register(cmd, app)
	cmd.Flag("codepage").Usage = "the host's `PAGE`, in which the program works (default: the host's setting)"
	cmd.Flag("encoding").Usage = "the `PAGE` of text files (default: detected; new files are UTF-8)"
	set.StringVar(&f.date, "date", "", "UDATE, as `YYYY-MM-DD`; add THH:MM:SS to fix TIME too (default: now)")
	set.StringVar(&f.switches, "switches", "00000000", "the external indicators U1 to U8, as eight `DIGITS`")
	set.StringSliceVar(&f.channels, "channel", nil, "the line of a carriage channel, as `CHANNEL=LINE`; skips then mean channels")
	set.Int64Var(&f.maxSteps, "max-steps", rpg.DefaultMaxSteps, "halt after `N` steps without input")
	set.BoolVar(&f.check, "check", false, "only say whether the program can be run")
	set.BoolVarP(&f.quiet, "quiet", "q", false, "leave out the closing summary")
	return cmd
}

func (f *rpgRunFlags) run(cmd *cobra.Command, app *app, path string) error {
	options, err := f.options()
	if err != nil {
		return err
	}
	options.Input, options.Printed, options.Sources = cmd.InOrStdin(), cmd.OutOrStdout(), []string{path, f.formats, f.messages, f.keys}
	program, err := f.load(cmd, app, path, &options)
	if err != nil {
		return err
	}
	printNotes(cmd, program.Notes)
	f.followJob(cmd, program.Job, &options)
	if f.check {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s: the runner accepts it\n", printable(path))
		return nil
	} else if err := rpg.CheckBindings(program, options); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	if err := f.seatOperator(cmd, program, &options, stop); err != nil {
		return err
	}
	if options.Release != nil {
		defer options.Release() // should the runner panic
	}
	result, err := rpg.Run(ctx, program, options)
	printNotes(cmd, result.Notes)
	if err == nil && !f.quiet {
		cmd.PrintErrln(printable(result.Summary(program)))
	}
	return err
}

func printNotes(cmd *cobra.Command, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", printable(note))
	}
}

// followJob takes from the job control what no flag has said.
func (f *rpgRunFlags) followJob(cmd *cobra.Command, job member.Job, options *rpg.Options) {
	if f.date == "" && !job.Date.IsZero() {
		options.Date = job.Date
	}
	if !cmd.Flags().Changed("switches") {
		options.Switches = job.Switches
	}
}

func (f *rpgRunFlags) options() (rpg.Options, error) {
	options := rpg.Options{Files: map[string]rpg.Binding{}, Date: time.Now(), Now: time.Now, MaxSteps: f.maxSteps}
	for _, pair := range f.files {
		name, path, _ := strings.Cut(pair, "=")
		if name = strings.ToUpper(name); name == "" || path == "" {
			return options, fault.Input.Errorf("--file takes NAME=PATH, and not %q", pair).WithHint("NAME is the file's name on its F line")
		} else if _, twice := options.Files[name]; twice {
			return options, fault.Input.Errorf("--file names %s twice", name)
		}
		options.Files[name] = rpg.Binding{Path: path}
	}
	if f.localArea != "" {
		options.Files[member.LocalAreaName] = rpg.Binding{Path: f.localArea}
	}
	for i, name := range slices.Concat(f.binary, f.rdw) {
		bound, known := options.Files[strings.ToUpper(name)]
		if !known {
			return options, fault.Input.Errorf("--binary and --rdw take the NAME of a --file, and %q is none", name)
		}
		if bound.Form = datafile.Fixed; i >= len(f.binary) {
			bound.Form = datafile.WithRDW
		}
		options.Files[strings.ToUpper(name)] = bound
	}
	if len(f.switches) != len(options.Switches) || strings.Trim(f.switches, "01") != "" {
		return options, fault.Input.Errorf("--switches takes eight digits, each 0 or 1")
	} else if f.maxSteps < 1 {
		return options, fault.Input.Errorf("--max-steps must be at least 1")
	}
	for i, digit := range f.switches {
		options.Switches[i] = digit == '1'
	}
	if moment, err := time.Parse("2006-01-02T15:04:05", f.date); err == nil {
		options.Date, options.Now = moment, func() time.Time { return moment }
	} else if f.date != "" {
		if options.Date, err = time.Parse(time.DateOnly, f.date); err != nil {
			return options, fault.Input.Errorf("--date takes YYYY-MM-DD or YYYY-MM-DDTHH:MM:SS, and not %q", f.date)
		}
	}
	return options, nil
}

func (f *rpgRunFlags) load(cmd *cobra.Command, app *app, path string, options *rpg.Options) (program *member.Program, err error) {
	reading := member.Options{Channels: map[int]int{}, Member: f.member}
	for _, pair := range f.channels {
		left, right, _ := strings.Cut(pair, "=")
		channel, _ := strconv.Atoi(left)
		line, _ := strconv.Atoi(right)
		if channel < 1 || channel > member.OverflowChannel || line < 1 || line > member.MaxFormLength {
			return nil, fault.Input.Errorf("--channel takes a channel from 1 to 12 and a line from 1 to %d, such as 2=10", member.MaxFormLength)
		}
		reading.Channels[channel] = line
	}
	target, err := app.target()
	if err == nil {
		reading.Page, options.Encoding, err = target.TextPages(f.task.codepage, f.task.encoding)
	}
	if err != nil {
		return nil, err
	}
	sources := []member.Source{{Path: path}}
	for _, other := range []string{f.formats, f.messages} {
		if other != "" {
			sources = append(sources, member.Source{Path: other})
		}
	}
	for i := range sources {
		if sources[i].Text, err = rpg.ReadText(cmd.Context(), sources[i].Path, cmd.InOrStdin(), options.Encoding); err != nil {
			return nil, err
		}
	}
	return member.Parse(reading, sources...)
}

// seatOperator puts the keys file, or the user, at a screen program's keyboard.
func (f *rpgRunFlags) seatOperator(cmd *cobra.Command, program *member.Program, options *rpg.Options, stop func()) error {
	switch hasScreen := program.HasDisplay(); {
	case !hasScreen && f.keys != "":
		return fault.Input.Errorf("--keys is for a screen program, and %s has no WORKSTN, KEYBORD, CONSOLE or CRT file", program.Path)
	case !hasScreen:
		return nil
	case f.keys != "":
		text, err := rpg.ReadText(cmd.Context(), f.keys, cmd.InOrStdin(), options.Encoding)
		if err == nil {
			options.Operator, err = display.NewScript(f.keys, text, cmd.OutOrStdout())
		}
		return err
	}
	if cli.Terminal(cmd.InOrStdin()) == nil {
		if !slices.ContainsFunc(program.Files, func(f *member.File) bool { return f.Device.OnDisplay() && f.Device != member.CRT }) {
			var err error
			options.Operator, err = display.NewScript("", "", cmd.OutOrStdout()) // nothing is ever typed
			return err
		}
		return fault.Input.Errorf("%s is a screen program, and this is no terminal", program.Path).WithHint("give --keys FILE")
	}
	device, err := tcell.NewScreen()
	if err != nil {
		return fault.Input.Errorf("cannot use this terminal: %w", err).WithHint("give --keys FILE")
	}
	terminal, err := display.NewTerminal(device, stop)
	if err == nil {
		options.Operator, options.Release = terminal, terminal.Close
	}
	return err
}
