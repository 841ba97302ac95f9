package resume

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func leave(t *testing.T, shelf Shelf, name, start string) {
	t.Helper()
	p := shelf.Take(name)
	defer p.Keep()
	if got, err := io.ReadAll(p.Join(0, MinSize, strings.NewReader(start))); err != nil || string(got) != start {
		t.Fatalf("%q, %v", got, err)
	}
}

func TestAPartGrowsWithEachTryAndBelongsToItsOwner(t *testing.T) {
	dir := t.TempDir()
	shelf, _ := Open(dir, "alice")
	leave(t, shelf, "../A B", "one")
	p := shelf.Take("../A B")
	if got, _ := io.ReadAll(p.Join(3, MinSize, strings.NewReader(" two"))); string(got) != "one two" {
		t.Errorf("joined as %q", got)
	}
	p.Keep()
	shelf, names := Open(dir, "alice")
	p = shelf.Take("../A B")
	defer p.Drop()
	if got, _ := io.ReadAll(p.Content()); string(got) != "one two" || !slices.Equal(names, []string{"../A B"}) {
		t.Errorf("%q holds %q", names, got)
	}
	if other, names := Open(dir, "bob"); names != nil || other.Take("../A B").Content().Size() != 0 {
		t.Errorf("another owner sees %q", names)
	}
}

func TestOldAndSurplusPartsGo(t *testing.T) {
	dir := t.TempDir()
	gone, _ := Open(dir, "gone")
	leave(t, gone, "OLD", "x")
	entries, _ := os.ReadDir(dir)
	if err := os.Chtimes(filepath.Join(dir, entries[0].Name()), time.Time{}, time.Now().Add(-MaxAge-time.Hour)); err != nil {
		t.Fatal(err)
	}
	shelf, _ := Open(dir, "alice")
	for i := range MaxParts + 3 {
		leave(t, shelf, fmt.Sprint(i), "x")
	}
	_, names := Open(dir, "alice")
	if entries, _ = os.ReadDir(dir); len(names) != MaxParts || len(entries) != MaxParts {
		t.Errorf("%d names and %d files", len(names), len(entries))
	}
}

func TestAPartThatCannotBeWrittenHarmsNothing(t *testing.T) {
	shelf, _ := Open(filepath.Join(os.DevNull, "parts"), "alice")
	leave(t, shelf, "A", string(bytes.Repeat([]byte{1}, 100_000)))
}
