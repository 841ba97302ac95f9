package ftptest

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	jobCard = regexp.MustCompile(`^//([A-Z0-9@#$]{1,8}) +JOB\b`)
	step    = regexp.MustCompile(`EXEC +PGM=(?:RC([0-9]+)|(NOSUCH)|(NORC))\b`)
)

// Job is one that was submitted. It ends with RC=0000, unless a step runs PGM=RCn, which gives that return code,
// PGM=NOSUCH, which gives an abend, or PGM=NORC, which tells nothing. A card that holds the word BADJCL is a JCL error.
// Its output repeats its cards.
type Job struct {
	ID, Name string
	Cards    [][]byte
	polls    int
}

// Jobs returns those that were submitted, in order.
func (h *Host) Jobs() (jobs []Job) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, job := range h.jobs {
		jobs = append(jobs, *job)
	}
	return jobs
}

// Deck gives the cards of a job that ends with a return code.
func Deck(rc int) []string {
	return []string{"//ALICEA JOB (ACCT),'TEST',MSGCLASS=H", fmt.Sprintf("//STEP1 EXEC PGM=RC%d", rc)}
}

// ending is as the list shows it, and as the log does.
func (j *Job) ending() (listed, logged string) {
	text := decoded(slices.Concat(j.Cards...))
	found := append(step.FindStringSubmatch(text), "", "", "", "")
	switch rc, _ := strconv.Atoi(found[1]); {
	case strings.Contains(text, "BADJCL"):
		return "(JCL error)", "IEFC452I " + j.Name + " - JOB NOT RUN - JCL ERROR"
	case found[2] != "":
		return "ABEND=806", "$HASP395 " + j.Name + "   ENDED - ABEND=S806"
	case found[3] != "":
		return "RC unknown", "$HASP395 " + j.Name + "   ENDED"
	default:
		return fmt.Sprintf("RC=%04d", rc), fmt.Sprintf("$HASP395 %s   ENDED - RC=%04d", j.Name, rc)
	}
}

func (l *logon) onJES(verb, id string) string {
	at := slices.IndexFunc(l.jobs, func(job *Job) bool { return job.ID == id })
	switch {
	case verb == "STOR":
		return l.submit()
	case verb == "LIST" && l.JESLevelOne:
		return l.listHeld()
	case verb != "LIST" && verb != "RETR":
		return unknown(verb)
	case at < 0:
		return "550 Jobid " + id + " not found for JESJOBNAME=*, JESSTATUS=ALL and JESOWNER=ALICE"
	}
	job := l.jobs[at]
	listed, logged := job.ending()
	if verb == "RETR" {
		divider := [][]byte{EBCDIC(" !! END OF JES SPOOL FILE !!")}
		log := [][]byte{EBCDIC("1    J E S 2  J O B  L O G"), EBCDIC(" 09.37.01 " + job.ID + "  " + logged)}
		return l.send("125 Sending all spool files for requested Jobid", l.wire(slices.Concat(log, divider, job.Cards, divider)))
	}
	rows := []string{"JOBNAME  JOBID    OWNER    STATUS CLASS", fmt.Sprintf("%-8s %s ALICE    %-6s A", job.Name, job.ID, l.poll(job))}
	if job.polls > l.JobPolls {
		rows[1] += "        " + listed
		rows = append(rows, "--------", "         ID  STEPNAME PROCSTEP C DDNAME   BYTE-COUNT",
			"         001 JES2        N/A   A JESMSGLG      1590", "2 spool files")
	}
	return l.sendRows("125 List started OK for JESJOBNAME=*, JESSTATUS=ALL and JESOWNER=ALICE", rows)
}

func (l *logon) poll(job *Job) string {
	if job.polls++; job.polls > l.JobPolls {
		return "OUTPUT"
	} else if job.polls == 1 {
		return "INPUT"
	}
	return "ACTIVE"
}

func (l *logon) listHeld() string {
	var rows []string
	for _, job := range l.jobs {
		if len(job.Name) == len(User)+1 && strings.HasPrefix(job.Name, User) {
			rows = append(rows, fmt.Sprintf("%-8s  %s  %-8s  3 Spool Files", job.Name, job.ID, l.poll(job)))
		}
	}
	if rows == nil {
		rows = []string{"No jobs found on Held queue"}
	}
	return l.sendRows("125 List started OK", rows)
}

// submit runs even a deck that was cut.
func (l *logon) submit() string {
	length := l.number("JESLRECL", 80)
	data, failure := l.receive(fmt.Sprint("125 Sending Job to JES internal reader FIXrecfm ", length))
	cards, id := l.records(data, length, 0), "*UNKNOWN*"
	if found := jobCard.FindStringSubmatch(decoded(slices.Concat(cards...))); found != nil {
		id = fmt.Sprintf("JOB%05d", 1906+len(l.jobs))
		l.jobs = append(l.jobs, &Job{ID: id, Name: found[1], Cards: cards})
	}
	return cmp.Or(failure, "250-It is known to JES as "+id+"\n"+completed)
}
