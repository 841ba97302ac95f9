//go:build unix

package daemon

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"xfer/internal/daemon/metrics"
	"xfer/test/testkit"
)

func TestReloadGivesTheDaemonsVerdict(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), "")
	n.run(1, "no xferd is running", "xferd", "reload")
	s := n.serve()
	n.configure("schedules: [{name: added, cron: '@yearly', download: A.txt, to: a}]\n")
	n.run(0, "reloaded", "xferd", "reload")
	for says, settings := range map[string]string{
		"cannot change while xferd runs": "data_dir: .\nlisten: ':1'\n",
		"cron":                           "data_dir: .\nlisten: ':0'\nschedules: [{name: b, cron: never, download: A.txt, to: a}]\n",
	} {
		n.write("config.yaml", []byte(settings))
		n.run(2, says, "xferd", "reload")
	}
	s.want(200, `"added"`, "GET", "/api/v1/status")
	if code, _ := s.call("POST", "/api/v1/reload"); code != http.StatusUnauthorized {
		t.Errorf("a reload without the token gives %d", code)
	}
}

func TestCallersWhoStayConnectedDoNotStarveTheJobs(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), "")
	cmd := n.command("xferd")
	limited := exec.Command("sh", "-c", fmt.Sprintf(`ulimit -n %d && exec "$0"`, 2*metrics.MaxCallers), cmd.Path)
	limited.Dir, limited.Env = cmd.Dir, cmd.Env
	address := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(launch(t, limited).says("listening"))
	for range 3 * metrics.MaxCallers {
		conn, err := net.Dial("tcp", address)
		testkit.Must(t, err)
		defer func() { _ = conn.Close() }()
		fmt.Fprint(conn, "GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
		if status, err := bufio.NewReader(conn).ReadString('\n'); !strings.Contains(status, "200") {
			t.Fatalf("%q, %v", status, err)
		}
	}
	n.run(0, "uploaded", "xfer", "upload", n.write("A.txt", []byte("A\n")), "--queue", "--wait")
}

// Grafana is in neither Debian nor conda-forge, so each panel's queries go to a real Prometheus that scrapes a daemon.
func TestEachQueryOfTheDashboardHasAnAnswer(t *testing.T) {
	t.Parallel()
	prometheus := testkit.Peer(t, "prometheus")
	s := newNode(t, t.TempDir(), `
hosts: {h: {url: "local:"}}
schedules: [{name: s, cron: "@every 1s", host: h, upload: password, to: A.txt}]
watches: [{name: w, folder: ., pattern: none, host: h}]
`).serve()
	free, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	testkit.Must(t, free.Close())
	settings := s.write("prometheus.yml", fmt.Appendf(nil,
		"{global: {scrape_interval: 200ms}, scrape_configs: [{job_name: xferd, static_configs: [{targets: ['%s']}]}]}", s.url[len("http://"):]))
	server := exec.Command(prometheus, "--config.file", settings, "--storage.tsdb.path", s.path("tsdb"),
		"--web.listen-address", free.Addr().String())
	testkit.Must(t, server.Start())
	defer func() { _, _ = server.Process.Kill(), server.Wait() }()

	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	text, err := os.ReadFile(filepath.Join(testkit.Root(), "packaging", "monitoring", "dashboard.json"))
	testkit.Must(t, err)
	testkit.Must(t, json.Unmarshal(text, &dashboard))
	variables := strings.NewReplacer("$host", ".*", "$__rate_interval", "1m", "$__range", "1h", "$__interval", "1m")
	asked := 0
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			query := "http://" + free.Addr().String() + "/api/v1/query?query=" + url.QueryEscape(variables.Replace(target.Expr))
			asked++
			within(t, time.Minute, panel.Title+" shows "+target.Expr, func() bool {
				var answer struct {
					Data struct{ Result []json.RawMessage }
				}
				response, err := http.Get(query)
				if err != nil {
					return false
				}
				defer func() { _ = response.Body.Close() }()
				return json.NewDecoder(response.Body).Decode(&answer) == nil && len(answer.Data.Result) > 0
			})
		}
	}
	if asked < len(dashboard.Panels) {
		t.Errorf("%d queries in %d panels", asked, len(dashboard.Panels))
	}
}
