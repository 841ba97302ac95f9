package main

import "github.com/spf13/cobra"

func jobsCommands(*app) []*cobra.Command { return nil }
