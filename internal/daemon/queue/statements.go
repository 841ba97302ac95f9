package queue

import (
	"context"
	"database/sql/driver"
	"errors"

	"modernc.org/sqlite"
)

// maxStatements bounds the cache: some of River's statements differ with the length of a list.
const maxStatements = 200

// cachingConnector opens SQLite connections that keep their statements compiled, River's included.
// Compiling them takes longer than all the rest of a small job's bookkeeping.
type cachingConnector struct{ source string }

func (cachingConnector) Driver() driver.Driver { return &sqlite.Driver{} }

func (c cachingConnector) Connect(context.Context) (driver.Conn, error) {
	conn, err := c.Driver().Open(c.source)
	if err != nil {
		return nil, err
	}
	whole, ok := conn.(sqliteConn)
	if !ok {
		return nil, errors.Join(errors.New("the SQLite driver lacks a method that the queue needs"), conn.Close())
	}
	return &cachingConn{whole, map[string]sqliteStatement{}}, nil
}

type sqliteConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.SessionResetter
	driver.Validator
}

type sqliteStatement interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

// cachingConn must not run a query again while its rows are open, which neither we nor River do.
type cachingConn struct {
	sqliteConn
	statements map[string]sqliteStatement
}

// statement returns nil for what is not kept. Having no arguments rules out migrations and pragmas.
func (c *cachingConn) statement(ctx context.Context, query string, args []driver.NamedValue) sqliteStatement {
	if kept := c.statements[query]; kept != nil || len(args) == 0 || len(c.statements) >= maxStatements {
		return kept
	}
	// The uncached call reports any error.
	if prepared, err := c.PrepareContext(ctx, query); err == nil {
		c.statements[query], _ = prepared.(sqliteStatement)
	}
	return c.statements[query]
}

func (c *cachingConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if kept := c.statement(ctx, query, args); kept != nil {
		return kept.ExecContext(ctx, args)
	}
	return c.sqliteConn.ExecContext(ctx, query, args)
}

func (c *cachingConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if kept := c.statement(ctx, query, args); kept != nil {
		return kept.QueryContext(ctx, args)
	}
	return c.sqliteConn.QueryContext(ctx, query, args)
}

func (c *cachingConn) Close() (err error) {
	for _, kept := range c.statements {
		if kept != nil {
			err = errors.Join(err, kept.Close())
		}
	}
	return errors.Join(err, c.sqliteConn.Close())
}
