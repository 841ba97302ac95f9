package main

import "github.com/spf13/cobra"

func rpgCommands(app *app) []*cobra.Command { return rpgRunCommands(app) }
