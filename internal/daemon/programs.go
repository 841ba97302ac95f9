package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"

	"xfer/internal/daemon/queue"
)

// maxLastWords is how much is kept of what a program or a host prints.
const maxLastWords = 2000

// facts are what a program is told of a job.
func facts(job queue.Job) map[string]string {
	facts := map[string]string{
		"id": strconv.FormatInt(job.ID, 10), "state": string(job.State), "host": job.Host, "direction": string(job.Request.Direction),
		"local": job.Local(), "remote": job.Remote(), "task": job.Schedule + job.Watch, "step": job.Current().Name, "error": job.Error,
	}
	for name, value := range facts {
		facts[name] = strings.ReplaceAll(value, "\x00", "")
	}
	return facts
}

// commandFor gives a program the job in its environment, and no password.
func commandFor(ctx context.Context, command []string, job queue.Job) *exec.Cmd {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return name == "XFER_DATABASE" || name == "PGPASSWORD" || strings.HasPrefix(name, "XFER_") && strings.HasSuffix(name, "PASSWORD")
	})
	for name, value := range facts(job) {
		cmd.Env = append(cmd.Env, "XFER_JOB_"+strings.ToUpper(name)+"="+value)
	}
	return cmd
}

// runHook also gives the program the job in its arguments and on its standard input.
func runHook(ctx context.Context, command []string, job queue.Job, body []byte) (said string, _ error) {
	var pairs []string
	for name, value := range facts(job) {
		pairs = append(pairs, "{"+name+"}", value)
	}
	command, fill := slices.Clone(command), strings.NewReplacer(pairs...)
	for i := 1; i < len(command); i++ {
		command[i] = fill.Replace(command[i])
	}
	cmd := commandFor(ctx, command, job)
	cmd.Stdin = bytes.NewReader(body)
	return runToEnd(ctx, cmd)
}

func runToEnd(ctx context.Context, cmd *exec.Cmd) (string, error) {
	var said lastWords
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &said, &said, time.Second
	err := cmd.Run()
	// ErrWaitDelay: the command succeeded, but left a child that holds its output open.
	if err == nil || errors.Is(err, exec.ErrWaitDelay) {
		return said.String(), nil
	} else if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	return said.String(), fmt.Errorf("%s: %w", cmd.Args[0], err)
}

type lastWords []byte

func (l *lastWords) Write(p []byte) (int, error) {
	*l = append(*l, p...)
	*l = (*l)[max(0, len(*l)-maxLastWords):]
	return len(p), nil
}

func (l *lastWords) String() string { return strings.ToValidUTF8(string(bytes.TrimSpace(*l)), "?") }
