package daemon

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/riverqueue/river"

	"xfer/config"
	"xfer/internal/daemon/queue"
)

// maxHookOutput is how much of a failed command's last words is logged.
const maxHookOutput = 2000

// hooks returns all that the config has for a job, whatever its outcome.
func (p *Plan) hooks(job queue.Job) []config.Hook {
	hooks := slices.Clone(p.Config.Daemon.After)
	for _, s := range p.Schedules {
		if s.Name == job.Schedule {
			hooks = append(hooks, s.After...)
		}
	}
	for _, w := range p.Watches {
		if w.Name == job.Watch {
			hooks = append(hooks, w.After...)
		}
	}
	return hooks
}

// hookName finds a hook again after a reload or a restart, and tells nothing of it.
func hookName(h config.Hook) string {
	return fmt.Sprintf("%.12x", sha256.Sum256(fmt.Appendf(nil, "%q %q", h.Run, h.Webhook)))
}

func (d *Daemon) followers(job queue.Job) (names []string) {
	for _, hook := range d.plan.Load().hooks(job) {
		if hook.When == "always" || (hook.When == "success") == (job.State == queue.Done) {
			names = append(names, hookName(hook))
		}
	}
	return names
}

// workFollowUp leaves the retries of a webhook to River. A command that fails is not run again.
func (s *runner) workFollowUp(_ context.Context, followUp *river.Job[queue.FollowUp]) error {
	job := followUp.Args.Job
	hooks := s.plan.Load().hooks(job)
	at := slices.IndexFunc(hooks, func(h config.Hook) bool { return hookName(h) == followUp.Args.Hook })
	if at < 0 {
		s.log.Warn("a hook has left the config, and is not run", "job", job.ID)
		return nil
	}
	hook := hooks[at]
	body, err := json.Marshal(job)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(s.alive, hook.Timeout, fmt.Errorf("it did not end within %s", hook.Timeout))
	defer cancel()
	var output []byte
	if hook.Webhook != "" {
		err = callWebhook(ctx, hook.Webhook, followUp.ID, body)
	} else {
		output, err = runCommand(ctx, hook.Run, job, body)
	}
	switch {
	case err == nil:
		return nil
	case s.alive.Err() != nil:
		return river.JobSnooze(0)
	}
	s.log.Error("hook failed", "job", job.ID, "error", err, "output", string(output))
	if hook.Webhook != "" && followUp.Attempt < queue.FollowUpAttempts {
		return err
	}
	return river.JobCancel(errors.Join(err, s.queue.NoteAfterError(s.alive, job.ID, err)))
}

// callWebhook names only the server in its errors, since the rest of the URL may be a secret.
func callWebhook(ctx context.Context, address string, delivery int64, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return errors.New("the webhook's URL is malformed")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Xfer-Delivery", strconv.FormatInt(delivery, 10))
	// A redirect would turn the POST into a GET, which would pass for a delivery.
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("webhook at %s: %w", request.URL.Host, withURL.Err)
	} else if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("webhook at %s: status %d", request.URL.Host, response.StatusCode)
	}
	return nil
}

// runCommand gives the job to a program in its arguments, its environment and its standard input.
func runCommand(ctx context.Context, command []string, job queue.Job, body []byte) (output []byte, err error) {
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return name == "XFER_DATABASE" || name == "PGPASSWORD" || strings.HasPrefix(name, "XFER_") && strings.HasSuffix(name, "PASSWORD")
	})
	var pairs []string
	for name, value := range map[string]string{
		"id": strconv.FormatInt(job.ID, 10), "state": string(job.State), "host": job.Host, "direction": string(job.Request.Direction),
		"local": job.Local(), "remote": job.Remote(), "task": job.Schedule + job.Watch, "error": job.Error,
	} {
		value = strings.ReplaceAll(value, "\x00", "")
		env, pairs = append(env, "XFER_JOB_"+strings.ToUpper(name)+"="+value), append(pairs, "{"+name+"}", value)
	}
	args, fill := slices.Clone(command[1:]), strings.NewReplacer(pairs...)
	for i := range args {
		args[i] = fill.Replace(args[i])
	}
	var said lastWords
	cmd := exec.CommandContext(ctx, command[0], args...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = env, bytes.NewReader(body), &said, &said, time.Second
	// ErrWaitDelay: the command succeeded, but left a child that holds its output open.
	if err = cmd.Run(); err == nil || errors.Is(err, exec.ErrWaitDelay) {
		return nil, nil
	} else if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return bytes.TrimSpace(said), fmt.Errorf("%s: %w", command[0], err)
}

type lastWords []byte

func (l *lastWords) Write(p []byte) (int, error) {
	*l = append(*l, p...)
	*l = (*l)[max(0, len(*l)-maxHookOutput):]
	return len(p), nil
}
