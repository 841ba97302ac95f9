package ftp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"xfer/internal/base/dsn"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	spoolDivider = "!! END OF JES SPOOL FILE !!"
	levelOneHint = "at JESINTERFACELEVEL 1 a job is listed only if its name is the user's and one more character, and its output is held"
)

var (
	knownAs    = regexp.MustCompile(`(?i)known to JES as +([A-Z][A-Z0-9]{0,2}[0-9]{5,7})\b`)
	returnCode = regexp.MustCompile(`\bRC=([0-9]{1,5})\b`)
	abendCode  = regexp.MustCompile(`\bABEND[= ] *([A-Z0-9]+)`)
	jclError   = regexp.MustCompile(`(?i)\bJCL error\b`)
	logsJCL    = regexp.MustCompile(`\bIEFC?45[23]I\b`)

	spoolFormat = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl - record.RDWSize, RDW: true}
)

// enterJES turns STOR, LIST and RETR from data sets to jobs.
func (s *session) enterJES(ctx context.Context, settings string) error {
	if !s.system.jobs {
		return fault.Input.Errorf("this host's server takes no jobs")
	} else if err := s.wake(ctx); err != nil || s.inJES && settings == "" {
		return err
	}
	s.inJES = true
	return s.site(ctx, "FILETYPE=JES", settings)
}

func (s *session) leaveJES(ctx context.Context) error {
	if !s.inJES {
		return nil
	}
	err := s.site(ctx, "FILETYPE=SEQ")
	s.inJES = err != nil
	return err
}

func (s *session) Submit(ctx context.Context, deck transfer.Upload) (string, error) {
	if err := s.enterJES(ctx, fmt.Sprintf("JESLRECL=%d JESRECFM=F", deck.File.Format.Lrecl)); err != nil {
		return "", err
	}
	x, _, err := s.store(ctx, deck, form{format: deck.File.Format, blocks: true}, "STOR JOB")
	found := knownAs.FindStringSubmatch(x.final.text())
	switch {
	case err != nil && found != nil:
		return "", fault.MarkUncertain(err, "the job may run all the same, as "+found[1])
	case err != nil && x.begun:
		return "", fault.MarkUncertain(err, "the job, or its first cards, may run all the same: look before you submit it again")
	case err != nil:
		return "", err
	case found == nil:
		return "", fault.Failed.Errorf("the host names no job; it says: %s", x.final).WithHint("check that the deck starts with a JOB card")
	}
	return strings.ToUpper(found[1]), nil
}

func (s *session) JobStatus(ctx context.Context, id string) (job transfer.HostJob, err error) {
	if id, err = transfer.CheckJobID(id); err != nil {
		return job, err
	} else if err := s.enterJES(ctx, ""); err != nil {
		return job, err
	}
	// A job whose card names another USER has that owner.
	for _, owner := range []string{cmp.Or(s.jobOwner, dsn.Upper(s.link.Host.User)), "*"} {
		if owner != s.jobOwner {
			// Level 1 has no filters, and says so.
			if _, err := s.ask(ctx, "SITE JESJOBNAME=* JESOWNER="+owner+" JESSTATUS=ALL"); err != nil {
				return job, err
			}
			s.jobOwner = owner
		}
		rows, err := s.listing(ctx, id)
		if _, partial := errors.AsType[partialError](err); err != nil && !partial {
			return job, err
		}
		job, listed, tellsEnd := parseJob(rows, id)
		if listed && job.State == transfer.JobEnded && !tellsEnd {
			err := s.readJobLog(ctx, &job)
			return job, err
		} else if listed {
			return job, nil
		} else if err != nil {
			return job, err
		}
	}
	return job, fault.NotFound.Errorf("the host lists no job %s", id).WithHint("its output may have been purged; %s", levelOneHint)
}

// parseJob finds a job's row. At level 2 it has the job's owner, and tells how the job ended.
func parseJob(rows []string, id string) (job transfer.HostJob, listed, tellsEnd bool) {
	states := map[string]transfer.JobState{"OUTPUT": transfer.JobEnded, "ACTIVE": transfer.JobRunning}
	for _, row := range rows {
		words := strings.Fields(row)
		if len(words) < 3 || words[1] != id {
			continue
		}
		at := 2
		if len(words) > 3 && slices.Contains([]string{"INPUT", "HELD", "ACTIVE", "OUTPUT"}, words[3]) {
			at = 3
		}
		job = transfer.HostJob{ID: id, Name: words[0], State: cmp.Or(states[words[at]], transfer.JobWaiting)}
		if job.State == transfer.JobEnded {
			readEnding(&job, strings.Join(words[at+1:], " "))
		}
		return job, true, at == 3 && (job.RC != nil || job.Abend != "" || job.JCLError || len(words) > at+2)
	}
	return job, false, false
}

// readEnding lets no return code stand beside an abend or a JCL error.
func readEnding(job *transfer.HostJob, text string) {
	if found := abendCode.FindStringSubmatch(text); found != nil {
		job.Abend = found[1]
	} else if job.JCLError = job.JCLError || jclError.MatchString(text); job.JCLError {
		job.RC = nil
	} else if found := returnCode.FindStringSubmatch(text); found != nil {
		rc, _ := strconv.Atoi(found[1])
		job.RC = &rc
	}
}

// readJobLog looks only in the first spool file, which is JES's own: a job can print anything in the others.
func (s *session) readJobLog(ctx context.Context, job *transfer.HostJob) error {
	page, err := s.link.Pages.Lookup("037")
	if err != nil {
		return err
	}
	ended := regexp.MustCompile(`.HASP395 +` + regexp.QuoteMeta(job.Name) + ` +ENDED(.*)`)
	return s.retrieve(ctx, form{blocks: true}, job.ID, func(x *exchange) error {
		image := fromBlocks(x, spoolFormat, x.expectEnd)
		for lines, inLog := record.NewReader(image, spoolFormat), true; ; {
			data, err := lines.Next()
			if err == io.EOF {
				return nil
			} else if err != nil {
				return err
			} else if !inLog {
				continue
			}
			line := page.Show(data)
			if found := ended.FindStringSubmatch(line); found != nil {
				readEnding(job, found[1])
			} else if logsJCL.MatchString(line) {
				job.JCLError, job.RC = true, nil
			}
			inLog = !strings.Contains(line, spoolDivider)
		}
	})
}

func (s *session) JobOutput(ctx context.Context, output transfer.Download) error {
	id, err := transfer.CheckJobID(output.Name)
	if err != nil {
		return err
	} else if err := s.enterJES(ctx, ""); err != nil {
		return err
	}
	return s.retrieve(ctx, form{blocks: true}, id, func(x *exchange) error {
		lines := record.NewReader(fromBlocks(x, spoolFormat, x.expectEnd), spoolFormat)
		return deliver(output, transfer.File{Format: spoolFormat, Text: true}, record.Pieces(func(image []byte) ([]byte, error) {
			data, err := lines.Next()
			if err != nil {
				return nil, err
			}
			// A printer shows a blank for a line end inside a line, as when a program prints a packed number.
			image = record.AppendRDW(image, data)
			for i := record.RDWSize; i < len(image); i++ {
				if b := image[i]; b == ebcdicNewLine || b == 0x25 || b == '\r' {
					image[i] = ebcdicBlank
				}
			}
			return image, nil
		}))
	})
}
