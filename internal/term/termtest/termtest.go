// Package termtest gives tests hosts for a terminal: ZZSA under Hercules, and a site's banner.
package termtest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"xfer/internal/irma/tn3270/replay"
	"xfer/test/testkit"
)

// relay passes telnet units between one terminal at a time and the host at address, and returns its own address.
func relay(t testing.TB, address string, pass func(terminal, host net.Conn, fromTerminal, fromHost <-chan replay.Unit)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	var running sync.WaitGroup
	t.Cleanup(func() { _ = listener.Close(); running.Wait() })
	units := func(conn net.Conn) <-chan replay.Unit {
		out := make(chan replay.Unit, 1000)
		go func() {
			defer close(out)
			for in := bufio.NewReader(conn); ; {
				unit, err := replay.ReadUnit(in)
				if err != nil {
					return
				}
				out <- unit
			}
		}()
		return out
	}
	running.Go(func() {
		for terminal, err := listener.Accept(); err == nil; terminal, err = listener.Accept() {
			if host, err := net.Dial("tcp", address); err == nil {
				pass(terminal, host, units(terminal), units(host))
				_ = host.Close()
			}
			_ = terminal.Close()
		}
	})
	return listener.Addr().String()
}

// pressAgain repeats a key that gets no answer, as an operator would. ZZSA drops one that comes
// before it waits for it, and nothing on the screen says when that is.
func pressAgain(terminal, host net.Conn, fromTerminal, fromHost <-chan replay.Unit) {
	var (
		key        []byte
		unanswered <-chan time.Time
	)
	for {
		select {
		case unit, ok := <-fromHost:
			if _, err := terminal.Write(unit.Raw); !ok || err != nil {
				return
			}
			unanswered = nil
			continue
		case unit, ok := <-fromTerminal:
			if !ok {
				return
			} else if !unit.IsRecord {
				_, _ = host.Write(unit.Raw)
				continue
			}
			key = unit.Raw
		case <-unanswered:
		}
		_, _ = host.Write(key)
		unanswered = time.After(3 * time.Second)
	}
}

// StartZZSA loads the stand-alone utility of Debian's Hercules, and returns the address of its console.
func StartZZSA(t testing.TB) string {
	hercules := testkit.Peer(t, "hercules")
	free, err := net.Listen("tcp", "127.0.0.1:0")
	testkit.Must(t, err)
	address, dir := free.Addr().String(), t.TempDir()
	_ = free.Close()
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "hercules.cnf"), fmt.Appendf(nil,
		"ARCHMODE ESA/390\nMAINSIZE 16\nNUMCPU 1\nCNSLPORT %s\n000C 3505 /usr/share/hercules/zzsacard.bin ebcdic\n0700 3270\n", address), 0o600))
	testkit.Must(t, os.WriteFile(filepath.Join(dir, "hercules.rc"), []byte("ipl 00c\n"), 0o600))
	cmd := exec.CommandContext(t.Context(), hercules, "-d", "-f", "hercules.cnf")
	cmd.Dir = dir
	log, err := cmd.StdoutPipe()
	testkit.Must(t, err)
	testkit.Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	var said string
	for lines := bufio.NewScanner(log); lines.Scan(); {
		// It listens, and has come to the end of its start-up script.
		if said += lines.Text() + "\n"; strings.Contains(said, "HHCTE003I") && strings.Contains(said, "HHCPN013I") {
			go func() { _, _ = io.Copy(io.Discard, log) }()
			return relay(t, address, pressAgain)
		}
	}
	t.Fatalf("Hercules ended:\n%s", said)
	return ""
}

// Banner puts a screen of EBCDIC text, which only PF5 gets past, before the first screen of the host at address.
func Banner(t testing.TB, address string, text []byte) string {
	const eraseWrite, pf5, header = 0xF5, 0xF5, 5 // of TN3270E
	banner := append(append([]byte{header: eraseWrite, 0xC3, 0x1D, 0x60}, text...), 0xFF, 0xEF)
	return relay(t, address, func(terminal, host net.Conn, fromTerminal, fromHost <-chan replay.Unit) {
		var held []byte
		for passed := false; ; {
			select {
			case unit, ok := <-fromHost:
				if !ok {
					return
				} else if !passed && unit.IsRecord && unit.Data[header] == eraseWrite {
					held, unit.Raw = unit.Raw, banner
				}
				_, _ = terminal.Write(unit.Raw)
			case unit, ok := <-fromTerminal:
				switch {
				case !ok:
					return
				case passed || held == nil:
					_, _ = host.Write(unit.Raw)
				case unit.IsRecord && unit.Data[header] == pf5:
					passed = true
					_, _ = terminal.Write(held)
				default:
					_, _ = terminal.Write(banner)
				}
			}
		}
	})
}
