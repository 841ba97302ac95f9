package config

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"xfer/internal/base/option"
	"xfer/internal/line"
	"xfer/internal/transfer"
	"xfer/test/reference"
	"xfer/test/testkit"
)

func TestReferenceOfKeys(t *testing.T) {
	page := &keyPage{t: t, sections: map[reflect.Type]string{}}
	page.WriteString(reference.Heading("Config keys and URL options"))
	page.WriteString("\nA flag beats a variable, which beats the file, which beats the default. A relative path starts in the folder of\n" +
		"the config. A time has its unit, as in `30s` or `2h`.\n")
	page.section("The top level", "", reflect.TypeFor[file]())
	page.transferOptions()
	page.urls()
	reference.Check(t, "config-keys.md", func(string) string { return page.String() })
}

type keyPage struct {
	strings.Builder
	t *testing.T
	// sections has the title under which each type of entry is described, once.
	sections map[reflect.Type]string
	later    []func()
}

// section describes the keys of a struct, and then the structs inside it.
func (p *keyPage) section(title, path string, entry reflect.Type) {
	fmt.Fprintf(p, "\n## %s\n", title)
	reference.Table(p, "key", "meaning", "default")
	p.later = nil
	p.rows(path, entry)
	for _, write := range p.later {
		write()
	}
}

func (p *keyPage) rows(path string, entry reflect.Type) {
	for field := range entry.Fields() {
		switch key := keyOf(field); {
		case key == "", field.Type == reflect.TypeFor[TransferOptions]():
		case field.Tag.Get("is") == "line":
			reference.Row(p, "any [URL option](#url-options)", "As in the URL, which beats it. That of a port beats that of its host.", "")
		case field.Tag.Get("is") == "transfer":
			reference.Row(p, "any [transfer option](#transfer-options)", "As the flag of the same name.", "")
		case key == inline:
			p.rows(path, field.Type)
		default:
			meaning, usual, _ := strings.Cut(reference.Plain(p.comment(entry, field.Name)), " Default: ")
			if bounds := field.Tag.Get("range"); bounds != "" {
				meaning += " From " + strings.Replace(bounds, " ", " to ", 1) + "."
			}
			if variable := field.Tag.Get("env"); variable != "" {
				meaning += " " + variable + " beats it."
			}
			usual = cmp.Or(field.Tag.Get("default"), strings.TrimSuffix(usual, "."))
			reference.Row(p, reference.Code(key), meaning+p.link(strings.TrimSpace(path+" "+key), field.Type), usual)
		}
	}
}

// link leads from a key to the section on the keys under it, if it has any.
func (p *keyPage) link(path string, t reflect.Type) string {
	if t.Kind() == reflect.Map || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return ""
	}
	if p.sections[t] == "" {
		shared := map[reflect.Type]string{
			reflect.TypeFor[RunStep](): "A step of a schedule",
			reflect.TypeFor[Step]():    "A step", reflect.TypeFor[portEntry](): "A port", reflect.TypeFor[DeckDevice](): "A device",
		}
		p.sections[t] = cmp.Or(shared[t], "Under "+strings.ReplaceAll(path, " ", ", "))
		p.later = append(p.later, func() { p.section(p.sections[t], path, t) })
	}
	return fmt.Sprintf(" See [its keys](#%s).", strings.NewReplacer(" ", "-", ",", "").Replace(strings.ToLower(p.sections[t])))
}

// comment returns the comment above a field, from the source of its package.
func (p *keyPage) comment(owner reflect.Type, field string) (text string) {
	paths, err := filepath.Glob(filepath.Join(testkit.Root(), strings.TrimPrefix(owner.PkgPath(), "xfer/"), "*.go"))
	testkit.Must(p.t, err)
	for _, path := range paths {
		source, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		testkit.Must(p.t, err)
		for node := range ast.Preorder(source) {
			if spec, isType := node.(*ast.TypeSpec); isType && spec.Name.Name == owner.Name() {
				for _, f := range spec.Type.(*ast.StructType).Fields.List {
					if len(f.Names) > 0 && f.Names[0].Name == field && f.Doc != nil {
						return strings.Join(strings.Fields(f.Doc.Text()), " ")
					}
				}
			}
		}
	}
	p.t.Errorf("%s.%s is a key of the config, so it needs a comment for the manual", owner, field)
	return ""
}

func (p *keyPage) transferOptions() {
	p.WriteString("\n## Transfer options\n\nThese are keys of a schedule, a step and a watch, and flags of the [commands](commands.md).\n")
	reference.Table(p, "key", "value", "for", "meaning")
	placeholder := regexp.MustCompile("`[^`]*`")
	for _, o := range new(transfer.Request).Options() {
		if o.Key() == "" {
			continue
		}
		value := map[option.Kind]string{option.Bool: "`true|false`", option.List: "a list of "}[o.Kind] + placeholder.FindString(o.Help)
		directions := map[transfer.Use]string{transfer.Uploads: "uploads", transfer.Downloads: "downloads"}
		use := cmp.Or(directions[o.For&(transfer.Uploads|transfer.Downloads)], "both")
		reference.Row(p, reference.Code(o.Key()), value, use, o.Help)
	}
}

func (p *keyPage) urls() {
	p.WriteString("\n## URLs\n")
	reference.Table(p, "URL", "line", "its own defaults")
	for _, kind := range line.Kinds {
		if kind.Port != "" {
			kind.Form += "[:" + kind.Port + "]"
		}
		reference.Row(p, reference.Code(kind.Form), kind.Help, reference.Code(kind.Defaults))
	}
	p.WriteString("\n## URL options\n\nAn option goes in the URL, as in `serial:COM3?baud=19200&crc=ccitt`, or beside it as a key.\n")
	reference.Table(p, "option", "for", "meaning", "default")
	for _, o := range line.Options(&Endpoint{}) {
		if o.Words != nil {
			o.Help = "`" + strings.Join(o.Words, "|") + "`: " + o.Help
		}
		schemes := strings.ReplaceAll(strings.Trim(fmt.Sprint(o.For.Schemes), "[]"), " ", ", ")
		reference.Row(p, reference.Code(o.Name), cmp.Or(schemes, "all"), o.Help, reference.Code(o.Default))
	}
}
