package queue

import (
	"context"
	"time"
)

// turnKept is how long a node keeps its turn at a host after it last asked.
const turnKept = 2 * time.Second

// Pause is a host whose jobs wait until someone resumes it.
type Pause struct {
	Host   string    `json:"host"`
	Since  time.Time `json:"since"`
	Reason string    `json:"reason"`
}

// Pause stops new attempts on a host, on every node. Running jobs go on.
func (q *Queue) Pause(ctx context.Context, host, reason string) error {
	return q.db.write(ctx, func(w writer) error {
		return do(ctx, w, "INSERT INTO xfer_pauses VALUES ($1, $2, $3) ON CONFLICT DO NOTHING", plain(host), millis(time.Now()), plain(reason))
	})
}

// Resume lets a host's jobs run again, and reports whether it was paused.
func (q *Queue) Resume(ctx context.Context, host string) (wasPaused bool, err error) {
	err = q.db.write(ctx, func(w writer) error {
		dropped, err := w.exec(ctx, "DELETE FROM xfer_pauses WHERE host = $1", plain(host))
		if wasPaused = dropped > 0; !wasPaused || err != nil {
			return err
		}
		return offerAll(ctx, w, "state IN "+waiting+" AND host = $1 AND ticket = 0 ORDER BY id", plain(host))
	})
	return wasPaused, err
}

// Pauses returns the paused hosts, by name.
func (q *Queue) Pauses(ctx context.Context) (map[string]Pause, error) {
	pauses := map[string]Pause{}
	err := q.db.each(ctx, "SELECT host, since, reason FROM xfer_pauses", nil, func(row scanner) error {
		var (
			pause Pause
			since int64
		)
		err := row.Scan(&pause.Host, &since, &pause.Reason)
		pause.Since = fromMillis(since)
		pauses[pause.Host] = pause
		return err
	})
	return pauses, err
}

// Permit is the right to one logon to a host. Zero is none.
type Permit int64

// TakePermit returns a permit, or 0 if limit are out or another node asked first. A node that is
// refused is next in turn for as long as it keeps asking.
func (q *Queue) TakePermit(ctx context.Context, host string, limit int) (permit Permit, err error) {
	host = plain(host)
	err = q.db.write(ctx, func(w writer) error {
		if err := q.checkMember(ctx, w); err != nil {
			return err
		}
		if behind, err := q.othersTurn(ctx, w, host); behind || err != nil {
			return err
		}
		var out int
		if _, err := one(ctx, w, "SELECT count(*) FROM xfer_sessions WHERE host = $1", args(host), &out); err != nil {
			return err
		}
		if err := do(ctx, w, "DELETE FROM xfer_turns WHERE host = $1", host); err != nil {
			return err
		}
		if out >= limit {
			return do(ctx, w, "INSERT INTO xfer_turns VALUES ($1, $2, "+q.db.dialect().nowMillis+")", host, q.node)
		}
		_, err := one(ctx, w, "INSERT INTO xfer_sessions (host, node) VALUES ($1, $2) RETURNING id", args(host, q.node), (*int64)(&permit))
		return err
	})
	if err != nil {
		return 0, err
	}
	return permit, nil
}

// ReturnPermit is called after the logoff.
func (q *Queue) ReturnPermit(ctx context.Context, permit Permit) error {
	return q.db.write(ctx, func(w writer) error { return do(ctx, w, "DELETE FROM xfer_sessions WHERE id = $1", int64(permit)) })
}

// Wanted reports whether another node is waiting for a permit.
func (q *Queue) Wanted(ctx context.Context, host string) (bool, error) {
	return q.othersTurn(ctx, q.db, plain(host))
}

func (q *Queue) othersTurn(ctx context.Context, r reader, host string) (bool, error) {
	if !q.shared {
		return false, nil
	}
	return exists(ctx, r, "xfer_turns WHERE host = $1 AND node <> $2 AND asked > "+q.db.dialect().nowMillis+" - $3",
		host, q.node, turnKept.Milliseconds())
}

// Sessions returns the number of permits that are out for each host, on all nodes.
func (q *Queue) Sessions(ctx context.Context) (map[string]int, error) {
	hosts, err := column[string](ctx, q.db, "SELECT host FROM xfer_sessions")
	counts := map[string]int{}
	for _, host := range hosts {
		counts[host]++
	}
	return counts, err
}
