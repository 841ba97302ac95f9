package indfile

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/indfile/wire"
	"xfer/internal/irma/tn3270"
	"xfer/internal/line"
	"xfer/internal/line/expect"
)

// Bundle is the file of probe --report: what a probe saw in its first logon, in a form that a test can play again.
type Bundle struct {
	Version  int    `json:"version"`
	Findings Report `json:"findings"`
	// Options are those of the URL that shape the dialogue. User is the mask that stands for the user id.
	Options  string        `json:"options"`
	User     string        `json:"user"`
	Codepage string        `json:"codepage,omitempty"`
	Script   expect.Script `json:"script,omitzero"`
	// LogonFailure is the kind of error that ended the logon, if one did.
	LogonFailure fault.Kind `json:"logon_failure,omitempty"`
	Commands     []Typed    `json:"commands,omitempty"`
	Trace        []Traced   `json:"trace"`
	LastScreen   []string   `json:"last_screen"`
}

// Typed is a command that a session entered.
type Typed struct {
	Line string `json:"line"`
	// Direction is PUT or GET for a transfer, which moved Bytes in Blocks through a buffer of Buffer bytes.
	Direction string `json:"direction,omitempty"`
	Bytes     int64  `json:"bytes,omitempty"`
	Blocks    int64  `json:"blocks,omitempty"`
	Buffer    int    `json:"buffer,omitempty"`
	Failed    bool   `json:"failed,omitempty"`
}

// Traced is a tn3270.Event in a Bundle. Zeros counts the bytes of file content that are left off the end of Hex.
type Traced struct {
	From   tn3270.EventKind `json:"from"`
	Hex    string           `json:"hex"`
	Zeros  int              `json:"zeros,omitempty"`
	Screen []string         `json:"screen,omitempty"`
}

const (
	bundleVersion = 1
	userCover     = 'Q'
)

// noteTyped adds to the journal of a session that is being taped.
func (s *session) noteTyped(typed Typed) {
	if s.journal != nil {
		*s.journal = append(*s.journal, typed)
	}
}

// Bundle returns the report of a probe that ended with err, as JSON. Passwords, user ids and file contents are masked.
func (found Findings) Bundle(host Host, err error) ([]byte, error) {
	names := slices.DeleteFunc([]string{host.User, found.prefix}, func(name string) bool { return name == "" })
	e := host.Ports[0].Endpoint
	shape := line.Endpoint{Scheme: line.TN3270, System: e.System, Model: e.Model, Transfer: e.Transfer, Logon: e.Logon, Takeover: e.Takeover}
	_, options, _ := strings.Cut(shape.String(), "?")
	mask := func(text string) string {
		for _, name := range names {
			text = regexp.MustCompile("(?i)"+regexp.QuoteMeta(name)).ReplaceAllString(text, strings.Repeat(string(userCover), len(name)))
		}
		return text
	}
	b := Bundle{
		Version: bundleVersion, Findings: found.Report(host, err), Options: strings.ReplaceAll(options+"&", "retries=0&", "") + "timeout=10s",
		User: mask(host.User), Codepage: host.Codepage, Script: maskedScript(host.Script, mask), Commands: slices.Clone(found.journal),
	}
	b.Findings.Host, b.Findings.Config, b.Findings.Error = "", "", mask(b.Findings.Error)
	for i := range b.Findings.Trials {
		b.Findings.Trials[i].Error = mask(b.Findings.Trials[i].Error)
	}
	for i := range b.Commands {
		b.Commands[i].Line = mask(b.Commands[i].Line)
	}
	if !found.LoggedOn {
		b.LogonFailure = fault.KindOf(err)
	}
	events, last := found.tape.Events(userCover, names...)
	b.LastScreen = strings.Split(mask(last), "\n")
	var content contentMask
	for _, event := range events {
		traced := content.apply(event)
		if traced.Screen = nil; event.Screen != "" && !content.inFrame {
			traced.Screen = strings.Split(mask(event.Screen), "\n")
		}
		b.Trace = append(b.Trace, traced)
	}
	data, err := json.MarshalIndent(b, "", " ")
	if err != nil {
		return nil, fmt.Errorf("make the report: %w", err)
	}
	return append(data, '\n'), nil
}

