package linktest

import (
	"bytes"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

// jobs follows each job in a later logon than the one that submitted it.
func jobs(r *rig) {
	if !r.traits.Jobs || r.Deck == nil {
		r.Skip("the host has no jobs")
	}
	r.logoff()
	var output bytes.Buffer
	client := &transfer.Client{Link: r.Link, Stdout: &output}
	defer func() { _ = client.Close() }()
	for _, rc := range []int{0, 8} {
		cards := r.Deck(rc)
		client.Stdin = strings.NewReader(strings.Join(cards, "\n"))
		id, _, err := client.Submit(r.Context(), transfer.Request{Local: transfer.Stream})
		if err != nil {
			r.Fatalf("Submit: %v", err)
		} else if err := client.Close(); err != nil {
			r.Errorf("Close: %v", err)
		}
		job, err := client.WaitForJob(r.Context(), id, 0)
		if err != nil || job.ID != id || job.Err(rc) != nil || job.Err(rc-1) == nil {
			r.Errorf("%s, with return code %d, is told as %+v, %v", id, rc, job, err)
		}
		output.Reset()
		_, err = client.SaveJobOutput(r.Context(), id, transfer.Request{Local: transfer.Stream})
		if err != nil || !strings.Contains(output.String(), cards[0]) {
			r.Errorf("the output of %s is %q, %v", id, &output, err)
		}
	}
	_, err := client.JobStatus(r.Context(), "JOB99999")
	r.wantKind("the status of an unknown job", err, fault.NotFound)
	// The session that has dealt with jobs still moves files.
	client.Stdin = strings.NewReader("A\n")
	batch := client.Prepare(r.Context(), transfer.Request{Direction: transfer.Up, Local: transfer.Stream, Remote: "AFTER.rpg"})
	defer batch.Close()
	if err := batch.Run(r.Context(), transfer.Observer{})[0].Err(); err != nil {
		r.Fatal(err)
	}
	r.wantStored("AFTER.rpg", r.text("F", 80, "A"))
}
