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
	"slices"
	"strconv"

	"github.com/riverqueue/river"

	"xfer/config"
	"xfer/internal/daemon/queue"
)

// hooks returns all that the config has for a job, whatever its outcome.
func (p *Plan) hooks(job queue.Job) []config.Hook {
	hooks := slices.Clone(p.Config.Daemon.After)
	for _, s := range p.Schedules {
		if s.Name == job.Schedule {
			hooks = slices.Concat(hooks, s.After, onFailure(s.OnFailure))
		}
	}
	for _, w := range p.Watches {
		if w.Name == job.Watch {
			hooks = slices.Concat(hooks, w.After, onFailure(w.OnFailure))
		}
	}
	return hooks
}

func onFailure(hooks config.Hooks) []config.Hook {
	hooks = slices.Clone(hooks)
	for i := range hooks {
		hooks[i].When = "failure"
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
	var output string
	if hook.Webhook != "" {
		err = callWebhook(ctx, hook.Webhook, followUp.ID, body)
	} else {
		output, err = runHook(ctx, hook.Run, job, body)
	}
	switch {
	case err == nil:
		return nil
	case s.alive.Err() != nil:
		return river.JobSnooze(0)
	}
	s.log.Error("hook failed", "job", job.ID, "error", err, "output", output)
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
