package daemon

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"xfer/config"
	"xfer/internal/connect"
	"xfer/internal/daemon/queue"
	"xfer/internal/host/hosttest"
	"xfer/internal/transfer"
	"xfer/internal/transfer/linktest"
	"xfer/test/testkit"
)

// eventually waits for a state of the database or the disk, which sends no event.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	giveUp := time.After(30 * time.Second)
	for look := time.Tick(5 * time.Millisecond); !holds(); <-look {
		select {
		case <-giveUp:
			t.Fatal("never happened:", what)
		default:
		}
	}
}

// rig is a daemon in this process, whose links to the built-in host can be tampered with.
type rig struct {
	*Daemon
	t     *testing.T
	dir   string
	cfg   *config.Config
	queue *queue.Queue // as xfer opens it
	store *hosttest.Store
	stop  func()

	// Each may be nil, and is set before start.
	onOpen func(ctx context.Context, host config.Host) error
	onPut  func(ctx context.Context, up transfer.Upload, put func() error) error
	// onSettle takes the place of the wait for a scheduled upload's files.
	onSettle func(time.Duration)
	dial     func(connect.Options) (transfer.Link, error)

	mu                     sync.Mutex
	logons, logged, atOnce int
}

func newRig(t *testing.T, settings string) *rig {
	t.Parallel()
	r := &rig{t: t, dir: t.TempDir(), dial: connect.Link}
	r.store = hosttest.NewIn(t, filepath.Join(r.dir, "host"))
	r.write("password", hosttest.Password)
	r.cfg = r.load(settings)
	var err error
	r.queue, err = queue.Open(t.Context(), r.cfg)
	testkit.Must(t, err)
	t.Cleanup(r.queue.Close)
	return r
}

// load reads settings, in which LOGON stands for the keys of a host that is the built-in one.
func (r *rig) load(settings string) *config.Config {
	settings = strings.ReplaceAll(settings, "LOGON", "user: "+hosttest.User+", password_file: password, backoff: 10ms")
	cfg, err := config.Load(r.write("config.yaml", "data_dir: .\nlisten: ':0'\n"+settings))
	testkit.Must(r.t, err)
	return cfg
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) write(name, content string) string {
	testkit.Must(r.t, os.MkdirAll(filepath.Dir(r.path(name)), 0o700))
	testkit.Must(r.t, os.WriteFile(r.path(name), []byte(content), 0o600))
	return r.path(name)
}

func (r *rig) read(name string) string {
	data, _ := os.ReadFile(r.path(name))
	return string(data)
}

func (r *rig) start() *rig {
	logFile, err := os.Create(r.path("log"))
	testkit.Must(r.t, err)
	r.t.Cleanup(func() { _ = logFile.Close() })
	d, err := New(r.t.Context(), r.cfg, Options{
		Log: slog.New(slog.NewTextHandler(io.MultiWriter(r.t.Output(), logFile), nil)),
		Link: func(o connect.Options) (transfer.Link, error) {
			link, err := r.dial(o)
			return tamperedLink{link, r, o.Host}, err
		},
	})
	testkit.Must(r.t, err)
	d.letSettle = func(_ context.Context, wait time.Duration) {
		if r.onSettle != nil {
			r.onSettle(wait)
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- d.Run(ctx) }()
	r.Daemon, r.stop = d, sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			r.t.Error(err)
		}
		d.Close()
	})
	r.t.Cleanup(r.stop)
	eventually(r.t, "the start", func() bool { return d.Healthy(ctx) == nil })
	return r
}

type tamperedLink struct {
	transfer.Link
	*rig
	host config.Host
}

func (l tamperedLink) Open(ctx context.Context) (transfer.Session, error) {
	l.count(1, 0)
	if l.onOpen != nil {
		if err := l.onOpen(ctx, l.host); err != nil {
			return nil, err
		}
	}
	session, err := l.Link.Open(ctx)
	if err != nil {
		return nil, err
	}
	l.count(0, 1)
	return tamperedSession{session, l.rig}, nil
}

