package trace

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestFormat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := New(&out)
		heading := "# xfer trace 1, " + time.Now().Format(time.RFC3339) + "; > is sent, < is received\n"
		log.Sent([]byte{0x05, 0x53}, "ENQ-%c", 'S')
		time.Sleep(1500 * time.Millisecond)
		log.Received(nil, "password")
		log.Notef("time-out %d", 1)
		want := heading + ">     0.000 ENQ-S | 05 53\n<     1.500 password\n#     1.500 time-out 1\n"
		if out.String() != want || log.Err() != nil {
			t.Errorf("got %v and\n%swant\n%s", log.Err(), &out, want)
		}
	})
}

func TestNilLogDiscards(t *testing.T) {
	var log *Log
	log.Sent([]byte{1}, "frame")
	log.Received([]byte{1}, "frame")
	log.Notef("note")
	if log.Err() != nil {
		t.Error(log.Err())
	}
}

var errFull = errors.New("disk full")

// smallDisk fails its second write only.
type smallDisk struct{ writes int }

func (d *smallDisk) Write(p []byte) (int, error) {
	if d.writes++; d.writes == 2 {
		return 0, errFull
	}
	return len(p), nil
}

func TestFirstErrorEndsTheTrace(t *testing.T) {
	disk := &smallDisk{}
	log := New(disk)
	log.Notef("lost")
	log.Notef("would follow a gap")
	if !errors.Is(log.Err(), errFull) || disk.writes != 2 {
		t.Errorf("%v after %d writes", log.Err(), disk.writes)
	}
}

func TestLinesOfGoroutinesStayWhole(t *testing.T) {
	var out strings.Builder
	log := New(&out)
	var writers sync.WaitGroup
	for range 8 {
		writers.Go(func() {
			for range 200 {
				log.Sent([]byte{6, 0x20}, "ACK")
			}
		})
	}
	writers.Wait()
	if n := strings.Count(out.String(), " ACK | 06 20\n"); n != 1600 {
		t.Errorf("%d whole lines, want 1600", n)
	}
}
