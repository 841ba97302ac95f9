package proto

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"xfer/internal/base/meter"
	"xfer/internal/line/linesim"
)

var testSettings = Settings{Retries: 3, Timeout: 5 * time.Second}

const (
	blockA     = "02 20 01 41 17 39 30"
	blockACCIT = "02 20 01 41 17 D8 95"
	badBlockA  = "02 20 01 42 17 39 30"
)

func block(seq sequence, data string) string {
	return fmt.Sprintf("% X", Printed.appendBlock(nil, seq, []byte(data)))
}

// converse runs our end against a peer that follows a script: "> hex" must come from us, "< hex" is
// sent to us, and "~ duration" passes on the fake clock. We may send nothing else.
func converse(t *testing.T, script []string, ours func(context.Context, *Line) error) (counts meter.Counts, err error) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		wire := linesim.New(linesim.Config{})
		defer wire.Close()
		done := make(chan struct{})
		go func() {
			defer close(done)
			var m meter.Meter
			line := NewLine(wire.A, testSettings)
			line.CountIn(&m)
			err = ours(t.Context(), line)
			counts = m.Counts()
			_ = line.Close()
		}()
		for i, step := range script {
			switch step[0] {
			case '<':
				_, _ = wire.B.Write(unhex(t, step[1:]))
			case '~':
				pause, _ := time.ParseDuration(step[2:])
				<-time.After(pause)
			case '>':
				want := unhex(t, step[1:])
				got := make([]byte, len(want))
				if n, _ := io.ReadFull(wire.B, got); !bytes.Equal(got[:n], want) {
					t.Errorf("step %d: we sent % X, want % X", i+1, got[:n], want)
				}
			}
		}
		if rest, _ := io.ReadAll(wire.B); len(rest) > 0 {
			t.Errorf("we also sent % X", rest)
		}
		<-done
	})
	return counts, err
}

func checkOutcome(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want %q", err, want)
	}
}

func TestPCSends(t *testing.T) {
	full := strings.Repeat("x", MaxData)
	for name, c := range map[string]struct {
		data    string
		script  []string
		failure string
		retries int64
	}{
		"one block, after a banner": {data: "A", script: []string{"< 48 49 0D 0A 05 53", ">" + blockA, "< 06 20", "> 04", "< 06 04"}},
		"empty file":                {script: []string{"< 05 53", "> 04", "< 06 04"}},
		"silence after EOT":         {script: []string{"< 05 53", "> 04"}},
		"a prompt after EOT":        {script: []string{"< 05 53", "> 04", "< 52 3B 0D 0A"}},
		"NAK after EOT":             {script: []string{"< 05 53", "> 04", "< 15 20", "> 04", "< 06 04"}, retries: 1},
		"abort after EOT":           {script: []string{"< 05 53", "> 04", "< 10 04"}, failure: "aborted"},
		"abort, words and XON":      {script: []string{"< 05 53", "> 04", "< 10 04 4E 4F 0D 0A 11"}, failure: "aborted"},
		"words, then abort":         {script: []string{"< 05 53", "> 04", "< 4E 4F 0D 0A 10 04"}, failure: "aborted"},
		"abort twice":               {script: []string{"< 05 53", "> 04", "< 10 04 10 04"}, failure: "aborted"},
		"EOT among padded words":    {script: []string{"< 05 53", "> 04", "< 0D 0A 04 4E 4F 07 00 00"}, failure: "EOT in place of an ACK"},
		"EOT twice":                 {script: []string{"< 05 53", "> 04", "< 04 04"}, failure: "EOT in place of an ACK"},
		"a flipped ACK of EOT":      {script: []string{"< 05 53", "> 04", "< 26 04"}},
		"a late host":               {script: []string{"~ 19s", "< 05 53", "> 04", "< 06 04"}},
		"a host that never starts":  {script: []string{"< 42 55 53 59"}, failure: `last words were "BUSY"`},
		"the wrong direction":       {script: []string{"< 05 52", "> 10 04"}, failure: "the other way"},
		"NAK": {data: "A", script: []string{"< 05 53", ">" + blockA, "< 15 20", ">" + blockA, "< 06 20", "> 04"},
			retries: 1},
		"time-out": {data: "A", script: []string{"< 05 53", ">" + blockA, ">" + blockA, "< 06 20", "> 04"}, retries: 1},
		"ENQ again": {data: "A", script: []string{"< 05 53", ">" + blockA, "< 05 53", ">" + blockA, "< 06 20", "> 04"},
			retries: 1},
		"a stale ACK resends nothing": {data: full + "B", script: []string{
			"< 05 53", ">" + block(0x20, full), "< 06 20", ">" + block(0x21, "B"), "< 06 20", "~ 1s", "< 06 21", "> 04"}},
		"an ACK that a flipped bit made EOT": {data: "A", script: []string{"< 05 53", ">" + blockA, "< 04 20", ">" + blockA, "< 06 20", "> 04"},
			retries: 1},
		"EOT in place of ACK": {data: "A", script: []string{"< 05 53", ">" + blockA, "< 04"}, failure: "EOT in place of an ACK"},
		"abort":               {data: "A", script: []string{"< 05 53", ">" + blockA, "< 10 04"}, failure: "aborted"},
		"no answer": {data: "A", retries: 3, failure: "no answer in 4 tries",
			script: []string{"< 05 53", ">" + strings.Repeat(blockA, 4), "> 10 04"}},
		"always refused": {data: "A", retries: 3, failure: "try crc=ccitt", script: []string{
			"< 05 53", ">" + blockA, "< 15 20", ">" + blockA, "< 15 20", ">" + blockA, "< 15 20", ">" + blockA, "< 15 20", "> 10 04"}},
	} {
		t.Run(name, func(t *testing.T) {
			counts, err := converse(t, c.script, func(ctx context.Context, l *Line) error {
				if err := l.AwaitEnquiry(ctx, EnquireSend, nil); err != nil {
					return err
				}
				return l.SendAsPC(ctx, iotest.OneByteReader(strings.NewReader(c.data)))
			})
			checkOutcome(t, err, c.failure)
			if counts.Retries != c.retries || err == nil && counts.Bytes != int64(len(c.data)) {
				t.Errorf("counted %+v, want %d retries", counts, c.retries)
			}
		})
	}
}

