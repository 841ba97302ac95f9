//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

// cardsByICU gives the F 80 records of a UTF-8 member in code page 838, as ICU translates them.
func cardsByICU(t *testing.T, member []byte) []byte {
	var padded bytes.Buffer
	for line := range strings.Lines(string(member)) {
		fmt.Fprintf(&padded, "%-80s", strings.TrimSuffix(line, "\n"))
	}
	uconv := exec.Command(testkit.Peer(t, "uconv"), "-f", "utf-8", "-t", "ibm-838")
	uconv.Stdin = &padded
	cards, err := uconv.Output()
	testkit.Must(t, err)
	return cards
}

func TestTheMainJobOnEveryKindOfLine(t *testing.T) {
	member, err := os.ReadFile(filepath.Join(testkit.Root(), "examples", "EMP.rpg"))
	testkit.Must(t, err)
	cards := cardsByICU(t, member)
	behindSer2net := func(accepter, scheme string) func(*site) string {
		return func(s *site) string {
			near, far := linetest.PTYPair(s.t)
			s.serve("serial://" + far + "?baud=115200")
			return scheme + "://" + linetest.Ser2netWith(s.t, accepter, near) + "?baud=115200"
		}
	}
	// With its additions hidden, the built-in host gets the code that IBM's hosts get.
	plainHost := func(system string) func(*site) string {
		return func(s *site) string { return s.plainHost(system) }
	}
	for name, connect := range map[string]func(*site) string{
		"tcp":       func(s *site) string { return s.serve("tcp://:0").url + "?retries=10" },
		"tn3270":    func(s *site) string { return s.serve("tn3270://:0?system=cms").url + "?system=cms" },
		"plain tso": plainHost("tso"),
		"plain cms": plainHost("cms"),
		"tls": func(s *site) string {
			ca, cert, key := linetest.TLSFiles(s.t)
			return s.serve("tls://:0?cert="+cert+"&key="+key).url + "?ca=" + ca
		},
		"pseudo-terminals": func(s *site) string {
			near, far := linetest.PTYPair(s.t)
			s.serve("serial://" + far + "?baud=115200")
			return "serial://" + near + "?baud=115200"
		},
		"ser2net raw":      behindSer2net("tcp", "tcp"),
		"ser2net rfc 2217": behindSer2net("telnet(rfc2217),tcp", "rfc2217"),
	} {
		for _, mode := range []string{"classic", "auto"} {
			t.Run(name+"/"+mode, func(t *testing.T) {
				t.Parallel()
				s := newSite(t)
				url := connect(s)
				if !strings.HasPrefix(url, "tn3270") {
					url += "&mode=" + mode
				} else if mode == "classic" {
					url += "&transfer=cut"
				}
				data := randomBytes(1, 8000)
				s.write("EMP.rpg", member)
				s.write("ALL.bin", data)
				// Such a host does not tell its code page, nor which files are text.
				on, asData := []string{"--host", url}, "--quiet"
				if strings.HasPrefix(name, "plain") {
					on, asData = append(on, "--codepage", "838"), "--binary"
				}
				if result, _ := s.run(append([]string{"upload", "EMP.rpg", "ALL.bin", "--verify"}, on...)...); !result.Verified {
					t.Errorf("not verified: %+v", result)
				}
				s.run(append([]string{"download", "EMP.rpg", "-o", "text"}, on...)...)
				s.run("download", "EMP.rpg", "-o", "cards", "--binary", "--host", url)
				s.run("download", "ALL.bin", "-o", "data", asData, "--host", url)
				storedCards, _ := s.Stored("EMP RPG A")
				storedData, _ := s.Stored("ALL BIN A")
				for what, pair := range map[string][2][]byte{
					"the stored member": {storedCards.Image, cards}, "the stored data": {storedData.Image, data},
					"the text download": {s.read("text"), member}, "the binary download": {s.read("cards"), cards},
					"the data download": {s.read("data"), data},
				} {
					if !bytes.Equal(pair[0], pair[1]) {
						t.Errorf("%s differs: %d bytes, want %d", what, len(pair[0]), len(pair[1]))
					}
				}
			})
		}
	}
}
