package daemon

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"

	"xfer/config"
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
			programs(where, s.After)
		}
	}
	for _, w := range p.Watches {
		if where := "watches." + w.Name; here(where, w.Watch.Task) {
			_, err := os.ReadDir(w.Folder)
			note(where, err)
			programs(where, w.After)
		}
	}
	return problems
}
