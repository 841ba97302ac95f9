package main

import (
	"github.com/spf13/cobra"
)

func completeWith(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, complete); err != nil {
		panic(err) // a misspelled flag, which every test of the command would show
	}
}

func completeWords(words ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
}

func completeHostNames(app *app) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		var names []string
		if settings, err := app.config(); err == nil {
			names = settings.HostNames()
		}
		return append(names, "local:"), cobra.ShellCompDirectiveNoFileComp
	}
}

func completePageNames(app *app) cobra.CompletionFunc {
	return func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		pages, _ := app.pages() // with a broken config, the built-in pages are still worth offering
		var names []cobra.Completion
		for _, page := range pages.Pages() {
			names = append(names, cobra.CompletionWithDesc(page.Name(), page.Description()))
		}
		return names, cobra.ShellCompDirectiveNoFileComp
	}
}
