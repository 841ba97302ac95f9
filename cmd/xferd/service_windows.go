package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/windows"
	"golang.org/x/sys/windows/svc"
	"golang.org/x/sys/windows/svc/eventlog"
	"golang.org/x/sys/windows/svc/mgr"

	"xfer/internal/base/fault"
	"xfer/internal/daemon"
)

const (
	serviceName = "xferd"
	// serviceArgument, and then a data folder, start the service's command line. A service has none of its installer's variables.
	serviceArgument = "--as-service"
	servicePoll     = 200 * time.Millisecond
	startWait       = 30 * time.Second
)

// runAsService does the program's work under the service manager, if that has started it.
func runAsService(work func(context.Context, io.Writer) int) (isService bool) {
	if len(os.Args) < 3 || os.Args[1] != serviceArgument {
		return false
	}
	_ = os.Setenv("XFER_DATA_DIR", os.Args[2]) // a path from the command line is a valid value
	os.Args = append(os.Args[:1], os.Args[3:]...)
	if err := svc.Run(serviceName, service(work)); err != nil {
		fmt.Fprintf(os.Stderr, "xferd: %s is for the service manager: %v\n", serviceArgument, err)
		os.Exit(2)
	}
	return true
}

type service func(context.Context, io.Writer) int

// Execute says that it runs only once the daemon listens, so that a start with a bad config fails.
func (work service) Execute(_ []string, requests <-chan svc.ChangeRequest, states chan<- svc.Status) (ownCode bool, code uint32) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	log := &eventLog{ready: make(chan struct{}, 1)}
	log.events, _ = eventlog.Open(serviceName) // without a log it can still move files
	ended := make(chan int)
	go func() { ended <- work(ctx, log) }()
	state := svc.Status{State: svc.StartPending, WaitHint: uint32(startWait.Milliseconds())}
	for tick := time.Tick(time.Second); ; {
		states <- state
		select {
		case status := <-ended:
			return status != 0, uint32(status)
		case <-log.ready:
			if ctx.Err() == nil {
				state = svc.Status{State: svc.Running, Accepts: svc.AcceptStop | svc.AcceptShutdown}
			}
		case request := <-requests:
			if request.Cmd == svc.Stop || request.Cmd == svc.Shutdown {
				stop()
				state = svc.Status{State: svc.StopPending, WaitHint: uint32(startWait.Milliseconds())}
			}
		case <-tick:
			// A rising count keeps the manager waiting through stop_grace.
			if state.State != svc.Running {
				state.CheckPoint++
			}
		}
	}
}

// eventLog makes an event of each line of the daemon's log, in either of its formats.
type eventLog struct {
	events *eventlog.Log
	ready  chan struct{}
}

func (l *eventLog) Write(line []byte) (int, error) {
	// The event source is EventCreate's, whose ids from 1 to 1000 show the text as it is.
	const id, longest = 1, 30_000
	head := line[:min(len(line), 80)]
	has := func(key, value string) bool {
		return bytes.Contains(head, []byte(" "+key+"="+value)) || bytes.Contains(head, []byte(`"`+key+`":"`+value))
	}
	if has("msg", "listening") && len(l.ready) == 0 {
		l.ready <- struct{}{}
	}
	text := strings.ReplaceAll(strings.TrimSpace(string(line[:min(len(line), longest)])), "\x00", " ")
	switch {
	case l.events == nil:
		return len(line), nil
	case has("level", "INFO"):
		return len(line), l.events.Info(id, text)
	case has("level", "WARN"):
		return len(line), l.events.Warning(id, text)
	}
	return len(line), l.events.Error(id, text)
}

func manageService(ctx context.Context, verb string, app *app) error {
	manager, err := mgr.Connect()
	if errors.Is(err, windows.ERROR_ACCESS_DENIED) {
		return fault.Input.Errorf("this needs an administrator").WithHint("open the command prompt with Run as administrator")
	} else if err != nil {
		return err
	}
	defer func() { _ = manager.Disconnect() }()
	if verb == "install" {
		return installService(manager, app)
	}
	s, err := manager.OpenService(serviceName)
	if errors.Is(err, windows.ERROR_SERVICE_DOES_NOT_EXIST) {
		return fault.Input.Errorf("the service is not installed").WithHint("run xferd service install")
	} else if err != nil {
		return err
	}
	defer func() { _ = s.Close() }()
	if verb == "start" {
		if err := s.Start(); err != nil && !errors.Is(err, windows.ERROR_SERVICE_ALREADY_RUNNING) {
			return fault.Failed.Errorf("%w", err).WithHint("the Application event log has the cause")
		}
		return awaitService(ctx, s, svc.Running)
	}
	if _, err := s.Control(svc.Stop); err != nil && !errors.Is(err, windows.ERROR_SERVICE_NOT_ACTIVE) {
		return err
	} else if err := awaitService(ctx, s, svc.Stopped); err != nil || verb == "stop" {
		return err
	}
	_ = eventlog.Remove(serviceName) // the old events stay, whatever becomes of their source
	return s.Delete()
}

func installService(manager *mgr.Mgr, app *app) error {
	cfg, err := app.config()
	if err != nil {
		return err
	} else if _, err := os.Stat(cfg.Path); err != nil {
		return fault.Input.Errorf("there is no config at %s", cfg.Path).WithHint("write one, or name it with --config")
	} else if _, err := daemon.NewPlan(cfg); err != nil {
		return err
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	s, err := manager.CreateService(serviceName, program, mgr.Config{
		DisplayName: "xferd", Description: "Queued, scheduled and watched transfers with IBM hosts", StartType: mgr.StartAutomatic,
	}, serviceArgument, cfg.DataDir, "--config", cfg.Path)
	if errors.Is(err, windows.ERROR_SERVICE_EXISTS) {
		return fault.Input.Errorf("the service is installed already").WithHint("run xferd service remove first")
	} else if err != nil {
		return err
	}
	defer func() { _ = s.Close() }()
	// The service runs without these, so a failure is no reason to undo it. The source may be left from an earlier one.
	_ = s.SetRecoveryActions([]mgr.RecoveryAction{{Type: mgr.ServiceRestart, Delay: 5 * time.Second}}, uint32((24 * time.Hour).Seconds()))
	_ = s.SetRecoveryActionsOnNonCrashFailures(true)
	_ = eventlog.InstallAsEventCreate(serviceName, eventlog.Error|eventlog.Warning|eventlog.Info)
	return nil
}

// awaitService needs no limit of its own: the daemon bounds its start and its stop.
func awaitService(ctx context.Context, s *mgr.Service, want svc.State) error {
	for tick := time.Tick(servicePoll); ; {
		switch status, err := s.Query(); {
		case err != nil || status.State == want:
			return err
		case status.State == svc.Stopped:
			return fault.Failed.Errorf("the service ended with status %d", status.ServiceSpecificExitCode).
				WithHint("the Application event log has the cause")
		}
		select {
		case <-tick:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