func TestPCReceives(t *testing.T) {
	for name, c := range map[string]struct {
		script        []string
		want, failure string
		naks          int64
	}{
		"one block":              {want: "A", script: []string{"<" + blockA, "> 06 20", "< 04", "> 06 04"}},
		"empty file":             {script: []string{"< 04", "> 06 04"}},
		"EOT and a prompt":       {script: []string{"< 04 52 3B 0D 0A", "> 06 04"}},
		"ENQ again":              {want: "A", script: []string{"< 05 52", "> 06 79", "<" + blockA, "> 06 20", "< 04", "> 06 04"}},
		"a repeat is not stored": {want: "A", script: []string{"<" + blockA, "> 06 20", "<" + blockA, "> 06 20", "< 04", "> 06 04"}},
		"one NAK for a long burst": {want: "A", naks: 1, script: []string{
			"<" + badBlockA, "~ 50ms", "< 04 10 04 17", "~ 50ms", "< 10 04", "> 15 20", "<" + blockA, "> 06 20", "< 04", "> 06 04"}},
		"a late tail of a block is not EOT": {want: "A", naks: 2, script: []string{
			"< 02 20 01 41 17 39", "> 15 20", "< 04", "> 15 20", "<" + blockA, "> 06 20", "< 04", "> 06 04"}},
		"a byte inserted before a block is not EOT": {want: "A", naks: 1, script: []string{
			"< 04" + blockA, "> 15 20", "<" + blockA, "> 06 20", "< 04", "> 06 04"}},
		"EOT and a padded prompt": {script: []string{"< 04 0D 0A 7F 00 52 3B 11", "> 06 04"}},
		"the source's two EOTs":   {want: "A", script: []string{"<" + blockA, "> 06 20", "< 04 04"}},
		"two EOTs around words":   {want: "A", script: []string{"<" + blockA, "> 06 20", "< 04 52 3B 04 0D 0A"}},
		"EOT and the next ENQ":    {script: []string{"< 04 05 52", "> 06 04"}},
		"an abort in two halves is not EOT": {want: "A", naks: 5, failure: "damaged", script: []string{
			"<" + blockA, "> 06 20", "< 10", "> 15 21", "< 04", "> 15 21 15 21 15 21 15 21 10 04"}},
		"damage, then silence": {naks: 4, failure: "damaged, and then nothing came",
			script: []string{"< 02 20 01 C2 17 39 30", "> 15 20 15 20 15 20 15 20 10 04"}},
		"a damaged EOT": {naks: 1, script: []string{"< 44", "> 15 20", "< 04", "> 06 04"}},
		"a lost EOT":    {naks: 1, script: []string{"> 15 20", "< 04", "> 06 04"}},
		"a missing block": {want: "A", failure: "a block is missing",
			script: []string{"<" + blockA, "> 06 20", "<" + block(0x22, "C"), "> 10 04"}},
		"abort":   {want: "A", failure: "aborted", script: []string{"<" + blockA, "> 06 20", "< 10 04"}},
		"silence": {naks: 3, failure: "nothing came", script: []string{"> 15 20 15 20 15 20 10 04"}},
		"the other CRC": {naks: 2, failure: "passes with crc=ccitt", script: []string{
			"<" + blockACCIT, "> 15 20", "<" + blockACCIT, "> 15 20", "<" + blockACCIT, "> 10 04"}},
	} {
		t.Run(name, func(t *testing.T) {
			var got []byte
			counts, err := converse(t, append([]string{"< 05 52", "> 06 79"}, c.script...), func(ctx context.Context, l *Line) (err error) {
				if err := l.AwaitEnquiry(ctx, EnquireReceive, nil); err != nil {
					return err
				}
				receiver := l.ReceiveAsPC(ctx, UnknownSize)
				got, err = io.ReadAll(receiver)
				receiver.Finish(err)
				return err
			})
			checkOutcome(t, err, c.failure)
			if string(got) != c.want || counts.NAKsSent != c.naks {
				t.Errorf("got %q and %+v, want %q and %d NAKs", got, counts, c.want, c.naks)
			}
		})
	}
}

