package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/daemon/calendar"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
)

// Schedule is a checked schedule. Its Task is that of its first step.
type Schedule struct {
	config.Schedule
	Task
	Calendar calendar.Calendar
	steps    []plannedStep
	// plain means one transfer that needs nothing of a step. Its run is a job like those of xfer --queue.
	plain bool
}

// plannedStep has the names as written, with their placeholders.
type plannedStep struct {
	queue.Step
	task Task
}

func (p *Plan) checkSchedule(entry config.Schedule) (s Schedule, err error) {
	s.Schedule = entry
	if s.Calendar, err = calendar.Parse(entry.Cron, entry.Timezone); err != nil {
		return s, err
	}
	if entry.Holidays != "" {
		holidays, err := calendar.ReadHolidays(entry.Holidays, s.Calendar.Zone())
		if err != nil {
			return s, err
		} else if s.Calendar, err = s.Calendar.WithHolidays(holidays, entry.OnHoliday); err != nil {
			return s, err
		}
	}
	if len(entry.Steps) == 0 {
		only, err := p.checkStep(1, config.RunStep{
			Host: entry.Host, Upload: entry.Upload, Download: entry.Download, To: entry.To,
			Deadline: entry.Deadline, Fresh: entry.Fresh, MinRecords: entry.MinRecords, Given: entry.Given,
		})
		s.Task, s.steps = only.task, []plannedStep{only}
		s.plain = !entry.Fresh && entry.MinRecords == 0 && !only.Request.Move
		return s, err
	}
	for i, written := range entry.Steps {
		step, err := p.checkStep(i+1, withDefaults(written, entry))
		if err == nil && slices.ContainsFunc(s.steps, func(other plannedStep) bool { return other.Name == step.Name }) {
			err = fmt.Errorf("two steps are named %s", step.Name)
		}
		if err != nil {
			return s, fmt.Errorf("step %d: %w", i+1, err)
		}
		// Two steps may fetch one name, each with its own content.
		for step.Fresh != "" && slices.ContainsFunc(s.steps, func(other plannedStep) bool { return other.Fresh == step.Fresh }) {
			step.Fresh += "+"
		}
		s.steps = append(s.steps, step)
	}
	s.Task = s.steps[0].task
	return s, nil
}

// withDefaults gives a step the host of its schedule, and a transfer those of the schedule's keys that suit its direction.
func withDefaults(step config.RunStep, schedule config.Schedule) config.RunStep {
	step.Host = cmp.Or(step.Host, schedule.Host)
	use := map[string]transfer.Use{"upload": transfer.Uploads, "download": transfer.Downloads}[step.Kind()]
	if use == 0 {
		return step
	}
	step.Given, step.Deadline = maps.Clone(step.Given), cmp.Or(step.Deadline, schedule.Deadline)
	for _, o := range new(transfer.Request).Options() {
		if o.For&use != 0 && step.Given[o.Key()] == "" && !slices.Contains(step.Off, o.Key()) {
			step.Given[o.Key()] = schedule.Given[o.Key()]
		}
	}
	if use == transfer.Downloads && !slices.Contains(step.Off, "fresh") {
		step.Fresh = step.Fresh || schedule.Fresh
	}
	if use == transfer.Downloads && !slices.Contains(step.Off, "min_records") {
		step.MinRecords = cmp.Or(step.MinRecords, schedule.MinRecords)
	}
	return step
}

func (p *Plan) checkStep(number int, entry config.RunStep) (s plannedStep, err error) {
	action := queue.Action(entry.Kind())
	s.Step = queue.Step{
		Name: cmp.Or(entry.Name, queue.StepName(number, action)), Action: action, State: queue.Pending, Patience: entry.Deadline,
		MaxRC: entry.MaxRC, Replace: entry.Replace, MissingOK: entry.MissingOK, MinRecords: int64(entry.MinRecords),
	}
	switch action {
	case queue.Upload:
		s.task, err = p.checkTask(entry.Host, entry.Given, transfer.Request{Direction: transfer.Up, Local: entry.Upload, Remote: entry.To})
		s.Request = s.task.request
	case queue.Download:
		s.task, err = p.checkTask(entry.Host, entry.Given, transfer.Request{Direction: transfer.Down, Remote: entry.Download, Local: entry.To})
		if s.Request = s.task.request; entry.Fresh {
			s.Fresh = fmt.Sprintf("%q %q", cmp.Or(entry.Download, s.Request.Profile), s.task.host.Name)
		}
	default:
		if s.task, err = p.taskOn(entry.Host); err == nil {
			err = p.checkDeed(&s, entry)
		}
	}
	where := queue.For(s.task.host)
	s.Host, s.URL, s.User = where.Host, where.URL, where.User
	return s, err
}

