// Package linktest is the conformance suite that every transfer.Link must pass. It checks what
// the host stores, and plants what the host sends, since a round trip can hide damage.
package linktest

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"xfer/internal/base/meter"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

// Subject is a kind of link. The suite also heeds the Traits of its sessions.
type Subject struct {
	// New starts an empty host for one test, and stops it in t.Cleanup.
	New func(t *testing.T) Host
	// Wrap, if set, runs each test. synctest.Test puts it on a fake clock.
	Wrap func(t *testing.T, test func(*testing.T))
	// BlockSizes are the amounts of data in a full block, whose edges are tested. The default is 250.
	BlockSizes []int
	// Translate gives what the host stores for text sent in its PC code. It is needed where
	// Traits.HostTranslates is set.
	Translate func(pc []byte) []byte
	// GoodCommand is one that the host carries out and answers, if it takes commands.
	GoodCommand string
	// Deck gives the cards of a job that ends with a return code, if the host has jobs. The job's output must hold its first card.
	Deck func(rc int) []string

	// What the host cannot do. Where it cannot append or keep an empty file, the link must fail.
	NoAppend     bool
	NoEmptyFiles bool
	NoVerify     bool // the two ends do not compare the whole file
	NoNotFound   bool // a missing file looks like any other failure
	NoFormat     bool // the host chooses the format itself
	// Untyped means that the host does not record whether a file is text, nor its code page.
	Untyped bool
	// PadsFixed means that the host fills a short last F record of a binary file.
	PadsFixed bool
	// FixedOnly means that the host has no V records. The suite's files are then F, and its plain bytes F 1.
	FixedOnly bool
	// NotAtomic means that a failed upload may leave part of a file, which the error must then say.
	NotAtomic bool
}

// Host is a link with a back door to the host behind it. Names are as Link.Name spells them in Remote.
type Host struct {
	Link transfer.Link
	// Stored returns a file as the host keeps it, and whether there is one.
	Stored func(name string) (Stored, bool)
	// Plant puts a file on the host without using the link.
	Plant func(name string, file Stored)
}

// Stored is a file on the host.
type Stored struct {
	Format   record.Format
	Text     bool
	Codepage string // of a text file
	// Image is in Format, as package record defines it.
	Image []byte
}

// Records takes the image apart.
func (s Stored) Records() ([][]byte, error) {
	var records [][]byte
	for in := record.NewReader(bytes.NewReader(s.Image), s.Format); ; {
		data, err := in.Next()
		if errors.Is(err, io.EOF) {
			return records, nil
		} else if err != nil {
			return nil, err
		}
		records = append(records, slices.Clone(data))
	}
}

// File describes s under a name.
func (s Stored) File(name string) (transfer.File, error) {
	records, err := s.Records()
	return transfer.File{
		Name: name, Format: s.Format, Text: s.Text, Codepage: s.Codepage,
		Size: int64(len(s.Image)), Records: int64(len(records)),
	}, err
}

// Run runs the suite, each case as a subtest on a fresh host.
func Run(t *testing.T, subject Subject) {
	t.Helper()
	if subject.Wrap == nil {
		subject.Wrap = func(t *testing.T, test func(*testing.T)) { test(t) }
	}
	if len(subject.BlockSizes) == 0 {
		subject.BlockSizes = []int{250}
	}
	for _, c := range cases() {
		t.Run(c.name, func(t *testing.T) {
			subject.Wrap(t, func(t *testing.T) {
				r := &rig{T: t, Subject: subject, Host: subject.New(t)}
				defer r.logoff()
				r.traits = r.session().Traits()
				c.run(r)
			})
		})
	}
}

// rig is one case's host and session.
type rig struct {
	*testing.T
	Subject
	Host
	traits  transfer.Traits
	current transfer.Session
	logons  int
}

// session logs on, again if the last session is broken.
func (r *rig) session() transfer.Session {
	r.Helper()
	if r.current != nil && r.current.Broken() {
		r.logoff()
	}
	if r.current == nil {
		session, err := r.Link.Open(r.Context())
		if err != nil {
			r.Fatalf("Open: %v", err)
		}
		r.current = session
		r.logons++
	}
	return r.current
}

