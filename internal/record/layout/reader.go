package layout

import (
	"bytes"
	"errors"
	"fmt"

	"xfer/internal/record"
	"xfer/internal/record/field"
)

// Reader gives the values of one record after another, for one goroutine.
type Reader struct {
	*shape
	trimmed, varying, lenient bool
	// data is the record in hand, with blanks after its length.
	data, padded, buffer []byte
	length               int
	tally                tally
}

// NewReader reads records as c describes them.
func (l *Layout) NewReader(c Conversion) *Reader {
	return &Reader{
		shape: l.newShape(field.NewCodec(c.Host, c.Substitute)), padded: make([]byte, l.span()), buffer: []byte{},
		trimmed: c.Trimmed, varying: c.Format.Recfm != record.Fixed, lenient: c.Invalid == InvalidNull,
	}
}

// Take makes data the record in hand, unless its length contradicts the layout.
func (r *Reader) Take(data []byte) error {
	if r.data, r.length = data, len(data); len(data) < len(r.padded) {
		r.codec.Fill(r.padded[copy(r.padded, data):])
		r.data = r.padded
	}
	if err := r.read(r.data, nil, r.occurrencesHeld); err != nil {
		return err
	}
	// Past the last occurrence of a table, an F record holds whatever its program left there.
	leftOver := len(data) > r.size && len(r.codec.Trim(data[r.size:])) > 0 && (r.varying || len(r.codec.Trim(data)) > len(r.padded))
	if leftOver && r.hasTail() {
		return fmt.Errorf("it has %d bytes, but the layout describes %d; %s", len(data), r.size, fullTablesHint)
	} else if leftOver || len(data) < r.size && !r.trimmed && (!r.varying || r.lacksOccurrence()) {
		return fmt.Errorf("it has %d bytes, but the layout describes %d; check the copybook, --recfm and --lrecl", len(data), r.size)
	}
	return nil
}

func (r *Reader) occurrencesHeld(t *table) int {
	return min(t.Occurs, max(0, r.length-t.offset+r.shift(t.start)+t.size-1)/t.size)
}

// lacksOccurrence reports whether the record ends before an occurrence that its counter promises.
func (r *Reader) lacksOccurrence() bool {
	for _, t := range r.tables {
		if n := r.lengths[t.index]; n > 0 {
			last := t.firstField
			for r.fields[last].Offset < t.offset+(n-1)*t.size {
				last++
			}
			if r.offsetOf(r.fields[last]) >= r.length {
				return true
			}
		}
	}
	return false
}

// Value returns a field as UTF-8, until the next call. It is nil if the record has no such field, and an empty number if
// that has no value.
func (r *Reader) Value(f *Field) (value []byte, isNumber bool, err error) {
	present := len(f.guards) == 0 || r.holds(f.guards)
	if !present && !f.decides {
		return nil, false, nil
	}
	start := r.offsetOf(f)
	data := r.data[start:][:f.Size]
	switch held := r.length - start; {
	case held >= f.Size || f.Kind == field.Text || r.trimmed && f.CanBeBlank():
	case held <= 0 && !r.trimmed:
		return r.buffer[:0], f.IsNumber(), nil
	case !f.IsNumber():
		data = data[:held]
	case !r.trimmed && present:
		return nil, false, fmt.Errorf("the record has %d bytes, and so ends inside this number; the layout describes %d", r.length, r.size)
	}
	if r.buffer, err = r.codec.AppendValue(r.buffer[:0], &f.Type, data); err == nil {
		return r.buffer, f.IsNumber(), nil
	} else if !present {
		return nil, false, nil
	}
	return r.doubtful(f, data, err)
}

func (r *Reader) doubtful(f *Field, data []byte, err error) (value []byte, isNumber bool, _ error) {
	// A binary number past its picture is still a number, unless it is the FF of one that was never set.
	usable := errors.Is(err, field.PastPicture) && len(bytes.Trim(data, "\xFF")) > 0
	switch {
	case r.lenient && !usable:
		return r.buffer[:0], true, r.tally.absorb(f, leftEmpty)
	case !isDoubt(err) && f.IsNumber():
		return nil, false, fmt.Errorf("%w; --invalid null leaves such fields empty", err)
	}
	return r.buffer, !errors.Is(err, field.NoNumber), r.tally.absorb(f, err)
}
