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
	records            recordFlags
	fields             fieldFlags
	profile            string
	codepage, encoding string
	quiet, queue, wait bool
}

func (f *transferFlags) register(cmd *cobra.Command, app *app) {
	f.host.register(cmd, app)
	set := cmd.Flags()
	f.records.register(set)
	f.fields.register(cmd)
	set.StringVar(&f.profile, "profile", "", "use a shared file of the built-in host, by the `NAME` of its profile")
	set.StringVar(&f.codepage, "codepage", "", "the `PAGE` of the host's text (default: the host's setting; 838 on the built-in host)")
	set.StringVar(&f.encoding, "encoding", "", "the `PAGE` of the local text (default: an upload detects it, a download writes utf-8)")
	set.BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
	set.BoolVar(&f.queue, "queue", false, "hand the transfer to xferd, and print the id of each job")
	set.BoolVar(&f.wait, "wait", false, "with --queue: wait until the jobs have ended, and report as without it")
	completeWith(cmd, "codepage", completePageNames(app))
	completeWith(cmd, "encoding", completePageNames(app))
	completeWith(cmd, "recfm", completeWords("F", "V"))
	completeWith(cmd, "overflow", completeWords("refuse", "wrap", "truncate"))
	completeWith(cmd, "unmappable", completeWords("refuse", "substitute"))
	completeWith(cmd, "line-end", completeWords("lf", "crlf"))
}

// request returns what the flags ask of every file.
func (f *transferFlags) request(direction transfer.Direction) (transfer.Request, error) {
	options, err := f.records.options()
	if err != nil {
		return transfer.Request{}, err
	}
	request := transfer.Request{
		Direction: direction, Encoding: f.encoding, Codepage: f.codepage,
		Format: options.Format, Overflow: options.Overflow, Unmappable: options.Unmappable, LineEnd: options.LineEnd,
		Select: f.fields.selection, Fields: f.fields.fields(), Profile: f.profile,
	}
	if f.records.text {
		request.Mode = transfer.Text
	} else if f.records.binary {
		request.Mode = transfer.Binary
	}
	return request, request.Validate()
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
