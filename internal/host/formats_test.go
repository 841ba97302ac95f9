package host

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/test/testkit"
)

// copyOfFormat1 gives a store as the first release wrote it. That folder must never change.
func copyOfFormat1(t *testing.T) string {
	dir := t.TempDir()
	testkit.Must(t, os.CopyFS(dir, os.DirFS("testdata/format1")))
	return dir
}

func TestFormat1StillOpens(t *testing.T) {
	store := openStore(t, copyOfFormat1(t))
	account, err := store.Logon(t.Context(), "alice", "sesame")
	testkit.Must(t, err)
	files, err := account.List(cms.Pattern{})
	testkit.Must(t, err)
	if len(files) != 1 || files[0].Format != words8 || !files[0].Text || files[0].Codepage != "838" ||
		files[0].Records != 2 || files[0].Modified.Year() != 2026 {
		t.Errorf("the files are %+v", files)
	}
	if got := get(t, account, emp); got != described("\xAB\x9E\xBC\xAB\x67\xCB", "") || !slices.Equal(account.Classes(), []int{1, 6}) {
		t.Errorf("the image is % X and the classes are %v", got, account.Classes())
	}
	if results, err := store.Results(ResultQuery{}); err != nil || len(results) != 1 ||
		results[0].NAKs != 2 || results[0].File != "EMP RPG A" {
		t.Errorf("the results are %+v, %v", results, err)
	}
}

func TestNewerFormatIsRefusedByName(t *testing.T) {
	logOn := func(s *Store) error { return logon(s, "alice", "sesame") }
	for name, c := range map[string]struct {
		content string
		use     func(*Store) error
	}{
		formatFile:   {"xfer host store 2\n", func(s *Store) error { _, err := Open(s.Dir()); return err }},
		usersFile:    {`{"version": 2, "users": {"other": "shape"}}`, logOn},
		throttleFile: {"xfer host brake 2\n", logOn},
		resultsFile: {
			`{"code": "other shape", "version": 2}`, func(s *Store) error { _, err := s.Results(ResultQuery{}); return err },
		},
		"files/LOCAL/A.EMP.RPG.xf": {"xfer host file 2\n", func(s *Store) error { _, err := s.Local().Open(emp); return err }},
	} {
		store := openStore(t, copyOfFormat1(t))
		testkit.Must(t, os.WriteFile(store.path(name), []byte(c.content), filePerm))
		wantError(t, c.use(store), fault.Input, "is in format 2")
	}
}

func TestDamagedUserTableIsNeverOverwritten(t *testing.T) {
	store := openStore(t, copyOfFormat1(t))
	good, err := os.ReadFile(store.path(usersFile))
	testkit.Must(t, err)
	for _, bad := range []string{
		"", string(good[:len(good)/2]),
		strings.Replace(string(good), `"home": "`, `"home": "../`, 1),
		strings.Replace(string(good), `"password"`, `"passwort"`, 1),
		strings.Replace(string(good), "m=12288", "m=4000000000", 1),
	} {
		testkit.Must(t, os.WriteFile(store.path(usersFile), []byte(bad), filePerm))
		for _, err := range []error{logon(store, "alice", "sesame"), store.AddUser(User{Name: "bob"}, "x")} {
			if !errors.Is(err, ErrDamaged) {
				t.Errorf("got %v for:\n%s", err, bad)
			}
		}
	}
}

func TestLongestDescriptionFitsTheHeader(t *testing.T) {
	_, err := encodeHeader(File{
		Name: cms.Name{Name: "12345678", Type: "12345678", Mode: "A"}, Format: record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl},
		Codepage: strings.Repeat("<", maxCodepage), Size: math.MaxInt64, Records: math.MaxInt64, Modified: time.Unix(1, 1).UTC(),
	})
	testkit.Must(t, err)
}

