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
	if version, err := q.version(ctx); version == schemaVersion || err != nil {
		return err
	}
	return q.db.migrate(ctx, func() error { return q.upgrade(ctx) })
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
