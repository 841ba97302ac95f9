package workbook

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path"
	"strconv"
	"strings"
)

const (
	// HeadSize is how much of a file Starts needs.
	HeadSize = 8

	maxFile   = 2 << 30
	maxSheets = 256
	// maxPart is the unpacked size of a sheet or of the shared texts; maxSmallPart, that of any other part.
	maxPart      = 8 << 30
	maxSmallPart = 32 << 20
	// maxElement is the size of a row or a shared text, as XML. maxNesting is how deep elements may be.
	maxElement = 8 << 20
	maxNesting = 64
)

const (
	zipStart      = "PK\x03\x04"
	compoundStart = "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"
)

// Starts reports whether a file begins as a spreadsheet's own does, so that Open reads it or says why not.
func Starts(head []byte) bool {
	return bytes.HasPrefix(head, []byte(zipStart)) || bytes.HasPrefix(head, []byte(compoundStart))
}

// Book is a workbook that is being read.
type Book struct {
	scratch *scratch
	parts   map[string]*zip.File
	sheets  []sheetEntry
	texts   sharedTexts
	// formats has the number format of each style.
	formats  []string
	from1904 bool
}

type sheetEntry struct {
	name, part string
	hidden     bool
}

// Open copies a workbook aside, since an archive is read from its end.
func Open(file io.Reader) (_ *Book, err error) {
	b := &Book{parts: map[string]*zip.File{}}
	if b.scratch, err = newScratch(); err != nil {
		return nil, err
	}
	size, err := io.Copy(b.scratch, io.LimitReader(file, maxFile+1))
	if err == nil {
		err = b.load(size)
	}
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// Close removes what was kept aside.
func (b *Book) Close() { b.scratch.remove() }

func damaged(err error) error { return fmt.Errorf("the workbook is damaged or cut short: %w", err) }

func (b *Book) load(size int64) error {
	head := make([]byte, HeadSize)
	if _, _ = b.scratch.ReadAt(head, 0); string(head) == compoundStart {
		return errors.New("it is an .xls workbook, or has a password; save it as .xlsx with none")
	} else if size > maxFile {
		return fmt.Errorf("the workbook is over %d bytes; save it as CSV", int64(maxFile))
	}
	archive, err := zip.NewReader(b.scratch, size)
	if err != nil {
		return damaged(err)
	}
	for _, f := range archive.File {
		b.parts[strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(f.Name, `\`, "/"), "/"))] = f
	}
	top, err := b.relationsOf("")
	if main := top["officeDocument"]; b.parts["_rels/.rels"] == nil || err == nil && !strings.HasSuffix(main, ".xml") {
		return errors.New("it is a zip archive but no .xlsx workbook; from .ods or .xlsb, save it as .xlsx")
	} else if err != nil {
		return err
	}
	related, err := b.relationsOf(top["officeDocument"])
	if err != nil {
		return err
	}
	b.texts.file, b.texts.start = b.scratch, size
	return cmp.Or(b.readSheets(top["officeDocument"], related), b.readFormats(related["styles"]), b.readTexts(related["sharedStrings"]))
}

// relationsOf returns the parts that one refers to, by their ids and by their kinds.
func (b *Book) relationsOf(part string) (map[string]string, error) {
	related := map[string]string{}
	folder, name := path.Split(part)
	return related, b.walk(folder+"_rels/"+name+".rels", maxSmallPart, func(_ *scanner, e xml.StartElement) error {
		target := attribute(e, "Target")
		if !path.IsAbs(target) {
			target = path.Join(folder, target)
		}
		target = strings.ToLower(strings.TrimPrefix(target, "/"))
		related["#"+attribute(e, "Id")], related[path.Base(attribute(e, "Type"))] = target, target
		return nil
	})
}

func (b *Book) readSheets(part string, related map[string]string) error {
	return b.walk(part, maxSmallPart, func(_ *scanner, e xml.StartElement) error {
		switch e.Name.Local {
		case "workbookPr":
			b.from1904 = b.from1904 || isTrue(attribute(e, "date1904"))
		case "sheet":
			hidden := strings.HasSuffix(strings.ToLower(attribute(e, "state")), "hidden")
			if b.sheets = append(b.sheets, sheetEntry{attribute(e, "name"), related["#"+attribute(e, "id")], hidden}); len(b.sheets) > maxSheets {
				return fmt.Errorf("the workbook has more than %d sheets", maxSheets)
			}
		}
		return nil
	})
}

func (b *Book) readFormats(part string) error {
	if part == "" {
		return nil
	}
	custom := map[string]string{}
	return b.walk(part, maxSmallPart, func(s *scanner, e xml.StartElement) error {
		if id := attribute(e, "numFmtId"); e.Name.Local == "numFmt" && s.parent() == "numFmts" {
			custom[id] = attribute(e, "formatCode")
		} else if e.Name.Local == "xf" && s.parent() == "cellXfs" {
			number, _ := strconv.Atoi(id)
			b.formats = append(b.formats, simplified(cmp.Or(custom[id], builtInFormat(number))))
		}
		return nil
	})
}

func (b *Book) readTexts(part string) error {
	if part == "" {
		return nil
	}
	return b.walk(part, maxPart, func(s *scanner, e xml.StartElement) error {
		if e.Name.Local != "si" {
			return nil
		}
		text, err := s.text()
		return cmp.Or(err, b.texts.add(text))
	})
}

// Sheets opens the sheets in their order.
func (b *Book) Sheets() iter.Seq2[*Sheet, error] {
	return func(yield func(*Sheet, error) bool) {
		for _, entry := range b.sheets {
			s, err := b.scan(entry.part, maxPart)
			if !yield(&Sheet{Name: entry.name, Hidden: entry.hidden, book: b, scanner: s}, err) {
				return
			}
		}
	}
}

func (b *Book) scan(part string, limit uint64) (*scanner, error) {
	f := b.parts[part]
	if f == nil {
		return nil, damaged(fmt.Errorf("it lacks the part %.60q", part))
	} else if f.UncompressedSize64 > limit {
		// The archive's reader holds a part to its stated size.
		return nil, fmt.Errorf("the workbook's part %.60q unpacks to over %d bytes; save it as CSV", part, limit)
	}
	content, err := f.Open()
	if err != nil {
		return nil, damaged(err)
	}
	s := &scanner{in: &budget{from: content}}
	s.decoder = xml.NewDecoder(bufio.NewReader(s.in))
	return s, nil
}

func (b *Book) walk(part string, limit uint64, visit func(*scanner, xml.StartElement) error) error {
	s, err := b.scan(part, limit)
	for err == nil {
		var e xml.StartElement
		if e, err = s.nextElement(); err == nil {
			err = visit(s, e)
		}
	}
	if err == io.EOF {
		return nil
	}
	return err
}

// scratch is a temporary file.
type scratch struct{ *os.File }

func newScratch() (*scratch, error) {
	file, err := os.CreateTemp("", "xfer-workbook-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file can go, not even a kill leaves it behind
	return &scratch{file}, nil
}

func (s *scratch) remove() { _, _ = s.Close(), os.Remove(s.Name()) }

// sharedTexts are those that cells name by number. All but the last few megabytes are kept on the disk, behind the workbook.
type sharedTexts struct {
	file  *scratch
	start int64
	// ends has the offset at which each text ends. The first onDisk bytes are in the file.
	ends   []uint32
	onDisk uint32
	recent []byte
}

const (
	maxTexts     = 1 << 24
	maxTextBytes = 1 << 31
	textsInCore  = 32 << 20
)

func (t *sharedTexts) add(text string) error {
	end := int64(t.onDisk) + int64(len(t.recent)+len(text))
	if len(t.ends) == maxTexts || end > maxTextBytes {
		return fmt.Errorf("the workbook has over %d different texts, or %d bytes of them; save it as CSV", maxTexts, int64(maxTextBytes))
	}
	if t.ends, t.recent = append(t.ends, uint32(end)), append(t.recent, text...); len(t.recent) < textsInCore {
		return nil
	}
	_, err := t.file.Write(t.recent)
	t.onDisk, t.recent = uint32(end), t.recent[:0]
	return err
}

func (t *sharedTexts) at(number string) (string, error) {
	i, err := strconv.Atoi(number)
	if err != nil || i < 0 || i >= len(t.ends) {
		return "", damaged(fmt.Errorf("a cell names the text %.20q, which is not there", number))
	}
	var from uint32
	if i > 0 {
		from = t.ends[i-1]
	}
	if from >= t.onDisk {
		return string(t.recent[from-t.onDisk : t.ends[i]-t.onDisk]), nil
	}
	text := make([]byte, t.ends[i]-from)
	_, err = t.file.ReadAt(text, t.start+int64(from))
	return string(text), err
}
