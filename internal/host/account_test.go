package host

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/test/testkit"
)

var (
	fixed4   = record.Format{Recfm: record.Fixed, Lrecl: 4}
	words8   = record.Format{Recfm: record.Variable, Lrecl: 8, RDW: true}
	stream4  = record.Format{Recfm: record.Variable, Lrecl: 4}
	emp      = cms.Name{Name: "EMP", Type: "RPG", Mode: "A"}
	empText  = File{Name: emp, Format: fixed4, Text: true, Codepage: "838"}
	empBytes = File{Name: emp, Format: stream4}
)

func wantError(t testing.TB, err error, kind fault.Kind, text string) {
	t.Helper()
	if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v (%s), want a %s error with %q", err, fault.KindOf(err), kind, text)
	}
}

func openStore(t testing.TB, dir string) *Store {
	t.Helper()
	store, err := Open(dir, CheapHashes(), NoSync())
	testkit.Must(t, err)
	return store
}

func put(a *Account, info File, appendTo bool, image string) (File, error) {
	draft, err := a.Create(info, appendTo)
	if err != nil {
		return File{}, err
	}
	_, _ = io.WriteString(draft, image) // Commit repeats the error
	return draft.Commit(int64(len(image)), sha256.Sum256([]byte(image)))
}

func mustPut(t testing.TB, a *Account, info File, image string) File {
	t.Helper()
	stored, err := put(a, info, false, image)
	testkit.Must(t, err)
	return stored
}

func get(t testing.TB, a *Account, name cms.Name) string {
	t.Helper()
	reader, err := a.Open(name)
	testkit.Must(t, err)
	defer func() { _ = reader.Close() }()
	image, err := io.ReadAll(reader)
	testkit.Must(t, err)
	return string(image)
}

func described(records ...string) string {
	var image []byte
	for _, data := range records {
		image = record.AppendRDW(image, []byte(data))
	}
	return string(image)
}

func countDrafts(t testing.TB, s *Store) int {
	t.Helper()
	entries, err := os.ReadDir(s.path(draftsDir))
	testkit.Must(t, err)
	return len(entries)
}

func TestFileComesBackWithItsDescription(t *testing.T) {
	for _, c := range []struct {
		name    string
		info    File
		image   string
		records int64
	}{
		{"empty", empText, "", 0},
		{"F text", empText, "AAAABBBB", 2},
		{"F binary with a short end", File{Name: emp, Format: fixed4}, "AAAAB", 2},
		{"V with an empty record", File{Name: emp, Format: words8, Text: true}, described("A", "", "12345678"), 3},
		{"plain bytes past the buffer", empBytes, strings.Repeat("xyz", draftBuffer), 3 * draftBuffer / 4},
	} {
		t.Run(c.name, func(t *testing.T) {
			store, err := Open(t.TempDir())
			testkit.Must(t, err)
			stored := mustPut(t, store.Local(), c.info, c.image)
			want := c.info
			want.Size, want.Records, want.SHA256, want.Modified = int64(len(c.image)), c.records, sha256.Sum256([]byte(c.image)), stored.Modified
			reader, err := openStore(t, store.Dir()).Local().Open(emp)
			testkit.Must(t, err)
			defer func() { _ = reader.Close() }()
			if stored != want || reader.File != want || want.Modified.IsZero() {
				t.Errorf("stored %+v\nopened %+v\nwant   %+v", stored, reader.File, want)
			}
			testkit.Must(t, iotest.TestReader(reader, []byte(c.image)))
			if n := countDrafts(t, store); n != 0 {
				t.Errorf("%d draft files are left", n)
			}
		})
	}
}

func TestBadUploadLeavesTheOldFile(t *testing.T) {
	store := openStore(t, t.TempDir())
	account := store.Local()
	mustPut(t, account, empText, "OLD!")
	withWords := File{Name: emp, Format: words8}
	for _, c := range []struct {
		info          File
		arrived, sent string
		kind          fault.Kind
		want          string
	}{
		{empText, "AAAA", "AAAABBBB", fault.Failed, "4 bytes in place of 8"},
		{empText, "AAAA", "AAAB", fault.Failed, "SHA-256 differs"},
		{empText, "AAAAB", "", fault.Input, "record 2 has 1 of its 4 bytes"},
		{withWords, described("123456789"), "", fault.Input, "record 1 has 9 bytes"},
		{withWords, described("A") + "\x00\x03\x00\x00", "", fault.Input, "record 2: 00 03 00 00 is not a length word"},
		{withWords, described("A") + "\x00", "", fault.Input, "ends inside a length word"},
		{withWords, described("ABC")[:5], "", fault.Input, "ends 2 bytes before"},
	} {
		if c.sent == "" {
			c.sent = c.arrived
		}
		draft, err := account.Create(c.info, false)
		testkit.Must(t, err)
		_, _ = io.WriteString(draft, c.arrived)
		_, err = draft.Commit(int64(len(c.sent)), sha256.Sum256([]byte(c.sent)))
		wantError(t, err, c.kind, c.want)
		if _, err := draft.Commit(draft.Sum()); err == nil {
			t.Errorf("%s: a second Commit succeeded", c.want)
		}
		if got := get(t, account, emp); got != "OLD!" || countDrafts(t, store) != 0 {
			t.Errorf("%s: the file is %q, with %d draft files", c.want, got, countDrafts(t, store))
		}
	}
}

