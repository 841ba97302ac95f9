package indfile

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/irma/tn3270/replay"
	"xfer/internal/line"
	"xfer/internal/transfer"
	"xfer/test/testkit"
)

// scriptedHost is a system at its prompt that wants each command in turn, and gives the answer that follows it.
// In an answer, | divides the lines. One that ends in a hyphen is a question, and gets no prompt.
func scriptedHost(t *testing.T, system string, turns ...string) *session {
	page, _ := codepage.Lookup("037")
	prompt := map[string]string{tso: "READY", vm: "Ready;"}[system]
	e := replay.Listen(t, func(conn net.Conn) {
		show := func(answer string) {
			if !strings.HasSuffix(answer, "-") && !strings.HasSuffix(answer, ";") {
				answer += "|" + prompt
			}
			out := []byte("\xF5\xC3\x11\x5D\x7F\x1D\x40\x11\x40\x40")
			for text := range strings.SplitSeq(answer, "|") {
				row, _ := page.Encode(fmt.Sprintf("%-79s", text))
				out = append(append(out, 0x1D, 0xC8), row...)
			}
			_, _ = conn.Write(append(out, 0x1D, 0x40, 0x13, 0xFF, 0xEF))
		}
		_, _ = conn.Write([]byte("\xff\xfd\x19\xff\xfb\x19\xff\xfd\x00\xff\xfb\x00"))
		show("")
		for in := bufio.NewReader(conn); len(turns) > 0; turns = turns[2:] {
			key, typed := nextAnswer(in), "PA1"
			if len(key) > 6 {
				typed, _ = page.Decode(key[6:])
			}
			if typed != turns[0] {
				t.Errorf("the client typed %q, want %q", typed, turns[0])
				return
			}
			show(turns[1])
		}
		_, _ = conn.Read(make([]byte, 1))
	})
	e.System, e.Logon, e.Timeout = system, "none", e.Timeout/6
	s, err := (&Link{Host: Host{User: "ann", Ports: []line.Port{{Endpoint: e}}}}).open(t.Context())
	testkit.Must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

const (
	sequential = "|--RECFM-LRECL-BLKSIZE-DSORG|  FB    20    6000    PS|--VOLUMES--|  VOL1"
	library    = "ANN.LIB|--RECFM-LRECL-BLKSIZE-DSORG|  FB    80    6000    PO|--VOLUMES--|  VOL1|--MEMBERS--|  A|  READY|  9x"
	profile    = "CHAR(0) LINE(0) PROMPT NOMSGID PREFIX(ANN)"
)

func TestLookUpsAsTSOAnswersThem(t *testing.T) {
	const asked, absent, noProfile = "LISTDS 'ANN.PAY'", "DATA SET 'ANN.PAY' NOT IN CATALOG", "COMMAND PROFILE NOT FOUND"
	for name, c := range map[string]struct {
		turns []string
		want  presence
		says  string
	}{
		"in full":   {[]string{profile, asked, absent}, missing, ""},
		"no prefix": {[]string{"PROMPT NOPREFIX", "LISTDS 'PAY'", "PAY" + sequential}, present, "F 20"},
		"completed": {[]string{noProfile, "LISTDS PAY", "ANN.PAY.DATA" + sequential, asked, absent}, missing, ""},
		"prompting": {[]string{noProfile, "LISTDS PAY", "DATA   TEXT|IKJ58601A ENTER QUALIFIER-", "PA1", "", asked, absent}, missing, ""},
		"VSAM":      {[]string{profile, asked, "ANN.PAY|--LRECL--DSORG-|  **     VSAM|--VOLUMES-BLKSIZE|            **"}, present, "REPRO"},
		"migrated":  {[]string{profile, asked, "ANN.PAY|--VOLUMES--|  MIGRAT"}, unknown, ""},
		"a blank column and a message": {
			[]string{profile, asked, "ANN.PAY|--RECFM-LRECL-BLKSIZE-DSORG|GOING DOWN AT 6|  VB    84            PS"}, present, "V 80",
		},
	} {
		s := scriptedHost(t, tso, append([]string{"PROFILE LIST"}, c.turns...)...)
		if found, err := s.lookUp(t.Context(), "PAY", true); found.state != c.want || s.Broken() ||
			!strings.Contains(fmt.Sprint(found.Format, err), c.says) {
			t.Errorf("%s: %+v, %v", name, found, err)
		}
	}
}

func TestNoRowIsDropped(t *testing.T) {
	names := func(files []transfer.File, err error) (all string) {
		for _, file := range files {
			all += file.Name + ","
		}
		return all + fmt.Sprint(err != nil)
	}
	s := scriptedHost(t, tso, "LISTDS 'ANN.LIB' MEMBERS", library, "LISTDS 'ANN.LIB' MEMBERS", library+"|I/O ERROR DURING DIRECTORY SEARCH")
	cms := scriptedHost(t, vm, "LISTFILE * DAT A (DATE", "PAY:0301 DAT A1 F 80 16 1 6/01/26 9:10:10|odd DAT A1 - - - 0",
		"LISTFILE * DAT A (DATE", "A DAT A1 F 80 16 1|Ready(00100);")
	for _, c := range [][2]string{
		{names(s.List(t.Context(), "'ANN.LIB'")), "'ANN.LIB(A)','ANN.LIB(READY)','ANN.LIB(9x)',false"},
		{names(s.List(t.Context(), "'ANN.LIB'")), "true"},
		{names(cms.List(t.Context(), "*.dat")), "PAY:0301 DAT A,odd DAT A,false"},
		{names(cms.List(t.Context(), "*.dat")), "true"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
	if name, err := cmsName("pay:03+1.dat"); err != nil || name.Remote != "PAY:03+1 DAT A" {
		t.Errorf("%+v, %v", name, err)
	}
}

func TestHousekeepingBelievesOnlyTheHost(t *testing.T) {
	const members = "LISTDS 'ANN.LIB' MEMBERS"
	s := scriptedHost(t, tso, members, library,
		members, library, "DELETE 'ANN.LIB(A)'", "ACME: NO", members, library,
		members, library, members, library, "RENAME 'ANN.LIB(A)' 'ANN.LIB(B)'", "ACME: NO", members, library,
		"FREE X", "FILE X NOT FREED, IS NOT ALLOCATED", "NOSUCH", "COMMAND NOSUCH NOT FOUND")
	refused := func(_ []string, err error) error { return err }
	for i, err := range []error{
		s.Remove(t.Context(), "'ANN.LIB'"), s.Remove(t.Context(), "'ANN.LIB(A)'"), s.Rename(t.Context(), "'ANN.LIB(A)'", "'ANN.LIB(B)'", false),
		refused(s.Command(t.Context(), "FREE X")), refused(s.Command(t.Context(), "NOSUCH")),
	} {
		if want := map[bool]fault.Kind{true: fault.Input, false: fault.Denied}[i == 0]; err == nil || fault.KindOf(err) != want {
			t.Errorf("step %d: %v", i+1, err)
		}
	}
}
