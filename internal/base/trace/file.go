package trace

import (
	"io"
	"os"

	"xfer/internal/base/fault"
)

// CreateFile makes a file for a trace. It replaces an earlier trace, and nothing else.
func CreateFile(path string) (*os.File, error) {
	if holdsOtherData(path) {
		return nil, fault.Input.Errorf("--trace would overwrite %s, which is no trace", path).WithHint("name a new file")
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, fault.Input.Errorf("--trace: %w", err)
	}
	return file, nil
}

// holdsOtherData catches "upload --trace A.rpg B.rpg", typed as if the flag took no value.
func holdsOtherData(path string) bool {
	const heading = "# xfer trace"
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer func() { _ = file.Close() }()
	head := make([]byte, len(heading))
	_, err = io.ReadFull(file, head)
	return err != nil || string(head) != heading
}
