package wire

import (
	"bytes"
	"encoding/hex"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"xfer/test/testkit"
)

func unhex(text string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return data
}

func TestDFTBytes(t *testing.T) {
	for want, got := range map[string][]byte{
		"88 0013 D04605 6306 00000001 C08061 0008 410D0A": Reply{Op: Get, Block: 1, Data: []byte("A\r\n")}.Append(nil),
		"88 0009 D04608 6904 2200":                        Reply{Op: Get, Code: EndOfFile}.Append(nil),
		"88 000B D04705 6306 00000102":                    Reply{Op: Insert, Block: 258}.Append(nil),
		"88 0005 D00009":                                  Reply{Op: Open}.Append(nil),
		"F3 0029 D00012 010601010403 0A0A0001000000000100 50055203F0 080627043FEF 0309 46543A44415441": Request{Op: Open,
			Upload: true, Size: 0x3FEF}.Append(nil),
		"F3 000A D04711 0105008000 000B D04704 C08061 0006 41": Request{Op: Insert,
			Data: []byte("A")}.Append(nil),
	} {
		if !bytes.Equal(got, unhex(want)) {
			t.Errorf("% X, want %s", got, want)
		}
	}
}

func TestCutOffFieldsDoNotParse(t *testing.T) {
	reply := Reply{Op: Get, Block: 7, Data: []byte("data")}.Append(nil)
	insert := Request{Op: Insert, Data: []byte("data")}.Append(nil)[13:]
	open := Request{Op: Open, Size: 999}.Append(nil)[3:]
	for _, c := range []struct {
		whole []byte
		parse func([]byte) error
	}{
		{reply, func(b []byte) error { _, err := ParseReply(b); return err }},
		{insert, func(b []byte) error { _, err := ParseRequest(b); return err }},
		{open, func(b []byte) error { _, err := ParseRequest(b); return err }},
	} {
		for n := range len(c.whole) + 1 {
			if err := c.parse(c.whole[:n]); (err == nil) != (n == len(c.whole)) {
				t.Errorf("%d bytes of % X: %v", n, c.whole, err)
			}
		}
	}
}

func TestCUTBytes(t *testing.T) {
	encoded, _ := new(Coder).Encode(nil, unhex("48690D0A00FF"), MaxUploadFrame)
	for data, want := range map[string]string{string(encoded): "4B 8189 7EC8895CD5D2C1F9", EndMark: "E5 8183 5CA9"} {
		if address, cells := (Answer{Key: Enter, Data: []byte(data)}).Fill(); address != 4 || !bytes.Equal(cells, unhex(want)) {
			t.Errorf("% X at %d, want %s", cells, address, want)
		}
	}
	if _, err := ParseAnswer(unhex("7D40C4 1140C2C1 82 4C 8189 7EC8895CD5D2C1F9")); err == nil {
		t.Error("a wrong checksum passed")
	}
	if _, err := new(Coder).Decode(nil, []byte{0xC1}); err == nil {
		t.Error("data with no selector passed")
	}
}

func TestCoderCarriesEveryByteAcrossFrames(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		data, limit := rapid.SliceOf(rapid.Byte()).Draw(t, "data"), rapid.IntRange(2, 40).Draw(t, "limit")
		for b := range 256 {
			data = append(data, byte(b))
		}
		var encoder, decoder Coder
		var got []byte
		for rest := data; len(rest) > 0; {
			frame, used := encoder.Encode(nil, rest, limit)
			var err error
			if got, err = decoder.Decode(got, frame); err != nil || used == 0 || len(frame) > limit || string(frame) == EndMark {
				t.Fatalf("frame % X: %v", frame, err)
			}
			rest = rest[used:]
		}
		if !bytes.Equal(got, data) {
			t.Fatalf("% X, want % X", got, data)
		}
	})
}

func TestMessages(t *testing.T) {
	for text, want := range map[string]Message{
		"TRANS03   File transfer complete$      ": {3, "TRANS03 File transfer complete"},
		"TRANS 99 - \x1b[2Jboom":                  {99, "TRANS 99 - [2Jboom"},
		"TRANS030 something else":                 {-1, "TRANS030 something else"},
		"no TRANS03 here":                         {-1, "no TRANS03 here"},
	} {
		if got := ParseMessage(text); got != want {
			t.Errorf("%q: %+v", text, got)
		}
	}
}

