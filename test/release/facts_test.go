//go:build unix

package release

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"xfer/internal/base/cms"
	"xfer/internal/host"
	"xfer/test/testkit"
)

func TestCommands(t *testing.T) {
	t.Parallel()
	facts := commandFacts(thaw(t, today()))
	// The probe reports what was agreed, and the built-in host has since learnt TN3270E.
	const probed = `xfer probe --host "$TSO" --user alice --json: 1.tn3270e = `
	if at := slices.Index(facts, probed+"true"); at >= 0 {
		facts[at] = probed + "false"
	}
	Kept(t, "commands.txt", facts)
}

func TestQueueAndAPI(t *testing.T) {
	t.Parallel()
	Kept(t, "daemon.txt", daemonFacts(thaw(t, today())))
}

func TestPackageConfig(t *testing.T) {
	t.Parallel()
	today() // so that a change of the source is no cached result
	Kept(t, "config.txt", configFacts(t, testkit.Root()))
}

// Some fields show only at a moment that no test can hold, or only on the wire. Their names must at least remain.
func TestRareJSONFields(t *testing.T) {
	t.Parallel()
	Kept(t, "rare-fields.txt", jsonTags(t, testkit.Root()))
}

func commandFacts(s *site) (facts []string) {
	urls := s.serveHost()
	for _, line := range lines(read(s.t, frozen("commands.txt"))) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		cmd := s.shell(line)
		cmd.Env = append(cmd.Env, "XFER_PASSWORD="+password, "BLOCKS="+urls.blocks, "TSO="+urls.tso, "CMS="+urls.cms)
		out, _ := cmd.Output()
		facts = append(facts, fmt.Sprintf("%s: exit status = %d", line, cmd.ProcessState.ExitCode()))
		facts = append(facts, s.jsonFacts(line, out)...)
	}
	facts = append(facts, s.request(urls.metrics, "", "GET /metrics")...)
	facts = append(facts, s.request(urls.metrics, "", "GET /healthz")...)
	return append(facts, s.fileFacts()...)
}

// daemonFacts lets xferd work the waiting jobs, and then asks it about them.
func daemonFacts(s *site) (facts []string) {
	at, stop := s.serve("", 1)
	facts = s.jsonFacts("the waiting jobs", s.must("xfer jobs wait --json $(seq 5 23)"))
	base, token := "http://"+at[0], strings.TrimSpace(string(read(s.t, s.path("token"))))
	for _, route := range []string{
		"GET /healthz", "GET /metrics", "GET /style.css", "GET /", "GET /jobs/1", "GET /signin", "POST /signin", "GET /api/v1/status",
		"POST /jobs/4/retry", "POST /jobs/4/cancel", "POST /schedules/yearly/run", "POST /hosts/held/pause", "POST /hosts/held/resume",
	} {
		facts = append(facts, s.request(base, "", route)...)
	}
	for _, route := range []string{
		"GET /api/v1/status", "GET /api/v1/activity?host=prod", "GET /api/v1/jobs?state=done&host=prod&before=7&limit=1", "GET /api/v1/jobs/4",
		"GET /api/v1/jobs?schedule=yearly", "GET /api/v1/jobs/999", "GET /api/v1/jobs?state=odd", "POST /api/v1/jobs/1/retry",
		"POST /api/v1/hosts/prod/pause", "POST /api/v1/jobs/3/retry?force=true", "POST /api/v1/jobs/3/cancel", "POST /api/v1/jobs/2/retry",
		"POST /api/v1/schedules/yearly/run", "POST /api/v1/hosts/held/resume", "POST /api/v1/hosts/nowhere/pause",
	} {
		facts = append(facts, s.request(base, token, route)...)
	}
	for _, line := range []string{
		"xfer jobs wait 4 --json",
		"xfer upload in/thai.txt --host held --to NEW.txt --queue --wait --json",
		"xfer upload in/thai.txt --to NEW.txt --queue --json",
		"xfer download --profile CLERKS -o out/staff.txt",
	} {
		facts = append(facts, s.jsonFacts(line, s.must(line))...)
	}
	stop()
	return append(facts, s.fileFacts()...)
}

var (
	metricLine  = regexp.MustCompile(`(?m)^(# TYPE xfer_.*|xfer_\S+)`)
	metricLabel = regexp.MustCompile(`host="[^"]*://[^"]*"`)
)

