package gen

import (
	"bytes"
	"os"
	"path/filepath"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/rpg/task"
)

// Path returns the file for a task's members: output itself, or NAME.rpg if output is a folder.
// The empty output is the working folder.
func Path(t *task.Task, output string) string {
	if info, err := os.Stat(output); output == "" || os.IsPathSeparator(output[len(output)-1]) || err == nil && info.IsDir() {
		return filepath.Join(output, FileName(t))
	}
	return output
}

// Write stores members at path atomically. It never replaces one of sources, and replaces a file that
// was not generated only if force is set. A file that is right already keeps its time.
func Write(path string, members []byte, sources []*task.Source, force bool) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		for _, s := range sources {
			if other, err := os.Stat(s.Path); err == nil && os.SameFile(info, other) {
				return fault.Input.Errorf("%s is part of the task", path).WithHint("name another file with -o")
			}
		}
		old, err := task.ReadFile(path)
		if err == nil && bytes.Equal(old, members) {
			return nil
		} else if !force && !IsGenerated(old) {
			return fault.Input.Errorf("%s exists and was not generated", path).WithHint("move it away, or use xfer rpg gen with -o FILE or --force")
		}
	}
	file, err := safefile.Create(path, 0o666)
	if err != nil {
		return fault.Input.Errorf("%w", err)
	}
	return file.Fill(members)
}
