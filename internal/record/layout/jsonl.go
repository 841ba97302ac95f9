package layout

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

type jsonWriter struct {
	lineEnd string
	keys    [][]byte
}

func (w *jsonWriter) header(dst []byte, columns []*Field) []byte {
	for _, f := range columns {
		w.keys = append(w.keys, append(appendJSONString([]byte{','}, []byte(f.Name)), ':'))
	}
	return dst
}

func (w *jsonWriter) cell(dst []byte, column int, f *Field, value []byte) ([]byte, error) {
	if value == nil {
		return dst, nil
	}
	switch dst = append(dst, w.keys[column]...); {
	case f.Kind == Text:
		return appendJSONString(dst, value), nil
	case len(value) == 0:
		return append(dst, "null"...), nil
	}
	return append(dst, value...), nil
}

// endRow turns the first key's comma into the brace.
func (w *jsonWriter) endRow(dst []byte, rowStart int) []byte {
	if len(dst) == rowStart {
		dst = append(dst, ',')
	}
	dst[rowStart] = '{'
	return append(append(dst, '}'), w.lineEnd...)
}

func appendJSONString(dst, text []byte) []byte {
	dst = append(dst, '"')
	for _, b := range text {
		switch {
		case b < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, b)
		case b == '"' || b == '\\':
			dst = append(dst, '\\', b)
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, '"')
}

type jsonReader struct {
	lines  *bufio.Scanner
	line   int
	fields map[string]*Field
}

func newJSONReader(text io.Reader, fields map[string]*Field) *jsonReader {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, maxRow)
	return &jsonReader{lines: lines, fields: fields}
}

func (r *jsonReader) style() numberStyle { return jsonNumbers }

func (r *jsonReader) next(row map[*Field]string) (int, error) {
	for r.lines.Scan() {
		if r.line++; len(bytes.TrimSpace(r.lines.Bytes())) == 0 {
			continue
		}
		if err := r.readObject(r.lines.Bytes(), row); r.lines.Err() != nil {
			break
		} else if err != nil {
			return r.line, lineError(r.line, "%v", err)
		}
		return r.line, nil
	}
	if err := r.lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return 0, lineError(r.line+1, "it is longer than %d bytes", maxRow)
	} else if err != nil {
		return 0, err
	}
	return 0, io.EOF
}

// readObject goes by tokens, since a map would hide a key that comes twice.
func (r *jsonReader) readObject(line []byte, row map[*Field]string) error {
	tokens := json.NewDecoder(bytes.NewReader(line))
	tokens.UseNumber()
	if open, _ := tokens.Token(); open != json.Delim('{') || !json.Valid(line) {
		return errors.New("it is not one JSON object")
	}
	for tokens.More() {
		key, _ := tokens.Token() // the line is valid
		name, _ := key.(string)
		f := r.fields[fold(name)]
		if _, twice := row[f]; f == nil || twice {
			return fmt.Errorf("%.70q is no field of the layout, or comes twice", name)
		}
		token, _ := tokens.Token()
		switch value := token.(type) {
		case string:
			row[f] = value
		case json.Number:
			row[f] = value.String()
		case nil:
			row[f] = ""
		default:
			return fieldError(f, errors.New("it is neither a string nor a number"))
		}
	}
	return nil
}