func TestAppend(t *testing.T) {
	account := openStore(t, t.TempDir()).Local()
	info := File{Name: emp, Format: words8, Text: true, Codepage: "838"}
	_, err := put(account, info, true, described("FIRST"))
	testkit.Must(t, err)
	info.Format.Lrecl = 20
	whole, err := put(account, info, true, described("A LONGER ONE", ""))
	testkit.Must(t, err)
	want := described("FIRST", "A LONGER ONE", "")
	if got := get(t, account, emp); got != want || whole.Records != 3 || whole.Format.Lrecl != 20 ||
		whole.SHA256 != sha256.Sum256([]byte(want)) {
		t.Errorf("got %q, %+v", got, whole)
	}
}

func TestAppendRefusesRecordsThatDoNotSuit(t *testing.T) {
	account := openStore(t, t.TempDir()).Local()
	binaryF := File{Name: emp, Format: fixed4}
	for _, c := range []struct {
		old, more   File
		image, want string
	}{
		{empText, binaryF, "AAAA", "--text"},
		{binaryF, empText, "AAAA", "--binary"},
		{empText, File{Name: emp, Format: fixed4, Text: true, Codepage: "037"}, "AAAA", "--codepage 838"},
		{binaryF, File{Name: emp, Format: record.Format{Recfm: record.Fixed, Lrecl: 2}}, "AAAA", "--recfm F --lrecl 4"},
		{binaryF, empBytes, "AAAA", "--recfm F"},
		{empBytes, File{Name: emp, Format: words8}, "AAAA", "--rdw"},
		{binaryF, binaryF, "AAAAB", "last record is short"},
	} {
		_ = account.Erase(emp)
		early, err := account.Create(c.more, true)
		testkit.Must(t, err)
		mustPut(t, account, c.old, c.image)
		_, err = account.Create(c.more, true)
		wantError(t, err, fault.Denied, c.want)
		_, err = early.Commit(early.Sum())
		wantError(t, err, fault.Denied, c.want)
		if got := get(t, account, emp); got != c.image {
			t.Errorf("%s: the file became %q", c.want, got)
		}
	}
}

func TestReaderKeepsItsSnapshot(t *testing.T) {
	account := openStore(t, t.TempDir()).Local()
	mustPut(t, account, empText, "OLD!")
	reader, err := account.Open(emp)
	testkit.Must(t, err)
	defer func() { _ = reader.Close() }()
	_, err = put(account, empText, true, "MORE")
	testkit.Must(t, err)
	testkit.Must(t, account.Erase(emp))
	testkit.Must(t, iotest.TestReader(reader, []byte("OLD!")))
	_, err = account.Open(emp)
	wantError(t, err, fault.NotFound, "EMP RPG A")
	wantError(t, account.Erase(emp), fault.NotFound, "EMP RPG A")
}

func TestList(t *testing.T) {
	store := openStore(t, t.TempDir())
	account := store.Local()
	for _, spelled := range []string{"pay.rpg", "EMP RPG B", "EMP.rpg", "EMP.txt"} {
		name, err := cms.Parse(spelled)
		testkit.Must(t, err)
		mustPut(t, account, File{Name: name, Format: stream4}, spelled)
	}
	testkit.Must(t, os.WriteFile(store.path(account.dir(), ".DS_Store"), nil, filePerm))
	pattern, err := cms.ParsePattern("*.rpg")
	testkit.Must(t, err)
	files, err := account.List(pattern)
	testkit.Must(t, err)
	var names []string
	for _, file := range files {
		names = append(names, file.Name.String())
	}
	if want := []string{"EMP RPG A", "EMP RPG B", "PAY RPG A"}; !slices.Equal(names, want) {
		t.Errorf("got %q, want %q", names, want)
	}
	testkit.Must(t, os.Truncate(store.path(account.pathOf(emp)), 100))
	files, err = account.List(cms.Pattern{})
	if wantError(t, err, fault.Failed, "EMP RPG A is damaged"); len(files) != 3 {
		t.Errorf("got %d good files beside the damaged one, want 3", len(files))
	}
}

