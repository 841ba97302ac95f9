package host

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record"
)

const (
	// maxChanges bounds the keys that one upload holds in memory.
	maxChanges = 5_000_000
	// maxReported is how many bad lines are named.
	maxReported = 100
)

// Create starts an upload of changes, from the Format, Text and Codepage of info. Each record is a
// function, A, U, D or blank, and the record as the profile shows it. Commit applies all, or none.
func (g *Grant) Create(info File) (*Draft, error) {
	if g.Direction == Download {
		return nil, fault.Denied.Errorf("the profile %s is for downloads only", g.Name)
	}
	if page, err := codepage.Lookup(info.Codepage); info.Codepage != "" && (err != nil || page != g.page) {
		return nil, fault.Input.Errorf("the records of profile %s are in code page %s, not %s", g.Name, g.page, info.Codepage).
			WithHint("add --codepage %s", g.page)
	}
	if info.Name = g.FileName(); info.Format.Recfm == record.Variable && !info.Format.RDW {
		info.Format = record.Format{Recfm: record.Fixed, Lrecl: 1 + g.width()}
	}
	draft, err := g.store.shared().Create(info, false)
	if err == nil {
		draft.apply = func() error { return (&changes{Grant: g, draft: draft}).apply() }
	}
	return draft, err
}

// change is a line of an upload. Its data stays on the disk until its key comes up.
type change struct {
	line, offset int64
	keyAt        int
	size         int32
	function     byte
}

type problem struct {
	line int64
	text string
}

// changes merges one upload into a keyed file.
type changes struct {
	*Grant
	draft    *Draft
	list     []change
	keys     []byte
	shownNow []byte
	problems []problem
	bad      int64
	done     map[byte]int64
	// short lists, by their data, the places in list of the D lines that could be a key or a whole record.
	short map[string][]int
}

func (c *changes) keyOf(ch change) []byte { return c.keys[ch.keyAt:][:c.file.KeyLength] }

func (c *changes) refuse(line int64, format string, args ...any) {
	c.bad++
	if c.problems = append(c.problems, problem{line, fmt.Sprintf(format, args...)}); len(c.problems) == 2*maxReported {
		c.keepFirstProblems()
	}
}

func (c *changes) keepFirstProblems() {
	slices.SortFunc(c.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	c.problems = c.problems[:min(len(c.problems), maxReported)]
}

func (c *changes) verdict() error {
	if c.bad == 0 {
		return nil
	}
	c.keepFirstProblems()
	report := fmt.Sprintf("nothing was changed, because of %s", codepage.Plural(c.bad, "bad line"))
	for _, p := range c.problems {
		report += fmt.Sprintf("\nline %d: %s", p.line, p.text)
	}
	return fault.Denied.Errorf("%w", errors.New(report))
}

func (c *changes) apply() error {
	c.done, c.short, c.shownNow = map[byte]int64{}, map[string][]int{}, make([]byte, c.width())
	if err := c.read(); err != nil {
		return err
	}
	err := c.store.locked(context.Background(), sharedHome, func() error {
		if err := c.unchanged(); err != nil || len(c.list) == 0 {
			return cmp.Or(err, c.verdict())
		}
		if err := c.settleShortDeletes(); err != nil {
			return err
		}
		// Changes of one key keep the order of their lines.
		slices.SortFunc(c.list, func(a, b change) int {
			return cmp.Or(bytes.Compare(c.keyOf(a), c.keyOf(b)), cmp.Compare(a.line, b.line))
		})
		return c.store.rewrite(c.file, c.merge)
	})
	c.draft.Outcome = fmt.Sprintf("%d added, %d updated, %d deleted", c.done['A'], c.done['U'], c.done['D'])
	if len(c.list) == 0 {
		c.draft.Outcome += ", since no line has A, U or D in column 1"
	}
	return err
}

// padded returns the data of a line, at the width that the profile shows.
func (c *changes) padded(data []byte) []byte {
	for i := copy(c.shownNow, data); i < len(c.shownNow); i++ {
		c.shownNow[i] = c.page.Blank()
	}
	return c.shownNow
}

func (c *changes) trimmed(data []byte) []byte {
	for len(data) > 0 && data[len(data)-1] == c.page.Blank() {
		data = data[:len(data)-1]
	}
	return data
}

// read checks each line by itself, and notes its key.
func (c *changes) read() error {
	info := c.draft.info
	lines := record.NewReader(c.draft.image(), info.Format)
	tab, _ := c.page.EncodeRune('\t')
	for end := int64(0); ; {
		whole, err := lines.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if end += int64(len(whole)); info.Format.RDW {
			end += record.RDWSize
		}
		if len(whole) == 0 || whole[0] == c.page.Blank() {
			continue
		}
		letter, _ := c.page.DecodeByte(whole[0])
		function, data, line := strings.ToUpper(string(letter)), c.trimmed(whole[1:]), lines.Count()
		key := c.padded(data)[:c.file.KeyLength]
		if c.shown == nil && (function != "D" || len(data) > len(key)) {
			key = c.file.key(c.shownNow)
		}
		switch {
		case function != "A" && function != "U" && function != "D":
			c.refuse(line, "%q is no function; column 1 takes A, U, D or a blank", letter)
		case len(data) > c.width(), !info.Text && function != "D" && len(whole) <= c.width():
			c.refuse(line, "it has %d bytes after the function, and the profile's records have %d", len(whole)-1, c.width())
		case len(c.trimmed(key)) == 0:
			c.refuse(line, "its key is blank")
		case info.Text && function == "A" && bytes.IndexByte(key, tab) >= 0:
			c.refuse(line, "its key holds a tab; fields are found by position, so fill with blanks")
		case len(c.list) == maxChanges:
			return fault.Denied.Errorf("one upload takes at most %d changes", maxChanges)
		default:
			if function == "D" && c.shown == nil && c.file.KeyStart > 1 && len(data) <= len(key) {
				c.short[string(data)] = append(c.short[string(data)], len(c.list))
			}
			c.list = append(c.list, change{
				line: line, offset: end - int64(len(whole)-1), size: int32(len(data)), keyAt: len(c.keys), function: function[0],
			})
			if c.keys = append(c.keys, key...); c.WriteLimit > 0 && int64(len(c.list)) > c.WriteLimit {
				c.refuse(line, "it is past the write limit of profile %s, which is %d", c.Name, c.WriteLimit)
			}
		}
	}
}

// settleShortDeletes finds the D lines that are whole records, though no longer than a key once
// their blanks have gone. Read as a key, such a line would delete another record.
func (c *changes) settleShortDeletes() error {
	if len(c.short) == 0 {
		return nil
	}
	stored, err := c.store.shared().Open(c.file.stored().Name)
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }()
	isKey, keyOfRecord := map[string]bool{}, map[string][]byte{}
	for records := record.NewReader(stored, stored.File.Format); ; {
		data, err := records.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		key, whole := c.trimmed(c.file.key(data)), c.trimmed(data)
		if c.short[string(key)] == nil && c.short[string(whole)] == nil {
			continue
		} else if visible, _ := c.visible(data); visible {
			isKey[string(key)], keyOfRecord[string(whole)] = true, bytes.Clone(c.file.key(data))
		}
	}
	for data, key := range keyOfRecord {
		for _, at := range c.short[data] {
			if isKey[data] {
				c.refuse(c.list[at].line,
					"%s is one record's key, and the whole of another; put a character after the key's last column, in a whole record",
					c.spell([]byte(data)))
			} else {
				copy(c.keyOf(c.list[at]), key)
			}
		}
	}
	return nil
}

