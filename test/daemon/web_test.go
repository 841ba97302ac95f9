//go:build unix

package daemon

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"xfer/internal/daemon/queue"
	"xfer/internal/daemon/web"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

var screenshot = flag.String("screenshot", "", "save the status page in this PNG `file`")

// site is a daemon's HTTP side.
type site struct {
	*node
	url   string
	token web.Token
}

func (n *node) serve() site {
	address := regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(n.start().says("listening"))
	token, err := web.LoadToken(n.cfg.DataDir)
	testkit.Must(n.t, err)
	return site{n, "http://" + address, token}
}

// call takes headers as name and value.
func (s site) call(method, path string, headers ...string) (code int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.url+path, nil)
	testkit.Must(s.t, err)
	for ; len(headers) > 0; headers = headers[2:] {
		request.Header.Set(headers[0], headers[1])
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	testkit.Must(s.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	testkit.Must(s.t, err)
	return response.StatusCode, string(text) + response.Header.Get("Set-Cookie")
}

func (s site) want(code int, words, method, path string) string {
	s.t.Helper()
	got, body := s.call(method, path, "Authorization", "Bearer "+string(s.token))
	if got != code || !strings.Contains(body, words) {
		s.t.Errorf("%s %s gives %d, want %d with %q: %.300s", method, path, got, code, words, body)
	}
	return body
}

const nightly = `hosts:
  h: {url: "local:"}
  noisy: {url: "local:?noise=0.0002&baud=115200&mode=extended"}
  slow: {url: "local:?baud=9600"}
schedules:
  - {name: payroll, cron: "30 2 * * *", timezone: Asia/Bangkok, host: h, download: PAY.txt, to: "in/pay-{date}.txt"}
`

func TestTheAPI(t *testing.T) {
	t.Parallel()
	s := newNode(t, t.TempDir(), nightly).serve()
	s.ended(s.download("NONE.txt", s.path("none")))
	_, signedIn := s.call("GET", s.token.SignInPath())
	cookie := regexp.MustCompile(`xferd-\d+=[^;]+`).FindString(signedIn)
	for _, route := range []string{
		"GET /", "GET /jobs/1", "POST /jobs/1/retry", "POST /jobs/1/cancel", "POST /jobs/1/repeat", "POST /jobs/1/skip",
		"POST /schedules/payroll/run",
		"POST /hosts/h/pause", "POST /hosts/h/resume",
		"GET /api/v1/status", "GET /api/v1/jobs", "GET /api/v1/jobs/1", "GET /api/v1/activity",
		"POST /api/v1/jobs/1/retry", "POST /api/v1/hosts/h/pause",
	} {
		method, path, _ := strings.Cut(route, " ")
		tries := [][]string{nil, {"Authorization", "Bearer wrong"}, {"Authorization", "Bearer "}, {"Cookie", cookie + "0"}}
		if method == "POST" || strings.HasPrefix(path, "/api") {
			// A cookie alone is what a browser adds to another site's request.
			tries = append(tries, []string{"Cookie", cookie})
		}
		for _, headers := range tries {
			if code, body := s.call(method, path, headers...); code != http.StatusUnauthorized || strings.Contains(body, "NONE") {
				t.Errorf("%s with %q gives %d", route, headers, code)
			}
		}
	}
	for path, headers := range map[string][]string{"/metrics": nil, "/healthz": nil, "/": {"Cookie", cookie}} {
		if code, _ := s.call("GET", path, headers...); code != http.StatusOK {
			t.Errorf("%s gives %d", path, code)
		}
	}
	if job := s.job(1); job.Attempts != 1 {
		t.Errorf("a stranger has changed %+v", job)
	}

	s.want(200, `"paused":true`, "POST", "/api/v1/hosts/h/pause")
	s.want(200, `"state":"queued"`, "POST", "/api/v1/jobs/1/retry")
	s.want(200, `"schedule":"payroll"`, "POST", "/api/v1/schedules/payroll/run?to=/tmp/elsewhere")
	s.want(409, "payroll", "POST", "/api/v1/schedules/payroll/run")
	s.want(200, `"state":"canceled"`, "POST", "/api/v1/jobs/1/cancel")
	s.want(409, "ended already", "POST", "/api/v1/jobs/1/cancel")
	s.want(200, "an operator paused it", "GET", "/api/v1/status")
	s.want(200, `"paused":false`, "POST", "/api/v1/hosts/h/resume")
	if job := s.ended(2); !strings.HasPrefix(job.Request.Local, s.path("in")) {
		t.Errorf("the run went to %s", job.Request.Local)
	}
	var listed []queue.Job
	testkit.Must(t, json.Unmarshal([]byte(s.want(200, "no file", "GET", "/api/v1/jobs?state=failed&limit=5")), &listed))
	if len(listed) != 1 || listed[0].ID != 2 {
		t.Errorf("the failed jobs are %+v", listed)
	}
	s.want(200, `"failures":`, "GET", "/api/v1/activity?host=h")
	for path, code := range map[string]int{
		"/api/v1/jobs/9": 404, "/api/v1/jobs/x": 404, "/api/v1/jobs?limit=0": 400, "/api/v1/jobs?state=x": 400,
	} {
		s.want(code, `"error"`, "GET", path)
	}
	for path, code := range map[string]int{"/api/v1/hosts/none/pause": 404, "/api/v1/schedules/none/run": 404, "/api/v1/jobs": 405} {
		s.want(code, "", "POST", path)
	}
}

func TestThePageInChromium(t *testing.T) {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testkit.Peer(t, "chromium")), chromedp.NoSandbox,
		chromedp.WindowSize(1200, 900), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	// A short name, for the picture's sake.
	home, err := os.MkdirTemp("", "site")
	testkit.Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(home) })
	s := newNode(t, home, nightly+`  - name: stock
    cron: "0 18 LW * *"
    timezone: Asia/Tokyo
    host: h
    steps:
      - {download: PAY.txt, to: "in/stock-{date}.txt"}
      - {exec: LIST PAY TXT}
      - {name: load, run: [/bin/sh, -c, "kill $$"]}
      - {mv: NOTE.txt, to: OLD.txt}
`).serve()
	const thai, script = "เงินเดือน.txt", `<script>document.title='run'<img src=x>.txt`
	for name, to := range map[string]string{thai: "PAY.txt", script: "NOTE.txt"} {
		id, err := s.submit("h", transfer.Request{Direction: transfer.Up, Local: s.write(name, []byte("text\n")), Remote: to}, nil)
		testkit.Must(t, err)
		s.done(id)
	}
	s.done(s.upload("noisy", "NOISY.bin", false, randomBytes(1, 8000)))
	s.run(1, "not known", "xfer", "jobs", "run", "stock", "--wait")
	stock, err := s.queue.LastRun(t.Context(), "stock")
	testkit.Must(t, err)
	missing := s.ended(s.download("LATE.txt", s.path("late.txt"))).ID
	slow := s.upload("slow", "BIG.bin", false, randomBytes(2, 60_000))
	within(t, time.Minute, "progress", func() bool {
		return regexp.MustCompile(`"bytes":\d{4}`).MatchString(s.want(200, "", "GET", "/api/v1/status"))
	})
	stranger := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<html><form method=post action="%s/jobs/%d/cancel"><button>Win</button></form>`, s.url, slow)
	}))
	defer stranger.Close()

	allocator, stop := chromedp.NewExecAllocator(t.Context(), options...)
	defer stop()
	tab, closeTab := chromedp.NewContext(allocator)
	defer closeTab()
	tab, giveUp := context.WithTimeout(tab, 3*time.Minute)
	defer giveUp()
	click := func(selector string) {
		t.Helper()
		_, err := chromedp.RunResponse(tab, chromedp.Evaluate[chromedp.Void](fmt.Sprintf("document.querySelector(%q).click()", selector)))
		testkit.Must(t, err)
	}
	shows := func(texts ...string) {
		t.Helper()
		page, err := chromedp.Run(tab,
			chromedp.Evaluate[string](`document.querySelector("script, img") ? "markup got through" : document.body.innerText`))
		testkit.Must(t, err)
		for _, text := range texts {
			if !strings.Contains(page, text) {
				t.Errorf("the page lacks %q:\n%s", text, page)
			}
		}
	}

	testkit.Must(t, chromedp.Do(tab, chromedp.Navigate(s.url), chromedp.SendKeys(chromedp.CSS("[name=token]"), string(s.token))))
	click("button")
	shows(thai, script, "the host has no file LATE TXT A", "of 60.0 kB", "Asia/Bangkok", "02:30:00 +07",
		"18:00:00 JST", "2-exec", "it is not known")
	const bareTimes = `(document.body.innerText.match(/(?<![\d:])\d\d:\d\d(:\d\d)?(?![\d:]| [A-Z+-])/g) || []).join()`
	if bare, err := chromedp.Run(tab, chromedp.Evaluate[string](bareTimes)); bare != "" || err != nil {
		t.Errorf("times with no zone: %s, %v", bare, err)
	}
	if bars, err := chromedp.Run(tab, chromedp.Evaluate[int](`document.querySelectorAll("rect.nak:not([height='0'])").length`)); bars != 1 {
		t.Errorf("the chart has %d bars of NAKs: %v", bars, err)
	}
	if *screenshot != "" {
		png, err := chromedp.Run(tab, chromedp.FullScreenshot(100))
		testkit.Must(t, err)
		testkit.Must(t, os.WriteFile(*screenshot, png, 0o644))
	}

	testkit.Must(t, chromedp.Do(tab, chromedp.Navigate(stranger.URL)))
	if click("button"); s.job(slow).Canceling || s.job(slow).State != queue.Running {
		t.Error("another site has canceled a job")
	}
	testkit.Must(t, chromedp.Do(tab, chromedp.Navigate(s.url)))
	click("#running button")
	click("#tasks button")
	click(".steps [action$='/repeat'] button")
	if job := s.ended(stock.ID); job.Current().Attempts != 2 {
		t.Errorf("the step was not repeated: %+v", job)
	}
	click(fmt.Sprintf("[href='/jobs/%d']", stock.ID))
	shows("at step 3 of 4", "pending")
	click("[action*='/skip'] button")
	s.done(stock.ID)
	s.done(s.upload("h", "LATE.txt", false, []byte("late")))
	click(fmt.Sprintf("[action='/jobs/%d/retry'] button", missing))
	s.done(missing)
	s.done(slow + 1)
	if state := s.ended(slow).State; state != queue.Canceled {
		t.Errorf("the canceled job is %s", state)
	}
	click(fmt.Sprintf("[href='/jobs/%d']", missing))
	shows("Failed tries", "verified")
}

func TestTheHostExportsTheSameMetrics(t *testing.T) {
	t.Parallel()
	n := newNode(t, t.TempDir(), "")
	host := n.start("host", "--listen", "tn3270://:0?system=cms&logon=none", "--metrics", ":0")
	address := regexp.MustCompile(`127\.0\.0\.1:\d+`)
	line, s := address.FindString(host.says("tn3270://")), site{node: n, url: "http://" + address.FindString(host.says("metrics"))}
	s.want(200, `xfer_naks_total{host="tn3270://`+line+`",way="sent"} 0`, "GET", "/metrics")
	n.run(0, "", "xfer", "upload", n.write("A.bin", []byte{1, 2, 3}), "--host", "tn3270://"+line+"?system=cms&logon=none")
	s.want(200, `xfer_bytes_total{direction="upload",host="tn3270://`+line+`"} 3`, "GET", "/metrics")
}

// The rules and the dashboard are no use if they name a metric that the daemon does not have.
func TestTheAlertRulesAndTheDashboard(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(testkit.Root(), "packaging", "monitoring")
	s := newNode(t, t.TempDir(), nightly+"watches: [{name: w, folder: ., pattern: none, host: h}]\n").serve()
	var exported string
	within(t, time.Minute, "the watch to start", func() bool {
		exported = s.want(200, "", "GET", "/metrics")
		return strings.Contains(exported, `{watch="w"}`)
	})
	for _, name := range []string{"alerts.yml", "dashboard.json"} {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if testkit.Must(t, err); name == "dashboard.json" && !json.Valid(text) {
			t.Errorf("%s is no JSON", name)
		}
		for _, metric := range regexp.MustCompile(`xfer_\w+`).FindAllString(string(text), -1) {
			if !regexp.MustCompile(`(?m)^` + metric + `[{ ]`).MatchString(exported) {
				t.Errorf("%s uses %s, which is not exported", name, metric)
			}
		}
	}
	promtool := s.command("", "test", "rules", "alerts_test.yml")
	promtool.Path, promtool.Dir = testkit.Peer(t, "promtool"), dir
	if said, err := promtool.CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, said)
	}
}
