package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/host"
	"xfer/internal/host/hft"
	"xfer/internal/record/selection"
)

// entryCommand is a command that changes one named entry of the store, and says what it did.
func entryCommand(app *app, cmd *cobra.Command, did string, change func(store *host.Store, name string) error) *cobra.Command {
	cmd.Args, cmd.ValidArgsFunction = cobra.ExactArgs(1), cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := app.store()
		if err == nil {
			err = change(store, args[0])
		}
		if err == nil {
			cmd.PrintErrf("%s %s\n", did, strings.ToUpper(args[0]))
		}
		return err
	}
	return cmd
}

// listCommand prints entries as a table, whose cells are parted by tabs, or as JSON.
func listCommand[Entry listedFile | host.User | host.Profile | host.Result](app *app, cmd *cobra.Command, heading string,
	list func(*host.Store) ([]Entry, error), row func(Entry) string,
) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print a JSON object for each")
	cmd.Args, cmd.ValidArgsFunction = cobra.NoArgs, cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		store, err := app.store()
		if err != nil {
			return err
		}
		entries, err := list(store)
		if err != nil {
			return err
		} else if *asJSON {
			for _, entry := range entries {
				err = cmp.Or(err, json.NewEncoder(cmd.OutOrStdout()).Encode(entry))
			}
			return err
		}
		table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
		fmt.Fprintln(table, heading)
		for _, entry := range entries {
			fmt.Fprintln(table, row(entry))
		}
		return table.Flush()
	}
	return cmd
}

type listedFile struct {
	host.KeyedFile
	Records int64 `json:"records"`
}

func newFileCommand(app *app) *cobra.Command {
	group := &cobra.Command{Use: "file", Short: "Manage the built-in host's shared keyed files"}

	var description string
	set := entryCommand(app, &cobra.Command{Use: "set NAME --description TEXT", Short: "Change a shared file's description"}, "changed file",
		func(store *host.Store, name string) error { return store.DescribeKeyedFile(name, description) })
	set.Flags().StringVar(&description, "description", "", "what the file holds")
	_ = set.MarkFlagRequired("description") // fails only for an unknown flag

	var erase bool
	remove := entryCommand(app, &cobra.Command{Use: "rm NAME", Short: "Remove a shared file that no profile uses"}, "removed file",
		func(store *host.Store, name string) error { return store.RemoveKeyedFile(name, erase) })
	remove.Flags().BoolVar(&erase, "erase-records", false, "erase its records; without this, a file that has some stays")

	list := listCommand(app, &cobra.Command{Use: "ls", Short: "List the shared files"},
		"FILE\tLRECL\tKEY\tCODEPAGE\tRECORDS\tDESCRIPTION", listFiles, func(f listedFile) string {
			return fmt.Sprintf("%s\t%d\t%d-%d\t%s\t%d\t%s",
				f.Name, f.Lrecl, f.KeyStart, f.KeyStart+f.KeyLength-1, f.Codepage, f.Records, f.Description)
		})
	group.AddCommand(newFileAddCommand(app), set, remove, list)
	return cli.NeedSubcommand(group)
}

func newFileAddCommand(app *app) *cobra.Command {
	var file host.KeyedFile
	var key string
	cmd := entryCommand(app, &cobra.Command{
		Use: "add NAME --lrecl N --key FIRST-LAST", Short: "Add a shared file, with no records",
		Example: "  xferd file add STAFF --lrecl 40 --key 1-5",
	}, "added file", func(store *host.Store, name string) error {
		columns, err := selection.ParseRanges("--key", key)
		if err != nil {
			return err
		} else if len(columns) != 1 || columns[0].Last > int64(file.Lrecl) {
			return fault.Input.Errorf("--key is one range of columns within the record, such as 1-5")
		}
		file.Name, file.KeyStart, file.KeyLength = name, int(columns[0].First), int(columns[0].Last-columns[0].First+1)
		return store.AddKeyedFile(file)
	})
	cmd.Flags().IntVar(&file.Lrecl, "lrecl", 0, "the length `N` of each record")
	cmd.Flags().StringVar(&key, "key", "", "the `COLUMNS` of the key, such as 1-5")
	cmd.Flags().StringVar(&file.Codepage, "codepage", hft.DefaultCodepage, "the `PAGE` of its text")
	cmd.Flags().StringVar(&file.Description, "description", "", "what the file holds")
	_, _ = cmd.MarkFlagRequired("lrecl"), cmd.MarkFlagRequired("key")
	return cmd
}

func listFiles(store *host.Store) ([]listedFile, error) {
	files, err := store.KeyedFiles()
	listed := make([]listedFile, len(files))
	for i := 0; i < len(files) && err == nil; i++ {
		listed[i].KeyedFile = files[i]
		listed[i].Records, err = store.RecordsIn(files[i])
	}
	return listed, err
}
