package host_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/host"
	"xfer/internal/host/hosttest"
	"xfer/internal/record"
	"xfer/internal/record/selection"
	"xfer/test/testkit"
)

var thai, _ = codepage.Lookup("838")

// staff is a keyed file of a region, a key of 2, a name of 4 and a pay of 2, with the profile ALL.
type staff struct {
	*hosttest.Store
	t testing.TB
}

func newStaff(t testing.TB, lrecl, keyLength int, lines ...string) staff {
	s := staff{hosttest.New(t), t}
	s.must(s.SetUser(hosttest.User, host.UserChange{Classes: &[]int{1}}))
	s.must(s.AddKeyedFile(host.KeyedFile{Name: "staff", Lrecl: lrecl, KeyStart: 2, KeyLength: keyLength, Codepage: "838"}))
	s.profile(host.Profile{Name: "ALL"})
	s.must(s.upload("ALL", lines...))
	return s
}

func (s staff) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s staff) profile(p host.Profile) {
	p.File, p.Class = "STAFF", 1
	if p.Direction == "" {
		p.Direction = host.Both
	}
	s.must(s.AddProfile(p, "open"))
}

func (s staff) upload(profile string, lines ...string) error {
	return s.uploadFrom(profile, strings.NewReader(strings.Join(lines, "\n")))
}

func (s staff) uploadFrom(profile string, text io.Reader) error {
	grant, err := s.Account.UseProfile(s.t.Context(), profile, "open", host.Upload)
	if err != nil {
		return err
	}
	format := record.Format{Recfm: record.Variable, Lrecl: 500, RDW: true}
	draft, err := grant.Create(host.File{Format: format, Text: true, Codepage: "838"})
	if err != nil {
		return err
	}
	defer draft.Discard()
	if _, err = record.Pack(draft, text, record.Options{Text: true, Host: thai, Format: format}); err == nil {
		_, err = draft.Commit(draft.Sum())
	}
	return err
}

func (s staff) download(profile string, spec selection.Spec) (string, error) {
	grant, err := s.Account.UseProfile(s.t.Context(), profile, "open", host.Download)
	if err != nil {
		return "", err
	}
	image, err := grant.Open(s.t.Context(), spec)
	if err != nil {
		return "", err
	}
	defer func() { _ = image.Close() }()
	var text strings.Builder
	_, err = record.Unpack(&text, image, record.Options{Text: true, Host: thai, Format: image.File.Format, LineEnd: "\n"})
	return strings.ReplaceAll(text.String(), "\n", "|"), err
}

func (s staff) want(profile, want string) {
	s.t.Helper()
	if got, err := s.download(profile, selection.Spec{}); got != want || err != nil {
		s.t.Errorf("%s shows %q, %v; want %q", profile, got, err, want)
	}
}

func refused(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, w := range words {
		if fault.KindOf(err) != fault.Denied || !strings.Contains(err.Error(), w) {
			t.Errorf("got %v, want a refusal with %q", err, w)
		}
	}
}

func TestKeysAreInEBCDICOrder(t *testing.T) {
	newStaff(t, 9, 2, "AN11", "ANA1", "aNa1", "ANก1").want("ALL", " Nก1| Na1| NA1| N11|")
}

func TestAnUploadAppliesWholeOrNotAtAll(t *testing.T) {
	s := newStaff(t, 9, 2, "AN01ANN 10", "AS02BOB 20", "AN03CAT 30")
	err := s.upload("ALL", "UN01ANNE11", "AN02DUP", "UN09NONE", "D08", "XN01", "", "AN04TOO LONG", "AN", "AN05NEW", "AN05TWO")
	refused(t, err, "7 bad lines", `line 2: duplicate key "02"`, `line 3: missing key "09"`, "line 4: missing", `line 5: 'X' is no function`,
		"line 7: it has 11 bytes", "line 8: its key is blank", "line 10: duplicate")
	s.want("ALL", " N01ANN 10| S02BOB 20| N03CAT 30|")

	s.must(s.upload("ALL", " N01NOT 99", "DS02BOB 20", "D03", "AS03สมศรี3", "uN01ANNE", "AN00A"))
	s.want("ALL", " N00A| N01ANNE| S03สมศรี3|")
}

