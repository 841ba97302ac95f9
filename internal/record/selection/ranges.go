package selection

import (
	"math"
	"strconv"
	"strings"

	"xfer/internal/base/fault"
)

const (
	// ToEnd is the Last of a range such as 10-.
	ToEnd     = math.MaxInt64
	maxRanges = 500
)

// Range counts from 1, with both ends included.
type Range struct{ First, Last int64 }

// ParseRanges reads a list such as 1-5,7,20-. What names the flag in an error.
func ParseRanges(what, list string) ([]Range, error) {
	if list == "" {
		return nil, nil
	}
	pieces := strings.Split(list, ",")
	if len(pieces) > maxRanges {
		return nil, fault.Input.Errorf("%s has more than %d ranges", what, maxRanges)
	}
	ranges := make([]Range, len(pieces))
	for i, piece := range pieces {
		var ok bool
		if ranges[i], ok = parseRange(piece); !ok {
			return nil, fault.Input.Errorf("%s: %.40q is no range", what, piece).WithHint("write 7, 10-20 or 10-; positions count from 1")
		}
	}
	return ranges, nil
}

func parseRange(text string) (r Range, ok bool) {
	first, last, spans := strings.Cut(text, "-")
	r.First, r.Last = position(first), position(last)
	if !spans {
		r.Last = r.First
	} else if strings.TrimSpace(last) == "" {
		r.Last = ToEnd
	}
	return r, r.First >= 1 && r.First <= r.Last
}

// position is 0 for what is none.
func position(text string) int64 {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 62)
	if err != nil {
		return 0
	}
	return int64(n)
}

func (r Range) holds(n int64) bool { return r.First <= n && n <= r.Last }