func (r *rig) logoff() {
	if r.current == nil {
		return
	}
	broken := r.current.Broken()
	if err := r.current.Close(); err != nil && !broken {
		r.Errorf("Close of a sound session: %v", err)
	}
	r.current = nil
}

func (r *rig) remote(spelled string) string {
	r.Helper()
	name, err := r.Link.Name(spelled)
	if err != nil {
		r.Fatalf("Name(%q): %v", spelled, err)
	}
	return name.Remote
}

func (r *rig) upload(spelled string, s Stored) transfer.Upload {
	r.Helper()
	file, err := s.File(r.remote(spelled))
	if err != nil {
		r.Fatal(err)
	}
	return transfer.Upload{File: file, Image: bytes.NewReader(s.Image), Unchanged: func() error { return nil }, Meter: new(meter.Meter)}
}

func (r *rig) put(up transfer.Upload) {
	r.Helper()
	receipt, err := r.session().Put(r.Context(), up)
	if err != nil {
		r.Fatalf("Put %s, %d bytes: %v", up.File.Name, up.File.Size, err)
	}
	r.checkReceipt(receipt, up.Meter, up.File)
}

func (r *rig) checkReceipt(receipt transfer.Receipt, m *meter.Meter, file transfer.File) {
	r.Helper()
	if receipt.Verified == r.NoVerify {
		r.Errorf("%s: Verified is %t", file.Name, receipt.Verified)
	}
	// Text and length words may travel in another form than the image's.
	if counts := m.Counts(); !file.Text && !file.Format.RDW && counts.Bytes != file.Size {
		r.Errorf("%s: the meter counted %d bytes of %d", file.Name, counts.Bytes, file.Size)
	} else if file.Size > 0 && counts.Blocks == 0 {
		r.Errorf("%s: the meter counted no block", file.Name)
	}
}

func (r *rig) download(spelled string, like Stored, store func(transfer.File, io.Reader) error) transfer.Download {
	return transfer.Download{Name: r.remote(spelled), Binary: !like.Text, Format: like.Format, Store: store, Meter: new(meter.Meter)}
}

// wantDownload fetches a file that should arrive as want.
func (r *rig) wantDownload(spelled string, want Stored) {
	r.Helper()
	var got Stored
	calls := 0
	down := r.download(spelled, want, func(file transfer.File, image io.Reader) (err error) {
		calls++
		got = Stored{Format: file.Format, Text: file.Text, Codepage: file.Codepage}
		got.Image, err = io.ReadAll(image)
		return err
	})
	receipt, err := r.session().Get(r.Context(), down)
	if err != nil || calls != 1 {
		r.Fatalf("Get %s, %d bytes: Store was called %d times; error %v", spelled, len(want.Image), calls, err)
	}
	if err := got.Format.Validate(); err != nil {
		r.Fatalf("Get %s: %v", spelled, err)
	}
	file, _ := got.File(down.Name)
	r.checkReceipt(receipt, down.Meter, file)
	if got.Text != want.Text || r.traits.Catalog && !r.describes(got, want) {
		r.Errorf("%s arrived as %+v, text %t in %q; want %+v, text %t in %q",
			spelled, got.Format, got.Text, got.Codepage, want.Format, want.Text, want.Codepage)
	}
	if want.Text && !r.traits.Catalog {
		// Such a link cannot know the format, and may drop the padding of F records.
		got, want = r.trimmed(got), r.trimmed(want)
	}
	r.compare(spelled+" as it arrived", got, want)
}

// describes reports whether a catalog has told all that its host knows of a file.
func (r *rig) describes(got, want Stored) bool {
	if r.Untyped {
		// CMS lists a V file's longest record, and not its limit.
		return got.Format.Recfm == want.Format.Recfm && (got.Format.Recfm == record.Variable || got.Format == want.Format)
	}
	return got.Format == want.Format && got.Codepage == want.Codepage
}

