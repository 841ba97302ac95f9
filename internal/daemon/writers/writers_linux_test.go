package writers

import (
	"os"
	"path/filepath"
	"testing"

	"xfer/test/testkit"
)

func TestAWriterIsSeenUntilItCloses(t *testing.T) {
	var folder Folder
	defer folder.Close()
	path := filepath.Join(t.TempDir(), "a")
	folder.Follow(filepath.Dir(path))
	file, err := os.Create(path)
	testkit.Must(t, err)
	_, err = file.WriteString("half")
	if testkit.Must(t, err); folder.Ask(path) < Seemingly || !folder.written["a"] {
		t.Errorf("an open file is %v", folder.Ask(path))
	}
	if testkit.Must(t, file.Close()); folder.Ask(path) > Closed || folder.written["a"] {
		t.Errorf("a closed file is %v", folder.Ask(path))
	}
}