// checkDeed fills in a step that is no transfer, and refuses it if the host's link cannot do it.
func (p *Plan) checkDeed(s *plannedStep, entry config.RunStep) (err error) {
	switch s.Action {
	case queue.Remove:
		s.Args = []string{entry.Rm}
	case queue.Rename:
		s.Args = []string{entry.Mv, entry.To}
	case queue.Exec:
		s.Args = []string{entry.Exec}
	case queue.Script:
		s.Args, s.Request.Encoding = []string{entry.Script}, entry.Given["encoding"]
	case queue.Program:
		s.Args = entry.Run
	default:
		s.Request, err = transfer.Request{}.With(entry.Given)
		s.Request.Local, s.Output = entry.Submit, entry.To
	}
	if s.Action == queue.Submit || s.Action == queue.Script || s.Action == queue.Program {
		s.Timeout = cmp.Or(entry.Timeout, transfer.UsualJobWait)
	}
	sample, badName := s.at(time.Now())
	if err = cmp.Or(err, badName, p.checkPages(s.Request)); err != nil {
		return err
	}
	client := connect.Target{Config: p.Config, Host: s.task.host, Pages: p.pages}.Client(s.task.link)
	switch {
	case s.Action == queue.Rename && slices.ContainsFunc(sample.Args, transfer.IsPattern):
		return errors.New("mv takes one file, and no pattern")
	case s.Action == queue.Rename && strings.EqualFold(entry.Mv, entry.To):
		return errors.New("mv and to are the same name")
	case s.Action == queue.Remove, s.Action == queue.Rename:
		return client.CheckHousekeeping(sample.Args...)
	case s.Action == queue.Exec:
		return client.CheckCommand(sample.Args[0])
	case s.Action == queue.Submit:
		return client.CheckJobs()
	case s.Action == queue.Script && !s.task.host.Is3270():
		return fmt.Errorf("a script needs a tn3270:// or tn3270s:// host, and %s is none", s.task.host.Name)
	}
	return nil
}

// at returns the step of the run that is due at a time.
func (s plannedStep) at(due time.Time) (step queue.Step, err error) {
	step, candidates := s.Step, inBraces
	if step.Action == queue.Exec || step.Action == queue.Program {
		candidates = oursInBraces
	}
	step.Args = slices.Clone(step.Args)
	names := []*string{&step.Request.Local, &step.Request.Remote, &step.Output}
	for i := range step.Args {
		names = append(names, &step.Args[i])
	}
	for _, name := range names {
		var bad error
		*name, bad = fillIn(candidates, *name, due)
		err = cmp.Or(err, bad)
	}
	// The step takes its turn among the uploads to its name, where that is known before its files are.
	if step.Action == queue.Upload && step.Request.Profile != "" {
		step.Target = strings.ToUpper(step.Request.Profile)
	} else if to := step.Request.Remote; step.Action == queue.Upload && to != "" && !transfer.IsPattern(to) {
		name, _ := s.task.link.Name(to) // the upload reports a name that does not fit
		step.Target = name.Remote
	}
	return step, err
}

// Run returns the job of the run that is due at a time.
func (s Schedule) Run(due time.Time) (job queue.Job) {
	due = due.In(s.Calendar.Zone())
	if s.plain {
		if job = s.job(due); s.Deadline > 0 {
			job.Deadline = due.Add(s.Deadline)
		}
	} else {
		for _, planned := range s.steps {
			step, _ := planned.at(due) // NewPlan has tried the placeholders
			job.Steps = append(job.Steps, step)
		}
		job.StandAt(1)
	}
	job.Schedule, job.Due, job.Node = s.Name, due, s.Node
	return job
}
