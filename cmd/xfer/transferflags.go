package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
	"xfer/internal/transfer/history"
)

// transferFlags are the flags that upload and download share.
type transferFlags struct {
	host               hostFlags
	quiet, queue, wait bool
}

func (f *transferFlags) register(cmd *cobra.Command, app *app, use transfer.Use) {
	f.host.register(cmd, app)
	addOptionFlags(cmd, app, use)
	set := cmd.Flags()
	set.BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
	set.BoolVar(&f.queue, "queue", false, "hand the transfer to xferd, and print the id of each job")
	set.BoolVar(&f.wait, "wait", false, "with --queue: wait until the jobs have ended, and report as without it")
}

// run moves the files in one logon, and reports and records each.
func (f *transferFlags) run(cmd *cobra.Command, app *app, requests []transfer.Request) error {
	settings, err := app.config()
	if err != nil {
		return err
	}
	if f.queue {
		return f.enqueue(cmd, app, requests)
	} else if f.wait {
		return fault.Input.Errorf("--wait goes with --queue")
	}
	return f.host.withClient(cmd, app, func(client *transfer.Client) error {
		batch := client.Prepare(cmd.Context(), requests...)
		defer batch.Close()
		var (
			stderr              = cmd.ErrOrStderr()
			log                 = history.In(settings.DataDir)
			bar                 progressBar
			historyErr, jsonErr error
		)
		if !f.quiet && f.host.trace != transfer.Stream {
			bar = newProgressBar(stderr)
		}
		results := batch.Run(cmd.Context(), transfer.Observer{
			Started: bar.start,
			Finished: func(result transfer.Result) {
				bar.stop()
				if historyErr == nil {
					historyErr = log.Add(result)
				}
				if f.host.json {
					jsonErr = cmp.Or(jsonErr, writeJSON(cmd.OutOrStdout(), result))
				}
				printResult(stderr, result, f.quiet || f.host.json)
			},
		})
		if historyErr != nil {
			warn(stderr, historyErr)
		}
		failed, gravest := failures(results)
		if failed > 0 && len(results) > 1 {
			fmt.Fprintf(stderr, "xfer: %d of %d files failed\n", failed, len(results))
		}
		return cmp.Or(gravest, jsonErr)
	})
}

// failures counts the failed results, and returns the error with the highest exit status.
func failures(results []transfer.Result) (count int, gravest error) {
	for _, result := range results {
		if err := result.Err(); err != nil {
			count++
			if fault.ExitStatus(err) > fault.ExitStatus(gravest) {
				gravest = reportedError{err}
			}
		}
	}
	return count, gravest
}
