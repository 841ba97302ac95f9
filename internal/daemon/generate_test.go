package daemon

import (
	"os"
	"strings"
	"testing"

	"xfer/internal/daemon/queue"
	"xfer/test/testkit"
)

const watchedTask = "NAME=HELLO\nMAIN=S\n[WS]\nNAME=S\nFILE=parts/s.body\n"

func screenSaying(text string) string { return "T 2 2000000" + text + "\nF20 2000000 701\n" }

// storedText downloads the members as text.
func (r *rig) storedText() string {
	r.ends(r.submit("h", downTo("HELLO.rpg", r.path("back.rpg")), ""), queue.Done)
	return r.read("back.rpg")
}

func TestWatchGeneratesATaskWhenItOrItsBodyChanges(t *testing.T) {
	r := newRig(t, oneHost+"watches: [{name: w, host: h, folder: out, settle: 50ms, generate: true}]")
	r.write("out/notes.txt", "not a task")
	r.write("out/parts/s.body", screenSaying("สวัสดี"))
	r.write("out/first.TASK", watchedTask)
	if job := r.start().ends(1, queue.Done); job.Target != "HELLO RPG A" || job.Results[0].Bytes != 80*job.Results[0].Records {
		t.Errorf("%+v", job)
	}
	if text := r.storedText(); !strings.HasPrefix(text, "// COPY LIBRARY-S,NAME-HELLO,") || !strings.Contains(text, "Cสวัสดี") {
		t.Error(text)
	}
	r.write("out/parts/s.body", screenSaying("AGAIN"))
	r.write("out/notes.txt", "an event, as a folder below is only polled")
	r.ends(3, queue.Done)
	if text := r.storedText(); !strings.Contains(text, "CAGAIN") {
		t.Error(text)
	}

	r.write("out/first.TASK", strings.Replace(watchedTask, "MAIN=S", "MAIN=X", 1))
	if job := r.ends(5, queue.Failed); !strings.Contains(job.Error, `first.TASK:2:6: there is no screen "X"`) {
		t.Error(job.Error)
	}
	_, err := r.queue.Retry(t.Context(), 5, true)
	testkit.Must(t, err)
	r.ends(5, queue.Failed)
	if text := r.storedText(); !strings.Contains(text, "CAGAIN") {
		t.Error("a task with errors replaced the members:", text)
	}
}

func TestWatchedTaskReadsNothingOutsideItsFolder(t *testing.T) {
	r := newRig(t, oneHost+"watches: [{name: w, host: h, folder: out, settle: 50ms, generate: true}]")
	r.write("private.body", screenSaying("PRIVATE"))
	r.write("out/a.task", strings.Replace(watchedTask, "parts/s.body", "../private.body", 1))
	r.write("out/b.task", strings.Replace(watchedTask, "parts/s.body", "link.body", 1))
	if err := os.Symlink(r.path("private.body"), r.path("out/link.body")); err != nil {
		t.Skip(err)
	}
	r.start()
	for id := range int64(2) {
		if job := r.ends(id+1, queue.Failed); !strings.Contains(job.Error, "cannot read the body") {
			t.Error(job.Error)
		}
	}
}
