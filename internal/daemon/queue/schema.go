package queue

import (
	"context"
	"strings"

	"xfer/internal/base/fault"
)

// schemaVersion covers the tables below, the JSON in them, and River's own tables.
// An upgrade of River that brings a migration needs a new one.
const schemaVersion = 2

// Times are in milliseconds since 1970. The columns of xfer_jobs repeat what queries need from doc.
const version1 = `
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

// version2 brings runs of steps, and appends that hold the later ones. An append that failed in version 1 holds none.
const version2 = `
ALTER TABLE xfer_jobs ADD COLUMN holds INTEGER NOT NULL DEFAULT 0;
ALTER TABLE xfer_jobs ADD COLUMN roams INTEGER NOT NULL DEFAULT 0;
CREATE INDEX xfer_jobs_holding ON xfer_jobs (host, target, id) WHERE holds = 1;
CREATE INDEX xfer_jobs_runs ON xfer_jobs (schedule, due) WHERE schedule <> '';
CREATE TABLE xfer_fetched (schedule TEXT NOT NULL, step TEXT NOT NULL, sums TEXT NOT NULL, PRIMARY KEY (schedule, step));
CREATE TABLE xfer_asks (id {serial}, schedule TEXT NOT NULL, asked BIGINT NOT NULL, job BIGINT NOT NULL, refusal TEXT NOT NULL);
UPDATE xfer_watched SET state = '` + string(DoneInVersion1) + `' WHERE state = 'done';
CREATE INDEX xfer_watched_waiting ON xfer_watched (node, watch, job) WHERE state = 'queued'`

// version is 0 for a new database.
func (q *Queue) version(ctx context.Context) (version int, err error) {
	if found, err := q.db.hasTable(ctx, "xfer_meta"); !found || err != nil {
		return 0, err
	}
	if _, err = one(ctx, q.db, "SELECT version FROM xfer_meta", nil, &version); err == nil && (version < 1 || version > schemaVersion) {
		err = fault.Input.Errorf("it has version %d, and this release knows %d", version, schemaVersion).WithHint("upgrade xfer")
	}
	return version, err
}

// upgrade goes through the versions that the database lacks, in one transaction.
func (q *Queue) upgrade(ctx context.Context) error {
	version, err := q.version(ctx)
	if version == schemaVersion || err != nil {
		return err
	}
	script := strings.Join(append([]string{version1, version2}[version:], "DELETE FROM xfer_meta"), ";")
	return q.db.write(ctx, func(w writer) error {
		for statement := range strings.SplitSeq(strings.ReplaceAll(script, "{serial}", q.db.dialect().serialKey), ";") {
			if err := do(ctx, w, statement); err != nil {
				return err
			}
		}
		return do(ctx, w, "INSERT INTO xfer_meta VALUES ($1)", schemaVersion)
	})
}
