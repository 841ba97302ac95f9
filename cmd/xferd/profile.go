package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/host"
)

func newProfileCommand(app *app) *cobra.Command {
	group := &cobra.Command{Use: "profile", Short: "Manage who may read and change the shared files"}
	limit := func(n int64) string { return cmp.Or(strings.TrimPrefix(fmt.Sprint(n), "0"), "-") }
	group.AddCommand(
		newProfileAddCommand(app),
		newProfileSetCommand(app),
		entryCommand(app, &cobra.Command{Use: "rm NAME", Short: "Remove a profile"}, "removed profile", (*host.Store).RemoveProfile),
		listCommand(app, &cobra.Command{Use: "ls", Short: "List the profiles"},
			"PROFILE\tFILE\tCLASS\tDIRECTION\tREAD\tWRITE\tCOLUMNS\tWHERE\tDESCRIPTION",
			(*host.Store).Profiles, func(p host.Profile) string {
				return fmt.Sprintf("%s\t%s\t%d\t%s\t%s\t%s\t%s\t%s\t%s", p.Name, p.File, p.Class, p.Direction,
					limit(p.ReadLimit), limit(p.WriteLimit), cmp.Or(p.Columns, "-"),
					cmp.Or(strings.Join(strings.Fields(p.Where), " "), "-"), p.Description)
			}),
	)
	return cli.NeedSubcommand(group)
}

type profileFlags struct {
	asked         host.Profile
	passwordStdin bool
}

func (f *profileFlags) register(cmd *cobra.Command) {
	set, p := cmd.Flags(), &f.asked
	set.StringVar(&p.File, "file", "", "the shared file's `NAME`")
	set.IntVar(&p.Class, "class", 0, "the class `N`, from 1 to 6, that a user must hold")
	set.StringVar((*string)(&p.Direction), "direction", "", "`download|upload|both`")
	set.Int64Var(&p.ReadLimit, "read-limit", 0, "refuse a download of more than `N` records; 0 is no limit")
	set.Int64Var(&p.WriteLimit, "write-limit", 0, "refuse an upload of more than `N` changes; 0 is no limit")
	set.StringVar(&p.Where, "where", "", "show and take only the records for which `EXPR` holds")
	set.StringVar(&p.Columns, "columns", "", "show and take only the key and the columns in `RANGES`")
	set.StringVar(&p.Description, "description", "", "what the profile is for")
	set.BoolVar(&f.passwordStdin, "password-stdin", false, "read the profile's password from standard input; a terminal asks for it unseen")
}

// takeGiven changes what the flags name, and keeps the rest.
func (f *profileFlags) takeGiven(cmd *cobra.Command, p *host.Profile) {
	for flag, take := range map[string]func(){
		"file":        func() { p.File = f.asked.File },
		"class":       func() { p.Class = f.asked.Class },
		"direction":   func() { p.Direction = host.Direction(strings.ToLower(string(f.asked.Direction))) },
		"read-limit":  func() { p.ReadLimit = f.asked.ReadLimit },
		"write-limit": func() { p.WriteLimit = f.asked.WriteLimit },
		"where":       func() { p.Where = f.asked.Where },
		"columns":     func() { p.Columns = f.asked.Columns },
		"description": func() { p.Description = f.asked.Description },
	} {
		if cmd.Flags().Changed(flag) {
			take()
		}
	}
}

func newProfileAddCommand(app *app) *cobra.Command {
	var flags profileFlags
	cmd := &cobra.Command{
		Use: "add NAME --file NAME --class N --direction download|upload|both", Short: "Add a profile",
		Example: `  xferd profile add NORTH --file STAFF --class 1 --direction both --where 'col(26,27) == "NO"' --password-stdin`,
	}
	flags.register(cmd)
	for _, name := range []string{"file", "class", "direction"} {
		_ = cmd.MarkFlagRequired(name) // fails only for an unknown flag
	}
	return entryCommand(app, cmd, "added profile", func(store *host.Store, name string) error {
		if err := needPassword(cmd, "a profile", flags.passwordStdin); err != nil {
			return err
		}
		password, err := readNewPassword(cmd)
		if err != nil {
			return err
		}
		profile := host.Profile{Name: name}
		flags.takeGiven(cmd, &profile)
		return store.AddProfile(profile, password)
	})
}

func newProfileSetCommand(app *app) *cobra.Command {
	var flags profileFlags
	cmd := &cobra.Command{Use: "set NAME", Short: "Change what the flags name of a profile, and keep the rest"}
	flags.register(cmd)
	return entryCommand(app, cmd, "changed profile", func(store *host.Store, name string) error {
		if cmd.Flags().NFlag() == 0 {
			return fault.Input.Errorf("nothing to change").WithHint("see: xferd profile set --help")
		}
		password, err := changedPassword(cmd, flags.passwordStdin)
		if err != nil {
			return err
		}
		return store.SetProfile(name, func(p *host.Profile) { flags.takeGiven(cmd, p) }, password)
	})
}