// wantStored checks that the host keeps what was sent.
func (r *rig) wantStored(spelled string, sent Stored) {
	r.Helper()
	got, exists := r.Stored(r.remote(spelled))
	if !exists {
		r.Fatalf("the host has no %s", spelled)
	}
	want := r.asStored(sent)
	if !r.NoFormat && (got.Format.Recfm != want.Format.Recfm || got.Format.Lrecl != want.Format.Lrecl) {
		r.Errorf("%s is stored as %s, want %s", spelled, got.Format, want.Format)
	}
	if r.NoFormat && want.Text {
		got, want = r.trimmed(got), r.trimmed(want)
	}
	if r.PadsFixed && want.Format.Recfm == record.Fixed {
		if extra := len(got.Image) - len(want.Image); extra > 0 && extra < want.Format.Lrecl {
			got.Image = got.Image[:len(want.Image)]
		}
	}
	r.compare(spelled+" on the host", got, want)
}

func (r *rig) plant(spelled string, s Stored) { r.Plant(r.remote(spelled), r.asStored(s)) }

func (r *rig) asStored(s Stored) Stored {
	if !s.Text || !r.traits.HostTranslates {
		return s
	}
	records := r.records(s)
	for i := range records {
		records[i] = r.Translate(records[i])
	}
	return Stored{Format: s.Format, Text: true, Image: image(s.Format, records)}
}

func (r *rig) compare(what string, got, want Stored) {
	r.Helper()
	gotRecords, wantRecords := r.records(got), r.records(want)
	if !want.Text && !want.Format.RDW {
		gotRecords, wantRecords = [][]byte{bytes.Join(gotRecords, nil)}, [][]byte{want.Image}
	}
	if len(gotRecords) != len(wantRecords) {
		r.Fatalf("%s has %d records, want %d", what, len(gotRecords), len(wantRecords))
	}
	for i, wanted := range wantRecords {
		if data := gotRecords[i]; !bytes.Equal(data, wanted) {
			at := 0
			for at < min(len(data), len(wanted)) && data[at] == wanted[at] {
				at++
			}
			r.Fatalf("%s, record %d: %d bytes, want %d; at offset %d it has [% .8X], want [% .8X]",
				what, i+1, len(data), len(wanted), at, data[at:], wanted[at:])
		}
	}
}

func (r *rig) records(s Stored) [][]byte {
	r.Helper()
	records, err := s.Records()
	if err != nil {
		r.Fatalf("a broken image: %v", err)
	}
	return records
}

func (r *rig) trimmed(s Stored) Stored {
	records := r.records(s)
	for i := range records {
		records[i] = bytes.TrimRight(records[i], string(r.encode(" ")))
	}
	s.Format = record.Format{Recfm: record.Variable, Lrecl: record.MaxLrecl, RDW: true}
	s.Image = image(s.Format, records)
	return s
}

// encode knows the blank and A to I, which every EBCDIC page places alike.
func (r *rig) encode(line string) []byte {
	data := []byte(line)
	if r.traits.HostTranslates {
		return data
	}
	for i, b := range data {
		if data[i] = 0x40; b != ' ' {
			data[i] = 0xC1 + b - 'A'
		}
	}
	return data
}

func (r *rig) text(recfm record.Recfm, lrecl int, lines ...string) Stored {
	if r.FixedOnly {
		recfm = record.Fixed
	}
	format := record.Format{Recfm: recfm, Lrecl: lrecl, RDW: recfm == record.Variable}
	var records [][]byte
	for _, line := range lines {
		for recfm == record.Fixed && len(line) < lrecl {
			line += " "
		}
		records = append(records, r.encode(line))
	}
	return Stored{Format: format, Text: true, Codepage: r.traits.Codepage, Image: image(format, records)}
}

func image(format record.Format, records [][]byte) []byte {
	if !format.RDW {
		return bytes.Join(records, nil)
	}
	var out []byte
	for _, data := range records {
		out = record.AppendRDW(out, data)
	}
	return out
}

func (r *rig) binary(data []byte) Stored {
	if r.FixedOnly {
		return Stored{Format: record.Format{Recfm: record.Fixed, Lrecl: 1}, Image: data}
	}
	return Stored{Format: record.Format{Recfm: record.Variable, Lrecl: 4096}, Image: data}
}

// noise does not compress, and differs for each size.
func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8), byte(size >> 16)}).Read(data)
	return data
}
