package hft

import (
	"context"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// jobRunner is that of the host behind a gateway. The store has no jobs.
func (l *logon) jobRunner() (transfer.JobRunner, error) {
	if runner, ok := l.Session.(transfer.JobRunner); ok && l.Traits().Jobs && l.gateway != nil {
		return runner, nil
	}
	return nil, fault.Denied.Errorf("this host takes no jobs")
}

// createDeck starts an upload whose commit submits it. The receipt's Outcome is the job's id.
func (l *logon) createDeck(_ context.Context, deck transfer.Upload) (draft, error) {
	runner, err := l.jobRunner()
	if err != nil {
		return nil, err
	} else if format := deck.File.Format; format.Validate() != nil || format.Recfm != record.Fixed || !deck.File.Text {
		return nil, fault.Input.Errorf("a deck must be F records of text")
	}
	file, err := l.gateway.spool.create(deck.File.Size)
	return &heldUpload{file, l, deck, func(ctx context.Context, deck transfer.Upload) (receipt transfer.Receipt, err error) {
		receipt.Outcome, err = runner.Submit(ctx, deck)
		return receipt, err
	}}, err
}

func (l *logon) job(spelled string) (_ transfer.JobRunner, id string, _ error) {
	runner, err := l.jobRunner()
	if err == nil {
		id, err = transfer.CheckJobID(spelled)
	}
	return runner, id, err
}

func (l *logon) jobStatus(ctx context.Context, spelled string) (transfer.HostJob, error) {
	runner, id, err := l.job(spelled)
	if err != nil {
		return transfer.HostJob{}, err
	}
	return runner.JobStatus(ctx, id)
}

// fetchOutput is fetch for what a job has printed.
func (l *logon) fetchOutput(ctx context.Context, output transfer.Download, use fetched) error {
	runner, id, err := l.job(output.Name)
	if output.Name = id; err != nil {
		return err
	}
	return l.fetchWhole(ctx, output, func(ctx context.Context, output transfer.Download) (transfer.Receipt, error) {
		return transfer.Receipt{}, runner.JobOutput(ctx, output)
	}, use)
}