func TestNoDamageGoesUnnoticed(t *testing.T) {
	store := openStore(t, t.TempDir())
	account := store.Local()
	mustPut(t, account, empText, "AAAABBBB")
	path := store.path(account.pathOf(emp))
	good, err := os.ReadFile(path)
	testkit.Must(t, err)
	variants := [][]byte{nil, good[:headerSize], good[:len(good)-1], append(bytes.Clone(good), 0)}
	for i := range good {
		bad := bytes.Clone(good)
		bad[i] ^= 1
		variants = append(variants, bad)
	}
	for i, bad := range variants {
		testkit.Must(t, os.WriteFile(path, bad, filePerm))
		reader, err := account.Open(emp)
		if err == nil {
			_, err = io.ReadFull(reader, make([]byte, 8))
			_ = reader.Close()
		}
		if !errors.Is(err, ErrDamaged) {
			t.Fatalf("variant %d: got %v", i, err)
		}
	}
	if _, err := put(account, empText, true, "MORE"); !errors.Is(err, ErrDamaged) {
		t.Errorf("an append to damaged bytes, which would give them a fresh checksum: %v", err)
	}
}

func TestNamesStayInsideTheAccount(t *testing.T) {
	store := openStore(t, t.TempDir())
	testkit.Must(t, store.AddUser(User{Name: "con"}, "secret"))
	account, err := store.Logon(t.Context(), "CON", "secret")
	testkit.Must(t, err)
	mustPut(t, store.Local(), empText, "MINE")
	_, err = account.Open(emp)
	wantError(t, err, fault.NotFound, "")
	for _, name := range []cms.Name{
		{}, {Name: "EMP", Type: "RPG", Mode: "../LOCAL/A"}, {Name: "..", Type: "X", Mode: "A"}, {Name: `..\X`, Type: "X", Mode: "A"},
		{Name: "emp", Type: "rpg", Mode: "a"}, {Name: "C:X", Type: "X", Mode: "A"},
		{Name: "EMP RPG", Type: "A"}, {Name: "A\x00", Type: "X", Mode: "A"},
	} {
		_, err := account.Open(name)
		wantError(t, err, fault.Input, "")
		_, err = account.Create(File{Name: name, Format: fixed4}, false)
		wantError(t, err, fault.Input, "")
		wantError(t, account.Erase(name), fault.Input, "")
	}

	mustPut(t, account, File{Name: cms.Name{Name: "NUL", Type: "TXT", Mode: "A"}, Format: fixed4}, "DATA")
	testkit.Must(t, filepath.WalkDir(store.Dir(), func(path string, entry fs.DirEntry, err error) error {
		if stem, _, _ := strings.Cut(entry.Name(), "."); stem == "CON" || stem == "NUL" {
			return fmt.Errorf("%s is a device on Windows", path)
		}
		return err
	}))
}

func TestLinkOutOfTheStoreIsNotFollowed(t *testing.T) {
	other := openStore(t, t.TempDir())
	mustPut(t, other.Local(), empText, "ELSE")
	store := openStore(t, t.TempDir())
	if err := os.Symlink(other.path(other.Local().pathOf(emp)), store.path(store.Local().pathOf(emp))); err != nil {
		t.Skip(err)
	}
	_, err := store.Local().Open(emp)
	wantError(t, err, fault.Failed, "escapes")
}

func BenchmarkStoreSmallFile(b *testing.B) {
	store, err := Open(b.TempDir())
	testkit.Must(b, err)
	image := strings.Repeat("CARD", 1000)
	for b.Loop() {
		mustPut(b, store.Local(), empText, image)
		testkit.Must(b, store.Record(Result{File: emp.String()}))
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "files/s")
}

func BenchmarkStoreLargeFile(b *testing.B) {
	store, err := Open(b.TempDir())
	testkit.Must(b, err)
	chunk := []byte(strings.Repeat(described(strings.Repeat("X", 76)), 800))
	const chunks = 1600
	b.SetBytes(int64(chunks * len(chunk)))
	for b.Loop() {
		draft, err := store.Local().Create(File{Name: emp, Format: record.Format{Recfm: record.Variable, Lrecl: 80, RDW: true}}, false)
		testkit.Must(b, err)
		for range chunks {
			_, _ = draft.Write(chunk)
		}
		_, err = draft.Commit(draft.Sum())
		testkit.Must(b, err)
	}
}
