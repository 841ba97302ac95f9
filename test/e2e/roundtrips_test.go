//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"xfer/internal/host/hosttest"
	"xfer/internal/host/mainframe/mainframetest"
	"xfer/test/testkit"
)

// farAway puts a round trip of 40 ms before a host. It counts the client's records, each of which waits for an answer.
func farAway(b *testing.B, address string) (string, *atomic.Int64) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(b, err)
	b.Cleanup(func() { _ = listener.Close() })
	trips := new(atomic.Int64)
	pass := func(to, from net.Conn, seen func([]byte)) {
		defer func() { _ = to.Close() }()
		for data := make([]byte, 64<<10); ; {
			n, err := from.Read(data)
			if err != nil {
				return
			}
			seen(data[:n])
			_, _ = to.Write(data[:n])
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if host, err := net.Dial("tcp", address); err == nil {
				go pass(client, host, func([]byte) {})
				go pass(host, client, func(data []byte) {
					trips.Add(int64(bytes.Count(data, []byte{0xFF, 0xEF})))
					time.Sleep(40 * time.Millisecond)
				})
			}
		}
	}()
	return listener.Addr().String(), trips
}

// BenchmarkFurtherMember gives what one more member costs each client: the difference between a logon with 6 and one with 1.
func BenchmarkFurtherMember(b *testing.B) {
	s := newSite(b)
	address, trips := farAway(b, strings.TrimPrefix(s.serve("tn3270://:0?system=tso").url, "tn3270://"))
	member := func(count, i int) string { return fmt.Sprintf("src%d/M%d.rpg", count, i) }
	for _, count := range []int{1, 6} {
		testkit.Must(b, os.Mkdir(filepath.Join(s.pc, fmt.Sprint("src", count)), 0o700))
		for i := range count {
			s.write(member(count, i), bytes.Repeat([]byte("     C           AMOUNT    ADD  TOTAL     TOTAL\n"), 40))
		}
	}
	for name, upload := range map[string]func(count int){
		"xfer": func(count int) {
			s.run("upload", fmt.Sprint("src", count), "--to", "RPG(*)", "--host", "tn3270://"+address+"?system=tso")
		},
		"s3270": func(count int) {
			emulator := mainframetest.Connect(b, address, "-model", "3278-2")
			emulator.Enter(hosttest.User)
			emulator.Enter(hosttest.Password)
			for i := range count {
				emulator.Transfer("direction=send", "host=tso", "mode=ascii",
					"localfile="+filepath.Join(s.pc, member(count, i)), fmt.Sprintf("hostfile=RPG(M%d)", i))
			}
		},
	} {
		b.Run(name, func(b *testing.B) {
			cost := func(count int) (int64, time.Duration) {
				before, start := trips.Load(), time.Now()
				upload(count)
				return trips.Load() - before, time.Since(start)
			}
			for b.Loop() {
				one, first := cost(1)
				six, all := cost(6)
				b.ReportMetric(float64(six-one)/5, "trips/member")
				b.ReportMetric((all-first).Seconds()*1000/5, "ms/member")
			}
		})
	}
}
