package host

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"xfer/internal/base/fault"
)

// The throttle is a leaky bucket for each user id: a wrong password adds GuessInterval to a debt that
// runs down in real time, and no password is judged while the debt has no room for another.
//
// It never looks at the users, and a good logon does not lower the debt, so it acts alike for ids
// that exist and ids that do not. Ids hash to the slots of a file of fixed size, so a flood of
// made-up ids can neither fill the disk nor push out an id that is being guessed at.
const (
	// FreeGuesses is how many wrong passwords in a row are answered at once.
	FreeGuesses = 5
	// GuessInterval is the pace of guessing after those.
	GuessInterval = time.Minute

	throttleFile    = "brake"
	throttleMagic   = "xfer host brake "
	throttleVersion = 1
	throttleHeader  = 32
	slotSize        = 8 // when the debt ends, in Unix milliseconds, high byte first
)

// admit fails with fault.Busy while id must wait. Otherwise it counts a guess that was wrong.
func (s *Store) admit(ctx context.Context, id string, wrong bool) error {
	var wait time.Duration
	err := s.changeDebt(ctx, id, func(debt time.Duration) time.Duration {
		if wait = debt - (FreeGuesses-1)*GuessInterval; wait <= 0 && wrong {
			return debt + GuessInterval
		}
		return debt
	})
	if err == nil && wait > 0 {
		return fault.Busy.Errorf("too many wrong passwords").WithHint("try again in %d s", (wait+time.Second-1)/time.Second)
	}
	return err
}

func (s *Store) releaseThrottle(id string) error {
	return s.changeDebt(context.Background(), id, func(time.Duration) time.Duration { return 0 })
}

func (s *Store) changeDebt(ctx context.Context, id string, change func(time.Duration) time.Duration) error {
	sum := sha256.Sum256([]byte(id))
	offset := throttleHeader + slotSize*int64(binary.BigEndian.Uint16(sum[:]))
	return s.locked(ctx, throttleLock, func() error {
		file, err := s.openThrottle()
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }()
		var slot [slotSize]byte
		if _, err := file.ReadAt(slot[:], offset); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		now := time.UnixMilli(time.Now().UnixMilli())
		end := time.UnixMilli(int64(binary.BigEndian.Uint64(slot[:])))
		// The upper bound keeps a clock that was set back from locking anyone out for long.
		debt := change(min(max(end.Sub(now), 0), FreeGuesses*GuessInterval))
		// No debt is stored as zero, not as the present, which such a clock would turn into a debt.
		if clear(slot[:]); debt > 0 {
			binary.BigEndian.PutUint64(slot[:], uint64(now.Add(debt).UnixMilli()))
		}
		// Written even when unchanged: where a guess could not be counted, none is judged.
		_, err = file.WriteAt(slot[:], offset)
		return err
	})
}

func (s *Store) openThrottle() (*os.File, error) {
	file, err := s.openFile(throttleFile, os.O_RDWR|os.O_CREATE)
	if err != nil {
		return nil, err
	}
	var header [throttleHeader]byte
	_, err = file.ReadAt(header[:], 0)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
	case header == [throttleHeader]byte{}: // new, or never reached the disk before a power cut
		_, err = file.WriteAt(fmt.Appendf(nil, "%s%d\n", throttleMagic, throttleVersion), 0)
	default:
		err = checkMagic(s.path(throttleFile), header[:], throttleMagic, throttleVersion)
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

// Throttled puts a logon that another host judges under the same throttle as the store's own.
func (s *Store) Throttled(ctx context.Context, id string, logon func() error) error {
	if err := s.admit(ctx, id, false); err != nil {
		return err
	}
	err := logon()
	if err != nil && fault.KindOf(err) == fault.Logon {
		// The refusal says more than a failure to count it could.
		_ = s.admit(context.WithoutCancel(ctx), id, true)
	}
	return err
}
