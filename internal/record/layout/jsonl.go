package layout

import "fmt"

// jsonWriter writes flat objects.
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

func (w *jsonWriter) cell(dst []byte, column int, _ *Field, value []byte, isNumber bool) ([]byte, error) {
	if value == nil {
		return dst, nil
	}
	return appendJSONValue(append(dst, w.keys[column]...), value, isNumber), nil
}

func appendJSONValue(dst []byte, value []byte, isNumber bool) []byte {
	switch {
	case !isNumber:
		return appendJSONString(dst, value)
	case len(value) == 0:
		return append(dst, "null"...)
	}
	return append(dst, value...)
}

// endRow turns the first key's comma into the brace.
func (w *jsonWriter) endRow(dst []byte, rowStart int) ([]byte, error) {
	if len(dst) == rowStart {
		dst = append(dst, ',')
	}
	dst[rowStart] = '{'
	return append(append(dst, '}'), w.lineEnd...), nil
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
