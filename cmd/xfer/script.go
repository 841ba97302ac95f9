package main

import "github.com/spf13/cobra"

func scriptCommands(*app) []*cobra.Command { return nil }
