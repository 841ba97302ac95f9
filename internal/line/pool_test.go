package line

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/line/linesim"
	"xfer/internal/line/linetest"
	"xfer/test/testkit"
)

// fakePool has a port for each processor given. open says how opening a port goes; they count from 1.
func fakePool(open func(number int) error, processors ...int) *Pool {
	var ports []Port
	for i, processor := range processors {
		ports = append(ports, Port{Processor: processor, Number: i + 1, Endpoint: Endpoint{Scheme: Serial, Address: "COM", Baud: i + 1}})
	}
	pool := NewPool(ports)
	pool.dial = func(_ context.Context, e Endpoint) (io.ReadWriteCloser, error) {
		return linesim.New(linesim.Config{}).A, open(e.Baud)
	}
	return pool
}

func allOpen(int) error { return nil }

func take(t *testing.T, pool *Pool, processor, wantNumber int) *Lease {
	t.Helper()
	lease, err := pool.Take(t.Context(), processor)
	testkit.Must(t, err)
	if lease.Port.Number != wantNumber {
		t.Errorf("took port %d, want %d", lease.Port.Number, wantNumber)
	}
	return closeLater(t, lease)
}

func TestPoolKeepsToTheProcessorAndWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool, start := fakePool(allOpen, 1, 2, 2), time.Now()
		second := take(t, pool, 2, 2)
		take(t, pool, 2, 3)
		time.AfterFunc(1001*time.Millisecond, func() { _ = second.Close() })
		if take(t, pool, 2, 2); time.Since(start) != 1001*time.Millisecond {
			t.Errorf("the freed port came after %v", time.Since(start))
		}
		testkit.Must(t, second.Close()) // must not free the port under its new user
		take(t, pool, 0, 1)

		start = time.Now()
		_, err := pool.Take(t.Context(), 0)
		if wantError(t, err, fault.Failed, "none of the 3 ports", "in use"); time.Since(start) != DefaultPoolWait || !errors.Is(err, ErrBusy) {
			t.Errorf("%v after %v", err, time.Since(start))
		}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		_, err = pool.Take(ctx, 0)
		wantError(t, err, fault.Canceled, "canceled")
		_, err = pool.Take(t.Context(), 7)
		wantError(t, err, fault.Input, "processor 7")
	})
}

func TestPoolWaitsForABusyPortButNotForABrokenOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, tries := time.Now(), 0
		pool := fakePool(func(number int) error {
			if number == 1 {
				tries++
				return errors.New("unplugged")
			}
			if time.Since(start) < 3*time.Second {
				return ErrBusy
			}
			return nil
		}, 1, 2)
		_, err := pool.Take(t.Context(), 1)
		if wantError(t, err, fault.Failed, "unplugged"); time.Since(start) != 0 {
			t.Errorf("waited %v for a broken port", time.Since(start))
		}
		if take(t, pool, 0, 2); tries != 2 {
			t.Errorf("the broken port was tried %d times in two calls", tries)
		}
	})
}

func TestPoolNeverLendsAPortTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := fakePool(allOpen, 1, 1, 1)
		var users [4]atomic.Int32
		var crowd sync.WaitGroup
		for range 60 {
			crowd.Go(func() {
				lease, err := pool.Take(t.Context(), 0)
				if err != nil || users[lease.Port.Number].Add(1) != 1 {
					t.Errorf("%v, or the port has two users", err)
					return
				}
				time.Sleep(time.Second)
				users[lease.Port.Number].Add(-1)
				_ = lease.Close()
			})
		}
		crowd.Wait()
	})
}

func TestPoolsOfTwoProgramsShareRealPorts(t *testing.T) {
	a, b := linetest.PTYPair(t)
	var ports []Port
	for i, device := range []string{a + "-missing", a, b} {
		ports = append(ports, Port{Number: i + 1, Endpoint: endpoint(t, "serial:"+device)})
	}
	pass(t, take(t, NewPool(ports), 0, 2), take(t, NewPool(ports), 0, 3), "hello")
}
