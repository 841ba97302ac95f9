package queue

import (
	"context"
	"strconv"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
)

// database hides the differences between SQLite and PostgreSQL. Statements use $1, $2 in both.
type database interface {
	reader
	// write runs work in a transaction, one at a time across all processes, so that
	// what work has read stays true until it returns.
	write(ctx context.Context, work func(writer) error) error
	// writeLightly is write for a change that a power cut may undo.
	writeLightly(ctx context.Context, work func(writer) error) error
	// migrate brings River's tables up to date and then runs ours, while no other process does.
	migrate(ctx context.Context, ours func() error) error
	hasTable(ctx context.Context, name string) (bool, error)
	newRiver(*river.Config) (Dispatcher, error)
	dialect() dialect
	close()
}

type reader interface {
	// each calls row for each row of the result.
	each(ctx context.Context, query string, args []any, row func(scanner) error) error
}

type writer interface {
	reader
	exec(ctx context.Context, query string, args ...any) (changed int64, err error)
	enqueue(ctx context.Context, args river.JobArgs, opts *river.InsertOpts) (*rivertype.JobInsertResult, error)
}

type scanner interface{ Scan(into ...any) error }

type dialect struct {
	serialKey string // the type of a key that is never used twice
	nowMillis string // the database's own clock, on which all nodes agree
	holder    string // the node that last took a row of river_job
}

// Dispatcher is a River client that works jobs, whatever its driver.
type Dispatcher interface {
	Start(context.Context) error
	Stop(context.Context) error
	Queues() *river.QueueBundle
}

func args(values ...any) []any { return values }

// one reads the first row, and leaves into alone if there is none.
func one(ctx context.Context, r reader, query string, args []any, into ...any) (found bool, err error) {
	err = r.each(ctx, query, args, func(row scanner) error {
		if found {
			return nil
		}
		found = true
		return row.Scan(into...)
	})
	return found, err
}

func column[Value int64 | string](ctx context.Context, r reader, query string, args ...any) (values []Value, err error) {
	err = r.each(ctx, query, args, func(row scanner) error {
		var value Value
		err := row.Scan(&value)
		values = append(values, value)
		return err
	})
	return values, err
}

func exists(ctx context.Context, r reader, from string, args ...any) (bool, error) {
	return one(ctx, r, "SELECT 1 FROM "+from+" LIMIT 1", args, new(int))
}

func do(ctx context.Context, w writer, query string, args ...any) error {
	_, err := w.exec(ctx, query, args...)
	return err
}

func formatID(id int64) string { return strconv.FormatInt(id, 10) }
