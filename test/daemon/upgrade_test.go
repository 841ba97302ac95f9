//go:build unix

package daemon

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"xfer/internal/daemon/queue"
	"xfer/test/testkit"
)

// The tables and rows of the first release's queue are poured into PostgreSQL, and must come to the same ends as in SQLite.
func TestReleasedQueueOnBothDatabases(t *testing.T) {
	t.Parallel()
	frozen, database := filepath.Join(testkit.Root(), "testdata", "release"), startPostgres(t)
	var ends [2][]string
	for i, settings := range []string{"", "node: local\ndatabase: " + database + "\n"} {
		n := &node{t: t, home: t.TempDir()}
		testkit.Must(t, os.CopyFS(n.home, os.DirFS(filepath.Join(frozen, "home"))))
		empty, err := os.ReadFile(filepath.Join(frozen, "empty-folders.txt"))
		testkit.Must(t, err)
		for folder := range strings.FieldsSeq(string(empty)) {
			testkit.Must(t, os.MkdirAll(n.path(folder), 0o700))
		}
		db, err := sql.Open("sqlite", n.path("queue/queue.db"))
		testkit.Must(t, err)
		_, err = db.Exec("UPDATE xfer_jobs SET request = replace(request, ?1, ?2), doc = replace(doc, ?1, ?2);"+
			"UPDATE river_job SET scheduled_at = '2020' || substr(scheduled_at, 5)", "/tmp/xfer-release", n.home)
		if testkit.Must(t, err); settings != "" {
			pour(t, db, database)
		}
		testkit.Must(t, db.Close())
		password := n.read("password")
		n = newNode(t, n.home, settings+strings.Replace(n.read("config.yaml"), "listen: 127.0.0.1:0\n", "", 1))
		n.write("password", []byte(password))
		n.start()
		pauses, err := n.queue.Pauses(t.Context())
		testkit.Must(t, err)
		for host := range pauses {
			n.run(0, "resumed", "xfer", "jobs", "resume", host)
		}
		done := 0
		for id := range int64(23) {
			job := n.ended(id + 1)
			if ends[i] = append(ends[i], fmt.Sprint(job.ID, job.State, job.Remote())); job.State == queue.Done {
				done++
			}
		}
		if done < 15 {
			t.Errorf("only %d jobs are done: %q", done, ends[i])
		}
	}
	if fmt.Sprint(ends[0]) != fmt.Sprint(ends[1]) {
		t.Errorf("SQLite: %q\nPostgreSQL: %q", ends[0], ends[1])
	}
}

// pour copies xfer's own tables. River's jobs stay behind, and are made again as lost ones are.
func pour(t *testing.T, from *sql.DB, database string) {
	conn, err := pgx.Connect(t.Context(), database)
	testkit.Must(t, err)
	defer func() { testkit.Must(t, conn.Close(t.Context())) }()
	texts := func(query string) (all []string) {
		rows, err := from.Query(query)
		testkit.Must(t, err)
		for rows.Next() {
			all = append(all, "")
			testkit.Must(t, rows.Scan(&all[len(all)-1]))
		}
		testkit.Must(t, rows.Err())
		return all
	}
	statements := texts("SELECT replace(sql, 'INTEGER PRIMARY KEY AUTOINCREMENT', " +
		"'BIGINT GENERATED ALWAYS AS IDENTITY (START 100) PRIMARY KEY')" +
		" FROM sqlite_master WHERE tbl_name LIKE 'xfer%' AND sql NOT NULL ORDER BY rowid")
	for _, table := range texts("SELECT name FROM sqlite_master WHERE name LIKE 'xfer%' AND type = 'table'") {
		values := strings.Join(texts("SELECT 'quote(' || name || ')' FROM pragma_table_info('"+table+"')"), " || ',' || ")
		statements = append(statements, texts("SELECT 'INSERT INTO "+table+" OVERRIDING SYSTEM VALUE VALUES (' || "+values+
			" || ')' FROM "+table)...)
	}
	// Far from the ids that River will give.
	_, err = conn.Exec(t.Context(), strings.Join(append(statements, "UPDATE xfer_jobs SET ticket = ticket + 1000 WHERE ticket > 0"), ";"))
	testkit.Must(t, err)
}

func TestJobSaysThatItsNodeIsDead(t *testing.T) {
	t.Parallel()
	settings := "\ndatabase: " + startPostgres(t)
	a, b := newNode(t, t.TempDir(), "node: a"+settings), newNode(t, t.TempDir(), "node: b"+settings)
	b.start()
	id := a.upload("local:", "A.bin", false, []byte("a"))
	b.run(0, "the node a is not running", "xfer", "jobs")
	a.start()
	if job := b.done(id); job.Held != "" {
		t.Error(job.Held)
	}
}