// maskedScript keeps what a script waits for. Of what it types, which may be a password written out, only keys and placeholders stay.
func maskedScript(script expect.Script, mask func(string) string) expect.Script {
	literal := regexp.MustCompile(`%%|%...|\{\w+\}|.`)
	hide := func(text *string) *string {
		if text == nil {
			return nil
		}
		return new(literal.ReplaceAllStringFunc(*text, func(piece string) string {
			if len(piece) > 1 && strings.ContainsAny(piece[:1], "%{") {
				return piece
			}
			return "*"
		}))
	}
	for _, steps := range []*[]expect.Step{&script.BeforeLogon, &script.Logon, &script.AfterLogon, &script.Logoff} {
		*steps = slices.Clone(*steps)
		for i, step := range *steps {
			(*steps)[i].Send, (*steps)[i].Expect = hide(step.Send), mask(step.Expect)
		}
	}
	script.Cues = slices.Clone(script.Cues)
	for i, cue := range script.Cues {
		script.Cues[i].Send, script.Cues[i].When = hide(cue.Send), mask(cue.When)
	}
	return script
}

// contentMask takes a file's bytes out of the events of a tape, and leaves the protocol round them as it was.
type contentMask struct {
	inMessage, inFrame bool
}

var frameStart = []byte("\x11\x5D\x7F\x11\x40\x40")

func (c *contentMask) apply(event tn3270.Event) Traced {
	const structured, uploadHead, extendedHeader = 0x88, 17, 5
	data, zeros := event.Data, 0
	switch {
	case len(data) == 0, event.Kind == tn3270.HostTelnet:
	case event.Kind == tn3270.Answer && c.inFrame && data[0] != structured:
		data = data[:1]
	case event.Kind == tn3270.Answer:
		if reply, err := wire.ParseReply(data); err == nil && len(reply.Data) > 0 {
			data, zeros = data[:uploadHead], len(data)-uploadHead
		}
	default:
		// No command is 00, which starts TN3270E's header.
		head := 0
		if data[0] == 0 && len(data) > extendedHeader {
			head = extendedHeader
		}
		c.hostRecord(data[head:])
		if kept := len(strings.TrimRight(string(data), "\x00")); len(data)-kept > 16 {
			data, zeros = data[:kept], len(data)-kept
		}
	}
	return Traced{From: event.Kind, Hex: hex.EncodeToString(data), Zeros: zeros}
}

// hostRecord overwrites the data in a DFT record or a CUT frame.
func (c *contentMask) hostRecord(record []byte) {
	const download, request, dataAt, nulls, null = 0xC1, 0xC2, 5, 0x5C, 0xC1
	if c.inFrame = false; record[0] == 0xF3 || record[0] == 0x11 {
		for fields := record[1:]; len(fields) > 3; {
			size := min(max(cmp.Or(int(binary.BigEndian.Uint16(fields)), len(fields)), 3), len(fields))
			if r, err := wire.ParseRequest(fields[2:size]); err == nil && r.Op == wire.Open {
				c.inMessage = r.Message
			} else if err == nil && !c.inMessage {
				clear(r.Data)
			}
			fields = fields[size:]
		}
		return
	}
	cells, framed := strings.CutPrefix(string(record[min(2, len(record)):]), string(frameStart))
	if c.inFrame = framed && len(cells) > dataAt && (cells[0] == download || cells[0] == request); !c.inFrame || cells[0] != download {
		return
	}
	frame, err := wire.ParseFrame(append([]byte(cells), make([]byte, wire.ScreenSize)...)[:wire.ScreenSize])
	if err != nil || string(frame.Data) == wire.EndMark || len(frame.Data) == 0 {
		return
	}
	frame.Data = append([]byte{nulls}, slices.Repeat([]byte{null}, len(frame.Data)-1)...)
	copy(record[2+len(frameStart):], frame.Append(nil)[2+len(frameStart):][:dataAt+len(frame.Data)])
}
