package main

import "github.com/spf13/cobra"

func rpgRunCommands(*app) []*cobra.Command { return nil }
