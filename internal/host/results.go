package host

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"
)

const (
	resultsFile    = "results.jsonl"
	oldResultsFile = "results.old.jsonl"
	resultsVersion = 1
	// maxResultsSize is where the file becomes the old one, and the old one goes.
	maxResultsSize = 4 << 20
	maxResultText  = 500 // bytes of any one field
)

// Result is the record of one transfer, good or bad.
type Result struct {
	Time      time.Time `json:"time"` // Record fills it in if it is zero
	User      string    `json:"user"`
	Protocol  string    `json:"way"`       // hft or 3270
	Line      string    `json:"line"`      // the port or the peer
	Direction string    `json:"direction"` // upload or download
	Mode      string    `json:"mode"`      // text or binary
	File      string    `json:"file"`
	Profile   string    `json:"profile,omitempty"`
	// Code is the number of the host's message: 0 for success.
	Code int `json:"code"`
	// DeviceCode is the system's error number, where a disk or a port failed.
	DeviceCode int     `json:"device_code"`
	Message    string  `json:"message"`
	Bytes      int64   `json:"bytes"`
	Records    int64   `json:"records"`
	Blocks     int64   `json:"blocks"`
	Retries    int64   `json:"retries"`
	NAKs       int64   `json:"naks"`
	Timeouts   int64   `json:"timeouts"`
	Seconds    float64 `json:"seconds"`
}

type resultLine struct {
	Version int `json:"version"`
	Result
}

// ResultQuery selects results. The zero query selects all that are kept.
type ResultQuery struct {
	User string
	Last int // only this many of the newest
}

// Record keeps a result. It does not wait for the disk: a power cut may lose the last results, but no file.
func (s *Store) Record(r Result) error {
	if r.Time.IsZero() {
		r.Time = time.Now()
	}
	r.Time = r.Time.UTC()
	for _, text := range []*string{&r.User, &r.Protocol, &r.Line, &r.Direction, &r.Mode, &r.File, &r.Message} {
		if len(*text) > maxResultText {
			*text = strings.ToValidUTF8((*text)[:maxResultText], "") + "…"
		}
	}
	line, err := json.Marshal(resultLine{Version: resultsVersion, Result: r})
	if err == nil {
		err = s.locked(context.Background(), resultsLock, func() error { return s.appendResult(append(line, '\n')) })
	}
	if err != nil {
		return fmt.Errorf("record the result: %w", err)
	}
	return nil
}

func (s *Store) appendResult(line []byte) error {
	var size int64
	if info, err := os.Stat(s.path(resultsFile)); err == nil {
		size = info.Size()
	}
	if size+int64(len(line)) > maxResultsSize {
		if err := os.Rename(s.path(resultsFile), s.path(oldResultsFile)); err != nil {
			return err
		}
		size = 0
	}
	file, err := s.openFile(resultsFile, os.O_RDWR|os.O_CREATE)
	if err != nil {
		return err
	}
	var last [1]byte
	if n, _ := file.ReadAt(last[:], max(size-1, 0)); n == 1 && last[0] != '\n' {
		line = append([]byte{'\n'}, line...) // a crash tore the line before
	}
	_, err = file.WriteAt(line, size)
	return errors.Join(err, file.Close())
}

// Results returns the results that query selects, oldest first.
func (s *Store) Results(query ResultQuery) ([]Result, error) {
	var results []Result
	err := s.locked(context.Background(), resultsLock, func() error {
		for _, name := range []string{oldResultsFile, resultsFile} {
			data, err := os.ReadFile(s.path(name))
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			if results, err = parseResults(results, s.path(name), data); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if query.User != "" {
		results = slices.DeleteFunc(results, func(r Result) bool { return !strings.EqualFold(r.User, query.User) })
	}
	if query.Last > 0 {
		results = results[max(len(results)-query.Last, 0):]
	}
	return results, nil
}

// parseResults skips a line that a crash tore.
func parseResults(results []Result, path string, data []byte) ([]Result, error) {
	for text := range bytes.Lines(data) {
		var line resultLine
		err := json.Unmarshal(text, &line)
		if line.Version > resultsVersion {
			return nil, checkVersion(path, line.Version, resultsVersion)
		}
		if err == nil && line.Version > 0 {
			results = append(results, line.Result)
		}
	}
	return results, nil
}
