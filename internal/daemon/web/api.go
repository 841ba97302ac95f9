package web

import (
	"encoding/json"
	"net/http"
	"strings"

	"xfer/internal/daemon/queue"
)

const apiRoot = "/api/v1"

type apiError struct {
	Error string `json:"error"`
}

type apiReply interface {
	status | outcome | queue.Job | []queue.Job | []queue.Activity | apiError
}

func (s *server) mountAPI(mux *http.ServeMux) {
	jobs := s.daemon.Queue()
	mux.Handle("GET "+apiRoot+"/status", api(s, func(r *http.Request) (status, error) { return s.status(r.Context()) }))
	mux.Handle("GET "+apiRoot+"/jobs", api(s, func(r *http.Request) ([]queue.Job, error) { return s.jobs(r.Context(), r.URL.Query()) }))
	mux.Handle("GET "+apiRoot+"/jobs/{id}", api(s, func(r *http.Request) (queue.Job, error) { return jobs.Get(r.Context(), jobID(r)) }))
	mux.Handle("GET "+apiRoot+"/activity", api(s, func(r *http.Request) ([]queue.Activity, error) {
		return jobs.Activity(r.Context(), r.URL.Query().Get("host"), activityStep, activitySteps)
	}))
	for path, act := range s.actions() {
		mux.Handle("POST "+apiRoot+path, api(s, act))
	}
}

func (s *server) hasBearer(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.EqualFold(scheme, "Bearer") && same(token, string(s.token))
}

// api takes no cookie, so no browser can be made to call it.
func api[Reply apiReply](s *server, serve func(*http.Request) (Reply, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !s.hasBearer(r) {
			w.Header().Set("WWW-Authenticate", "Bearer")
			writeJSON(w, http.StatusUnauthorized, apiError{"send the content of the file token, in xferd's data folder, as Authorization: Bearer"})
		} else if reply, err := serve(r); err != nil {
			writeJSON(w, statusCode(r, err), apiError{err.Error()})
		} else {
			writeJSON(w, http.StatusOK, reply)
		}
	}
}

func writeJSON[Reply apiReply](w http.ResponseWriter, code int, reply Reply) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(reply) // the caller has gone
}