func TestResultsAreBoundedAndSurviveATornLine(t *testing.T) {
	store := openStore(t, t.TempDir())
	torn := append(bytes.Repeat([]byte{' '}, maxResultsSize-1500), `{"version":1,"us`...)
	testkit.Must(t, os.WriteFile(store.path(resultsFile), torn, filePerm))
	testkit.Must(t, os.WriteFile(store.path(oldResultsFile), []byte(`{"version":1,"user":"OLDEST"}`), filePerm))
	for i := range 4 {
		testkit.Must(t, store.Record(Result{User: []string{"ALICE", "BOB"}[i%2], Code: i, Message: strings.Repeat("ก", 5000)}))
	}
	codes := func(query ResultQuery) (codes []int) {
		results, err := store.Results(query)
		testkit.Must(t, err)
		for _, r := range results {
			if codes = append(codes, r.Code); r.Time.IsZero() || r.Message != strings.Repeat("ก", maxResultText/3)+"…" {
				t.Errorf("got %+v", r)
			}
		}
		return codes
	}
	if got := fmt.Sprint(codes(ResultQuery{}), codes(ResultQuery{User: "bob"}), codes(ResultQuery{Last: 1})); got != "[0 1 2 3] [1 3] [3]" {
		t.Errorf("got %s", got)
	}
}

func TestWaitForALockIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := openStore(t, t.TempDir())
		err := store.locked(t.Context(), resultsLock, func() error { return store.Record(Result{}) })
		wantError(t, err, fault.Busy, "locked for 5m")
	})
}

func FuzzHeader(f *testing.F) {
	paths, err := filepath.Glob("testdata/format1/files/*/*.xf")
	testkit.Must(f, err)
	seed, err := os.ReadFile(paths[0])
	testkit.Must(f, err)
	f.Add(seed[:headerBody])
	f.Fuzz(func(t *testing.T, start []byte) {
		_, _ = decodeHeader("raw", start)
		// With a good checksum, so that the fuzzer gets past it.
		body := append(bytes.Clone(start), bytes.Repeat([]byte{' '}, headerBody)...)[:headerBody]
		file, err := decodeHeader("checked", append(body, headerCheck(body)...))
		if err != nil {
			return
		}
		testkit.Must(t, file.validate())
		if again, err := encodeHeader(file); err == nil {
			if same, err := decodeHeader("again", again); err != nil || same.SHA256 != file.SHA256 ||
				same.Size != file.Size || same.Name != file.Name {
				t.Errorf("%+v came back as %+v, %v", file, same, err)
			}
		}
	})
}

func FuzzUsersAndResults(f *testing.F) {
	for _, name := range []string{usersFile, resultsFile} {
		seed, err := os.ReadFile("testdata/format1/" + name)
		testkit.Must(f, err)
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if results, _ := parseResults(nil, "results", data); len(results) > bytes.Count(data, []byte{'\n'})+1 {
			t.Errorf("%d results", len(results))
		}
		table, err := parseUsers("users", data)
		if err != nil {
			return
		}
		for _, user := range table.Users {
			if strings.ContainsAny(user.Home, `./\:`) || user.Home == LocalUser ||
				user.Password.cost.passes < 1 || user.Password.cost.memory > maxMemory {
				t.Errorf("accepted %+v", user)
			}
		}
	})
}

// FuzzStructure holds the streaming check to what record.Reader makes of the same image.
func FuzzStructure(f *testing.F) {
	f.Add([]byte(described("A", "", "12345678")), uint8(0), uint8(7), true)
	f.Add([]byte(described("ABC")[:6]), uint8(2), uint8(7), true)
	f.Add([]byte("AAAAB"), uint8(1), uint8(3), false)
	f.Fuzz(func(t *testing.T, image []byte, step, lrecl uint8, words bool) {
		format := record.Format{Recfm: record.Variable, Lrecl: int(lrecl) + 1, RDW: words}
		reader := record.NewReader(bytes.NewReader(image), format)
		var readErr, err error
		for readErr == nil {
			_, readErr = reader.Next()
		}
		s := structure{format: format}
		for chunk := range slices.Chunk(image, int(step)+1) {
			if err = s.scan(chunk); err != nil {
				break
			}
		}
		var records int64
		if err == nil {
			records, err = s.finish(false)
		}
		if (err == nil) != errors.Is(readErr, io.EOF) || err == nil && records != reader.Count() {
			t.Errorf("%d records and %v; record.Reader has %d and %v", records, err, reader.Count(), readErr)
		}
	})
}