func TestWhatFollowsAnUnansweredEOTIsLeftForTheScript(t *testing.T) {
	for after, want := range map[string]string{"4F 4B 0D 0A 00 11": "OK", "05 53": "\x05S"} {
		_, err := converse(t, []string{">" + blockA, "< 06 20", "> 04", "<" + after}, func(ctx context.Context, l *Line) error {
			if err := l.SendAsPC(ctx, strings.NewReader("A")); err != nil {
				return err
			}
			return l.Expect(ctx, want, nil, time.Second)
		})
		checkOutcome(t, err, "")
	}
}

func TestALateSecondEOTHidesNoWords(t *testing.T) {
	_, err := converse(t, []string{"< 04 46 55 4C 4C 0D 0A"}, func(ctx context.Context, l *Line) error { return errors.New(l.LastWords(ctx)) })
	checkOutcome(t, err, "FULL")
}

func TestTheWordsAroundAnAbortAreKept(t *testing.T) {
	_, err := converse(t, []string{"> 04", "< 07 4E 4F 0D 0A 10 04 57 41 59 00 11"}, func(ctx context.Context, l *Line) error {
		err := l.SendAsPC(ctx, strings.NewReader(""))
		return fmt.Errorf("%w: %q", err, l.LastWords(ctx))
	})
	checkOutcome(t, err, `aborted the transfer: "NO WAY"`)
}

func TestHostRepeatsItsEnquiryAndWrapsTheSequence(t *testing.T) {
	full := strings.Repeat("\x04", MaxData)
	script := []string{"> 05 52", "> 05 52", "< 06 79"}
	for i := range 92 {
		seq := sequence(0x20 + i%90)
		script = append(script, ">"+block(seq, full), fmt.Sprintf("< 06 %02X", seq))
	}
	counts, err := converse(t, append(script, "> 04", "< 06 04"), func(ctx context.Context, l *Line) error {
		return l.SendAsHost(ctx, strings.NewReader(strings.Repeat(full, 92)))
	})
	if err != nil || counts.Blocks != 92 || counts.Timeouts != 1 {
		t.Errorf("%v, %+v", err, counts)
	}
}

func TestAFileThatCannotBeStoredIsNeverAcknowledged(t *testing.T) {
	script := []string{"> 05 53", "> 05 53", "< 0A" + blockA, "> 06 20", "< 04", "> 10 04"}
	_, err := converse(t, script, func(ctx context.Context, l *Line) error {
		receiver := l.ReceiveAsHost(ctx, UnknownSize)
		_, err := io.ReadAll(receiver)
		receiver.Finish(errors.New("disk full"))
		return err
	})
	checkOutcome(t, err, "")
}

func TestASourceThatFailsEndsInAbortNotEOT(t *testing.T) {
	_, err := converse(t, []string{"> 10 04"}, func(ctx context.Context, l *Line) error {
		return l.SendAsPC(ctx, io.MultiReader(strings.NewReader("A"), iotest.ErrReader(io.ErrUnexpectedEOF)))
	})
	checkOutcome(t, err, "unexpected EOF")
}

func TestALineThatTakesNoDataIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unread, into := io.Pipe()
		silent, never := io.Pipe()
		line := NewLine(struct {
			io.Reader
			io.Writer
			io.Closer
		}{silent, into, closers{unread, never}}, testSettings)
		checkOutcome(t, line.SendAsPC(t.Context(), strings.NewReader("A")), "has taken no data for 20s")
	})
}

type closers []io.Closer

func (cs closers) Close() error {
	for _, c := range cs {
		_ = c.Close()
	}
	return nil
}

// FuzzReceiver feeds a receiver anything at all. It must end, and pass on only what whole blocks held.
func FuzzReceiver(f *testing.F) {
	f.Add(unhex(f, blockA+block(0x21, "B")+"04"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		line := NewLine(struct {
			io.Reader
			io.Writer
			io.Closer
		}{bytes.NewReader(raw), io.Discard, closers{}}, testSettings)
		defer func() { _ = line.Close() }()
		receiver := line.ReceiveAsHost(t.Context(), UnknownSize)
		data := make([]byte, MaxData)
		for seq := firstSequence; ; seq = seq.next() {
			n, err := receiver.Read(data)
			if err != nil {
				return
			}
			if !bytes.Contains(raw, Printed.appendBlock(nil, seq, data[:n])) {
				t.Fatalf("% X was in no block", data[:n])
			}
		}
	})
}
