package safefile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestSweepRemovesOnlyWhatNobodyIsWriting(t *testing.T) {
	dir := t.TempDir()
	dead, users := filepath.Join(dir, asidePrefix+"DEAD"+asideSuffix), filepath.Join(dir, "mine.part")
	live, err := Create(filepath.Join(dir, "live"), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{dead, users, live.file.Name()} {
		if err := os.WriteFile(path, []byte("x"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	Sweep(dir)
	if err := live.Commit(); err != nil {
		t.Error(err)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 2 || entries[0].Name() != "live" || entries[1].Name() != "mine.part" {
		t.Errorf("left: %v", entries)
	}
}