func (s *site) request(base, token, route string) []string {
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(s.t.Context(), method, base+path, nil)
	testkit.Must(s.t, err)
	if token == "" {
		route += " with no token"
	} else {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	reply, err := new(http.Transport).RoundTrip(request)
	testkit.Must(s.t, err)
	defer func() { _ = reply.Body.Close() }()
	body, err := io.ReadAll(reply.Body)
	testkit.Must(s.t, err)
	kind, _, _ := strings.Cut(reply.Header.Get("Content-Type"), ";")
	facts := append([]string{fmt.Sprintf("%s = %d %s", route, reply.StatusCode, kind)}, s.jsonFacts(route, body)...)
	return append(facts, metricLine.FindAllString(metricLabel.ReplaceAllString(string(body), `host="URL"`), -1)...)
}

// unsteady are the JSON fields of which only the type is promised: times, counts that follow timing, and prose.
var unsteady = strings.Fields(`time seconds created started finished modified due deadline next last_success owed_since since start
	blocks retries naks naks_sent naks_received timeouts sessions version commit go platform
	error message detected notes remedy description reason held outcome config folder line`)

// jsonFacts has a line for each value in a series of JSON texts, and none for other output.
func (s *site) jsonFacts(source string, out []byte) (facts []string) {
	text := strings.NewReplacer(filepath.Dir(s.home), "TOP", frozenHome, "TOP/home").Replace(string(out))
	text = loopback.ReplaceAllString(text, "ADDRESS")
	// Only the shape of these is steady. What they hold follows the clock, or may grow.
	shapeOnly := strings.Contains(source, "/activity") || strings.Contains(source, "/status") ||
		strings.HasPrefix(source, "xfer codepages --json")
	var walk func(path, field string, value json.RawMessage)
	walk = func(path, field string, value json.RawMessage) {
		var object map[string]json.RawMessage
		var list []json.RawMessage
		switch {
		case value[0] == '{' && json.Unmarshal(value, &object) == nil:
			for name, inner := range object {
				walk(path+"."+name, name, inner)
			}
		case field != "code_points" && value[0] == '[' && json.Unmarshal(value, &list) == nil:
			facts = append(facts, path+" = a list")
			for _, inner := range list {
				walk(path+"[]", field, inner)
			}
		case shapeOnly || slices.Contains(unsteady, field):
			facts = append(facts, path+" = "+jsonType(value))
		default:
			facts = append(facts, path+" = "+string(value))
		}
	}
	for n, decoder := 1, json.NewDecoder(strings.NewReader(text)); ; n++ {
		var value json.RawMessage
		if decoder.Decode(&value) != nil || !bytes.ContainsAny(value[:1], "{[") {
			return facts
		} else if shapeOnly {
			n = 0
		}
		walk(fmt.Sprintf("%s: %d", source, n), "", value)
	}
}

func jsonType(value json.RawMessage) string {
	switch value[0] {
	case '"':
		return "a string"
	case 't', 'f':
		return "a boolean"
	case 'n':
		return "null"
	}
	return "a number"
}

// fileFacts has the bytes of what was downloaded, and of what the host stores.
func (s *site) fileFacts() (facts []string) {
	content := func(data []byte) string {
		if len(data) > 200 {
			return fmt.Sprintf("%d bytes, SHA-256 %x", len(data), sha256.Sum256(data))
		}
		return fmt.Sprintf("%X", data)
	}
	entries, err := os.ReadDir(s.path("out"))
	testkit.Must(s.t, err)
	for _, entry := range entries {
		facts = append(facts, "out/"+entry.Name()+" = "+content(read(s.t, s.path("out/"+entry.Name()))))
	}
	alice, local := s.accounts()
	all, err := cms.ParsePattern("* * *")
	testkit.Must(s.t, err)
	for owner, account := range map[string]*host.Account{user: alice, "local": local} {
		files, err := account.List(all)
		testkit.Must(s.t, err)
		for _, f := range files {
			facts = append(facts, fmt.Sprintf("%s stores %s = %s %d, text %t, page %q: %s",
				owner, f.Name, f.Format.Recfm, f.Format.Lrecl, f.Text, f.Codepage, content(stored(s.t, account, f.Name.String()))))
		}
	}
	return facts
}

// configFacts runs the frozen program against the package config of a source tree.
func configFacts(t *testing.T, source string) []string {
	programs := t.TempDir()
	build := exec.Command("go", "build", "-o", filepath.Join(programs, "uses-config"), frozen("config/main.go"))
	build.Dir = source
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("a program written for the release does not compile: %v\n%s", err, out)
	}
	s := &site{t: t, home: tempDir(t), programs: programs}
	testkit.Must(t, os.CopyFS(s.home, os.DirFS(frozen("config"))))
	machine, err := os.Hostname()
	testkit.Must(t, err)
	neutral := strings.NewReplacer(s.home, "HOME", ".Daemon.Node = "+machine+"\n", ".Daemon.Node = MACHINE\n")
	return lines([]byte(neutral.Replace(string(s.must("chmod go= password && uses-config")))))
}

func jsonTags(t *testing.T, source string) (names []string) {
	tag := regexp.MustCompile(`json:"(\w+)`)
	for _, top := range []string{"cmd", "config", "internal"} {
		testkit.Must(t, filepath.WalkDir(filepath.Join(source, top), func(path string, _ fs.DirEntry, err error) error {
			if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
				for _, match := range tag.FindAllSubmatch(read(t, path), -1) {
					names = append(names, string(match[1]))
				}
			}
			return err
		}))
	}
	return names
}
