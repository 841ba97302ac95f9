// Package menu reads the files of the UIP3278 front end: menus (.MPD), forms (.POP) and help (.HLP).
package menu

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
	"xfer/internal/codepage"
)

const (
	barType, formType, helpType = ".MPD", ".POP", ".HLP"

	startBar, sessionBar = "START.MPD", "SESSION.MPD"
	// NewPasswordForm takes the place of a logon form on which Yes was chosen.
	NewPasswordForm = "NEWPASS.POP"

	maxFileSize = 1 << 20
	maxSetSize  = 16 << 20
	maxFiles    = 5000
)

//go:embed sets
var sets embed.FS

// Languages names the built-in sets.
var Languages = []string{"en", "th"}

// Set is a folder of menus, forms and help. Names match in any letter case, and never leave the folder.
type Set struct {
	// Start is the bar before the logon, and Session the one after it.
	Start, Session []Menu
	// Dir is the folder, or "" for a built-in set.
	Dir   string
	Files int

	forms map[string]*Form
	help  map[string][]HelpLine
}

// IsThai reports whether any menu has a Thai title.
func (s *Set) IsThai() bool {
	return slices.ContainsFunc(s.Session, func(m Menu) bool {
		return strings.ContainsFunc(m.Header, func(r rune) bool { return unicode.Is(unicode.Thai, r) })
	})
}

// Form returns a form by its file's name, or nil.
func (s *Set) Form(name string) *Form {
	return s.forms[strings.TrimSuffix(strings.ToUpper(name), formType)+formType]
}

// Help returns a topic's page.
func (s *Set) Help(topic string) ([]HelpLine, bool) {
	page, found := s.help[strings.TrimSuffix(strings.ToUpper(topic), helpType)+helpType]
	if !found {
		page, found = s.help[cutTopic(topic)+helpType]
	}
	return page, found
}

// Open reads the built-in set of a language, or else a folder. With no encoding, it is detected.
// A set with problems must not be used.
func Open(name, encoding string) (*Set, []Problem, error) {
	if slices.Contains(Languages, name) {
		return load(builtIn(name), name, "")
	}
	if encoding != "" {
		if _, err := codepage.Lookup(encoding); err != nil {
			return nil, nil, err
		}
	}
	if info, err := os.Stat(name); err != nil || !info.IsDir() {
		return nil, nil, fault.Input.Errorf("%s is no folder", name).
			WithHint("name a folder of .MPD, .POP and .HLP files, or en or th for a built-in set")
	}
	set, problems, err := load(os.DirFS(name), name, encoding)
	if err == nil {
		set.Dir, err = filepath.Abs(name)
	}
	return set, problems, err
}

func builtIn(language string) fs.FS {
	folder, _ := fs.Sub(sets, path.Join("sets", language)) // the path is valid
	return folder
}

// source is a file of a set.
type source struct {
	path string
	data []byte
}

func readSources(folder fs.FS, dir string) (_ map[string]source, problems []Problem, _ error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, nil, fault.Input.Errorf("read the menus in %s: %w", dir, err)
	}
	sources, size := map[string]source{}, 0
	for _, entry := range entries {
		name := strings.ToUpper(entry.Name())
		if entry.IsDir() || name[0] == '.' || !slices.Contains([]string{barType, formType, helpType}, path.Ext(name)) {
			continue
		}
		file := source{path: filepath.Join(dir, entry.Name())}
		if twin, found := sources[name]; found {
			problems = append(problems, Problem{file.path, 1, fmt.Sprintf("only the letter case tells it from %s; remove one", twin.path)})
		} else if file.data, err = readSmall(folder, entry.Name()); err != nil {
			problems = append(problems, Problem{file.path, 1, err.Error()})
		} else {
			sources[name] = file
		}
		if size += len(file.data); len(sources)+len(problems) > maxFiles || size > maxSetSize {
			return nil, nil, fault.Input.Errorf("%s has more than %d menu files, or more than %d MiB of them", dir, maxFiles, maxSetSize>>20)
		}
	}
	return sources, problems, nil
}

func readSmall(folder fs.FS, name string) ([]byte, error) {
	if info, err := fs.Stat(folder, name); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > maxFileSize {
		return nil, fmt.Errorf("it is not a plain file of at most %d bytes", maxFileSize)
	}
	return safefile.ReadStart(folder.Open, name, maxFileSize)
}

func isSingleByte(data []byte) bool {
	marked, _ := codepage.Marked(data)
	return marked == nil && !utf8.Valid(data) && !bytes.Contains(data, []byte{0})
}

