package window

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sort"
)

// maxEarly bounds the frames that wait behind a gap. A frame past it is dropped, and so sent again.
const maxEarly = 1 << 15

type segment struct {
	start int64
	data  []byte
}

// inbox is the receiving half.
type inbox struct {
	ready bytes.Buffer
	// consumed is the offset of ready. Announced is the last value of it that the peer was told.
	consumed, announced int64
	// ends are the offsets at which the frames in ready end.
	ends       []int64
	early      []segment // by start
	earlyBytes int

	latest  uint16 // the serial of the newest frame
	arrived uint32 // which of the 32 before it came
	untold  int    // frames since the last acknowledgement
}

func (in *inbox) end() int64 { return in.consumed + int64(in.ready.Len()) }

// accept takes a data frame, and returns how many were lost just before it.
func (in *inbox) accept(f frame) (missed int) {
	start, step := nearest(f.offset, in.consumed), int(int16(f.serial-in.latest))
	if step <= 0 || start+int64(len(f.payload)) > in.consumed+Size {
		return 0
	}
	if start <= in.end() {
		in.join(segment{start, f.payload})
		for len(in.early) > 0 && in.early[0].start <= in.end() {
			in.join(in.early[0])
			in.earlyBytes -= len(in.early[0].data)
			in.early[0], in.early = segment{}, in.early[1:]
		}
	} else if len(f.payload) > 0 {
		if len(in.early) >= maxEarly || in.earlyBytes > 2*Size {
			return 0
		}
		at := sort.Search(len(in.early), func(i int) bool { return in.early[i].start > start })
		in.early = slices.Insert(in.early, at, segment{start, bytes.Clone(f.payload)})
		in.earlyBytes += len(f.payload)
	}
	in.latest, in.arrived = f.serial, (in.arrived<<1|1)<<(step-1)
	in.untold += step
	return step - 1
}

func (in *inbox) join(s segment) {
	if have := in.end() - s.start; have < int64(len(s.data)) {
		in.ready.Write(s.data[have:])
		in.ends = append(in.ends, in.end())
	}
}

// read also returns the number of frames that it used up.
func (in *inbox) read(p []byte) (n, frames int) {
	n, _ = in.ready.Read(p)
	in.consumed += int64(n)
	for frames < len(in.ends) && in.ends[frames] <= in.consumed {
		frames++
	}
	in.ends = in.ends[frames:]
	return n, frames
}

func (in *inbox) acknowledgement() frame {
	in.untold, in.announced = 0, in.consumed
	return frame{kind: ack, offset: in.consumed, serial: in.latest, payload: binary.BigEndian.AppendUint32(nil, in.arrived)}
}
