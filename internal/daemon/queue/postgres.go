package queue

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
	"github.com/riverqueue/river/rivertype"

	"xfer/internal/base/fault"
)

const (
	// The advisory locks: "xfer" in ASCII, and a number.
	writeLock   int64 = 0x78666572_00000001
	migrateLock int64 = 0x78666572_00000002

	// statementWait bounds a call to a server that has gone silent.
	statementWait = time.Minute
)

type postgresDB struct {
	pool     *pgxpool.Pool
	inserter *river.Client[pgx.Tx]
	// turn keeps this process's writers from filling the pool while they wait for the lock.
	turn chan struct{}
}

func openPostgres(ctx context.Context, url string) (database, error) {
	settings, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The parser's message repeats the URL, and does not always find the password in it.
		return nil, fault.Input.Errorf("database is not a URL that PostgreSQL takes").
			WithHint("write postgres://USER@HOST:PORT/NAME, and check its options and the files that they name")
	}
	settings.MaxConns = max(settings.MaxConns, 8)
	settings.ConnConfig.ConnectTimeout = cmp.Or(settings.ConnConfig.ConnectTimeout, 10*time.Second)
	db := &postgresDB{turn: make(chan struct{}, 1)}
	if db.pool, err = pgxpool.NewWithConfig(context.WithoutCancel(ctx), settings); err != nil {
		return nil, err
	}
	db.inserter, err = river.NewClient(riverpgxv5.New(db.pool), inserterConfig())
	if err = cmp.Or(err, db.pool.Ping(ctx)); err != nil {
		db.close()
		return nil, err
	}
	return db, nil
}

func (db *postgresDB) dialect() dialect {
	return dialect{
		serialKey: "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
		nowMillis: "CAST(extract(epoch FROM clock_timestamp()) * 1000 AS BIGINT)",
		holder:    "attempted_by[array_upper(attempted_by, 1)]",
	}
}

func (db *postgresDB) each(ctx context.Context, query string, args []any, row func(scanner) error) error {
	ctx, cancel := context.WithTimeout(ctx, statementWait)
	defer cancel()
	return eachPgxRow(row)(db.pool.Query(ctx, query, args...))
}

func eachPgxRow(row func(scanner) error) func(pgx.Rows, error) error {
	return func(rows pgx.Rows, err error) error {
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			if err := row(rows); err != nil {
				return err
			}
		}
		return rows.Err()
	}
}

func (db *postgresDB) write(ctx context.Context, work func(writer) error) error {
	select {
	case db.turn <- struct{}{}:
		defer func() { <-db.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// Once begun, the transaction runs to its end, so that a caller who gives up is not left in doubt.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), statementWait)
	defer cancel()
	return pgx.BeginTxFunc(ctx, db.pool, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
		// The time-out frees the lock of a node that froze or lost its network while it held it.
		const lock = "SELECT set_config('idle_in_transaction_session_timeout', '5s', true), pg_advisory_xact_lock($1)"
		if _, err := tx.Exec(ctx, lock, writeLock); err != nil {
			return err
		}
		return work(postgresTx{ctx, tx, db.inserter})
	})
}

// writeLightly takes no short cut here: the node that acts on a change may outlive the server.
func (db *postgresDB) writeLightly(ctx context.Context, work func(writer) error) error {
	return db.write(ctx, work)
}

func (db *postgresDB) migrate(ctx context.Context, ours func() error) error {
	return pgx.BeginFunc(ctx, db.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT pg_advisory_xact_lock($1)", migrateLock); err != nil {
			return err
		}
		migrator, err := rivermigrate.New(riverpgxv5.New(db.pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			return err
		}
		if _, err := migrator.Migrate(ctx, rivermigrate.DirectionUp, nil); err != nil {
			return err
		}
		return ours()
	})
}

func (db *postgresDB) hasTable(ctx context.Context, name string) (found bool, err error) {
	_, err = one(ctx, db, "SELECT to_regclass($1) IS NOT NULL", args(name), &found)
	return found, err
}

func (db *postgresDB) newRiver(config *river.Config) (Dispatcher, error) {
	return river.NewClient(riverpgxv5.New(db.pool), config)
}

func (db *postgresDB) close() { db.pool.Close() }

// postgresTx runs its statements under the transaction's context, and not the caller's.
type postgresTx struct {
	ctx      context.Context
	tx       pgx.Tx
	inserter *river.Client[pgx.Tx]
}

func (t postgresTx) each(_ context.Context, query string, args []any, row func(scanner) error) error {
	return eachPgxRow(row)(t.tx.Query(t.ctx, query, args...))
}

func (t postgresTx) exec(_ context.Context, query string, args ...any) (int64, error) {
	tag, err := t.tx.Exec(t.ctx, query, args...)
	return tag.RowsAffected(), err
}

func (t postgresTx) enqueue(_ context.Context, args river.JobArgs, opts *river.InsertOpts) (*rivertype.JobInsertResult, error) {
	return t.inserter.InsertTx(t.ctx, t.tx, args, opts)
}
