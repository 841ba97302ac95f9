package layout

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"xfer/internal/record/field"
)

// jsonReader takes flat and nested objects alike: one on each line, or spread over lines, or all in one array.
type jsonReader struct {
	*Layout
	in   *bufio.Reader
	line int
	// inArray means that the file's array is open; parted, that an object may come next in it.
	started, inArray, parted bool
	// crowded means that no line has ended since the last object.
	crowded bool
	object  []byte
}

func newJSONReader(text io.Reader, l *Layout) *jsonReader {
	return &jsonReader{Layout: l, in: bufio.NewReader(text), line: 1}
}

func (r *jsonReader) notes() []string { return nil }

var errNoObject = errors.New("it is not one JSON object")

func (r *jsonReader) next(row map[*Field]cell) (position, error) {
	if err := r.findObject(); err != nil {
		return position{}, err
	}
	at := position{"line", r.line}
	crowded := r.crowded && !r.inArray
	r.crowded = true
	if err := r.takeObject(); err != nil {
		return position{}, err
	} else if crowded {
		return at, at.errorf("%w", errNoObject)
	} else if !json.Valid(r.object) {
		return at, at.errorf("%w: %w", errNoObject, json.Unmarshal(r.object, new(struct{})))
	}
	// By tokens, since a map would hide a key that comes twice.
	tokens := json.NewDecoder(bytes.NewReader(r.object))
	tokens.UseNumber()
	if err := r.readValue(tokens, r.tree, row); err != nil {
		return at, at.errorf("%w", err)
	}
	return at, nil
}

// findObject passes over what may stand between objects.
func (r *jsonReader) findObject() error {
	for {
		b, err := r.in.ReadByte()
		switch {
		case err == io.EOF && r.inArray:
			return lineError(r.line, "the file ends before its array does")
		case err != nil:
			return err
		case b == '\n':
			r.line, r.crowded = r.line+1, false
		case b == '\r':
			r.crowded = false
		case b == ' ' || b == '\t':
		case b == '[' && !r.started:
			r.started, r.inArray, r.parted = true, true, true
		case b == ',' && r.inArray && !r.parted:
			r.parted = true
		case b == ']' && r.inArray:
			r.inArray = false
		case b == '{' && (r.parted || !r.inArray):
			r.started, r.parted = true, false
			return r.in.UnreadByte()
		default:
			return lineError(r.line, "%v: it has %q where one should start", errNoObject, []byte{b})
		}
	}
}

// takeObject reads up to the brace that matches the next one.
func (r *jsonReader) takeObject() error {
	first, depth, quoted, escaped := r.line, 0, false, false
	for r.object = r.object[:0]; len(r.object) == 0 || depth > 0; {
		b, err := r.in.ReadByte()
		switch r.object = append(r.object, b); {
		case err == io.EOF, b == '\n' && quoted:
			return lineError(first, "%v: a brace or a quote is not closed", errNoObject)
		case err != nil:
			return err
		case len(r.object) > maxRow:
			return lineError(first, "it is longer than %d bytes", maxRow)
		case b == '\n':
			r.line++
		case quoted:
			quoted, escaped = escaped || b != '"', !escaped && b == '\\'
		case b == '"':
			quoted = true
		case b == '{':
			depth++
		case b == '}':
			depth--
		}
	}
	return nil
}

// readValue reads valid JSON into the fields under n.
func (r *jsonReader) readValue(tokens *json.Decoder, n *node, row map[*Field]cell) error {
	token, _ := tokens.Token()
	switch {
	case n.field != nil:
		return takeJSONValue(n.field, token, row)
	case token == nil:
		return nil
	case n.array && token != json.Delim('['):
		return fmt.Errorf("%s is a table, so it needs an array", n.key)
	case !n.array && token != json.Delim('{'):
		return fmt.Errorf("%s is a group, so it needs an object", n.key)
	}
	for i := 0; tokens.More(); i++ {
		member, err := r.memberOf(n, i, tokens)
		if err != nil {
			return err
		} else if err := r.readValue(tokens, member, row); err != nil {
			return err
		}
	}
	_, err := tokens.Token()
	return err
}

// memberOf finds what the next value is for. The outermost object may also have the names of columns, and that of the record.
func (r *jsonReader) memberOf(n *node, i int, tokens *json.Decoder) (*node, error) {
	if n.array && i >= len(n.members) {
		return nil, fmt.Errorf("%s occurs at most %d times", n.key, len(n.members))
	} else if n.array {
		return n.members[i], nil
	}
	key, _ := tokens.Token()
	name, _ := key.(string)
	member, column := n.byKey[fold(name)], r.byName[fold(name)]
	switch {
	case n == r.tree && column != nil && (member == nil || member.field == nil && !r.opensNext(tokens)):
		return &node{field: column}, nil
	case n == r.tree && member == nil && n.key != "" && fold(name) == fold(n.key):
		return n, nil
	case member == nil:
		return nil, fmt.Errorf("%.70q is no field of the layout, or is in another group", name)
	}
	return member, nil
}

// opensNext reports whether the value after a key is an object or an array.
func (r *jsonReader) opensNext(tokens *json.Decoder) bool {
	value := bytes.TrimLeft(r.object[tokens.InputOffset():], ": \t\r\n")
	return value[0] == '{' || value[0] == '['
}

func takeJSONValue(f *Field, token json.Token, row map[*Field]cell) error {
	if _, twice := row[f]; twice {
		return fieldError(f, errors.New("it comes twice"))
	}
	switch value := token.(type) {
	case string:
		row[f] = cell{value, field.JSONNumbers}
	case json.Number:
		row[f] = cell{value.String(), field.Typed}
	case nil:
		row[f] = cell{}
	default:
		return fieldError(f, errors.New("it is neither a string nor a number"))
	}
	return nil
}
