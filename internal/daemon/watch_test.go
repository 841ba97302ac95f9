package daemon

import (
	"cmp"
	"context"
	"database/sql"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/daemon/queue"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

var writerSeeds = flag.Int("writer-seeds", 1, "let `N` seeded teams of writers loose on each kind of watch")

func watchOut(keys string) string {
	return oneHost + "watches: [{name: w, host: h, folder: out, settle: 10ms, mode: binary, " + keys + "}]"
}

func (r *rig) leaves(name string) {
	r.t.Helper()
	eventually(r.t, name+" leaves", func() bool { return lookAt(r.path(name)) == nil })
}

// otherDisk is a folder on another file system than that of the test's files.
func otherDisk(t *testing.T) string {
	dir, err := os.MkdirTemp("/dev/shm", "xfer")
	if err != nil {
		t.Skip("there is no second file system")
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

func needsWriters(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("it writes to open files as only Linux both allows and shows")
	}
}

func TestWatchWaitsForAWriterThatPauses(t *testing.T) {
	needsWriters(t)
	r := newRig(t, watchOut("sent: sent"))
	file, err := os.OpenFile(r.write("out/A.bin", "first "), os.O_APPEND|os.O_WRONLY, 0)
	testkit.Must(t, err)
	r.start()
	eventually(t, "the wait", func() bool { return len(r.Watches()) == 1 && len(r.Watches()[0].Writing) == 1 })
	_, err = file.WriteString("rest")
	testkit.Must(t, err)
	testkit.Must(t, file.Close())
	r.leaves("out/A.bin")
	if r.hostHas("A.bin", "first rest"); len(r.list()) != 1 {
		t.Errorf("%+v", r.list())
	}
}

func TestWatchNoticesARewriteThatKeepsSizeAndTime(t *testing.T) {
	r := newRig(t, watchOut(""))
	for i, content := range []string{"one", "two"} {
		testkit.Must(t, os.Chtimes(r.write("out/A.bin", content), time.Time{}, time.Unix(1e9, 0)))
		if i == 0 {
			r.start()
		}
		r.ends(int64(i+1), queue.Done)
		r.hostHas("A.bin", content)
	}
}

func TestWatchDeliversYesterdaysContentAgain(t *testing.T) {
	sent := otherDisk(t)
	r := newRig(t, watchOut("to: ALL.bin, append: true, sent: '"+sent+"'"))
	r.write("out/A.bin", "same")
	r.start().leaves("out/A.bin")
	r.leaves("out/.xfer-local-w")
	r.stop()
	r.write("out/A.bin", "same")
	r.start().ends(2, queue.Done)
	eventually(t, "both copies", func() bool {
		second, _ := os.ReadFile(filepath.Join(sent, "A.2-1.bin"))
		return string(second) == "same"
	})
	r.hostHas("ALL.bin", "samesame")
}

func TestWatchRemovesNothingThatWasNotDelivered(t *testing.T) {
	r := newRig(t, watchOut("move: true"))
	var once sync.Once
	r.onPut = func(_ context.Context, up transfer.Upload, put func() error) error {
		if strings.HasPrefix(up.File.Name, "NO") {
			return fault.Denied.Errorf("no")
		}
		once.Do(func() { r.write("out/A.bin", "new") })
		return put()
	}
	r.write("out/A.bin", "old")
	r.write("out/NO.bin", "refused")
	r.start().leaves("out/A.bin")
	if r.hostHas("A.bin", "new"); r.read("out/NO.bin") != "refused" {
		t.Error("a file that the host refused is gone")
	}
}

func TestWatchFinishesWhatACrashLeftInThePorch(t *testing.T) {
	r := newRig(t, watchOut("to: ALL.bin, append: true, sent: sent"))
	r.write("out/.xfer-local-w/A.bin", "older ")
	r.write("out/A.bin", "newer")
	r.start().ends(2, queue.Done)
	r.leaves("out/A.bin")
	r.hostHas("ALL.bin", "older newer")
}

func TestSentFileThatGrowsIsRecalled(t *testing.T) {
	r := newRig(t, watchOut("sent: sent"))
	plan, err := NewPlan(r.cfg)
	testkit.Must(t, err)
	w := newWatcher(&Daemon{queue: r.queue, log: discard}, plan.Watches[0], r.cfg)
	aside := r.write("out/sent/A.1-1.bin", "half")
	w.followed[aside] = followed{"A.bin", lookAt(aside), time.Now()}
	if testkit.Must(t, w.recallGrown()); r.read("out/A.bin") != "" {
		t.Error("a file that is as it was sent has come back")
	}
	r.write("out/sent/A.1-1.bin", "half and more")
	if testkit.Must(t, w.recallGrown()); r.read("out/A.bin") != "half and more" || lookAt(aside) != nil {
		t.Error("the file still counts as sent")
	}
}

func TestAppendsWaitForOneThatFailed(t *testing.T) {
	r := newRig(t, oneHost+"watches: [{name: w, host: h, folder: out, settle: 10ms, to: ALL.txt, "+
		"append: true, lrecl: 3, recfm: F, failed: failed}]")
	r.write("out/A.txt", "too long\n")
	r.start().leaves("out/A.txt")
	for id, name := range []string{"B", "C"} {
		r.write("out/"+name+".txt", map[string]string{"B": "also long\n", "C": "CCC\n"}[name])
		eventually(t, "the hold", func() bool {
			job, _ := r.queue.Get(t.Context(), int64(id+2))
			return strings.Contains(job.Held, "job 1 failed to append")
		})
	}
	r.write("out/A.txt", "AAA\n")
	r.ends(2, queue.Failed)
	if held := r.job(3).Held; !strings.Contains(held, "job 2 failed") {
		t.Errorf("the last is held by %q", held)
	}
	_, err := r.queue.Skip(t.Context(), 2, 0)
	testkit.Must(t, err)
	r.ends(3, queue.Done)
	r.hostHas("ALL.txt", "\xC1\xC1\xC1\xC3\xC3\xC3")
}

func TestSeededWriters(t *testing.T) {
	needsWriters(t)
	for seed := range *writerSeeds {
		for _, kind := range []string{"", "sent: sent", "move: true", "changed: true, sent: ELSEWHERE"} {
			t.Run(fmt.Sprint(seed, " ", kind), func(t *testing.T) {
				r := newRig(t, watchOut(strings.Replace(kind, "ELSEWHERE", otherDisk(t), 1)))
				r.write("out/.keep", "")
				r.start()
				last := make([]string, 6)
				var writing sync.WaitGroup
				for i := range last {
					writing.Go(func() {
						last[i] = scribble(t, r.path(fmt.Sprintf("out/F%d.bin", i)), rand.New(rand.NewPCG(uint64(seed), uint64(i))))
					})
				}
				writing.Wait()
				for i, want := range last {
					name := fmt.Sprintf("F%d.bin", i)
					eventually(t, "the host has the last of "+name, func() bool {
						file, _ := r.store.Stored(name)
						waiting, _ := r.queue.WatchedWaiting(t.Context(), "w")
						return string(file.Image) == want && len(waiting) == 0 && (kind == "" || lookAt(r.path("out/"+name)) == nil)
					})
				}
				for _, job := range r.list() {
					if job.State == queue.Done && !job.Results[0].Skipped && job.Results[0].LocalBytes != 8 {
						t.Errorf("job %d has sent half a file", job.ID)
					}
				}
			})
		}
	}
}

// scribble writes a file of 8 bytes again and again, in the ways that programs do, and returns its last content.
func scribble(t *testing.T, path string, draw *rand.Rand) (content string) {
	// The lengths of the pauses, on both sides of settle, are the test's input.
	rest := func() { <-time.After(time.Duration(draw.IntN(5<<draw.IntN(7))) * time.Millisecond) }
	must := func(err error) {
		if err != nil && !os.IsNotExist(err) {
			t.Error(err)
		}
	}
	for range 20 {
		if content == "" || draw.IntN(4) > 0 {
			content = fmt.Sprintf("%08d", draw.IntN(1e8))
		}
		switch draw.IntN(3) {
		case 0:
			file, err := os.Create(path)
			must(err)
			_, err = file.WriteString(content[:4])
			must(err)
			rest()
			_, err = file.WriteString(content[4:])
			must(err)
			must(file.Close())
		case 1:
			must(os.WriteFile(path, []byte(content), 0o600))
			must(os.Chtimes(path, time.Time{}, time.Unix(1e9, 0)))
		default:
			must(os.WriteFile(path+".tmp", []byte(content), 0o600))
			must(os.Rename(path+".tmp", path))
		}
		rest()
	}
	return content
}

func TestWatchSendsAFileThatComesAgainAfterSomeoneTookIt(t *testing.T) {
	r := newRig(t, watchOut("to: ALL.bin, append: true"))
	r.write("out/A.bin", "same")
	r.start().ends(1, queue.Done)
	testkit.Must(t, os.Remove(r.path("out/A.bin")))
	eventually(t, "the file is missed", func() bool {
		record, _ := r.queue.Watched(t.Context(), "w", "A.bin")
		return record.State == queue.Left
	})
	r.comesLater("out/A.bin", "same", r.job(1).Finished)
	r.ends(2, queue.Done)
	r.hostHas("ALL.bin", "samesame")
}

// comesLater writes a file whose time, by the coarse clock of the file system, is after another.
func (r *rig) comesLater(name, content string, after time.Time) {
	eventually(r.t, "the clock's tick", func() bool { return lookAt(r.write("next", content)).ModTime().After(after) })
	testkit.Must(r.t, os.Rename(r.path("next"), r.path(name)))
}

func TestRecordsOfVersion1LoseAndRepeatNothing(t *testing.T) {
	r := newRig(t, watchOut("to: ALL.bin, append: true"))
	r.write("out/A.bin", "a")
	r.write("out/B.bin", "b")
	r.start().ends(2, queue.Done)
	r.stop()
	db, err := sql.Open("sqlite", r.queue.Place())
	testkit.Must(t, err)
	_, err = db.Exec("UPDATE xfer_watched SET state = ?", string(queue.DoneInVersion1))
	testkit.Must(t, cmp.Or(err, db.Close()))
	// A was sent and not yet moved. B was moved, and has come again.
	r.comesLater("out/B.bin", "b", r.job(2).Finished)
	r.cfg = r.load(watchOut("to: ALL.bin, append: true, sent: sent"))
	r.start().leaves("out/A.bin")
	r.leaves("out/B.bin")
	r.hostHas("ALL.bin", "abb")
}
