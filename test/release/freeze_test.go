//go:build unix

package release

import (
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"xfer/test/testkit"
)

var freeze = flag.String("freeze", "", "make testdata/release anew, with the release's programs in this `folder`")

func TestFreeze(t *testing.T) {
	if *freeze == "" {
		t.Skip("only with -freeze")
	}
	source := releasedSource(t)
	freezeHome(t)
	freezeExchanges(t)
	commands, daemon := commandFacts(thaw(t, *freeze)), daemonFacts(thaw(t, *freeze))
	save(t, "facts/commands.txt", sorted(commands))
	save(t, "facts/daemon.txt", sorted(daemon))
	seen := slices.Concat(commands, daemon)
	save(t, "facts/config.txt", sorted(configFacts(t, source)))
	save(t, "facts/rare-fields.txt", sorted(slices.DeleteFunc(jsonTags(t, source), func(name string) bool {
		return slices.ContainsFunc(seen, regexp.MustCompile(`: \d+[\w.\[\]]*\.`+name+`\b`).MatchString)
	})))
}

func sorted(facts []string) []string { return slices.Compact(slices.Sorted(slices.Values(facts))) }

func save(t *testing.T, name string, lines []string) {
	testkit.Must(t, os.WriteFile(frozen(name), []byte(strings.Join(lines, "\n")+"\n"), 0o644))
}

func freezeHome(t *testing.T) {
	testkit.Must(t, os.Mkdir(frozenHome, 0o700))
	defer func() { _ = os.RemoveAll(frozenHome) }()
	s := &site{t: t, home: frozenHome, programs: *freeze, env: []string{"FROZEN=" + frozen("")}}
	s.must(`sh "$FROZEN/make-home.sh" && cp "$FROZEN/inputs/noise.bin" . && xfer upload noise.bin --binary`)
	at, stop := s.serve("host --listen tcp://:0", 1)
	for _, command := range []string{"upload noise.bin --to CUTUP.bin --binary", "download NOISE.bin -o out/noise.bin"} {
		address, wait := relay(t, at[0], 12000)
		s.must(fmt.Sprintf("! XFER_PASSWORD=%s xfer %s --user %s --host 'tcp://%s?mode=classic'", password, command, user, address))
		wait()
	}
	stop()
	s.must(`rm -r noise.bin token && rm -rf "$FROZEN/home" && cp -R . "$FROZEN/home"`)
	save(t, "empty-folders.txt", sorted(lines(s.must("find . -type d -empty"))))
	// The queue has the name of the machine that ran a job, where nothing reads it again.
	forget := exec.Command("sqlite3", frozen("home/queue/queue.db"), "UPDATE river_job SET attempted_by = NULL; VACUUM")
	testkit.Must(t, forget.Run())
}

func freezeExchanges(t *testing.T) {
	s := thaw(t, *freeze)
	s.env = []string{"XFER_PASSWORD=" + password}
	s.must("rm -r parts host/parts")
	at, _ := s.serve("host --listen tcp://:0", 1)
	for mode, option := range blockModes {
		testkit.Must(t, os.WriteFile(s.path(mode+".bin"), exchanged(t), 0o600))
		for _, step := range [][2]string{{"upload", "--binary --recfm F --lrecl 100"}, {"download", "-o -"}} {
			address, wait := relay(t, at[0], 1<<20)
			s.must(fmt.Sprintf("xfer %s %s.bin %s --user %s --host 'tcp://%s%s'", step[0], mode, step[1], user, address, option))
			save(t, "exchanges/"+mode+"-"+step[0]+".txt", wait())
		}
	}
}

// relay passes one connection on, and cuts it once limit bytes have gone one way. wait returns its recording.
func relay(t *testing.T, to string, limit int64) (address string, wait func() []string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	host, err := net.Dial("tcp", to)
	testkit.Must(t, err)
	var (
		mu       sync.Mutex
		recorded []string
		running  sync.WaitGroup
	)
	pass := func(mark string, from, to net.Conn) {
		defer func() { _ = to.Close() }()
		for source, buffer := io.LimitReader(from, limit), make([]byte, 1<<16); ; {
			n, err := source.Read(buffer)
			if err != nil {
				return
			}
			mu.Lock()
			for row := range slices.Chunk(buffer[:n], 60) {
				recorded = append(recorded, fmt.Sprintf("%s %X", mark, row))
			}
			mu.Unlock()
			_, _ = to.Write(buffer[:n])
		}
	}
	running.Go(func() {
		pc, err := listener.Accept()
		if _ = listener.Close(); err == nil {
			running.Go(func() { pass(fromPC, pc, host) })
			pass(fromHost, host, pc)
		}
	})
	return listener.Addr().String(), func() []string {
		running.Wait()
		return recorded
	}
}
