package transfer

import (
	"context"
	"math"
	"sync"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
)

// maxOverlap bounds the files that are under way at once.
const maxOverlap = 64

// Observer follows a batch, on the goroutine that runs it. Either function may be nil.
type Observer struct {
	// Started is called after the logon, for the oldest file that has not finished. The meter is live.
	// An append has not begun before then; other files may have.
	Started func(soFar Result, m *meter.Meter)
	// Finished is called once for each file, in order, even if it never started.
	Finished func(Result)
}

// attempt is one try at moving a file.
type attempt struct {
	*job
	before  Result
	session Session
	meter   *meter.Meter // nil if the file failed before it could begin
	// ready is closed when the next file may begin; done, when the result is complete.
	ready, done chan struct{}
	// followed means that it began while another was under way.
	followed bool
}

// run is the state of Batch.Run.
type run struct {
	*Batch
	observer Observer
	underWay []*attempt
	results  []Result
}

// Run moves the files, once, and returns a result for each. Where the link allows it, a file
// begins before the last is confirmed, so that the line does not idle between them.
func (b *Batch) Run(ctx context.Context, observer Observer) []Result {
	b.prepareDeferred(ctx)
	r := &run{Batch: b, observer: observer, results: make([]Result, 0, len(b.jobs))}
	for _, j := range b.jobs {
		for len(r.underWay) > 0 && !r.mayFollow(j) {
			r.finishOldest(ctx)
		}
		r.underWay = append(r.underWay, r.begin(ctx, j, len(r.underWay) > 0))
	}
	for len(r.underWay) > 0 {
		r.finishOldest(ctx)
	}
	return r.results
}

// mayFollow waits until j can begin, or the oldest file is done.
func (r *run) mayFollow(j *job) bool {
	// An append or a change must never be repeated blindly, and a stream takes its files in order.
	if len(r.underWay) >= maxOverlap || j.result.Error != "" || !j.request.Repeatable() || j.request.usesCatalog() ||
		j.request.Direction == Down && isStream(j.result.Local) {
		return false
	}
	last := r.underWay[len(r.underWay)-1]
	select {
	case <-r.underWay[0].done:
		return false
	case <-last.ready:
		return !last.session.Broken()
	}
}

func (r *run) begin(ctx context.Context, j *job, follows bool) *attempt {
	j.result.Time = time.Now()
	a := &attempt{job: j, before: j.result, ready: make(chan struct{}), done: make(chan struct{}), followed: follows}
	if a.session = r.client.session; j.result.Error == "" && !follows {
		var err error
		if a.session, err = r.logon(ctx); err != nil {
			j.result.fail(err)
		}
	}
	// The logon may have shown another kind of host than the name was read for.
	if j.result.Error != "" || !r.named(j, j.spelled) {
		close(a.done)
		return a
	}
	if a.meter, a.before.Remote = new(meter.Meter), j.result.Remote; !follows {
		r.announce(a)
	}
	if !j.request.usesCatalog() {
		r.foresee(ctx, a.session, j)
		j.ready = sync.OnceFunc(func() { close(a.ready) })
	}
	go func() {
		defer close(a.done)
		start := time.Now()
		if err := r.carryOut(ctx, a.session, j, a.meter); err != nil {
			j.result.fail(err)
		}
		j.result.Counts = a.meter.Counts()
		j.result.Seconds = math.Round(time.Since(start).Seconds()*1e6) / 1e6
	}()
	return a
}

func (r *run) announce(a *attempt) {
	if r.observer.Started != nil {
		r.observer.Started(a.before, a.meter)
	}
}

func (r *run) finishOldest(ctx context.Context) {
	a := r.underWay[0]
	r.underWay = r.underWay[1:]
	<-a.done
	if a.followed && a.result.ErrorKind == fault.Failed && r.sessionLost(a) {
		r.repeat(ctx, a)
	}
	if r.observer.Finished != nil {
		r.observer.Finished(a.result)
	}
	r.results = append(r.results, a.result)
	if len(r.underWay) > 0 {
		r.announce(r.underWay[0])
	}
}

// sessionLost reports whether a's session broke, and waits for the files behind it if so.
func (r *run) sessionLost(a *attempt) bool {
	if !a.session.Broken() {
		return false
	}
	for _, later := range r.underWay {
		<-later.done
	}
	return true
}

// repeat gives a file that may have failed only with the one ahead of it the logon of its own that it would have had.
func (r *run) repeat(ctx context.Context, a *attempt) {
	first := a.result
	a.result = a.before
	quiet := &run{Batch: r.Batch}
	<-quiet.begin(ctx, a.job, false).done
	if a.result.Error != "" && first.Uncertain {
		a.result = first
	}
}
