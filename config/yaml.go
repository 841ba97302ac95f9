package config

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
)

const (
	maxFileSize = 1 << 20
	// maxNodes bounds a file whose aliases multiply it.
	maxNodes      = 200_000
	maxAliasDepth = 100
)

func readText(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limit {
		return "", fmt.Errorf("%s is larger than %d kB", path, limit>>10)
	}
	text, err := decodeText(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return text, nil
}

// decodeText reads text as people save it.
func decodeText(data []byte) (string, error) {
	text, err := codepage.DecodeSource(data, "")
	// The decoder's own remedy is a flag, which does not apply to these files.
	if refusal, ok := errors.AsType[*fault.Error](err); ok {
		return "", fmt.Errorf("%w; save it as UTF-8", refusal.Err)
	}
	return text, err
}

func parseFile(text string) (*yaml.Node, error) {
	var root, more yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
		return &root, nil
	} else if err != nil {
		return nil, syntaxError(err, text)
	}
	if err := decoder.Decode(&more); err == nil && !isNull(more.Content[0]) {
		return nil, fmt.Errorf("line %d: a second document would be ignored; remove the --- line", more.Line)
	} else if err != nil && !errors.Is(err, io.EOF) {
		return nil, syntaxError(err, text)
	}
	shape := shapeChecker{budget: maxNodes}
	return root.Content[0], shape.check(root.Content[0], reflect.TypeFor[file](), "")
}

func syntaxError(err error, text string) error {
	message := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.Contains(text, "\n\t") {
		message += "; indent with blanks, not tabs"
	} else if strings.Contains(text, "\u00a0") {
		message += "; it holds no-break spaces, as text from a web page does: type plain blanks"
	} else if strings.Contains(message, "mapping values are not allowed") {
		message += `; put quotes round a value that ends in a colon, as in "local:"`
	}
	return errors.New(message)
}

func isNull(node *yaml.Node) bool { return node.ShortTag() == "!!null" }

// shapeChecker compares the YAML with the Go type that will hold it. The decoder's own errors name
// Go types and quote values, which may be secret; these name the line and the key.
type shapeChecker struct {
	budget int
	// within holds the aliases that are being followed.
	within []*yaml.Node
}

func (s *shapeChecker) check(node *yaml.Node, want reflect.Type, path string) error {
	if s.budget--; s.budget < 0 {
		return errors.New("its aliases make it too large")
	}
	wrong := func(shape string) error {
		return fmt.Errorf("line %d: %s must be %s", node.Line, describe(path), shape)
	}
	switch {
	case node.Kind == yaml.AliasNode:
		if slices.Contains(s.within, node.Alias) || len(s.within) >= maxAliasDepth {
			return fmt.Errorf("line %d: *%s leads back to itself, or through over %d aliases", node.Line, node.Value, maxAliasDepth)
		}
		s.within = append(s.within, node.Alias)
		defer func() { s.within = s.within[:len(s.within)-1] }()
		return s.check(node.Alias, want, path)
	case isNull(node), (want == reflect.TypeFor[command]() || want == reflect.TypeFor[Submit]()) && node.Kind == yaml.ScalarNode:
		return nil
	case want == reflect.TypeFor[time.Duration]():
		if _, err := time.ParseDuration(node.Value); err != nil {
			return wrong("a time with its unit, such as 30s")
		}
	case want.Kind() == reflect.Struct, want.Kind() == reflect.Map:
		if node.Kind != yaml.MappingNode {
			return wrong("lines of the form key: value")
		}
		return s.checkMapping(node, want, path)
	case want == reflect.TypeFor[Hooks]() && node.Kind == yaml.MappingNode:
		return s.check(node, want.Elem(), path)
	case want.Kind() == reflect.Slice:
		if node.Kind != yaml.SequenceNode {
			return wrong("a list, such as [one, two]")
		}
		for _, item := range node.Content {
			if err := s.check(item, want.Elem(), path); err != nil {
				return err
			}
		}
	case node.Kind != yaml.ScalarNode:
		return wrong("one value; put quotes round text that starts with { or [, or that holds a colon")
	}
	return nil
}

func (s *shapeChecker) checkMapping(node *yaml.Node, want reflect.Type, path string) error {
	fields := fieldsOf(want)
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := pair[0], pair[1]
		valueType, valuePath := fields[key.Value], strings.TrimPrefix(path+"."+key.Value, ".")
		switch {
		case key.Kind != yaml.ScalarNode || isNull(key):
			return fmt.Errorf("line %d: a key of %s is no plain name; put quotes round it", key.Line, describe(path))
		case key.ShortTag() == "!!merge":
			valueType, valuePath = want, path
			if value.Kind == yaml.SequenceNode {
				valueType = reflect.SliceOf(want)
			}
		case want.Kind() == reflect.Map:
			valueType = want.Elem()
		case key.Value == "password":
			return fmt.Errorf("line %d: unknown key %q; a password comes from password_file, password_command or XFER_PASSWORD",
				key.Line, valuePath)
		case valueType == nil:
			return fmt.Errorf("line %d: unknown key %q; %s has %s",
				key.Line, valuePath, describe(path), strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		}
		if err := s.check(value, valueType, valuePath); err != nil {
			return err
		}
	}
	return nil
}

// fieldsOf returns the type that each key must have. One with a range is read as text.
func fieldsOf(t reflect.Type) map[string]reflect.Type {
	fields := map[string]reflect.Type{}
	if t.Kind() == reflect.Struct {
		for _, field := range keysOf(t) {
			if fields[keyOf(field)] = field.Type; field.Tag.Get("range") != "" {
				fields[keyOf(field)] = reflect.TypeFor[string]()
			}
		}
	}
	return fields
}

func describe(path string) string { return cmp.Or(path, "the config") }
