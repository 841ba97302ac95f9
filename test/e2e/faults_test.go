//go:build linux

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

func example(name string) string { return filepath.Join(testkit.Root(), "examples", name) }

// Each command that reads a pipe, with the file that it would replace.
func pipeReaders() map[string][]string {
	return map[string][]string{
		"convert":  {"convert", "--from", "utf-8", "--to", "838", "-o", "out"},
		"by name":  {"convert", "/dev/stdin", "--from", "utf-8", "--to", "838", "-o", "out"},
		"upload":   {"upload", "-", "--to", "OUT.txt"},
		"deck":     {"deck", "convert", "-", "-o", "out"},
		"rpg":      {"rpg", "run", example("reports/SALES.rpg"), "--file", "SALES=-"},
		"rpg pipe": {"rpg", "run", example("reports/SALES.rpg"), "--file", "SALES=/dev/stdin"},
	}
}

// The writer dies first, as it may when a signal goes to a whole pipeline. With no death, the reader must not wait for it.
func TestASignalNeverPassesForTheEndOfAPipe(t *testing.T) {
	sales, err := os.ReadFile(example("reports/sales.txt"))
	testkit.Must(t, err)
	for name, args := range pipeReaders() {
		for _, writerDies := range []bool{true, false} {
			t.Run(fmt.Sprint(name, " ", writerDies), func(t *testing.T) {
				s := newSite(t)
				s.write("out", []byte("old"))
				cmd := program(s.pc, "xfer", args...)
				cmd.Env = cmd.Env[:1]
				writer, err := cmd.StdinPipe()
				testkit.Must(t, err)
				testkit.Must(t, cmd.Start())
				// More than a pipe holds, so the command is reading by the time that this returns.
				line, _, _ := bytes.Cut(sales, []byte("\n"))
				_, err = writer.Write(bytes.Repeat(append(line, '\n'), 100_000/len(line)))
				if testkit.Must(t, err); writerDies {
					testkit.Must(t, writer.Close())
				}
				// Twice, as timeout sends it to the process and then to its group.
				for range 2 {
					_ = cmd.Process.Signal(syscall.SIGTERM)
				}
				if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 1 || string(s.read("out")) != "old" {
					t.Errorf("%v, and the file has %d bytes", err, len(s.read("out")))
				}
			})
		}
	}
}

func TestLostOutputFailsEveryCommand(t *testing.T) {
	s := newSite(t)
	terminal := s.serve("tn3270://:0?system=cms").url + "?system=cms"
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	testkit.Must(t, err)
	defer func() { _ = full.Close() }()
	for _, words := range [][]string{
		{"xfer", "probe", "--host", terminal}, {"xfer", "exec", "HELP", "--host", terminal}, {"xfer", "version"}, {"xfer", "codepages"},
		{"xfer", "--help"}, {"xfer", "completion", "bash"}, {"xfer", "deck", "check", example("decks/MEANS.deck")},
		{"xferd", "check"}, {"xferd", "version"}, {"xferd", "page"},
	} {
		cmd, said := program(s.pc, words[0], words[1:]...), new(strings.Builder)
		cmd.Stdout, cmd.Stderr = full, said
		if _ = cmd.Run(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(said.String(), "no space left") {
			t.Errorf("%v: %v: %s", words, cmd.ProcessState, said)
		}
	}
}

func TestAFailedWriteNamesTheWantedFileOnce(t *testing.T) {
	s := newSite(t)
	for _, args := range [][]string{
		{"convert", example("EMP.rpg"), "--to", "838"}, {"deck", "convert", example("decks/STOCK.deck")}, {"rpg", "gen", example("EMP.task")},
	} {
		cmd := program(s.pc, "xfer", append(args, "-o", "wanted")...)
		limited := exec.Command("sh", append([]string{"-c", `ulimit -f 1 && exec "$@"`, "sh"}, cmd.Args...)...)
		limited.Dir, limited.Env = cmd.Dir, cmd.Env
		said, _ := limited.CombinedOutput()
		left, _ := os.ReadDir(s.pc)
		if limited.ProcessState.ExitCode() != 1 || bytes.Count(said, []byte("wanted")) != 1 || bytes.Contains(said, []byte(".part")) ||
			!bytes.Contains(said, []byte("file too large")) || len(left) > 0 {
			t.Errorf("%v: %v, leaving %v: %s", args, limited.ProcessState, left, said)
		}
	}
}

// A pseudo-terminal has no parity. That is no fault while the far end answers.
func TestAParityThatThePortLacksExplainsItsSilence(t *testing.T) {
	s := newSite(t)
	near, far := linetest.PTYPair(t)
	url := "serial://" + near + "?parity=even&timeout=100ms&retries=1"
	cmd := program(s.pc, "xfer", "ls", "--host", url)
	if said, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 2 || !bytes.Contains(said, []byte("cannot have parity=even")) {
		t.Errorf("%v: %s", cmd.ProcessState, said)
	}
	s.serve("serial://" + far)
	s.run("ls", "--host", "serial://"+near+"?parity=even")
}