func TestAShortRecordMarkedDIsNotTakenForAKey(t *testing.T) {
	s := newStaff(t, 9, 4, "ANBOB", "ASNBOB", "ANAL", "ANEVA")
	refused(t, s.upload("ALL", "DNBOB"), `line 1: "NBOB" is one record's key, and the whole of another`)
	s.must(s.upload("ALL", "DNAL", "DEVA", "DNBOB x"))
	s.want("ALL", " SNBOB|")
}

func TestATabDoesNotPassForBlanksInANewKey(t *testing.T) {
	s := newStaff(t, 9, 4)
	refused(t, s.upload("ALL", "AN1\tANN"), "line 1: its key holds a tab")
	s.want("ALL", "")
}

func TestAnUploadWithNoMarkedLineSaysSo(t *testing.T) {
	s := newStaff(t, 9, 2, "AN01ANN")
	grant, err := s.Account.UseProfile(t.Context(), "ALL", "open", host.Upload)
	s.must(err)
	draft, err := grant.Create(host.File{Format: record.Format{Recfm: record.Fixed, Lrecl: 10}})
	s.must(err)
	defer draft.Discard()
	edited, _ := thai.Encode(" N01ANNE  ")
	_, err = draft.Write(edited)
	s.must(err)
	if _, err := draft.Commit(draft.Sum()); err != nil || !strings.Contains(draft.Outcome, "no line has A, U or D") {
		t.Errorf("%q, %v", draft.Outcome, err)
	}
}

func TestAProfileShowsAndTakesOnlyItsPart(t *testing.T) {
	s := newStaff(t, 9, 2, "AN01ANN 10", "AS02BOB 20", "AN03CAT 30")
	s.profile(host.Profile{Name: "NORTH", Where: `col(1) != "S"`, Columns: "4-7,3", WriteLimit: 3})
	s.profile(host.Profile{Name: "WHOLE", Where: `col(1) == "N"`})
	s.profile(host.Profile{Name: "READ", Direction: host.Download, Columns: "4-7", ReadLimit: 2})
	s.want("NORTH", " 01ANN| 03CAT|")

	refused(t, s.upload("NORTH", "U02EVE", "D02", "A02EVE"), `line 1: missing key "02"`, "line 2: missing", "line 3: duplicate")
	refused(t, s.upload("NORTH", "U01ANN 99"), "line 1: it has 8 bytes")
	refused(t, s.upload("NORTH", "A04", "A05", " 01", "A06", "A07"), "line 5: it is past the write limit")
	refused(t, s.upload("WHOLE", "US01ANN 10", "AS09"), "line 1: the record", "line 2: the record")
	s.must(s.upload("NORTH", "U01ANNE", "D03CAT", "A04DAN"))
	s.want("ALL", " N01ANNE10| S02BOB 20|  04DAN|")

	_, err := s.download("READ", selection.Spec{})
	refused(t, err, "read limit")
	for spec, want := range map[selection.Spec]string{{Records: "2-3"}: "02BOB|04DAN|", {Where: `col(3) == "A"`, Columns: "1-2"}: "01|"} {
		if got, err := s.download("READ", spec); got != want {
			t.Errorf("%+v: %q, %v", spec, got, err)
		}
	}
	for _, spec := range []selection.Spec{{Where: "num(8,9) > 15"}, {Columns: "8-9"}} {
		if got, err := s.download("READ", spec); err == nil {
			t.Errorf("%+v reaches the hidden pay: %q", spec, got)
		}
	}
	s.profile(host.Profile{Name: "BROKEN", Where: "num(4,7) > 0"})
	if _, err := s.download("BROKEN", selection.Spec{}); err == nil || strings.Contains(err.Error(), "ANNE") {
		t.Errorf("a selector that fails gives %v", err)
	}
}

