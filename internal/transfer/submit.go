package transfer

import (
	"cmp"
	"context"
	"io"
	"regexp"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

// maxCard is the longest record that JES reads.
const maxCard = 254

// Submit sends a deck to be run, once: no failure is tried again. It returns the job's id, and warnings.
// Of the request, Local, Format.Lrecl and the options for text count. The deck is checked whole before the logon.
func (c *Client) Submit(ctx context.Context, request Request) (id string, notes []string, _ error) {
	request.Direction, request.Mode, request.Remote = Up, Text, "JOB"
	request.Format = record.Format{Recfm: record.Fixed, Lrecl: cmp.Or(request.Format.Lrecl, record.CardLrecl)}
	if err := cmp.Or(c.CheckJobs(), c.check(request)); err != nil {
		return "", nil, err
	} else if request.Format.Lrecl > maxCard {
		return "", nil, fault.Input.Errorf("a card holds at most %d bytes", maxCard)
	}
	b := &Batch{client: c, spool: spool{dir: c.SpoolDir}}
	defer b.Close()
	j := b.add(request)
	j.name = Name{Remote: "JOB", Local: "JOB.jcl"}
	if err := b.checkUpload(ctx, j); err != nil {
		return "", nil, err
	} else if j.upload.source.size() == 0 {
		return "", nil, fault.Input.Errorf("the deck is empty")
	}
	runner, err := c.jobRunner(ctx)
	if err != nil {
		return "", nil, err
	}
	session := &jobSession{Session: c.session, runner: runner}
	if err = b.settle(ctx, session, j); err == nil {
		err = b.send(ctx, session, j, new(meter.Meter))
	}
	return session.id, j.result.Notes, err
}

var (
	jobCard   = regexp.MustCompile(`^//[^* ]\S* +JOB( |$)`)
	dataCard  = regexp.MustCompile(`^//([^* ]\S*)? +DD +DATA([, ]|$)`)
	delimiter = regexp.MustCompile(`^//([^* ]\S*)? +(DD +)?(\S*,)?DLM='?([^', ]+)`)
)

// checkOneJob refuses a deck of several jobs: a host names one of them, and the others could fail unseen.
// Cards that are a step's data, after DD DATA or DLM=, do not count (MVS JCL Reference).
func checkOneJob(image io.Reader, deck File) error {
	page, err := codepage.Lookup(deck.Codepage)
	if err != nil {
		page, _ = codepage.Lookup("037") // a site's page has JCL's characters where this one does
	}
	jobs, dataEnd, inData := 0, "", false
	for cards := record.NewReader(image, deck.Format); ; {
		data, err := cards.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		card := page.Show(data)
		if inData && strings.HasPrefix(card, dataEnd) {
			inData = false
		} else if found := delimiter.FindStringSubmatch(card); found != nil && (!inData || dataEnd == "/*") {
			inData, dataEnd = true, found[4]
		} else if !inData && dataCard.MatchString(card) {
			inData, dataEnd = true, "/*"
		} else if !inData && jobCard.MatchString(card) {
			if jobs++; jobs > 1 {
				return fault.Input.Errorf("line %d starts a second job", cards.Count()).WithHint("submit each job from a file of its own")
			}
		}
	}
}
