package daemon

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"xfer/internal/base/meter"
	"xfer/internal/daemon/metrics"
	"xfer/internal/transfer"
	"xfer/internal/transfer/history"
)

// move runs the request, and returns the error that decides the job's fate.
func (s *runner) move(ctx context.Context, a *attempt) ([]transfer.Result, error) {
	job, request := a.job, a.job.Request
	if request.Direction == transfer.Up {
		if err := s.queue.CheckCopy(ctx, job.Copy); err != nil {
			return nil, err
		}
		request.Local = s.queue.Path(job.Copy)
	} else if job.Schedule != "" {
		// A folder may be named for the date. If it cannot be made, the download says why.
		_ = os.MkdirAll(filepath.Dir(request.Local), 0o777)
	}
	results := s.transfer(ctx, a, request)
	return results, decisive(results)
}

// transfer moves files in the attempt's session, and counts and records each.
func (s *runner) transfer(ctx context.Context, a *attempt, requests ...transfer.Request) []transfer.Result {
	job, request := a.job, requests[0]
	// Users know an upload by the file that they queued, not by its copy.
	asQueued := func(r transfer.Result) transfer.Result {
		if job.Copy.Folder != "" {
			r.Local, r.Error = job.Request.Local, strings.ReplaceAll(r.Error, request.Local, job.Request.Local)
		}
		return r
	}
	var (
		results []transfer.Result
		counted *metrics.Transfer
		log     = history.In(s.Config().DataDir)
	)
	batch := a.session.Prepare(ctx, requests...)
	defer batch.Close()
	batch.Run(ctx, transfer.Observer{
		Started: func(r transfer.Result, m *meter.Meter) {
			if !request.Repeatable() {
				if err := s.checkpoint(ctx, a, true); err != nil {
					a.stop(err)
				}
			}
			counted = s.metrics.Begin(job.Host, string(r.Direction), m)
			a.moving.Store(&movingFile{asQueued(r).Local, r.Remote, m})
		},
		Finished: func(r transfer.Result) {
			r = asQueued(r)
			if results = append(results, r); r.Error == errPaused.Error() {
				return
			}
			if counted == nil {
				counted = s.metrics.Begin(job.Host, string(r.Direction), nil)
			}
			counted.End(r.Counts, r.Seconds, r.Error == "")
			counted = nil
			if r.Skipped {
				return
			} else if err := log.Add(r); err != nil {
				s.log.Warn("cannot write the history", "error", err)
			}
		},
	})
	return results
}

// decisive picks, of a pattern's failures, one that another attempt may cure.
func decisive(results []transfer.Result) (err error) {
	for _, r := range results {
		if r.Error == "" || err != nil && !spoilsSession(r) {
			continue
		}
		if err = r.Err(); len(results) > 1 {
			err = fmt.Errorf("%s: %w", r.Remote, err)
		}
	}
	return err
}
