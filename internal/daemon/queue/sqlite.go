package queue

import (
	"cmp"
	"context"
	"database/sql"
	"log/slog"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riversqlite"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"
)

// sqliteDB writes through one connection, as River's driver wants, and reads through others.
type sqliteDB struct {
	writes, reads *sql.DB
	inserter      *river.Client[*sql.Tx]
}

func openSQLite(ctx context.Context, path string) (_ database, err error) {
	place := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: "_txlock=immediate&_pragma=busy_timeout(30000)&_pragma=journal_mode(WAL)" +
			"&_pragma=synchronous(NORMAL)&_pragma=journal_size_limit(16777216)",
	}
	connector := cachingConnector{place.String()}
	db := &sqliteDB{writes: sql.OpenDB(connector), reads: sql.OpenDB(connector)}
	db.writes.SetMaxOpenConns(1)
	db.reads.SetMaxOpenConns(4)
	db.reads.SetMaxIdleConns(4)
	db.inserter, err = river.NewClient(riversqlite.New(db.writes), inserterConfig())
	if err = cmp.Or(err, db.writes.PingContext(ctx)); err != nil {
		db.close()
		return nil, err
	}
	return db, nil
}

func (db *sqliteDB) dialect() dialect {
	return dialect{
		serialKey: "INTEGER PRIMARY KEY AUTOINCREMENT",
		nowMillis: "CAST(unixepoch('subsec') * 1000 AS INTEGER)",
		holder:    "json_extract(attempted_by, '$[#-1]')",
	}
}

func (db *sqliteDB) each(ctx context.Context, query string, args []any, row func(scanner) error) error {
	return eachSQLRow(row)(db.reads.QueryContext(ctx, query, args...))
}

func eachSQLRow(row func(scanner) error) func(*sql.Rows, error) error {
	return func(rows *sql.Rows, err error) error {
		if err != nil {
			return err
		}
		defer func() { _ = rows.Close() }()
		for rows.Next() {
			if err := row(rows); err != nil {
				return err
			}
		}
		return rows.Err()
	}
}

func (db *sqliteDB) write(ctx context.Context, work func(writer) error) error {
	return db.transact(ctx, true, work)
}

func (db *sqliteDB) writeLightly(ctx context.Context, work func(writer) error) error {
	return db.transact(ctx, false, work)
}

// transact waits for the disk only if durable. That also secures all earlier writes, since they share one log.
func (db *sqliteDB) transact(ctx context.Context, durable bool, work func(writer) error) error {
	conn, err := db.writes.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	// Cancelling a transaction would make database/sql throw the one connection away.
	ctx = context.WithoutCancel(ctx)
	if durable {
		if _, err := conn.ExecContext(ctx, "PRAGMA synchronous = FULL"); err != nil {
			return err
		}
		defer func() { _, _ = conn.ExecContext(ctx, "PRAGMA synchronous = NORMAL") }() // to stay FULL is only slower
	}
	tx, err := conn.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	if err := work(sqliteTx{tx, db.inserter}); err != nil {
		return err
	}
	return tx.Commit()
}

// migrate needs no lock of its own: Open holds one.
func (db *sqliteDB) migrate(ctx context.Context, ours func() error) error {
	migrator, err := rivermigrate.New(riversqlite.New(db.writes), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
		return err
	}
	return ours()
}

func (db *sqliteDB) hasTable(ctx context.Context, name string) (bool, error) {
	return exists(ctx, db, "sqlite_master WHERE name = $1", name)
}

func (db *sqliteDB) newRiver(config *river.Config) (Dispatcher, error) {
	return river.NewClient(riversqlite.New(db.writes), config)
}

func (db *sqliteDB) close() { _, _ = db.reads.Close(), db.writes.Close() }

type sqliteTx struct {
	tx       *sql.Tx
	inserter *river.Client[*sql.Tx]
}

func (t sqliteTx) each(ctx context.Context, query string, args []any, row func(scanner) error) error {
	return eachSQLRow(row)(t.tx.QueryContext(context.WithoutCancel(ctx), query, args...))
}

func (t sqliteTx) exec(ctx context.Context, query string, args ...any) (int64, error) {
	result, err := t.tx.ExecContext(context.WithoutCancel(ctx), query, args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (t sqliteTx) enqueue(ctx context.Context, args river.JobArgs, opts *river.InsertOpts) (*rivertype.JobInsertResult, error) {
	return t.inserter.InsertTx(context.WithoutCancel(ctx), t.tx, args, opts)
}
