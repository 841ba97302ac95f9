package daemon

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"xfer/config"
	"xfer/internal/daemon/queue"
)

// Problems tries what the plan needs from this machine: passwords, folders and programs. It logs on nowhere.
func (p *Plan) Problems(ctx context.Context) (problems []error) {
	note := func(where string, err error) {
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", where, err))
		}
	}
	programs := func(where string, hooks []config.Hook) {
		for _, hook := range hooks {
			if len(hook.Run) > 0 {
				_, err := exec.LookPath(hook.Run[0])
				note(where, err)
			}
		}
	}
	here := func(where string, task config.Task) bool {
		mine := task.Node == "" || task.Node == p.Config.Daemon.Node
		if !mine && p.Config.Daemon.Database == "" {
			note(where, fmt.Errorf("it will never run: it is for the node %s, and this is %s", task.Node, p.Config.Daemon.Node))
		}
		if mine && task.Options.Profile != "" {
			host, _ := p.Config.Host(task.Host) // NewPlan has found it
			_, err := host.ProfilePassword(ctx, task.Options.Profile, nil)
			note(where, err)
		}
		return mine
	}
	for _, host := range p.Hosts {
		if host.User != "" && slices.Contains(p.Config.HostNames(), host.Name) {
			_, err := host.Password(ctx, nil)
			note("hosts."+host.Name, err)
		}
	}
	programs("after", p.Config.Daemon.After)
	for _, s := range p.Schedules {
		if where := "schedules." + s.Name; here(where, s.Schedule.Task) {
			programs(where, slices.Concat(s.After, s.OnFailure))
			made := false
			for i, step := range s.Run(time.Now()).Steps {
				note(fmt.Sprintf("%s: step %d", where, i+1), p.tryStep(ctx, step, made))
				made = made || step.Action == queue.Program || step.Action == queue.Download || step.Action == queue.Script
			}
		}
	}
	for _, w := range p.Watches {
		if where := "watches." + w.Name; here(where, w.Watch.Task) {
			_, err := os.ReadDir(w.Folder)
			note(where, err)
			programs(where, slices.Concat(w.After, w.OnFailure))
		}
	}
	return problems
}

// tryStep looks for what a step needs here. made means that an earlier step may make its files.
func (p *Plan) tryStep(ctx context.Context, step queue.Step, made bool) (err error) {
	switch {
	case step.Action == queue.Program:
		_, err = exec.LookPath(step.Args[0])
	case step.Action == queue.Submit && !made:
		_, err = os.Stat(step.Request.Local)
	case step.Action == queue.Script:
		if _, missing := os.Stat(step.Args[0]); missing == nil || !made {
			_, _, err = p.readScript(step)
		}
	case step.Request.Profile != "":
		host, _ := p.host(step.Host) // NewPlan has found it
		_, err = host.ProfilePassword(ctx, step.Request.Profile, nil)
	}
	return err
}

// Warnings lists what is valid in the schedules, and probably not meant.
func (p *Plan) Warnings() (warnings []string) {
	for _, s := range p.Schedules {
		for _, warning := range s.Calendar.Warnings(time.Now()) {
			warnings = append(warnings, "schedules."+s.Name+": "+warning)
		}
	}
	return warnings
}
