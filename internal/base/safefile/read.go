package safefile

import "io"

// ReadStart reads a file's first bytes, as many as most. A caller with a limit asks for one more, to see whether the file is over it.
func ReadStart[F io.ReadCloser](open func(string) (F, error), path string, most int64) ([]byte, error) {
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return io.ReadAll(io.LimitReader(file, most))
}
