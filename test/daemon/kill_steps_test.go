//go:build unix

package daemon

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"xfer/internal/daemon/queue"
	"xfer/internal/ftp/ftptest"
	"xfer/test/testkit"
)

var (
	kills = flag.Int("kills", 20, "kill xferd at `N` seeded points in runs of steps, on each database")
	// killSites share the kills, since each mostly waits.
	killSites = flag.Int("kill-sites", 1, "share those kills among `N` sites side by side")
)

const killedSteps = `
hosts: {h: {url: '%[1]s', password_file: ftp.pass, backoff: 10ms, attempts: 1000, linger: 50ms}}
watches: [{name: w, host: h, node: a, folder: '%[2]s/drop', settle: 5ms, move: true, mode: text}]
schedules:
  - name: night
    host: h
    steps:
      - {upload: '%[2]s/hours.txt', to: HOURS, move: true}
      - {upload: '%[2]s/note.txt', to: LOG, append: true}
      - {submit: '%[2]s/pay.jcl'}
      - {exec: SITE BLKSIZE=3120}
      - {download: HOURS, to: '%[2]s/back.txt', move: true}
      - {mv: REPORT, to: OLD}
      - {rm: OLD}
      - {run: [/bin/sh, -c, 'echo "<$XFER_JOB_ID>" >> %[2]s/ran']}
`

// killing is one site, whose daemons are killed while an operator repeats or skips what they leave unknown.
type killing struct {
	*testing.T
	draw     *rand.Rand
	host     *ftptest.Host
	files    *node
	nodes    map[string]*node
	daemons  map[string]*process
	database string
	left     int
	dropped  int
	// hits counts the kills by the step that stood as running afterwards.
	hits                 map[string]int
	runs, unknown, moved int
}

func TestKillsInRunsOfSteps(t *testing.T) {
	t.Parallel()
	for _, database := range []string{"SQLite", "PostgreSQL"} {
		for site := range *killSites {
			t.Run(fmt.Sprint(database, "-", site), func(t *testing.T) {
				t.Parallel()
				k := newKilling(t, uint64(site), database == "PostgreSQL")
				for k.left > 0 {
					k.night()
				}
				k.checkWatch()
				t.Logf("%d kills in %d runs, by step: %v; %d unknown outcomes; %d moves to the other node",
					*kills / *killSites, k.runs, k.hits, k.unknown, k.moved)
				if len(k.hits) < 3 {
					t.Error("the kills have missed the steps")
				}
			})
		}
	}
}

func newKilling(t *testing.T, seed uint64, shared bool) *killing {
	k := &killing{
		T: t, draw: rand.New(rand.NewPCG(seed, 16)), host: ftptest.StartWith(t, ftptest.ZOS, ftptest.Options{JobPolls: 1}),
		files: &node{t: t, home: t.TempDir()}, nodes: map[string]*node{}, daemons: map[string]*process{},
		left: *kills / *killSites, hits: map[string]int{},
	}
	testkit.Must(t, os.Mkdir(k.files.path("drop"), 0o700))
	names, settings := []string{"a"}, fmt.Sprintf(killedSteps, k.host.URL("system=zos"), k.files.home)
	if shared {
		k.database = startPostgres(t)
		names, settings = []string{"a", "b"}, settings+"database: "+k.database
	}
	for _, name := range names {
		k.nodes[name] = newNode(t, t.TempDir(), "node: "+name+settings)
		k.nodes[name].write("ftp.pass", []byte(ftptest.Password))
		k.daemons[name] = k.nodes[name].start()
	}
	return k
}

