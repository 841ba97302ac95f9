package tn3270

import (
	"slices"
	"sync"
	"unicode"
)

// maxTape is several times what a probe moves. A tape stops there.
const maxTape = 4 << 20

// EventKind says who sent an Event, and in which form it is.
type EventKind string

// The kinds.
const (
	HostTelnet EventKind = "telnet" // as on the wire
	HostRecord EventKind = "host"   // with any TN3270E header, and no telnet framing
	Answer     EventKind = "client" // with neither
)

// Event is one thing that crossed the connection.
type Event struct {
	Kind EventKind
	// Data is only the key's byte where a hidden field held input.
	Data []byte
	// Screen is the Dump on which a key was pressed.
	Screen string
}

// Tape keeps a connection's events, so that its host can be played again.
type Tape struct {
	mu       sync.Mutex
	events   []Event
	size     int
	terminal *Terminal
}

// record adds to the tape, if there is one. The caller holds mu.
func (t *Terminal) record(kind EventKind, data []byte) {
	if t.tape == nil {
		return
	}
	event := Event{Kind: kind, Data: slices.Clone(data)}
	if kind == Answer && len(data) > 0 && data[0] != aidStructured {
		if event.Screen = t.dump(); t.cells.holdsHiddenInput() {
			event.Data = event.Data[:1]
		}
	}
	t.tape.mu.Lock()
	defer t.tape.mu.Unlock()
	if t.tape.terminal, t.tape.size = t, t.tape.size+len(data)+len(event.Screen)+1; t.tape.size <= maxTape {
		t.tape.events = append(t.tape.events, event)
	}
}

// rewind forgets what led up to TLS, since a tape is played in the clear.
func (t *Tape) rewind() {
	if t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.events = nil
	}
}

// Events returns what has been taped, and the last screen. In the bytes, stars stand over each password,
// and as many of the letter cover over each of the names.
func (t *Tape) Events(cover rune, names ...string) (events []Event, lastScreen string) {
	t.mu.Lock()
	events, terminal := slices.Clone(t.events), t.terminal
	t.mu.Unlock()
	if terminal == nil {
		return nil, ""
	}
	terminal.mu.Lock()
	defer terminal.mu.Unlock()
	for i := range events {
		events[i].Data = slices.Clone(events[i].Data)
		for _, secret := range terminal.secrets {
			terminal.overwrite(events[i].Data, secret, '*')
		}
		for _, name := range names {
			terminal.overwrite(events[i].Data, name, cover)
		}
	}
	return events, terminal.dump()
}

// overwrite covers a word, in any letter case, in the host's code and in ASCII. Its length stays, since fields have theirs.
func (t *Terminal) overwrite(data []byte, word string, cover rune) {
	letters := []rune(word)
	hostCover, _ := t.glyphs.code(cover)
	for code, decode := range map[byte]func(byte) rune{
		hostCover: func(b byte) rune { return t.glyphs.runes[b] }, byte(cover): func(b byte) rune { return rune(b) },
	} {
		same := func(b byte, letter rune) bool { return unicode.ToUpper(decode(b)) == unicode.ToUpper(letter) }
		for at := 0; at+len(letters) <= len(data); at++ {
			if found := data[at:][:len(letters)]; slices.EqualFunc(found, letters, same) {
				copy(found, slices.Repeat([]byte{code}, len(found)))
			}
		}
	}
}