// decoder falls back on the code of the whole set, since one form may have too few words to tell its own.
func decoder(sources map[string]source, encoding string) func([]byte) (string, error) {
	var all []byte
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		if data := sources[name].data; isSingleByte(data) {
			all = append(append(all, bytes.TrimRight(data, "\x1A")...), '\n')
		}
	}
	return func(data []byte) (string, error) {
		if !isSingleByte(data) {
			return codepage.DecodeSource(data, "")
		}
		text, err := codepage.DecodeSource(data, encoding)
		if err != nil && encoding == "" {
			if found, unknown := codepage.DetectText(bytes.NewReader(all)); unknown == nil {
				return codepage.DecodeSource(data, found.Page.Name())
			}
		}
		return text, err
	}
}

func load(folder fs.FS, dir, encoding string) (*Set, []Problem, error) {
	sources, problems, err := readSources(folder, dir)
	if err != nil {
		return nil, nil, err
	}
	set := &Set{Files: len(sources), forms: map[string]*Form{}, help: map[string][]HelpLine{}}
	bars, decode := map[string][]Menu{}, decoder(sources, encoding)
	for name, file := range sources {
		text, err := decode(file.data)
		var found []Problem
		switch path.Ext(name) {
		case barType:
			bars[name], found = ParseBar(file.path, text)
		case formType:
			set.forms[name], found = ParseForm(file.path, text)
		case helpType:
			set.help[name] = ParseHelp(text)
		}
		if err != nil {
			found = []Problem{{file.path, 1, strings.Join(strings.Fields(err.Error()), " ")}}
		}
		problems = append(problems, found...)
	}
	set.Start, set.Session = bars[startBar], bars[sessionBar]
	_, hasStart := bars[startBar]
	_, hasSession := bars[sessionBar]
	switch {
	case len(bars) == 0:
		problems = append(problems, Problem{filepath.Join(dir, sessionBar), 1, "the folder has no .MPD file"})
	case len(bars) == 1:
		for _, bar := range bars {
			set.Start, set.Session = bar, bar
		}
	case !hasStart || !hasSession:
		problems = append(problems, Problem{filepath.Join(dir, startBar), 1,
			"of several .MPD files, START.MPD is the bar before the logon and SESSION.MPD the one after it"})
	}
	for name, bar := range bars {
		problems = append(problems, set.checkBar(sources[name].path, bar)...)
	}
	for name, form := range set.forms {
		if _, found := set.Help(form.Help); form.Help != "" && !found {
			problems = append(problems, Problem{sources[name].path, form.helpLine, missing("help", form.Help)})
		}
	}
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line)) })
	return set, problems, nil
}

func missing(kind, name string) string {
	return fmt.Sprintf("the folder has no %s file %q", kind, name)
}

func (s *Set) checkBar(file string, bar []Menu) (problems []Problem) {
	for _, m := range bar {
		for _, item := range m.Items {
			switch item.Action {
			case ShowHelp:
				if _, found := s.Help(item.Parameter); !found {
					problems = append(problems, Problem{file, item.line, missing("help", item.Parameter)})
				}
			case Popup, Logon, Logoff, Exit:
				if form := s.Form(item.Parameter); form == nil {
					problems = append(problems, Problem{file, item.line, missing("form", item.Parameter)})
				} else if form.onPC && item.Action != Popup {
					problems = append(problems,
						Problem{file, item.line, fmt.Sprintf("%s needs a form for the host, but %s has HOST PC", item.Action, item.Parameter)})
				}
			}
		}
	}
	return problems
}

// Export writes a built-in set to a folder, and returns the number of files. It replaces none.
func Export(language, dir string) (int, error) {
	if !slices.Contains(Languages, language) {
		return 0, fault.Input.Errorf("there is no built-in set %q", language).WithHint("there are %s", strings.Join(Languages, " and "))
	}
	sources, _, err := readSources(builtIn(language), dir)
	if err != nil {
		return 0, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return 0, fault.Input.Errorf("%w", err)
	}
	present, err := os.ReadDir(dir)
	if err != nil {
		return 0, fault.Input.Errorf("%w", err)
	}
	for _, entry := range present {
		if _, clash := sources[strings.ToUpper(entry.Name())]; clash {
			return 0, fault.Input.Errorf("%s is there already", filepath.Join(dir, entry.Name())).WithHint("name a new folder; nothing was written")
		}
	}
	for _, file := range sources {
		if err := safefile.WriteFile(file.path, file.data, 0o666); err != nil {
			return 0, err
		}
	}
	return len(sources), nil
}
