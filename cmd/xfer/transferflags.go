package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"xfer/internal/base/fault"
	"xfer/internal/connect"
	"xfer/internal/transfer"
)

// transferFlags are the flags that upload and download share.
type transferFlags struct {
	host               hostFlags
	quiet, queue, wait bool
	// to is where the files go: --to of an upload, or --output of a download.
	to string
}

func (f *transferFlags) register(cmd *cobra.Command, app *app, direction transfer.Direction) {
	f.host.register(cmd, app)
	set := cmd.Flags()
	if direction == transfer.Up {
		addOptionFlags(cmd, app, transfer.Uploads)
		set.StringVar(&f.to, "to", "", "the `NAME` on the host (default: the file's own)")
	} else {
		addOptionFlags(cmd, app, transfer.Downloads)
		set.StringVarP(&f.to, "output", "o", "", "write to `PATH`: a file, a folder, or - for standard output (default: this folder)")
	}
	set.BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
	set.BoolVar(&f.queue, "queue", false, "hand the transfer to xferd, and print the id of each job")
	set.BoolVar(&f.wait, "wait", false, "with --queue: wait until the jobs have ended, and report as without it")
}

// requests returns what the flags ask for each of the files.
func (f *transferFlags) requests(set *pflag.FlagSet, direction transfer.Direction, files []string) ([]transfer.Request, error) {
	request, err := requestFromFlags(set, direction)
	requests := make([]transfer.Request, len(files))
	for i, file := range files {
		if request.Local, request.Remote = f.to, file; direction == transfer.Up {
			request.Local, request.Remote = file, f.to
		}
		requests[i] = request
	}
	return requests, err
}

// run moves the files in one logon, and reports and records each.
func (f *transferFlags) run(cmd *cobra.Command, app *app, requests ...transfer.Request) error {
	if f.queue && requests[0].DryRun {
		return fault.Input.Errorf("a dry run is made at once, so --dry-run does not go with --queue")
	} else if f.queue && requests[0].Move && requests[0].Direction == transfer.Up {
		return fault.Input.Errorf("the queue sends a copy, so it cannot remove the source").
			WithHint("leave out --queue, or let xferd watch the folder")
	} else if f.queue {
		return f.enqueue(cmd, app, requests)
	} else if f.wait {
		return fault.Input.Errorf("--wait goes with --queue")
	}
	return f.host.withClient(cmd, app, func(target connect.Target, client *transfer.Client) error {
		var (
			stderr           = cmd.ErrOrStderr()
			bar              progressBar
			failed           int
			gravest, jsonErr error
		)
		if !f.quiet && f.host.trace != transfer.Stream {
			bar = newProgressBar(stderr)
		}
		results, historyErr := target.Move(cmd.Context(), client, transfer.Observer{
			Started: bar.start,
			Finished: func(result transfer.Result) {
				bar.stop()
				jsonErr = cmp.Or(jsonErr, f.report(cmd, result, 0))
				if err := result.Err(); err != nil {
					failed, gravest = failed+1, graver(gravest, err)
				}
			},
		}, requests...)
		warn(stderr, historyErr)
		if failed > 0 && len(results) > 1 {
			fmt.Fprintf(stderr, "xfer: %d of %d files failed\n", failed, len(results))
		}
		return cmp.Or(gravest, jsonErr)
	})
}
