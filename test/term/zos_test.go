package term

import (
	"bufio"
	"net"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"xfer/internal/irma/tn3270/replay"
	"xfer/test/testkit"
)

// serveZOS plays a recorded z/OS from its banner to ISPF, and hangs up at the next key. When the
// client has left, it gives the records of the keys before that one.
func serveZOS(t *testing.T) (url string, keys <-chan [][]byte) {
	const data, unbind, header, queryReply = 0, 4, 5, 0x88
	// The recording has only the host's side. These are the numbers of the records that follow a key.
	const password, user, pause, afterISPF = 0x05, 0x04, 0x0D, 0x0F
	units, got := replay.Units(replay.Load(t, "zos-tso-logon.trc"), true), make(chan [][]byte, 1)
	e := replay.Listen(t, func(conn net.Conn) {
		var records [][]byte
		defer func() { got <- records }()
		in := bufio.NewReader(conn)
		for _, unit := range units {
			isData := unit.IsRecord && unit.Data[0] == data
			waits := unit.IsRecord && unit.Data[0] == unbind && len(records) == 0 ||
				isData && slices.Contains([]byte{user, password, pause, afterISPF}, unit.Data[4])
			for waits {
				answer, err := replay.ReadUnit(in)
				if waits = !answer.IsRecord || answer.Data[0] != data || answer.Data[header] == queryReply; err != nil ||
					!waits && isData && unit.Data[4] == afterISPF {
					return
				} else if !waits {
					records = append(records, answer.Data[header:])
				}
			}
			_, _ = conn.Write(unit.Raw)
		}
	})
	return "tn3270://" + e.Address, got
}

func TestARecordedLogonRepeatsWhatWasTypedToZOS(t *testing.T) {
	t.Parallel()
	first, byHand := serveZOS(t)
	w := open(t, "--record logon.yaml --user IBMUSER --host "+first)
	w.do("z/OS")
	w.do("ENTER USERID", "TSO", "Enter")
	w.do("TSO/E LOGON", "IBMUSER", "Enter")
	w.do(" ***\n", "sys1", "Enter")
	w.do("is recorded", "Enter")
	w.do("restored, status 0", "C-q", "Down", "Enter")
	path := filepath.Join(w.dir, "logon.yaml")
	config, err := os.ReadFile(path)
	testkit.Must(t, err)
	t.Logf("%s", config)

	second, scripted := serveZOS(t)
	testkit.Must(t, os.WriteFile(path, []byte(strings.Replace(string(config), first, second, 1)), 0o600))
	script := w.command(program(), "script", "-", "--config", path)
	script.Env, script.Stdin = append(script.Env, "XFER_PASSWORD=sys1"), strings.NewReader("expect Primary Option\n")
	if out, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if want, got := <-byHand, <-scripted; len(want) != 4 || !reflect.DeepEqual(got, want) || strings.Contains(string(config), "sys1") {
		t.Errorf("by hand % X\nscripted % X", want, got)
	}
}