// merge writes the old records with the changes among them.
func (c *changes) merge(out io.Writer) error {
	stored, err := c.store.shared().Open(c.file.stored().Name)
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }()
	records, rest := record.NewReader(stored, stored.File.Format), c.list
	var current []byte
	for old, readErr := records.Next(); readErr == nil || readErr == io.EOF && len(rest) > 0; {
		order := -1
		if len(rest) == 0 {
			order = 1
		} else if readErr == nil {
			order = bytes.Compare(c.keyOf(rest[0]), c.file.key(old))
		}
		if current = current[:0]; order >= 0 {
			current = append(current, old...)
			if old, readErr = records.Next(); readErr != nil && readErr != io.EOF {
				return readErr
			}
		}
		for first := rest; order <= 0 && len(rest) > 0 && bytes.Equal(c.keyOf(rest[0]), c.keyOf(first[0])); rest = rest[1:] {
			if current, err = c.change(current, rest[0]); err != nil {
				return err
			}
		}
		if _, err := out.Write(current); err != nil {
			return err
		}
	}
	if _, err := records.Next(); err != io.EOF {
		return err
	}
	return c.verdict()
}

// change returns what a line makes of its key's record, which is empty where there is none.
func (c *changes) change(current []byte, ch change) (_ []byte, err error) {
	exists := len(current) > 0
	if exists && ch.function != 'A' {
		// To this profile, a record that it hides is not there.
		if exists, err = c.visible(current); err != nil {
			return nil, err
		}
	}
	switch {
	case exists && ch.function == 'A':
		c.refuse(ch.line, "duplicate key %s", c.spell(c.keyOf(ch)))
		return current, nil
	case !exists && ch.function != 'A':
		c.refuse(ch.line, "missing key %s: there is no such record", c.spell(c.keyOf(ch)))
		return current, nil
	}
	if c.done[ch.function]++; ch.function == 'D' {
		return current[:0], nil
	}
	data := c.padded(nil)
	if _, err := io.ReadFull(io.NewSectionReader(c.draft.image(), ch.offset, int64(ch.size)), data[:ch.size]); err != nil {
		return nil, err
	}
	changed := bytes.Clone(current)
	if c.shown == nil {
		changed = append(changed[:0], data...)
	} else if !exists {
		changed = bytes.Repeat([]byte{c.page.Blank()}, c.file.Lrecl)
	}
	for i, at := range c.shown {
		changed[at] = data[i]
	}
	if visible, _ := c.visible(changed); !visible {
		c.refuse(ch.line, "the record with key %s would be outside profile %s", c.spell(c.keyOf(ch)), c.Name)
		return current, nil
	}
	return changed, nil
}

func (c *changes) spell(key []byte) string {
	if text, err := c.page.Decode(c.trimmed(key)); err == nil && slices.Min(key) >= c.page.Blank() {
		return fmt.Sprintf("%.40q", text)
	}
	return fmt.Sprintf("X'%.20X'", key)
}
