// Package web is xferd's HTTP API and status page. No request can name a file: callers only look,
// and act on the jobs, schedules and hosts that exist.
package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/daemon"
	"xfer/internal/daemon/queue"
)

const (
	maxBody  = 4 << 10
	pageSize = 50
	// The chart and the API show a day, in half hours.
	activityStep  = 30 * time.Minute
	activitySteps = 48
)

var errNoHost = errors.New("there is no such host")

type server struct {
	daemon *daemon.Daemon
	token  Token
}

// Handler serves all but /metrics and /healthz.
func Handler(d *daemon.Daemon, token Token) http.Handler {
	s, mux := &server{d, token}, http.NewServeMux()
	s.mountAPI(mux)
	s.mountPages(mux)
	guarded := http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(mux), maxBody)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'none'; style-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		guarded.ServeHTTP(w, r)
	})
}

// status is the daemon's state apart from its history.
type status struct {
	Node      string                  `json:"node"`
	Nodes     []string                `json:"nodes"`
	Hosts     []daemon.HostStatus     `json:"hosts"`
	Running   []daemon.Progress       `json:"running"`
	Schedules []daemon.ScheduleStatus `json:"schedules"`
	Watches   []daemon.WatchStatus    `json:"watches"`
}

// list keeps JSON from showing null for an empty one.
func list[Slice ~[]Element, Element any](s Slice) Slice { return append(Slice{}, s...) }

func (s *server) status(ctx context.Context) (status, error) {
	nodes, nodesErr := s.daemon.Queue().Nodes(ctx)
	hosts, hostsErr := s.daemon.Hosts(ctx)
	schedules, schedulesErr := s.daemon.Schedules(ctx)
	return status{s.daemon.Queue().Node(), list(nodes), list(hosts), list(s.daemon.Running()), list(schedules), list(s.daemon.Watches())},
		errors.Join(nodesErr, hostsErr, schedulesErr)
}

func (s *server) jobs(ctx context.Context, query url.Values) ([]queue.Job, error) {
	filter := queue.Filter{State: queue.State(query.Get("state")), Host: query.Get("host"), Schedule: query.Get("schedule"), Limit: pageSize}
	if filter.State != "" && !slices.Contains(queue.States(), filter.State) {
		return nil, fault.Input.Errorf("state is none of %v", queue.States())
	}
	var err error
	if query.Has("before") {
		if filter.Before, err = strconv.ParseInt(query.Get("before"), 10, 64); err != nil {
			return nil, fault.Input.Errorf("before is no job's id")
		}
	}
	if query.Has("limit") {
		if filter.Limit, err = strconv.Atoi(query.Get("limit")); err != nil || filter.Limit < 1 || filter.Limit > queue.MaxPage {
			return nil, fault.Input.Errorf("limit is no number from 1 to %d", queue.MaxPage)
		}
	}
	found, err := s.daemon.Queue().List(ctx, filter)
	return list(found), err
}

// jobID is 0, which no job has, for what is no number.
func jobID(r *http.Request) int64 {
	id, _ := strconv.ParseInt(r.PathValue("id"), 10, 64)
	return id
}

// outcome is what an action changed.
type outcome struct {
	Job    *queue.Job `json:"job,omitempty"`
	Paused *bool      `json:"paused,omitempty"`
}

// actions lists the buttons of the page, which the API has under the same paths.
func (s *server) actions() map[string]func(*http.Request) (outcome, error) {
	onJob := func(job queue.Job, err error) (outcome, error) { return outcome{Job: &job}, err }
	jobs := s.daemon.Queue()
	return map[string]func(*http.Request) (outcome, error){
		"/jobs/{id}/retry": func(r *http.Request) (outcome, error) {
			return onJob(jobs.Retry(r.Context(), jobID(r), r.FormValue("force") == "true"))
		},
		"/jobs/{id}/repeat": func(r *http.Request) (outcome, error) { return onJob(jobs.Retry(r.Context(), jobID(r), true)) },
		"/jobs/{id}/skip": func(r *http.Request) (outcome, error) {
			step, err := strconv.Atoi(cmp.Or(r.FormValue("step"), "0"))
			if err != nil {
				return outcome{}, fault.Input.Errorf("step is no number")
			}
			return onJob(jobs.Skip(r.Context(), jobID(r), step))
		},
		"/jobs/{id}/cancel": func(r *http.Request) (outcome, error) { return onJob(jobs.Cancel(r.Context(), jobID(r))) },
		"/schedules/{name}/run": func(r *http.Request) (outcome, error) {
			return onJob(s.daemon.RunNow(r.Context(), r.PathValue("name")))
		},
		"/hosts/{name}/pause":  func(r *http.Request) (outcome, error) { return s.setPaused(r, true) },
		"/hosts/{name}/resume": func(r *http.Request) (outcome, error) { return s.setPaused(r, false) },
	}
}

func (s *server) setPaused(r *http.Request, paused bool) (outcome, error) {
	ctx, name := r.Context(), r.PathValue("name")
	hosts, err := s.daemon.Hosts(ctx)
	switch {
	case err != nil:
	case !slices.ContainsFunc(hosts, func(h daemon.HostStatus) bool { return h.Name == name }):
		err = errNoHost
	case paused:
		err = s.daemon.Queue().Pause(ctx, name, "an operator paused it")
	default:
		_, err = s.daemon.Queue().Resume(ctx, name)
	}
	return outcome{Paused: &paused}, err
}

func statusCode(r *http.Request, err error) int {
	switch kind := fault.KindOf(err); {
	case errors.Is(err, queue.ErrNoJob), errors.Is(err, daemon.ErrNoSchedule), errors.Is(err, errNoHost):
		return http.StatusNotFound
	case kind == fault.Failed:
		return http.StatusInternalServerError
	case r.Method == http.MethodPost:
		return http.StatusConflict
	}
	return http.StatusBadRequest
}
