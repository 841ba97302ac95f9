package main

import "github.com/spf13/cobra"

func termCommands(*app) []*cobra.Command { return nil }
