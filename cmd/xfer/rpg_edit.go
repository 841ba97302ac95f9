package main

import (
	"io"

	"github.com/gdamore/tcell/v2"
	"github.com/spf13/cobra"

	"xfer/cmd/internal/cli"
	"xfer/internal/base/fault"
	"xfer/internal/rpg/edit"
	"xfer/internal/transfer"
)

func newRPGEditCommand(app *app) *cobra.Command {
	var (
		flags  taskFlags
		output string
	)
	cmd := &cobra.Command{
		Use:   "edit TASK",
		Short: "Edit a task full-screen, and paint its screens",
		Long: `Edits a task's files, structures, screens and code, or starts a task that does not exist yet.
F1 shows the keys of each view. Lines that are not touched stay as they are, in their encoding.`,
		Example: "  xfer rpg edit examples/EMP.task",
		Args:    cobra.MatchAll(needArguments("a task file"), cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, paths []string) error {
			if output == transfer.Stream || paths[0] == transfer.Stream || paths[0] == "" {
				return fault.Input.Errorf("the editor works on named files")
			}
			loader, err := flags.loader(app)
			if err != nil {
				return err
			}
			editor, err := edit.Open(loader, paths[0], output)
			if err != nil {
				return err
			}
			screen, err := editorScreen(cmd.InOrStdin())
			if err != nil {
				return err
			}
			defer screen.Fini()
			return editor.Run(cmd.Context(), screen)
		},
	}
	flags.register(cmd, app)
	cmd.Flags().StringVarP(&output, "output", "o", "", "let F10 write the members to `FILE`, or into a folder (default: NAME.rpg)")
	return cmd
}

func editorScreen(stdin io.Reader) (tcell.Screen, error) {
	if cli.Terminal(stdin) == nil {
		return nil, fault.Input.Errorf("the editor needs a terminal").
			WithHint("a task is plain text: change it with any tool, then run xfer rpg check")
	}
	screen, err := tcell.NewScreen()
	if err == nil {
		err = screen.Init()
	}
	if err != nil {
		return nil, fault.Input.Errorf("cannot use this terminal: %w", err).WithHint("check TERM, and that LANG names UTF-8")
	}
	return screen, nil
}
