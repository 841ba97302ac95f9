package main

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/host"
)

func newUserCommand(app *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "user",
		Short: "Manage the users of the built-in host",
		Long:  "Manage the users of the built-in host. A running host sees a change at the next logon.",
	}
	cmd.AddCommand(newUserAddCommand(app), newUserListCommand(app), newUserSetCommand(app), newUserRemoveCommand(app))
	return cli.NeedSubcommand(cmd)
}

// userFlags are those of add and set.
type userFlags struct {
	classes       []string
	description   string
	passwordStdin bool
}

func (f *userFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringSliceVar(&f.classes, "class", nil, "the user's classes, a `LIST` of 1 to 6 such as 1,2")
	flags.StringVar(&f.description, "description", "", "one line of `TEXT` about the user")
	flags.BoolVar(&f.passwordStdin, "password-stdin", false, "read the password from standard input; a terminal asks for it unseen")
}

func (f *userFlags) classNumbers() ([]int, error) {
	numbers := make([]int, len(f.classes))
	for i, class := range f.classes {
		var err error
		if numbers[i], err = strconv.Atoi(strings.TrimSpace(class)); err != nil {
			return nil, fault.Input.Errorf("--class: %q is not a number from 1 to %d", class, host.MaxClass)
		}
	}
	return numbers, nil
}

func newUserAddCommand(app *app) *cobra.Command {
	var flags userFlags
	cmd := &cobra.Command{
		Use:               "add NAME",
		Short:             "Add a user",
		Long:              "Add a user. A name has up to 8 letters, digits or $#@_-, and its letter case does not count.",
		Example:           "  xferd user add alice --class 1,2 --password-stdin < password.txt",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			classes, err := flags.classNumbers()
			user := host.User{Name: args[0], Classes: classes, Description: flags.description}
			if err := cmp.Or(err, user.Validate(), needPassword(cmd, "a user", flags.passwordStdin)); err != nil {
				return err
			}
			store, err := app.store()
			if err != nil {
				return err
			}
			password, err := readNewPassword(cmd)
			if err != nil {
				return err
			}
			if err := store.AddUser(user, password); err != nil {
				return err
			}
			cmd.PrintErrf("added user %s to %s\n", strings.ToUpper(user.Name), store.Dir())
			return nil
		},
	}
	flags.register(cmd)
	return cmd
}

func newUserSetCommand(app *app) *cobra.Command {
	var flags userFlags
	cmd := &cobra.Command{
		Use:   "set NAME",
		Short: "Change a user's password, classes or description",
		Long:  "Change what the flags name, and keep the rest. A new password also ends the wait after wrong ones.",
		Example: `  xferd user set alice --password-stdin
  xferd user set alice --class ""`,
	}
	entryCommand(app, cmd, "changed user", func(store *host.Store, name string) error {
		change, err := flags.change(cmd)
		if err != nil {
			return err
		}
		return store.SetUser(name, change)
	}).ValidArgsFunction = completeUser(app)
	flags.register(cmd)
	return cmd
}

func (f *userFlags) change(cmd *cobra.Command) (change host.UserChange, err error) {
	if cmd.Flags().Changed("class") {
		classes, err := f.classNumbers()
		if err != nil {
			return change, err
		}
		change.Classes = &classes
	}
	if cmd.Flags().Changed("description") {
		change.Description = &f.description
	}
	if change.Password, err = changedPassword(cmd, f.passwordStdin); err == nil && change == (host.UserChange{}) {
		err = fault.Input.Errorf("nothing to change").WithHint("give --password-stdin, --class or --description")
	}
	return change, err
}

func newUserRemoveCommand(app *app) *cobra.Command {
	var eraseFiles bool
	cmd := entryCommand(app, &cobra.Command{Use: "rm NAME", Short: "Remove a user"}, "removed user", func(s *host.Store, name string) error {
		err := s.RemoveUser(name, eraseFiles)
		if errors.Is(err, host.ErrHasFiles) {
			return fault.Input.Errorf("%w", err).WithHint("add --erase-files to erase them too")
		}
		return err
	})
	cmd.ValidArgsFunction = completeUser(app)
	cmd.Flags().BoolVar(&eraseFiles, "erase-files", false, "erase the user's files; without this, a user who has some stays")
	return cmd
}

func newUserListCommand(app *app) *cobra.Command {
	cmd := &cobra.Command{Use: "ls", Short: "List the users"}
	return listCommand(app, cmd, "USER\tCLASSES\tDESCRIPTION", (*host.Store).Users, func(user host.User) string {
		classes := make([]string, len(user.Classes))
		for i, class := range user.Classes {
			classes[i] = strconv.Itoa(class)
		}
		return fmt.Sprintf("%s\t%s\t%s", user.Name, cmp.Or(strings.Join(classes, ","), "-"), cmp.Or(user.Description, "-"))
	})
}

func completeUser(app *app) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		var names []cobra.Completion
		// A shell has no place to show an error.
		if store, err := app.store(); err == nil && len(args) == 0 {
			users, _ := store.Users()
			for _, user := range users {
				if rest, found := strings.CutPrefix(user.Name, strings.ToUpper(typed)); found {
					names = append(names, typed+rest)
				}
			}
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}