func (r *rig) count(logons, logged int) (allLogons, atOnce int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.logons, r.logged = r.logons+logons, r.logged+logged
	r.atOnce = max(r.atOnce, r.logged)
	return r.logons, r.atOnce
}

type tamperedSession struct {
	transfer.Session
	rig *rig
}

func (s tamperedSession) Put(ctx context.Context, up transfer.Upload) (receipt transfer.Receipt, err error) {
	put := func() error {
		receipt, err = s.Session.Put(ctx, up)
		return err
	}
	if s.rig.onPut == nil {
		err = put()
	} else {
		err = s.rig.onPut(ctx, up, put)
	}
	return receipt, err
}

func (s tamperedSession) Close() error {
	defer s.rig.count(0, -1)
	return s.Session.Close()
}

// submit queues a request as xfer does.
func (r *rig) submit(hostName string, request transfer.Request, stdin string) int64 {
	r.t.Helper()
	host, err := r.cfg.Host(hostName)
	testkit.Must(r.t, err)
	link, err := connect.Link(connect.Options{Config: r.cfg, Host: host})
	testkit.Must(r.t, err)
	pages, err := connect.Pages(r.cfg)
	testkit.Must(r.t, err)
	file := r.queue.Stage(r.t.Context(), transfer.Client{Link: link, Pages: pages, Stdin: strings.NewReader(stdin)}, request)[0]
	testkit.Must(r.t, file.Err)
	job := queue.For(host)
	file.Fill(&job)
	testkit.Must(r.t, r.queue.Submit(r.t.Context(), &job))
	return job.ID
}

func upTo(name string, appendTo bool) transfer.Request {
	return transfer.Request{Direction: transfer.Up, Local: transfer.Stream, Remote: name, Mode: transfer.Binary, Append: appendTo}
}

func (r *rig) upload(host, name, content string) int64 {
	return r.submit(host, upTo(name, false), content)
}

func (r *rig) download(host, name string) int64 {
	return r.submit(host, downTo(name, r.dir), "")
}

func (r *rig) job(id int64) queue.Job {
	job, err := r.queue.Get(r.t.Context(), id)
	testkit.Must(r.t, err)
	return job
}

// ends waits for the end of a job, which may not exist yet.
func (r *rig) ends(id int64, want queue.State) (job queue.Job) {
	r.t.Helper()
	eventually(r.t, fmt.Sprint("the end of job ", id), func() bool {
		job, _ = r.queue.Get(r.t.Context(), id)
		return job.State.Final()
	})
	if job.State != want {
		r.t.Fatalf("job %d is %s, want %s: %s", id, job.State, want, job.Error)
	}
	return job
}

func (r *rig) list() []queue.Job {
	list, err := r.queue.List(r.t.Context(), queue.Filter{})
	testkit.Must(r.t, err)
	return list
}

func (r *rig) plant(name, content string) {
	file := linktest.Stored{Image: []byte(content)}
	file.Format.Recfm, file.Format.Lrecl = "V", 32756
	r.store.Plant(name, file)
}

func (r *rig) hostHas(name, want string) {
	r.t.Helper()
	if file, _ := r.store.Stored(name); string(file.Image) != want {
		r.t.Errorf("the host has %q in %s, want %q", file.Image, name, want)
	}
}

func (r *rig) get(path string) string {
	response, err := http.Get("http://" + r.Addr().String() + path)
	testkit.Must(r.t, err)
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	testkit.Must(r.t, err)
	return string(body)
}

// metric returns one series, which must exist.
func (r *rig) metric(series string) float64 {
	r.t.Helper()
	_, rest, _ := strings.Cut(r.get("/metrics"), "\n"+series+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		r.t.Fatalf("there is no %s", series)
	}
	return value
}

func (r *rig) metricIs(series string, want float64) {
	r.t.Helper()
	if got := r.metric(series); got != want {
		r.t.Errorf("%s is %v, want %v", series, got, want)
	}
}

var discard = slog.New(slog.DiscardHandler)

func downTo(name, path string) transfer.Request {
	return transfer.Request{Direction: transfer.Down, Remote: name, Local: path}
}
