package web

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"xfer/internal/daemon"
	"xfer/internal/daemon/queue"
)

//go:embed assets
var assets embed.FS

// button is a form that posts to an action.
type button struct{ Label, Path, Check string }

var pages = template.Must(template.New("").Funcs(template.FuncMap{
	"when":   func(t time.Time) string { return shownIn(time.Local, t) },
	"in":     shownIn,
	"size":   size,
	"states": queue.States,
	"count":  func(counts map[queue.State]int, state queue.State) int { return counts[state] },
	"base":   filepath.Base,
}).ParseFS(assets, "assets/*.html"))

// shownIn writes a time with its zone, since a schedule's may differ from the machine's.
func shownIn(zone *time.Location, t time.Time) string {
	if t.IsZero() {
		return "–"
	}
	return t.In(zone).Format("2006-01-02 15:04:05 MST")
}

func size(bytes int64) string {
	value, unit := float64(bytes), 0
	for ; value >= 1000 && unit < 4; unit++ {
		value /= 1000
	}
	return fmt.Sprintf("%.*f %s", min(unit, 1), value, []string{"B", "kB", "MB", "GB", "TB"}[unit])
}

// view is what a page shows. Each page uses its own part.
type view struct {
	// check goes into each form, and proves that it came from one of our pages.
	check   string
	Problem string
	Status  status
	Jobs    []queue.Job
	Filter  url.Values
	// Older is the query of the history's next page.
	Older string
	Chart chart
	Job   queue.Job
}

// Button makes the form of an action on a job, a schedule or a host.
func (v view) Button(label, kind, name, action string) button {
	return button{label, "/" + kind + "/" + url.PathEscape(name) + "/" + action, v.check}
}

// JobButtons lists what can be done with a job in its state.
func (v view) JobButtons(job queue.Job) (buttons []button) {
	id := strconv.FormatInt(job.ID, 10)
	stopped := job.State == queue.Failed || job.State == queue.Canceled || job.State == queue.Retrying
	if stopped && job.HasSteps() && job.Uncertain && !job.Repeatable() {
		buttons = append(buttons, v.Button("Repeat step", "jobs", id, "repeat"))
	} else if stopped {
		buttons = append(buttons, v.Button("Retry", "jobs", id, "retry"))
	}
	if stopped && job.HasSteps() {
		buttons = append(buttons, v.Button("Skip step", "jobs", id, "skip?step="+strconv.Itoa(job.Step)))
	} else if job.Holds {
		buttons = append(buttons, v.Button("Let later appends go", "jobs", id, "skip"))
	}
	if !job.State.Final() && !job.Canceling {
		buttons = append(buttons, v.Button("Cancel", "jobs", id, "cancel"))
	}
	return buttons
}

// runView is a run as its steps.
type runView struct {
	Job     queue.Job
	Steps   []queue.Step
	Zone    *time.Location
	Buttons []button
}

// Run shows a schedule's latest run.
func (v view) Run(s daemon.ScheduleStatus) runView {
	run := runView{Job: s.LastRun.Job, Steps: s.LastRun.Steps, Zone: s.Zone}
	if run.Job.ID != 0 {
		run.Buttons = v.JobButtons(run.Job)
	}
	return run
}

// JobRun shows the steps of the page's job, whose buttons stand above them.
func (v view) JobRun() runView { return runView{Job: v.Job, Steps: v.Job.Steps, Zone: time.Local} }

// StandsAt reports whether the run is at the step with that index.
func (r runView) StandsAt(index int) bool { return r.Job.ID != 0 && index == max(0, r.Job.Step-1) }

func (s *server) mountPages(mux *http.ServeMux) {
	mux.HandleFunc("GET /style.css", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, assets, "assets/style.css") })
	mux.HandleFunc("GET /signin", s.signIn)
	mux.HandleFunc("POST /signin", s.signIn)
	mux.Handle("GET /{$}", s.page("status", s.fillStatus))
	mux.Handle("GET /jobs/{id}", s.page("job", func(r *http.Request, v *view) (err error) {
		v.Job, err = s.daemon.Queue().Get(r.Context(), jobID(r))
		return err
	}))
	for path, act := range s.actions() {
		mux.Handle("POST "+path, s.page("", func(r *http.Request, _ *view) error {
			_, err := act(r)
			return err
		}))
	}
}

// cookieName holds the port, since browsers share a host's cookies among its ports.
func (s *server) cookieName() string {
	_, port, _ := net.SplitHostPort(s.daemon.Addr().String())
	return "xferd-" + port
}

func (s *server) signIn(w http.ResponseWriter, r *http.Request) {
	if !s.token.accepts("link", r.URL.Query().Get("pass")) && !same(strings.TrimSpace(r.PostFormValue("token")), string(s.token)) {
		render(w, http.StatusUnauthorized, "signin", view{Problem: "That token is wrong, or that link is too old."})
		return
	}
	http.SetCookie(w, &http.Cookie{
		Name: s.cookieName(), Value: s.token.pass("session", SessionLife), Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode,
	})
	http.Redirect(w, r, "/", http.StatusSeeOther)
}

// page shows a template, or with no name goes back to the status after an action.
func (s *server) page(name string, fill func(*http.Request, *view) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var v view
		if cookie, err := r.Cookie(s.cookieName()); err == nil && s.token.accepts("session", cookie.Value) {
			v.check = s.token.sign("form", cookie.Value)
		}
		if !s.hasBearer(r) && (v.check == "" || r.Method == http.MethodPost && !same(r.PostFormValue("check"), v.check)) {
			render(w, http.StatusUnauthorized, "signin", view{})
		} else if err := fill(r, &v); err != nil {
			render(w, statusCode(r, err), "problem", view{Problem: err.Error()})
		} else if name == "" {
			http.Redirect(w, r, "/", http.StatusSeeOther)
		} else {
			render(w, http.StatusOK, name, v)
		}
	}
}

func (s *server) fillStatus(r *http.Request, v *view) error {
	var statusErr, jobsErr error
	v.Filter = r.URL.Query()
	v.Status, statusErr = s.status(r.Context())
	if v.Jobs, jobsErr = s.jobs(r.Context(), v.Filter); len(v.Jobs) >= pageSize {
		older := r.URL.Query()
		older.Set("before", strconv.FormatInt(v.Jobs[len(v.Jobs)-1].ID, 10))
		v.Older = "/?" + older.Encode() + "#history"
	}
	activity, err := s.daemon.Queue().Activity(r.Context(), v.Filter.Get("host"), activityStep, activitySteps)
	v.Chart = newChart(activity)
	return errors.Join(statusErr, jobsErr, err)
}

func render(w http.ResponseWriter, code int, name string, v view) {
	var page bytes.Buffer
	if err := pages.ExecuteTemplate(&page, name, v); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(code)
	_, _ = page.WriteTo(w) // the caller has gone
}
