package codepage

import (
	"bytes"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"xfer/test/testkit"
)

// checkBulk holds the vector code to the portable code, and both to a conversion by single characters.
func checkBulk(fail func(string, ...any), from, to string, src []byte) {
	c := NewConverter(findBuiltIn(from), findBuiltIn(to), Rules{})
	portable := c.bulk
	portable.vectors = false
	for _, bulk := range []*Bulk{&c.bulk, &portable} {
		got, used := bulk.Append(nil, src)
		var want []byte
		for at := 0; at < used; {
			var size int
			if want, size, _ = c.step(want, src[at:used], true); size == 0 {
				fail("vectors %t, %s to %s: went past offset %d of % X", bulk.vectors, from, to, at, src)
			}
			at += size
		}
		if !bytes.Equal(got, want) || c.Counts != (Counts{}) {
			fail("vectors %t, %s to %s: % X\ngave % X\nwant % X", bulk.vectors, from, to, src, got, want)
		}
		// The portable code leaves a two-byte character to step where it is within a word of the end.
		if _, least := portable.Append(nil, src); used < least && len(src)-used > 8 {
			fail("%s to %s: stopped at %d, and the portable code at %d", from, to, used, least)
		}
	}
}

var bulkPages = []string{"838", "tis-620", "kaset-rw", "1025", "273"}

func TestBulkAgreesWithSingleCharacters(t *testing.T) {
	common := strings.Split("a|,|\n|        |ก|ู|เ|๛|น้ำ|ก|ู|เ|abcdefg", "|")
	odd := []string{"\x00", "é", "я", "€", "\u0E7F", "\xE0", "\xE0\xB8", "\xB9\x81", "\xC0\x80", "\xE0\xB9\xC1", "\xE0\xBA\x81"}
	testkit.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom(common), 20, 120).Draw(t, "text"), "")
		page, extra := rapid.SampledFrom(bulkPages).Draw(t, "page"), rapid.SampledFrom(odd).Draw(t, "odd")
		encoded, _, _ := NewConverter(UTF8(), findBuiltIn(page), Rules{Substitute: true}).Append(nil, []byte(text), true)
		for at := rapid.IntRange(0, 15).Draw(t, "at"); at <= len(text); at += 16 {
			checkBulk(t.Fatalf, "utf-8", page, []byte(text[:at]+extra+text[at:]))
			checkBulk(t.Fatalf, page, "utf-8", append(encoded[:min(at, len(encoded)):min(at, len(encoded))], extra...))
		}
		checkBulk(t.Fatalf, page, "838", encoded)
	})
}

func TestTwoCoresAgreeWithOne(t *testing.T) {
	bulk := NewConverter(UTF8(), findBuiltIn("838"), Rules{}).bulk
	bulk.vectors = false
	half := strings.Repeat("น้ำ a", 5000)
	for _, text := range []string{half + half, "ก" + half + half, half + "€" + half + half, half + half + "€" + half} {
		want, wantUsed := bulk.Append(nil, []byte(text))
		if got, used := bulk.AppendLong(nil, []byte(text)); used != wantUsed || !bytes.Equal(got, want) {
			t.Errorf("used %d, want %d, or the bytes differ", used, wantUsed)
		}
	}
}

func FuzzBulk(f *testing.F) {
	f.Add([]byte(strings.Repeat("น้ำ,water\n", 20)), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, choice uint8) {
		page := bulkPages[int(choice)%len(bulkPages)]
		checkBulk(t.Fatalf, "utf-8", page, data)
		checkBulk(t.Fatalf, page, "utf-8", data)
	})
}
