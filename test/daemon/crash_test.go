//go:build unix

package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"xfer/internal/daemon/queue"
	"xfer/internal/host/hosttest"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

func TestHundredKills(t *testing.T) {
	t.Parallel()
	rounds := 100
	if testing.Short() {
		rounds = 10
	}
	store, address := serveHost(t)
	n := newNode(t, t.TempDir(), "hosts: {h: {url: 'tcp://"+address+"', LOGON, sessions: 3}}")
	source := randomBytes(0, 200_000)
	plant(store, "SOURCE.bin", source)
	var uploads, downloads, appends []int64
	draw := rand.New(rand.NewPCG(1, 2))
	for round := range rounds {
		appends = append(appends, n.upload("h", "LOG.bin", true, fmt.Appendf(nil, "<%d>", round)))
		for range 2 {
			uploads = append(uploads, n.upload("h", fmt.Sprintf("U%d.bin", len(uploads)), false, randomBytes(len(uploads), 100_000)))
			downloads = append(downloads, n.download("SOURCE.bin", n.path(fmt.Sprint("D", len(downloads)))))
		}
		restarted, daemon := time.Now(), n.start()
		within(t, 10*time.Second-time.Since(restarted), "work resumes", func() bool { return len(daemon.lines("job done")) > 0 })
		// The moment of the kill is the test's input.
		<-time.After(time.Duration(draw.IntN(30_000)) * time.Microsecond)
		daemon.stop(syscall.SIGKILL)
		for i := max(0, len(downloads)-10); i < len(downloads); i++ {
			if got, err := os.ReadFile(n.path(fmt.Sprint("D", i))); err == nil && !bytes.Equal(got, source) {
				t.Fatalf("round %d left download %d in part", round, i)
			}
		}
	}
	n.start()
	interrupted, unknown := 0, 0
	for i := range uploads {
		interrupted += n.done(uploads[i]).Attempts + n.done(downloads[i]).Attempts - 2
		got, _ := os.ReadFile(n.path(fmt.Sprint("D", i)))
		if !bytes.Equal(got, source) || !bytes.Equal(stored(store, fmt.Sprintf("U%d.bin", i)), randomBytes(i, 100_000)) {
			t.Errorf("transfer %d is not whole", i)
		}
	}
	for _, id := range appends {
		if n.ended(id).Holds {
			n.run(0, "no longer holds", "xfer", "jobs", "skip", fmt.Sprint(id))
		}
	}
	log := string(stored(store, "LOG.bin"))
	for round, id := range appends {
		var present bool
		log, present = strings.CutPrefix(log, fmt.Sprintf("<%d>", round))
		if job := n.ended(id); job.State == queue.Failed && job.Uncertain {
			unknown++
		} else if job.State != queue.Done || !present {
			t.Errorf("append %d is %s (%s); in its place: %v", round, job.State, job.Error, present)
		}
	}
	t.Logf("%d attempts were cut short; %d appends stopped as unknown", interrupted, unknown)
	if log != "" || interrupted < rounds/10 {
		t.Errorf("appended twice or out of order: %q; kills that hit a transfer: %d", log, interrupted)
	}
}

// A limit on the size of the daemon's files stands in for a full disk, and needs no privilege.
func TestDownloadThatDoesNotFit(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), "hosts: {h: {url: 'local:', LOGON, attempts: 2}}")
	store := hosttest.NewIn(t, n.path("host"))
	big := randomBytes(1, 20<<20)
	plant(store, "BIG.bin", big)
	plant(store, "SMALL.bin", []byte("small"))
	limited := n.command("xferd")
	limited.Path, limited.Args = "/bin/sh", []string{"sh", "-c", `ulimit -f 16384 && exec "$0"`, limited.Path}
	daemon := launch(t, limited)
	id := n.download("BIG.bin", n.write("big", []byte("old")))
	job := n.ended(id)
	old, _ := os.ReadFile(n.path("big"))
	if job.State != queue.Failed || !strings.Contains(job.Error, syscall.EFBIG.Error()) || string(old) != "old" {
		t.Fatalf("%+v left %d bytes", job, len(old))
	}
	n.done(n.download("SMALL.bin", n.home))
	daemon.stop(syscall.SIGTERM)
	n.start()
	n.run(0, "queued", "xfer", "jobs", "retry", fmt.Sprint(id))
	n.done(id)
	if got, _ := os.ReadFile(n.path("big")); !bytes.Equal(got, big) {
		t.Error("the retry is not whole")
	}
}

// Here the queue's own disk fills up, which needs the right to mount one.
func TestFullDisk(t *testing.T) {
	t.Parallel()
	disk := t.TempDir()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=8m", "xfer-test", disk).CombinedOutput(); err != nil {
		t.Skipf("cannot mount a small disk: %s", out)
	}
	t.Cleanup(func() { testkit.Must(t, exec.Command("umount", disk).Run()) })
	store, address := serveHost(t)
	plant(store, "BIG.bin", randomBytes(1, 16<<20))
	n := newNode(t, disk, "hosts: {h: {url: 'tcp://"+address+"', LOGON, attempts: 1}}")
	daemon := n.start()
	if job := n.ended(n.download("BIG.bin", n.write("big", []byte("old")))); !strings.Contains(job.Error, syscall.ENOSPC.Error()) {
		t.Fatalf("%+v", job)
	}

	// The running daemon meets the full disk when this job's back-off ends.
	host, err := n.cfg.Host("h")
	testkit.Must(t, err)
	job := queue.For(host)
	job.Request = transfer.Request{Direction: transfer.Up, Remote: "A.bin", Mode: transfer.Binary, Append: true}
	job.NextAttempt = time.Now().Add(2 * time.Second)
	job.Copy, err = n.queue.Keep(t.Context(), "A.bin", strings.NewReader("once"))
	testkit.Must(t, err)
	testkit.Must(t, n.queue.Submit(t.Context(), &job))
	if err := os.WriteFile(n.path("filler"), make([]byte, 8<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
	if err := n.command("xfer", "upload", "big", "--to", "B.bin", "-H", "h", "--queue").Run(); err == nil {
		t.Error("a job was accepted with no room for its copy")
	}
	daemon.says("database or disk is full")
	testkit.Must(t, os.Remove(n.path("filler")))
	n.done(job.ID)
	parts, _ := filepath.Glob(n.path(".xfer-*"))
	if old, _ := os.ReadFile(n.path("big")); string(old) != "old" || len(parts) > 0 || string(stored(store, "A.bin")) != "once" {
		t.Errorf("left: %d bytes, %v", len(old), parts)
	}
}