func TestAProfileHeedsChangesAndThrottlesGuessing(t *testing.T) {
	s := newStaff(t, 9, 2, "AN01")
	grant, err := s.Account.UseProfile(t.Context(), "all", "open", host.Download)
	s.must(err)
	s.must(s.SetProfile("all", func(p *host.Profile) { p.Columns = "1" }, nil))
	if _, err := grant.Open(t.Context(), selection.Spec{}); fault.KindOf(err) != fault.Busy {
		t.Errorf("an old grant gives %v", err)
	}
	if s.RemoveKeyedFile("staff", true) == nil {
		t.Error("a file went from under its profile")
	}
	s.must(s.SetUser(hosttest.User, host.UserChange{Classes: &[]int{2}}))
	for range host.FreeGuesses {
		refused(t, s.upload("ALL"), "not of your class")
	}
	if err := s.upload("ALL"); fault.KindOf(err) != fault.Busy {
		t.Errorf("one more guess gives %v", err)
	}
	if s.must(s.RemoveProfile("all")); s.RemoveKeyedFile("staff", false) == nil {
		t.Error("records were erased unasked")
	}
	s.must(s.RemoveKeyedFile("staff", true))
}

func TestChangesAgreeWithAMap(t *testing.T) {
	s, model := newStaff(t, 9, 2), map[string]string{}
	testkit.Check(t, func(t *rapid.T) {
		lines := rapid.SliceOfN(rapid.StringMatching(`[AAUD]N0[0-4][A-Z]{3}`), 0, 3).Draw(t, "lines")
		next, good := maps.Clone(model), true
		for _, line := range lines {
			_, exists := next[line[2:4]]
			if good, next[line[2:4]] = good && exists != (line[0] == 'A'), " "+line[1:]+"|"; line[0] == 'D' {
				delete(next, line[2:4])
			}
		}
		if err := s.upload("ALL", lines...); (err == nil) != good {
			t.Fatalf("the upload gave %v", err)
		} else if good {
			model = next
		}
		if got, err := s.download("ALL", selection.Spec{}); got != strings.Join(slices.Sorted(maps.Values(model)), "") {
			t.Fatalf("the file is %q, %v; want %v", got, err, model)
		}
	})
}

func TestUploadsAtOnceLoseNothing(t *testing.T) {
	s := newStaff(t, 9, 2)
	var uploads sync.WaitGroup
	failures := make([]error, 20)
	for i := range failures {
		// Each pair wants one key, so one of the two must fail whole.
		uploads.Go(func() { failures[i] = s.upload("ALL", fmt.Sprintf("AN%02d", i), fmt.Sprintf("ANP%d", i/2)) })
	}
	uploads.Wait()
	got, _ := s.download("ALL", selection.Spec{})
	for i, err := range failures {
		if (err == nil) == (failures[i^1] == nil) || (err == nil) != strings.Contains(got, fmt.Sprintf("N%02d|", i)) {
			t.Errorf("upload %d gave %v, and the file is %q", i, err, got)
		}
	}
}

// BenchmarkKeyedUpdates changes a tenth of a file of 350-byte records in one upload.
func BenchmarkKeyedUpdates(b *testing.B) {
	lines := func(function string, count, step int) io.Reader {
		var text bytes.Buffer
		for i := range count {
			fmt.Fprintf(&text, "%sN%07d%s\n", function, i*7919%count*step, strings.Repeat(function, 342))
		}
		return &text
	}
	for _, records := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(records), func(b *testing.B) {
			s := newStaff(b, 350, 7)
			s.must(s.uploadFrom("ALL", lines("A", records, 1)))
			synced, err := host.Open(s.Dir())
			s.must(err)
			s.Account = synced.Local()
			for b.Loop() {
				s.must(s.uploadFrom("ALL", lines("U", records/10, 10)))
			}
		})
	}
}
