package workbook

import (
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
)

// Sheet gives the rows of one sheet.
type Sheet struct {
	Name   string
	Hidden bool
	// These are known once the last row has been read.
	HiddenRows, LastMergedRow int

	book *Book
	*scanner
	number int
}

// Row has its cells from column A to the last that holds anything. Size is about what they take in memory.
type Row struct {
	Number, Size int
	Cells        []Cell
}

// Next returns the next row that holds anything, or io.EOF.
func (s *Sheet) Next() (Row, error) {
	for {
		e, err := s.nextElement()
		if err != nil {
			return Row{}, err
		}
		switch e.Name.Local {
		case "mergeCell":
			reference := attribute(e, "ref")
			last, _ := strconv.Atoi(reference[len(strings.TrimRight(reference, "0123456789")):])
			s.LastMergedRow = max(s.LastMergedRow, last)
		case "row":
			row, err := s.row(e)
			if len(row.Cells) > 0 && isTrue(attribute(e, "hidden")) {
				s.HiddenRows++
			}
			if err != nil {
				return row, fmt.Errorf("row %d: %w", row.Number, err)
			} else if len(row.Cells) > 0 {
				return row, nil
			}
		}
	}
}

func (s *Sheet) row(e xml.StartElement) (row Row, _ error) {
	given, _ := strconv.Atoi(attribute(e, "r"))
	s.number = max(s.number+1, min(given, MaxRows+1))
	if row.Number = s.number; s.number > MaxRows {
		return row, fmt.Errorf("a sheet has at most %d rows", MaxRows)
	}
	column := -1
	err := s.inside(func(token xml.Token) error {
		e, ok := token.(xml.StartElement)
		if !ok || e.Name.Local != "c" {
			return nil
		}
		if column = columnOf(attribute(e, "r"), column+1); column < len(row.Cells) || column >= MaxColumns {
			return damaged(fmt.Errorf("the cell %.20q is out of place", attribute(e, "r")))
		}
		c, err := s.cell(e)
		if c.Text != "" {
			const cellSize = 40
			row.Size += len(c.Text) + cellSize*(column+1-len(row.Cells))
			row.Cells = append(append(row.Cells, make([]Cell, column-len(row.Cells))...), c)
		}
		if row.Size > maxElement {
			return fmt.Errorf("it is longer than %d bytes", maxElement)
		}
		return err
	})
	return row, err
}

func columnOf(reference string, otherwise int) int {
	column := 0
	for _, letter := range strings.ToUpper(reference) {
		if letter >= 'A' && letter <= 'Z' && column <= MaxColumns {
			column = column*26 + int(letter-'A') + 1
		}
	}
	if column == 0 {
		return otherwise
	}
	return column - 1
}

// cell follows ST_CellType, in 18.18.11. A formula counts by the value that was saved with it.
func (s *Sheet) cell(e xml.StartElement) (c Cell, err error) {
	formula := false
	err = s.inside(func(token xml.Token) (err error) {
		if inner, ok := token.(xml.StartElement); ok && (inner.Name.Local == "v" || inner.Name.Local == "is") {
			c.Text, err = s.text()
		} else if ok && inner.Name.Local == "f" {
			formula = true
		}
		return err
	})
	switch kind := attribute(e, "t"); {
	case err != nil, kind == "str", kind == "inlineStr":
	case c.Text == "" && formula:
		c = Cell{Kind: Broken, Text: "the cell has a formula that was never calculated; open the workbook, and save it"}
	case c.Text == "":
	case kind == "s":
		c.Text, err = s.book.texts.at(strings.TrimSpace(c.Text))
	case kind == "e":
		c = Cell{Kind: Broken, Text: fmt.Sprintf("the cell holds the error %.20s", c.Text)}
	case kind == "b":
		c.Text = strings.ToUpper(strconv.FormatBool(isTrue(c.Text)))
	case kind == "d":
		c.Kind, c.Text = Date, strings.Replace(strings.TrimSuffix(strings.TrimSuffix(c.Text, "Z"), "T00:00:00"), "T", " ", 1)
	default:
		if style, _ := strconv.Atoi(attribute(e, "s")); style >= 0 && style < len(s.book.formats) {
			c.format = s.book.formats[style]
		}
		if c.Kind, c.Text = Number, strings.TrimSpace(c.Text); c.format == dateFormat {
			c = dateCell(c.Text, s.book.from1904)
		}
	}
	return c, err
}