func TestInverseOfTheUsualTableCarriesThai(t *testing.T) {
	table := UsualTable()
	inverse, _ := table.Inverse()
	word := unhex("AB9EBCAB67CB")
	if inverse.Apply(word); !bytes.Equal(word, unhex("D3CFE4D3B7E9")) {
		t.Errorf("% X", word)
	}
}

func readLines(stream io.Reader, limit int) (lines []string, err error) {
	for in := NewLines(stream, limit); ; {
		line, ending, err := in.Next()
		if err != nil {
			return lines, err
		}
		lines = append(lines, string(line)+[]string{"\r\n", "+", "."}[ending])
	}
}

func TestLines(t *testing.T) {
	for stream, want := range map[string][]string{
		"ABCD\r\n\r\nA\x1aB\r\n\x1a": {"ABCD\r\n", "\r\n", "A\x1aB\r\n"},
		"ABCDE\r\nA\rB\n":            {"ABCD+", "E\r\n", "A\rB\n."},
		"ABCD\x1a":                   {"ABCD."},
		"\x1a":                       nil,
	} {
		if got, err := readLines(iotest.OneByteReader(strings.NewReader(stream)), 4); err != io.EOF || !slices.Equal(got, want) {
			t.Errorf("%q: %q, %v", stream, got, err)
		}
	}
	if got, err := readLines(io.MultiReader(strings.NewReader("A"), iotest.ErrReader(io.ErrUnexpectedEOF)), 4); err == io.EOF || got != nil {
		t.Errorf("a broken stream gave %q, %v", got, err)
	}
}

func FuzzLines(f *testing.F) {
	f.Add("ABCDE\r\n\r\r\nA\x1a", uint8(3))
	f.Fuzz(func(t *testing.T, stream string, limit uint8) {
		lines, _ := readLines(iotest.HalfReader(strings.NewReader(stream)), int(limit)+1)
		var joined string
		for _, line := range lines {
			if !strings.HasSuffix(line, "\r\n") {
				line = line[:len(line)-1]
			}
			joined += line
		}
		if want := strings.TrimSuffix(stream, "\x1a"); joined != want {
			t.Fatalf("%q, want %q", joined, want)
		}
	})
}

func FuzzDFT(f *testing.F) {
	f.Add(Reply{Op: Get, Block: 1, Data: []byte("A")}.Append(nil))
	f.Add(Request{Op: Open, Size: 4000}.Append(nil)[3:])
	f.Add(Request{Op: Insert, Data: []byte("TRANS03 done$")}.Append(nil)[13:])
	f.Fuzz(func(t *testing.T, data []byte) {
		if request, err := ParseRequest(data); err == nil && request.HasData && len(request.Data) != len(data)-8 {
			t.Fatalf("%d bytes of data in a field of %d", len(request.Data), len(data))
		}
		if reply, err := ParseReply(data); err == nil {
			if again, err := ParseReply(reply.Append(nil)); err != nil || again.Code != reply.Code || !bytes.Equal(again.Data, reply.Data) {
				t.Fatalf("%+v became %+v, %v", reply, again, err)
			}
		}
		if message := ParseMessage(string(data)); strings.ContainsAny(message.Text, "\x1b\r\n") {
			t.Fatalf("%q", message.Text)
		}
	})
}

func FuzzCUT(f *testing.F) {
	f.Add(unhex("C182 4B8189 7EC8895CD5D2C1F9"))
	f.Add(unhex("7D40C4 1140C2C1 82 4B8189 7EC8895CD5D2C1F9"))
	f.Fuzz(func(t *testing.T, data []byte) {
		frame, _ := ParseFrame(append(slices.Clone(data), make([]byte, ScreenSize)...))
		answer, _ := ParseAnswer(data)
		for _, encoded := range [][]byte{frame.Data, answer.Data, data} {
			if decoded, _ := new(Coder).Decode(nil, encoded); len(decoded) > len(encoded) {
				t.Fatalf("% X grew to % X", encoded, decoded)
			}
		}
		if len(frame.Data) > MaxDownloadFrame || len(answer.Data) > MaxUploadFrame {
			t.Fatal("a frame holds more than a screen")
		}
	})
}
