// Package workbook streams the rows of an Office Open XML workbook (ECMA-376), in and out.
package workbook

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/flate"
)

// The limits of Excel.
const (
	MaxRows    = 1 << 20
	MaxColumns = 1 << 14
	MaxText    = 1<<15 - 1
	// exactDigits is how many a cell keeps of a number.
	exactDigits = 15
	maxDecimals = 30
)

// Column describes a column of the sheet. Width counts characters.
type Column struct {
	Heading         string
	Width, Decimals int
	Text, Floating  bool
}

// The styles of cells. From wholeStyle on there is one for each number of decimals.
const (
	generalStyle = iota
	textStyle
	headingStyle
	wholeStyle
)

func (c Column) style() int {
	if c.Text {
		return textStyle
	} else if c.Floating {
		return generalStyle
	}
	return wholeStyle + min(c.Decimals, maxDecimals)
}

// Writer makes a workbook of one sheet. Its Append methods spell rows, which then go to Write. No cell is ever a formula.
type Writer struct {
	archive *zip.Writer
	sheet   io.Writer
	// starts and styles are the parts of each column's cells, before and after the row's number.
	starts, styles []string
	rows           int
	number         []byte
}

const (
	declaration = `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>` + "\n"
	schemas     = "http://schemas.openxmlformats.org/"
	mainSpace   = schemas + "spreadsheetml/2006/main"
	relations   = schemas + "officeDocument/2006/relationships"
	contentType = "application/vnd.openxmlformats-officedocument.spreadsheetml."
)

func relationships(targets ...[2]string) string {
	text := `<Relationships xmlns="` + schemas + `package/2006/relationships">`
	for i, target := range targets {
		text += fmt.Sprintf(`<Relationship Id="rId%d" Type="%s/%s" Target="%s"/>`, i+1, relations, target[0], target[1])
	}
	return text + `</Relationships>`
}

func styleSheet() string {
	const firstCustomFormat, textFormat = 164, 49
	var formats, styles strings.Builder
	style := func(format, font int) {
		fmt.Fprintf(&styles, `<xf numFmtId="%d" fontId="%d" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>`, format, font)
	}
	style(0, 0)
	style(textFormat, 0)
	style(textFormat, 1)
	for decimals := range maxDecimals + 1 {
		code := strings.TrimSuffix("0."+strings.Repeat("0", decimals), ".")
		fmt.Fprintf(&formats, `<numFmt numFmtId="%d" formatCode="%s"/>`, firstCustomFormat+decimals, code)
		style(firstCustomFormat+decimals, 0)
	}
	return fmt.Sprintf(`<styleSheet xmlns="%s"><numFmts count="%d">%s</numFmts>`, mainSpace, maxDecimals+1, &formats) +
		`<fonts count="2"><font><sz val="11"/><name val="Tahoma"/></font><font><b/><sz val="11"/><name val="Tahoma"/></font></fonts>` +
		`<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>` +
		`<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>` +
		`<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>` +
		fmt.Sprintf(`<cellXfs count="%d">%s</cellXfs>`, wholeStyle+maxDecimals+1, &styles) +
		`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`
}

// NewWriter writes all that comes before the first record. The same rows give the same bytes, whatever the day.
func NewWriter(out io.Writer, columns []Column) (w *Writer, err error) {
	w = &Writer{archive: zip.NewWriter(out)}
	w.archive.RegisterCompressor(zip.Deflate, func(out io.Writer) (io.WriteCloser, error) { return flate.NewWriter(out, 2) })
	override := func(part, kind string) string {
		return `<Override PartName="/xl/` + part + `.xml" ContentType="` + contentType + kind + `+xml"/>`
	}
	for _, part := range [][2]string{
		{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
			`<Default Extension="xml" ContentType="application/xml"/>` +
			override("workbook", "sheet.main") + override("worksheets/sheet1", "worksheet") + override("styles", "styles") + `</Types>`},
		{"_rels/.rels", relationships([2]string{"officeDocument", "xl/workbook.xml"})},
		{"xl/workbook.xml", `<workbook xmlns="` + mainSpace + `" xmlns:r="` + relations + `"><bookViews><workbookView/></bookViews>` +
			`<sheets><sheet name="Records" sheetId="1" r:id="rId1"/></sheets></workbook>`},
		{"xl/_rels/workbook.xml.rels", relationships([2]string{"worksheet", "worksheets/sheet1.xml"}, [2]string{"styles", "styles.xml"})},
		{"xl/styles.xml", styleSheet()},
		{"xl/worksheets/sheet1.xml", w.sheetStart(columns)},
	} {
		header := &zip.FileHeader{Name: part[0], Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)}
		if w.sheet, err = w.archive.CreateHeader(header); err != nil {
			return nil, err
		} else if err := w.Write([]byte(declaration + part[1])); err != nil {
			return nil, err
		}
	}
	return w, nil
}