// night sees one run to its end, and then compares what each step did with what the queue says of it.
func (k *killing) night() {
	k.runs++
	a, tag := k.nodes["a"], fmt.Sprintf("RUN%d.", k.runs)
	hours := strings.Repeat(tag+"\n", 2000)
	k.files.settled("hours.txt", hours)
	k.files.settled("note.txt", tag+"\n")
	k.files.settled("pay.jcl", strings.Join(append(ftptest.Deck(0), "//* "+tag), "\n")+"\n")
	k.host.Plant("ALICE.REPORT", ftptest.File{Recfm: "FB", Lrecl: 80, Records: ftptest.Cards(80, tag)})
	job, err := a.queue.AskForRun(k.Context(), "night")
	testkit.Must(k, err)
	repeats, victim := map[int]int{}, 1+k.draw.IntN(3)
	for job.State != queue.Done {
		for end := time.Now().Add(time.Minute); !job.State.Final() && (k.left == 0 || job.State != queue.Running || job.Step < victim); {
			if job = a.job(job.ID); time.Now().After(end) {
				k.Fatalf("the run is lost: %+v", job)
			}
			<-time.After(time.Millisecond)
		}
		switch {
		case job.State == queue.Running:
			k.kill(job)
			victim = job.Step + k.draw.IntN(3)
		case job.State == queue.Done:
		case !job.Uncertain || job.Repeatable():
			k.Fatalf("the run has stopped at a step that it could have gone on with: %v", job.Err())
		case k.draw.IntN(2) == 0:
			k.unknown, repeats[job.Step] = k.unknown+1, repeats[job.Step]+1
			_, err = a.queue.Retry(k.Context(), job.ID, true)
		default:
			k.unknown++
			_, err = a.queue.Skip(k.Context(), job.ID, job.Step)
		}
		testkit.Must(k, err)
		job = a.job(job.ID)
	}
	holdTag := func(records [][]byte) (count int) {
		return bytes.Count(bytes.Join(records, nil), ftptest.EBCDIC(tag))
	}
	log, _ := k.host.Stored("ALICE.LOG")
	effects := map[int]int{
		2: holdTag(log.Records), 3: 0, 4: strings.Count(strings.Join(k.host.Commands(), "\n"), "SITE BLKSIZE=3120"),
		8: strings.Count(k.files.read("ran"), fmt.Sprintf("<%d>", job.ID)),
	}
	for _, submitted := range k.host.Jobs() {
		effects[3] += holdTag(submitted.Cards)
	}
	for number, count := range effects {
		if step := job.Steps[number-1]; count > 1+repeats[number] || count == 0 && step.State != queue.Skipped {
			k.Fatalf("%s is %s, was repeated %d times, and took effect %d times", step.Name, step.State, repeats[number], count)
		}
	}
	left := slices.ContainsFunc(k.host.Names(), func(name string) bool { return strings.Contains("ALICE.HOURS ALICE.REPORT ALICE.OLD", name) })
	if left || k.files.read("hours.txt") != "" || k.files.read("back.txt") != hours {
		k.Fatalf("%d bytes of %d came back; the host has %v", len(k.files.read("back.txt")), len(hours), k.host.Names())
	}
}

func (k *killing) kill(job queue.Job) {
	k.left--
	k.dropped++
	k.files.write("drop/.new", fmt.Appendf(nil, "FILE %d\n", k.dropped))
	testkit.Must(k, os.Rename(k.files.path("drop/.new"), k.files.path(fmt.Sprintf("drop/W%d.txt", k.dropped))))
	name := "a"
	if k.database != "" {
		name = job.RanOn
	}
	// The moment of the kill is the test's input. Some steps take a millisecond, and others a hundred.
	<-time.After(time.Duration(k.draw.IntN(500<<k.draw.IntN(7))) * time.Microsecond)
	k.daemons[name].stop(syscall.SIGKILL)
	if job = k.nodes[name].job(job.ID); job.State == queue.Running {
		k.hits[job.Current().Name]++
	}
	if k.database != "" && k.draw.IntN(4) == 0 && !job.State.Final() {
		// Its lease is made to run out, which would take 20 s, and it stays away until the other node has the run.
		conn, err := pgx.Connect(k.Context(), k.database)
		testkit.Must(k, err)
		_, err = conn.Exec(k.Context(), "UPDATE xfer_nodes SET seen = 0 WHERE name = $1", name)
		testkit.Must(k, err)
		testkit.Must(k, conn.Close(k.Context()))
		within(k, time.Minute, "the other node takes over", func() bool {
			job = k.nodes[name].job(job.ID)
			return job.Node != name || job.State.Final()
		})
		if job.Node != name {
			k.moved++
		}
	}
	k.daemons[name] = k.nodes[name].start()
}

// checkWatch finds every file that was dropped gone from its folder, and whole on the host.
func (k *killing) checkWatch() {
	within(k, 2*time.Minute, "the watched folder is empty", func() bool {
		entries, _ := os.ReadDir(k.files.path("drop"))
		return len(entries) == 0
	})
	for i := 1; i <= k.dropped; i++ {
		file, _ := k.host.Stored(fmt.Sprintf("ALICE.W%d.TXT", i))
		if len(file.Records) != 1 || !bytes.Equal(file.Records[0], ftptest.EBCDIC(fmt.Sprint("FILE ", i))) {
			k.Fatalf("file %d was removed, and the host has %q among %v", i, file.Records, k.host.Names())
		}
	}
	for _, name := range slices.Sorted(maps.Keys(k.daemons)) {
		k.daemons[name].stop(syscall.SIGTERM)
	}
}
