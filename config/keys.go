package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"xfer/internal/base/option"
	"xfer/internal/line"
	"xfer/internal/transfer"
)

// A config key is declared by a field's tags, and its comment is its row in the manual:
//
//	key:"NAME"          its name; yaml:"NAME" does too. With ",inline" the field's own keys stand beside the others
//	default:"TEXT"      stands in for a value that is missing or empty
//	env:"VARIABLE"      beats the file
//	range:"LEAST MOST"  bounds a number or a time. Numbers are decimal, although YAML reads 010 as 8
//	is:"path"           a relative one starts in the folder of the config
//	is:"tasks"          each entry of the list has a name of its own
//	is:"line", is:"transfer"  a map that gathers, as text, the options that package declares
const inline = ",inline"

func keyOf(field reflect.StructField) string {
	return cmp.Or(field.Tag.Get("key"), field.Tag.Get("yaml"))
}

// checker is a type with rules that tags cannot state. They apply once its keys have been read.
type checker interface{ check(c *Config) error }

// keysOf returns the keys that a struct takes, with those of its inline fields.
func keysOf(t reflect.Type) (keys []reflect.StructField) {
	for field := range t.Fields() {
		switch key := keyOf(field); {
		case key == inline && field.Type.Kind() == reflect.Map:
			keys = append(keys, declaredOptions(field)...)
		case key == inline:
			keys = append(keys, keysOf(field.Type)...)
		case key != "":
			keys = append(keys, field)
		}
	}
	return keys
}

// declaredOptions gives the options of URLs or of transfers the form of keys.
func declaredOptions(gatherer reflect.StructField) (keys []reflect.StructField) {
	add := func(key, is string, t reflect.Type) {
		keys = append(keys, reflect.StructField{Type: t, Tag: reflect.StructTag(fmt.Sprintf("key:%q is:%q", key, is))})
	}
	if gatherer.Tag.Get("is") == "line" {
		for _, o := range line.Options(&Endpoint{}) {
			add(o.Name, "", reflect.TypeFor[string]())
		}
		return keys
	}
	for _, o := range new(transfer.Request).Options() {
		switch {
		case o.Key() == "":
		case o.Kind == option.Bool:
			add(o.Key(), "", reflect.TypeFor[bool]())
		case o.Kind == option.List:
			add(o.Key(), "", reflect.TypeFor[[]string]())
		case o.Kind == option.Path:
			add(o.Key(), "path", reflect.TypeFor[string]())
		default:
			add(o.Key(), "", reflect.TypeFor[string]())
		}
	}
	return keys
}

// readStruct fills a struct from a node whose shape has been checked.
func (c *Config) readStruct(node yaml.Node, into reflect.Value) error {
	var nodes map[string]yaml.Node
	if err := node.Decode(&nodes); err != nil {
		return err
	}
	for field, value := range into.Fields() {
		var err error
		switch key := keyOf(field); {
		case key == inline && value.Kind() == reflect.Map:
			err = c.gather(nodes, value, field)
		case key == inline:
			err = c.readStruct(node, value)
		case key != "":
			err = c.read(nodes[key], value, field)
		}
		if err != nil {
			return err
		}
	}
	if step, isStep := into.Addr().Interface().(*RunStep); isStep {
		step.noteOff(nodes)
	}
	if rules, has := into.Addr().Interface().(checker); has {
		return rules.check(c)
	}
	return nil
}

func (c *Config) gather(nodes map[string]yaml.Node, into reflect.Value, gatherer reflect.StructField) error {
	given := map[string]string{}
	for _, field := range declaredOptions(gatherer) {
		value := reflect.New(field.Type).Elem()
		if err := c.read(nodes[keyOf(field)], value, field); err != nil {
			return err
		} else if list, isList := value.Interface().([]string); isList {
			given[keyOf(field)] = strings.Join(list, "\n")
		} else if !value.IsZero() {
			given[keyOf(field)] = fmt.Sprint(value)
		}
	}
	into.Set(reflect.ValueOf(given))
	return nil
}