func (w *Writer) sheetStart(columns []Column) string {
	const widest = 60
	text := []byte(`<worksheet xmlns="` + mainSpace + `"><sheetViews><sheetView workbookViewId="0">` +
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>`)
	for i, c := range columns {
		text = fmt.Appendf(text, `<col min="%d" max="%[1]d" width="%d" style="%d" customWidth="1"/>`,
			i+1, min(widest, max(c.Width, len(c.Heading))+3), c.style())
		w.starts, w.styles = append(w.starts, `<c r="`+columnName(i)), append(w.styles, fmt.Sprintf(`" s="%d"><v>`, c.style()))
	}
	text = w.StartRow(append(text, `</cols><sheetData>`...))
	for i, c := range columns {
		text = w.appendText(text, i, []byte(c.Heading), headingStyle)
	}
	return string(w.EndRow(text))
}

func columnName(index int) (name string) {
	for ; index >= 0; index = index/26 - 1 {
		name = string(rune('A'+index%26)) + name
	}
	return name
}

// Rows counts those that were started, with the header.
func (w *Writer) Rows() int { return w.rows }

// StartRow begins the next row.
func (w *Writer) StartRow(dst []byte) []byte {
	w.rows++
	w.number = strconv.AppendInt(w.number[:0], int64(w.rows), 10)
	return append(append(append(dst, `<row r="`...), w.number...), `">`...)
}

// EndRow ends it.
func (w *Writer) EndRow(dst []byte) []byte { return append(dst, `</row>`...) }

// HoldsExactly reports whether a cell keeps every digit of a decimal.
func HoldsExactly(decimal []byte) bool {
	if len(decimal) <= exactDigits {
		return true
	}
	mantissa, _, _ := bytes.Cut(decimal, []byte{'e'})
	digits := bytes.TrimLeft(mantissa, "-0.")
	return len(digits)-bytes.Count(digits, []byte{'.'}) <= exactDigits
}

// AppendNumber adds a decimal.
func (w *Writer) AppendNumber(dst []byte, column int, decimal []byte) []byte {
	dst = append(append(append(dst, w.starts[column]...), w.number...), w.styles[column]...)
	return append(append(dst, decimal...), `</v></c>`...)
}

// AppendText adds UTF-8, which stays text whatever it looks like.
func (w *Writer) AppendText(dst []byte, column int, text []byte) []byte {
	return w.appendText(dst, column, text, textStyle)
}

func (w *Writer) appendText(dst []byte, column int, text []byte, style byte) []byte {
	dst = append(append(append(append(dst, w.starts[column]...), w.number...), `" s="`...), '0'+style)
	dst = append(dst, `" t="inlineStr"><is><t xml:space="preserve">`...)
	plain := 0
	for i, b := range text {
		if b > '>' && b != '_' && b != 0xEF || i < plain {
			continue
		} else if escape, size := escapeOf(text[i:]); size > 0 {
			dst, plain = append(append(dst, text[plain:i]...), escape...), i+size
		}
	}
	return append(append(dst, text[plain:]...), `</t></is></c>`...)
}

// escapeOf spells the first character, if XML cannot hold it as it is. ST_Xstring, in 22.9.2.19, has the form _xHHHH_.
func escapeOf(text []byte) (escape string, size int) {
	switch b := text[0]; {
	case b == '<':
		return "&lt;", 1
	case b == '>':
		return "&gt;", 1
	case b == '&':
		return "&amp;", 1
	case b < ' ' && b != '\n' && b != '\t', b == '_' && len(text) > 2 && text[1] == 'x':
		return fmt.Sprintf("_x%04X_", b), 1
	case b == 0xEF && len(text) > 2 && text[1] == 0xBF && text[2] >= 0xBE:
		return fmt.Sprintf("_x%04X_", bytes.Runes(text[:3])[0]), 3
	}
	return "", 0
}

// Write takes whole rows.
func (w *Writer) Write(rows []byte) error {
	_, err := w.sheet.Write(rows)
	return err
}

// Close ends the workbook.
func (w *Writer) Close() error {
	if err := w.Write([]byte(`</sheetData></worksheet>`)); err != nil {
		return err
	}
	return w.archive.Close()
}
