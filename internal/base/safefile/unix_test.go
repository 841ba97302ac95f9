//go:build unix

package safefile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestAReplacedFileKeepsItsOwnerAndGroup(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report")
	if err := os.WriteFile(path, []byte("old"), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Chown(path, 1234, 5678); err != nil {
		t.Skip("only root can give a file away")
	}
	if err := WriteFile(path, []byte("new"), 0o666); err != nil {
		t.Fatal(err)
	}
	var stat syscall.Stat_t
	if err := syscall.Stat(path, &stat); err != nil || stat.Uid != 1234 || stat.Gid != 5678 {
		t.Errorf("it belongs to %d:%d, %v", stat.Uid, stat.Gid, err)
	}
}

func TestTheFileBehindADescriptorIsAddedToAndNeverReplaced(t *testing.T) {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	_, _ = log.Write([]byte("old "))
	path := fmt.Sprint("/dev/fd/", log.Fd())
	if err := WriteFile(path, []byte("new"), 0o600); !errors.Is(err, ErrNotRegular) || !InPlace(path) || InPlace(log.Name()) {
		t.Fatalf("replacing it gave %v", err)
	}
	file, err := OpenInPlace(path)
	if err != nil {
		t.Fatal(err)
	}
	_, _ = file.Write([]byte("new"))
	_ = file.Close()
	if got, _ := os.ReadFile(log.Name()); string(got) != "old new" {
		t.Errorf("it holds %q", got)
	}
}