func (c *Config) read(node yaml.Node, into reflect.Value, field reflect.StructField) (err error) {
	key, t := keyOf(field), field.Type
	switch {
	case t.Kind() == reflect.Struct && t != reflect.TypeFor[Submit]():
		return within(key, c.readStruct(node, into))
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct:
		return c.readList(node, into, field)
	case t.Kind() == reflect.Map && t.Elem().Kind() == reflect.Struct:
		return c.readNamed(node, into, key)
	case t.Kind() != reflect.String && field.Tag.Get("range") == "":
		return node.Decode(into.Addr().Interface())
	}
	var text string
	if err := node.Decode(&text); err != nil {
		return err
	}
	least, most, _ := strings.Cut(field.Tag.Get("range"), " ")
	switch text = cmp.Or(os.Getenv(field.Tag.Get("env")), text, field.Tag.Get("default")); {
	case text == "":
	case t == reflect.TypeFor[time.Duration]():
		var span time.Duration
		span, err = timeSpan(key, text, least, most)
		into.SetInt(int64(span))
	case t.Kind() == reflect.Int:
		low, _ := strconv.Atoi(least)
		high, _ := strconv.Atoi(most)
		err = option.Number(into.Addr().Interface().(*int), low, high).Set(key, text)
	case field.Tag.Get("is") == "path":
		into.SetString(c.placed(text))
	default:
		into.SetString(text)
	}
	return err
}

func (c *Config) readList(node yaml.Node, into reflect.Value, field reflect.StructField) error {
	var items []yaml.Node
	if node.ShortTag() == "!!map" { // one of Hooks
		items = []yaml.Node{node}
	} else if err := node.Decode(&items); err != nil {
		return err
	}
	key, seen := keyOf(field), map[string]bool{}
	for i, item := range slices.DeleteFunc(items, func(item yaml.Node) bool { return isNull(&item) }) {
		where := fmt.Sprintf("%s, entry %d", key, i+1)
		if field.Tag.Get("is") == "tasks" {
			var task struct{ Name string }
			if err := cmp.Or(item.Decode(&task), checkTaskName("name", task.Name)); err != nil {
				return within(where, err)
			} else if seen[strings.ToLower(task.Name)] {
				return fmt.Errorf("%s: two are named %s", key, task.Name)
			}
			where, seen[strings.ToLower(task.Name)] = key+"."+task.Name, true
		}
		into.Set(reflect.Append(into, reflect.Zero(into.Type().Elem())))
		if err := c.readStruct(item, into.Index(i)); err != nil {
			return within(where, err)
		}
	}
	return nil
}

// readNamed reads a section whose keys are the user's own names.
func (c *Config) readNamed(node yaml.Node, into reflect.Value, section string) error {
	var nodes map[string]yaml.Node
	if err := node.Decode(&nodes); err != nil {
		return err
	}
	into.Set(reflect.MakeMap(into.Type()))
	seen := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(nodes)) {
		entry := reflect.New(into.Type().Elem()).Elem()
		if name == "" || strings.Contains(name, ":") {
			return errors.New(section + ": a name cannot be empty or hold a colon")
		} else if other, clash := seen[strings.ToLower(name)]; clash {
			return fmt.Errorf("%s: %s and %s differ only in letter case", section, other, name)
		} else if err := c.readStruct(nodes[name], entry); err != nil {
			return within(section+"."+name, err)
		}
		seen[strings.ToLower(name)] = name
		into.SetMapIndex(reflect.ValueOf(name), entry)
	}
	return nil
}

func within(where string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", where, err)
}

// placed makes a path of the config absolute.
func (c *Config) placed(path string) string { return absolute(path, filepath.Dir(c.Path)) }

func timeSpan(key, text, least, most string) (time.Duration, error) {
	shortest, _ := parseSpan(least)
	longest, _ := parseSpan(most)
	span, err := parseSpan(text)
	if err != nil {
		return 0, fmt.Errorf("%s is %q, not a time with its unit, such as 30s, 2h or 7d", key, text)
	} else if span < shortest || span > longest {
		return 0, fmt.Errorf("%s is %s, not between %s and %s", key, text, least, most)
	}
	return span, nil
}

// parseSpan reads a duration, which may be in days.
func parseSpan(text string) (time.Duration, error) {
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		days, err := option.ParseNumber("days", count, 0, 36500)
		return time.Duration(days) * 24 * time.Hour, err
	}
	return time.ParseDuration(text)
}
