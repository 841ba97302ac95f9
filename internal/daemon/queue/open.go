package queue

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"xfer/config"
	"xfer/internal/base/fault"
)

// schemaVersion covers the tables below, the JSON in them, and River's own tables.
// An upgrade of River that brings a migration needs a new one.
const schemaVersion = 1

// Times are in milliseconds since 1970. The columns of xfer_jobs repeat what queries need from doc.
const schema = `
CREATE TABLE xfer_meta (version INTEGER NOT NULL);
CREATE TABLE xfer_jobs (
	id {serial}, state TEXT NOT NULL, host TEXT NOT NULL, target TEXT NOT NULL, node TEXT NOT NULL,
	ran_on TEXT NOT NULL, ticket BIGINT NOT NULL, schedule TEXT NOT NULL, due BIGINT NOT NULL,
	finished BIGINT NOT NULL, copy TEXT NOT NULL, canceling INTEGER NOT NULL, request TEXT NOT NULL, doc TEXT NOT NULL);
CREATE INDEX xfer_jobs_state ON xfer_jobs (state, host, node);
CREATE INDEX xfer_jobs_listing ON xfer_jobs (state, id);
CREATE INDEX xfer_jobs_host ON xfer_jobs (host, id);
CREATE INDEX xfer_jobs_target ON xfer_jobs (host, target, state, id);
CREATE INDEX xfer_jobs_schedule ON xfer_jobs (schedule, state, due) WHERE schedule <> '';
CREATE INDEX xfer_jobs_finished ON xfer_jobs (finished) WHERE finished > 0;
CREATE TABLE xfer_nodes (name TEXT PRIMARY KEY, home TEXT NOT NULL, seen BIGINT NOT NULL);
CREATE TABLE xfer_sessions (id {serial}, host TEXT NOT NULL, node TEXT NOT NULL);
CREATE TABLE xfer_turns (host TEXT PRIMARY KEY, node TEXT NOT NULL, asked BIGINT NOT NULL);
CREATE TABLE xfer_pauses (host TEXT PRIMARY KEY, since BIGINT NOT NULL, reason TEXT NOT NULL);
CREATE TABLE xfer_schedules (
	name TEXT PRIMARY KEY, calendar TEXT NOT NULL, last_due BIGINT NOT NULL, met_due BIGINT NOT NULL, last_success BIGINT NOT NULL);
CREATE TABLE xfer_watched (
	node TEXT NOT NULL, watch TEXT NOT NULL, name TEXT NOT NULL, sha256 TEXT NOT NULL, job BIGINT NOT NULL,
	state TEXT NOT NULL, PRIMARY KEY (node, watch, name));
CREATE INDEX xfer_watched_job ON xfer_watched (job);
CREATE TABLE xfer_activity (
	minute BIGINT NOT NULL, host TEXT NOT NULL, transfers BIGINT NOT NULL, failures BIGINT NOT NULL, bytes BIGINT NOT NULL,
	retries BIGINT NOT NULL, naks BIGINT NOT NULL, timeouts BIGINT NOT NULL, PRIMARY KEY (minute, host))`

// soleNode is the node of every job in SQLite, so that a machine may change its name.
const soleNode = "local"

// Queue is the jobs of one database, as one node sees them. It is safe for concurrent use.
type Queue struct {
	db     database
	dir    string
	node   string
	shared bool
	// Followers, which a daemon sets before it works, names the hooks that a finished job calls for.
	Followers func(Job) []string
	// Rescued, if set, is told what became of a job whose daemon died in it.
	Rescued func(Job)

	mu    sync.Mutex
	spent []Copy // of jobs that are done, until Tidy
}

// Open opens the queue that the config names, and makes it if it is new.
func Open(ctx context.Context, cfg *config.Config) (*Queue, error) {
	q := &Queue{dir: filepath.Join(cfg.DataDir, "queue"), node: soleNode, shared: cfg.Daemon.Database != ""}
	if err := q.open(ctx, cfg.Daemon); err != nil {
		if q.db != nil {
			q.db.close()
		}
		return nil, fmt.Errorf("open the queue in %s: %w", q.Place(), err)
	}
	return q, nil
}

func (q *Queue) open(ctx context.Context, settings config.Daemon) (err error) {
	if err := os.MkdirAll(q.copiesDir(), 0o700); err != nil {
		return err
	}
	if q.shared {
		if q.node = settings.Node; q.node == "" {
			return fault.Input.Errorf("this machine has no name").WithHint("set node in the config")
		}
		q.db, err = openPostgres(ctx, settings.Database)
	} else {
		// SQLite does not wait for another process that is turning a new file to WAL.
		lock := flock.New(filepath.Join(q.dir, "open.lock"))
		wait, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		if _, err := lock.TryLockContext(wait, 2*time.Millisecond); err != nil {
			return err
		}
		defer func() { _ = lock.Close() }()
		q.db, err = openSQLite(ctx, q.Place())
	}
	if err != nil {
		return err
	}
	if ready, err := q.checkVersion(ctx); ready || err != nil {
		return err
	}
	return q.db.migrate(ctx, func() error { return q.createTables(ctx) })
}

func (q *Queue) checkVersion(ctx context.Context) (ready bool, err error) {
	if found, err := q.db.hasTable(ctx, "xfer_meta"); !found || err != nil {
		return false, err
	}
	var version int
	if _, err := one(ctx, q.db, "SELECT version FROM xfer_meta", nil, &version); err != nil {
		return false, err
	}
	if version != schemaVersion {
		return false, fault.Input.Errorf("it has version %d, and this release knows %d", version, schemaVersion).WithHint("upgrade xfer")
	}
	return true, nil
}

func (q *Queue) createTables(ctx context.Context) error {
	if ready, err := q.checkVersion(ctx); ready || err != nil {
		return err
	}
	return q.db.write(ctx, func(w writer) error {
		for statement := range strings.SplitSeq(strings.ReplaceAll(schema, "{serial}", q.db.dialect().serialKey), ";") {
			if err := do(ctx, w, statement); err != nil {
				return err
			}
		}
		return do(ctx, w, "INSERT INTO xfer_meta VALUES ($1)", schemaVersion)
	})
}

// Place says where the queue is kept, without any secret.
func (q *Queue) Place() string {
	if q.shared {
		return "PostgreSQL"
	}
	return filepath.Join(q.dir, "queue.db")
}

// Node is the name of this node.
func (q *Queue) Node() string { return q.node }

// Shared reports whether other nodes may use the database.
func (q *Queue) Shared() bool { return q.shared }

// Ping reports whether the database answers.
func (q *Queue) Ping(ctx context.Context) error {
	_, err := exists(ctx, q.db, "xfer_meta")
	return err
}

// Close frees the database.
func (q *Queue) Close() { q.db.close() }

func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

func fromMillis(n int64) time.Time {
	if n == 0 {
		return time.Time{}
	}
	return time.UnixMilli(n)
}

// plain makes text fit for a column: PostgreSQL takes neither NUL nor broken UTF-8.
func plain(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\uFFFD"), "\x00", "\uFFFD")
}
