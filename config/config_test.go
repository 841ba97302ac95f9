package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/spf13/pflag"

	"xfer/internal/base/fault"
)

// home gives a test a config, and an environment with no other setting.
func home(t *testing.T, config string) string {
	t.Helper()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "XFER_") {
			t.Setenv(name, "")
		}
	}
	dir := t.TempDir()
	t.Setenv("XFER_HOME", dir)
	if config != "" {
		write(t, filepath.Join(dir, "config.yaml"), config)
	}
	return dir
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

func loadHost(t *testing.T, name string) Host {
	t.Helper()
	c, err := Load("")
	if err != nil {
		t.Fatal(err)
	}
	h, err := c.Host(name)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func utf16LE(text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func TestNoFileGivesDefaults(t *testing.T) {
	dir := home(t, "")
	c, err := Load("")
	if err != nil {
		t.Fatal(err)
	}
	want := Server{MaxRecord: 32760, Retries: 10, Timeout: 5 * time.Second}
	if c.DataDir != dir || !reflect.DeepEqual(c.Server, want) || loadHost(t, "").Name != "local:" {
		t.Errorf("got %+v", c)
	}
	if _, err := Load(filepath.Join(dir, "named.yaml")); fault.KindOf(err) != fault.Input {
		t.Errorf("a missing file that was named: %v", err)
	}
}

func TestExample(t *testing.T) {
	example, err := os.ReadFile("example.yaml")
	if err != nil {
		t.Fatal(err)
	}
	dir := home(t, string(example))
	prod := loadHost(t, "prod")
	if prod.Ports[0].Endpoint.CA != filepath.Join(dir, "site-ca.pem") || prod.Codepage != "838" || prod.Foreign() {
		t.Errorf("prod = %+v", prod)
	}
	ports := loadHost(t, "hydra").Ports
	if len(ports) != 3 || ports[0].Endpoint.Baud != 19200 || ports[1].Endpoint.Baud != 9600 || ports[2].CUU != "0B0" {
		t.Errorf("hydra's ports = %+v", ports)
	}
	legacy := loadHost(t, "legacy")
	if logon := legacy.Script.Logon; !legacy.Foreign() || *logon[0].Send != "" || logon[5].Timeout != 30*time.Second {
		t.Errorf("legacy = %+v", legacy)
	}

	dir = home(t, regexp.MustCompile(`(?m)^#(\w|  )`).ReplaceAllString(string(example), "$1"))
	c, err := Load("")
	if err != nil {
		t.Fatalf("with its commented keys in force: %v", err)
	}
	if c.CodeTables["SITE"].Upload != filepath.Join(dir, "tables", "site.up") || !strings.HasSuffix(c.DataDir, "xfer") {
		t.Errorf("got %+v", c)
	}
}

func TestNamesAndNumbersStayAsWritten(t *testing.T) {
	home(t, `
hosts:
  MVS.Example.org: &base
    codepage: 037
    user: 0123
    ports: [{number: 010, cuu: 1E3, url: "tcp://127.0.0.1:1"}]
  copy: {<<: *base, user: no}
`)
	h := loadHost(t, "mvs.example.ORG")
	if h.Name != "MVS.Example.org" || h.Codepage != "037" || h.User != "0123" || h.Ports[0].Number != 10 || h.Ports[0].CUU != "1E3" {
		t.Errorf("got %+v", h)
	}
	if h := loadHost(t, "copy"); h.User != "no" || h.Codepage != "037" {
		t.Errorf("got %+v", h)
	}
}

func TestFileAsPeopleSaveIt(t *testing.T) {
	const clean = "# เครื่องหลัก\nhosts:\n  หลัก:\n    url: 'local:'\n    user: ALICE\n"
	dos := strings.ReplaceAll(clean, "\n", "\r\n")
	var tis620 []byte
	for _, r := range clean {
		if r > 0x7F {
			r += 0xA0 - 0xE00
		}
		tis620 = append(tis620, byte(r))
	}
	for name, saved := range map[string]string{
		"BOM": "\uFEFF" + clean, "DOS": dos + "\x1a", "UTF-16": utf16LE("\uFEFF" + dos), "TIS-620": string(tis620),
	} {
		t.Run(name, func(t *testing.T) {
			home(t, saved)
			if h := loadHost(t, "หลัก"); h.User != "ALICE" {
				t.Errorf("got %+v", h)
			}
		})
	}
}

func TestFlagBeatsVariableBeatsFile(t *testing.T) {
	dir := home(t, "default_host: a\ndata_dir: data\nhosts:\n  a: {url: 'local:', user: FILE}\n  b: {url: 'local:'}\n  c: {url: 'local:'}")
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String("host", "", "")
	flags.String("user", "", "")
	want := func(host, user, data string) {
		t.Helper()
		c, err := LoadWithFlags("", flags)
		if err != nil {
			t.Fatal(err)
		}
		if h, err := c.Host(""); err != nil || h.Name != host || h.User != user || c.DataDir != filepath.Join(dir, data) {
			t.Errorf("got %s as %s in %s, %v; want %s as %s in %s", h.Name, h.User, c.DataDir, err, host, user, data)
		}
	}
	want("a", "FILE", "data")
	t.Setenv("XFER_HOST", "b")
	t.Setenv("XFER_USER", "VARIABLE")
	t.Setenv("XFER_DATA_DIR", filepath.Join(dir, "other"))
	want("b", "VARIABLE", "other")
	if err := flags.Parse([]string{"--host=c", "--user=FLAG"}); err != nil {
		t.Fatal(err)
	}
	want("c", "FLAG", "other")
}

func TestBadFiles(t *testing.T) {
	const host = "hosts:\n  prod:\n    url: tcp://127.0.0.1:1\n"
	for config, want := range map[string]string{
		"default_hots: a":                                               `line 1: unknown key "default_hots"`,
		host + "    pasword_file: x":                                    `line 4: unknown key "hosts.prod.pasword_file"`,
		host + "    password: SECRET":                                   "password_file",
		host + "    user: A\n    user: B":                               "line 5",
		host + "    timeout: 5":                                         "hosts.prod: timeout",
		host + "    ca: ca.pem":                                         "tls: only",
		host + "    processor: 1\n    ports: [{url: x}]":                "either a url or",
		host + "    password_command: cat SECRET | head":                "no shell",
		host + "    script: {logon: [{send: {user}}]}":                  "quotes",
		host + "    script: {logon: [{send: '{name}'}]}":                "script.logon, step 1: unknown placeholder {name}",
		host + "    script: {upload: [{send: a,expect: b}]}":            "either send or expect",
		host + "    script: {logon: [{expect: a, timeout: 5}]}":         "unit",
		host + "  PROD: {url: 'local:'}":                                "letter case",
		host + "---\nhosts: {}":                                         "second document",
		host + "default_host: test":                                     "it has prod",
		"hosts:\n\tprod: {}":                                            "tabs",
		"default_host: local:":                                          "quotes",
		"hosts:\u00a0\n  prod: {}":                                      "no-break",
		"hosts: [prod]":                                                 "line 1: hosts must be",
		"hosts: {a: {url: 'tcp://me:SECRET@127.0.0.1:1'}}":              "takes no password",
		"server: {max_record: 40000}":                                   "server: max_record",
		"server: {ports: [{url: 'serial:COM1', cuu: XYZ}]}":             "cuu",
		"server: {ports: [{url: 'serial:COM1'}, {url: 'serial:COM1'}]}": "same device",
		"code_tables: {SITE: {}}":                                       "code_tables.SITE",
		"hosts: &a {x: {<<: *a}}":                                       "config.yaml",
		"hosts: {x: &a {<<: *a}}":                                       "aliases",
		strings.Repeat("#", maxFileSize+1):                              "larger than",
	} {
		home(t, config)
		_, err := Load("")
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%.120q: got %v, want an input error with %q", config, err, want)
		}
	}
}

func FuzzFile(f *testing.F) {
	example, err := os.ReadFile("example.yaml")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(string(example))
	f.Add("hosts: {a: &a {url: 'local:', password_command: 'a \"b c\"'}, b: {<<: [*a]}}")
	f.Fuzz(func(t *testing.T, text string) {
		var c Config
		if parsed, err := parseFile(text); err != nil || c.takeFile(parsed) != nil {
			return
		}
		for _, name := range c.HostNames() {
			if h, err := c.Host(name); err != nil || len(h.Ports) == 0 {
				t.Errorf("the host %q was accepted, but gives %+v, %v", name, h, err)
			}
		}
	})
}
