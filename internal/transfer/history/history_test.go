package history

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/transfer"
)

func all(transfer.Result) bool { return true }

func add(t *testing.T, log *Log, result transfer.Result) {
	t.Helper()
	if err := log.Add(result); err != nil {
		t.Fatal(err)
	}
}

func planted(t *testing.T, content string) *Log {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, currentName), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return In(dir)
}

func TestReadsVersion1(t *testing.T) {
	log := planted(t, `{"version":1,"time":"2026-01-02T03:04:05Z","direction":"upload","host":"prod","local":"/a/EMP.rpg",`+
		`"remote":"EMP RPG A","records":2,"bytes":160,"naks":3,"seconds":0.5,"verified":false,"error":"no","error_kind":"denied"}`)
	got, _, err := log.Last(0, all)
	if err != nil || len(got) != 1 {
		t.Fatalf("got %+v, %v", got, err)
	}
	if r := got[0]; r.Time.Year() != 2026 || r.Remote != "EMP RPG A" || r.Bytes != 160 || r.NAKs != 3 ||
		fault.KindOf(r.Err()) != fault.Denied {
		t.Errorf("got %+v", r)
	}
}

func TestRefusesNewerVersion(t *testing.T) {
	_, _, err := planted(t, `{"time":5,"bytes":"many","version":2}`+"\n").Last(0, all)
	if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("got %v", err)
	}
}

func TestTornLineHarmsNoOther(t *testing.T) {
	log := planted(t, `{"version":1,"remote":"A"}`+"\n"+`{"version":1,"rem`)
	add(t, log, transfer.Result{Remote: "B", Error: strings.Repeat("\x00", 2*maxLine)})
	got, damaged, err := log.Last(0, all)
	if err != nil || damaged != 1 || len(got) != 2 || got[1].Remote != "B" {
		t.Errorf("got %d results, %d damaged, %v", len(got), damaged, err)
	}
}

func TestIsBoundedAndKeepsTheNewest(t *testing.T) {
	log := In(filepath.Join(t.TempDir(), "new"))
	if got, _, err := log.Last(0, all); err != nil || len(got) > 0 {
		t.Fatalf("before the first result: %v, %v", got, err)
	}
	log.maxSize = 4000
	for i := range int64(200) {
		add(t, log, transfer.Result{Records: i})
	}
	got, _, err := log.Last(0, all)
	if err != nil || len(got) < 10 || len(got) > 40 || got[0].Records != int64(200-len(got)) {
		t.Fatalf("got %d results, %v", len(got), err)
	}
	got, _, err = log.Last(2, func(r transfer.Result) bool { return r.Records%2 == 0 })
	if err != nil || len(got) != 2 || got[0].Records != 196 || got[1].Records != 198 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestSeveralProcesses(t *testing.T) {
	const writers, each = 4, 100
	if dir := os.Getenv("HISTORY_TEST_DIR"); dir != "" {
		// The file fills once. Two writers that both put it aside would lose it.
		log := &Log{dir: dir, maxSize: 80_000}
		for i := range each {
			add(t, log, transfer.Result{Remote: fmt.Sprint(os.Getpid(), "-", i)})
		}
		return
	}
	dir := t.TempDir()
	var running []*exec.Cmd
	for range writers {
		cmd := exec.Command(os.Args[0], "-test.run=^TestSeveralProcesses$")
		cmd.Env = append(os.Environ(), "HISTORY_TEST_DIR="+dir)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		running = append(running, cmd)
	}
	for _, cmd := range running {
		if err := cmd.Wait(); err != nil {
			t.Error(err)
		}
	}
	got, damaged, err := In(dir).Last(0, all)
	distinct := map[string]bool{}
	for _, result := range got {
		distinct[result.Remote] = true
	}
	if err != nil || damaged > 0 || len(distinct) != writers*each {
		t.Errorf("%d distinct results, %d damaged, %v", len(distinct), damaged, err)
	}
	if _, err := os.Stat(filepath.Join(dir, olderName)); err != nil {
		t.Errorf("the file never filled: %v", err)
	}
}
