package copybook

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

const (
	// MaxSize is that of the largest copybook, and maxCopied that of all which it copies.
	MaxSize   = 1 << 20
	maxCopied = 8 << 20
)

// extensions are those that a member may have here, the likeliest first.
var extensions = []string{"", ".cpy", ".copy", ".cpb", ".cbl", ".cob", ".cobol", ".dcl", ".inc", ".txt"}

// ReadFile returns the text of a copybook in any encoding, or as the cards of a host in EBCDIC.
func ReadFile(path string) (string, error) {
	data, err := safefile.ReadStart(os.Open, path, MaxSize+1)
	if err != nil {
		return "", err
	} else if len(data) > MaxSize {
		return "", fmt.Errorf("%s is over %d bytes, so it is no copybook", path, MaxSize)
	}
	const blank, period = 0x40, 0x4B
	if len(data)%record.CardLrecl == 0 && 4*bytes.Count(data, []byte{blank}) > len(data) && bytes.IndexByte(data, period) >= 0 {
		page, _ := codepage.Lookup("037") // it is built in
		var cards strings.Builder
		for card := range slices.Chunk(data, record.CardLrecl) {
			text, _ := page.Decode(card) // every byte is a character
			cards.WriteString(text + "\n")
		}
		return cards.String(), nil
	}
	source, err := codepage.DecodeSource(data, "")
	if errors.Is(err, codepage.ErrUndecided) {
		// Only comments and values can hold such bytes, and any single-byte page keeps the columns.
		source, err = codepage.DecodeSource(data, "latin-1")
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return source, nil
}

// Beside is the library of the files in the folder of the copybook at path, and below it.
func Beside(path string) Library {
	folder, copied := filepath.Dir(path), 0
	return func(member, library string, open []string) (file, source string, err error) {
		member = filepath.FromSlash(strings.ReplaceAll(member, `\`, "/"))
		candidates := slices.Concat(matches(folder, filepath.Join(library, member)), matches(folder, filepath.Base(member)))
		at := slices.IndexFunc(candidates, func(name string) bool { return name != filepath.Base(path) && !slices.Contains(open, name) })
		if len(candidates) == 0 {
			return "", "", fmt.Errorf("the folder %s has no such file; put it there", folder)
		} else if at < 0 {
			return "", "", errors.New("it copies itself")
		}
		source, err = ReadFile(filepath.Join(folder, candidates[at]))
		if copied += len(source); copied > maxCopied {
			err = fmt.Errorf("the copied text is over %d bytes", maxCopied)
		}
		return candidates[at], source, err
	}
}

// matches lists the files that a member's name may mean, in any letter case.
func matches(folder, member string) (found []string) {
	if !filepath.IsLocal(member) {
		return nil
	}
	for _, below := range slices.Compact([]string{filepath.Dir(member), strings.ToLower(filepath.Dir(member))}) {
		entries, _ := os.ReadDir(filepath.Join(folder, below)) // what cannot be listed has no match
		for _, extension := range extensions {
			for _, entry := range entries {
				if !strings.EqualFold(entry.Name(), filepath.Base(member)+extension) {
					continue
				}
				name := filepath.Join(below, entry.Name())
				if info, err := os.Stat(filepath.Join(folder, name)); err == nil && info.Mode().IsRegular() {
					found = append(found, name)
				}
			}
		}
	}
	return found
}
