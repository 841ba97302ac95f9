package linktest

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"xfer/internal/base/fault"
	"xfer/internal/record"
	"xfer/internal/transfer"
)

type testCase struct {
	name string
	run  func(*rig)
}

func cases() []testCase {
	return []testCase{
		{"Traits", traits},
		{"Names", names},
		{"EmptyFile", emptyFile},
		{"BlockEdges", blockEdges},
		{"SequenceWrap", sequenceWrap},
		{"All256Bytes", all256Bytes},
		{"FixedText", fixedText},
		{"VariableText", variableText},
		{"FixedBinary", fixedBinary},
		{"RDW", lengthWords},
		{"Replace", replace},
		{"Append", appendRecords},
		{"MissingFile", missingFile},
		{"List", list},
		{"Remove", remove},
		{"Rename", rename},
		{"Command", command},
		{"Jobs", jobs},
		{"ChangedSource", changedSource},
		{"UnreadableSource", unreadableSource},
		{"ShortSource", shortSource},
		{"FailingStore", failingStore},
		{"CancelOpen", cancelOpen},
		{"CancelUpload", cancelUpload},
		{"CancelDownload", cancelDownload},
		{"SeveralFilesInOneLogon", severalFiles},
	}
}

var errInjected = errors.New("injected by linktest")

// bothWays sends one file and fetches another, so that neither direction can make up for the other.
func (r *rig) bothWays(s Stored) {
	r.Helper()
	r.put(r.upload("UP.dat", s))
	r.wantStored("UP.dat", s)
	r.plant("DOWN.dat", s)
	r.wantDownload("DOWN.dat", s)
}

// long is a file of many blocks.
func (r *rig) long() Stored { return r.binary(noise(max(slices.Max(r.BlockSizes)*4, 300_000))) }

// traits checks that the link rules out nothing before the logon that its session can do.
func traits(r *rig) {
	before, after := r.Link.Traits(), r.traits
	if after.KeepsRecords && !before.KeepsRecords || after.Profiles && !before.Profiles || before.NoAppend && !after.NoAppend ||
		after.Housekeeping && !before.Housekeeping || after.Commands && !before.Commands || after.Jobs && !before.Jobs ||
		after.Catalog != before.Catalog || after.HostTranslates != before.HostTranslates || after.Variable != before.Variable ||
		after.Codepage != before.Codepage && !slices.Contains(before.OtherCodepages, after.Codepage) {
		r.Errorf("the link expects %+v, and its session has %+v", before, after)
	}
}

func names(r *rig) {
	name, err := r.Link.Name("EMP.rpg")
	if err != nil || name.Remote == "" || name.Local == "" || strings.ContainsAny(name.Local, `/\`) {
		r.Fatalf("Name(EMP.rpg) = %+v, %v", name, err)
	}
	if again := r.remote(name.Remote); again != name.Remote {
		r.Errorf("the host's spelling %q is read as %q", name.Remote, again)
	}
	for _, bad := range []string{"", "A.rpg\rERASE B", "A\n.rpg", "A\x1b.rpg", strings.Repeat("A", 5000) + ".rpg"} {
		if name, err := r.Link.Name(bad); err == nil || fault.KindOf(err) != fault.Input {
			r.Errorf("Name(%.30q) = %.30q, %v; want an input error", bad, name.Remote, err)
		}
	}
}

func emptyFile(r *rig) {
	if r.NoEmptyFiles {
		if _, err := r.session().Put(r.Context(), r.upload("UP.dat", r.binary(nil))); err == nil {
			r.Error("an empty file was reported as stored")
		}
		return
	}
	r.bothWays(r.binary(nil))
	r.bothWays(r.text(record.Fixed, 80))
}

func blockEdges(r *rig) {
	r.bothWays(r.binary(noise(1)))
	for _, block := range r.BlockSizes {
		for _, size := range []int{block - 1, block, block + 1, 2*block - 1, 2 * block, 2*block + 1} {
			r.bothWays(r.binary(noise(size)))
		}
	}
}

// sequenceWrap passes the wrap of a counter of 64, 90 or 256 values, and ends on and after one.
func sequenceWrap(r *rig) {
	for _, blocks := range []int{90, 91, 260} {
		r.bothWays(r.binary(noise(blocks * slices.Min(r.BlockSizes))))
	}
}

func all256Bytes(r *rig) {
	var data []byte
	for b := range 256 {
		data = append(data, byte(b))
	}
	// Each of these means something to some protocol on the way.
	for _, b := range []byte{0x00, 0x02, 0x04, 0x10, 0x11, 0x13, 0x17, 0xFF} {
		data = append(data, bytes.Repeat([]byte{b}, 260)...)
	}
	r.bothWays(r.binary(append(data, "\xFF\xEF\x10\x04\r\x00\r\n\x1A"...)))
}

func fixedText(r *rig) {
	r.bothWays(r.text(record.Fixed, 80, "A", "", " B", strings.Repeat("I", 80), ""))
	r.bothWays(r.text(record.Fixed, 133, strings.Repeat("C", 133), "D"))
}

func variableText(r *rig) {
	r.bothWays(r.text(record.Variable, 600, "A", " BB", strings.Repeat("C", 600), "D E"))
}

func fixedBinary(r *rig) {
	format := record.Format{Recfm: record.Fixed, Lrecl: 80}
	r.bothWays(Stored{Format: format, Image: noise(240)})
	short := Stored{Format: format, Image: noise(249)}
	r.put(r.upload("SHORT.dat", short))
	r.wantStored("SHORT.dat", short)
}

func lengthWords(r *rig) {
	if !r.Link.Traits().KeepsRecords {
		r.Skip("the link does not carry the boundaries of binary records")
	}
	format := record.Format{Recfm: record.Variable, Lrecl: cmp.Or(r.traits.Variable.Most, record.MaxLrecl), RDW: true}
	records := [][]byte{{0xC1}, {0xC2, 0xC2}, {0x0D, 0x0A, 0x1A}, noise(format.Lrecl), {0x40}}
	file := Stored{Format: format, Image: image(format, records)}
	if r.traits.KeepsRecords && !r.FixedOnly {
		r.bothWays(file)
	} else if _, err := r.session().Put(r.Context(), r.upload("UP.dat", file)); fault.KindOf(err) != fault.Input {
		r.Errorf("records went to a host that cannot keep them apart: %v", err)
	}
}

func replace(r *rig) {
	r.plant("UP.dat", r.binary(noise(5000)))
	shorter := r.text(record.Fixed, 80, "A")
	r.put(r.upload("UP.dat", shorter))
	r.wantStored("UP.dat", shorter)
}

func appendRecords(r *rig) {
	for _, recfm := range []record.Recfm{record.Fixed, record.Variable} {
		old := r.text(recfm, 80, "A", "B")
		r.plant("LOG.dat", old)
		up := r.upload("LOG.dat", r.text(recfm, 80, "C"))
		up.Append = true
		if r.NoAppend {
			if _, err := r.session().Put(r.Context(), up); err == nil {
				r.Error("an append was reported as done")
			}
			r.wantStored("LOG.dat", old)
			return
		}
		r.put(up)
		r.wantStored("LOG.dat", r.text(recfm, 80, "A", "B", "C"))
	}
	first := r.text(record.Fixed, 80, "D")
	up := r.upload("NEW.dat", first)
	up.Append = true
	r.put(up)
	r.wantStored("NEW.dat", first)
}

func missingFile(r *rig) {
	_, err := r.session().Get(r.Context(), r.download("NONE.dat", r.binary(nil), func(_ transfer.File, image io.Reader) error {
		_, err := io.Copy(io.Discard, image)
		if err == nil {
			r.Error("Store was given a whole file")
		}
		return err
	}))
	if err == nil || !r.NoNotFound && fault.KindOf(err) != fault.NotFound {
		r.Errorf("Get of a missing file: %v, of kind %s", err, fault.KindOf(err))
	}
	r.bothWays(r.binary(noise(10)))
}

func list(r *rig) {
	if !r.traits.Catalog {
		r.Skip("the host has no catalog")
	}
	if files, err := r.session().List(r.Context(), ""); err != nil || len(files) > 0 {
		r.Fatalf("List of an empty host = %v, %v", files, err)
	}
	member := r.text(record.Fixed, 80, "A", "B")
	r.plant("EMP.rpg", member)
	r.plant("PAY.rpg", member)
	r.plant("PAY.dat", r.binary(noise(10)))
	for pattern, spelled := range map[string][]string{
		"":        {"EMP.rpg", "PAY.dat", "PAY.rpg"},
		"*.rpg":   {"EMP.rpg", "PAY.rpg"},
		"P?Y.*":   {"PAY.dat", "PAY.rpg"},
		"EMP.rpg": {"EMP.rpg"},
		"Z*.*":    {},
	} {
		files, err := r.session().List(r.Context(), pattern)
		if err != nil {
			r.Fatalf("List(%q): %v", pattern, err)
		}
		var got, want []string
		for _, file := range files {
			got = append(got, file.Name)
			full := file.Format == member.Format && file.Size == 160 && file.Records == 2 && file.Text
			if file.Name == r.remote("EMP.rpg") && !full && (!r.Untyped || !file.Untyped()) {
				r.Errorf("List(%q) describes two F 80 text records as %+v", pattern, file)
			}
		}
		for _, name := range spelled {
			want = append(want, r.remote(name))
		}
		if slices.Sort(got); !slices.Equal(got, want) {
			r.Errorf("List(%q) = %q, want %q", pattern, got, want)
		}
	}
}

// failedUpload spoils an upload over an old file, which must survive it, as must the link.
func (r *rig) failedUpload(ctx context.Context, spoil func(*transfer.Upload)) error {
	r.Helper()
	old := r.binary(noise(700))
	r.plant("OLD.dat", old)
	up := r.upload("OLD.dat", r.long())
	spoil(&up)
	_, err := r.session().Put(ctx, up)
	if err == nil {
		r.Fatal("Put reported success")
	}
	// Another transfer first, so that the host has dealt with the failed one.
	r.bothWays(r.binary(noise(10)))
	if !r.NotAtomic || !fault.IsUncertain(err) {
		r.wantStored("OLD.dat", old)
	}
	return err
}

func changedSource(r *rig) {
	err := r.failedUpload(r.Context(), func(up *transfer.Upload) {
		source := &watchedImage{image: up.Image, at: up.File.Size - 1, reached: func() error { return nil }}
		up.Image = source
		// The source changes just as its last byte is read, so an earlier check misses it.
		up.Unchanged = func() error {
			if source.passed.Load() {
				return errInjected
			}
			return nil
		}
	})
	if !errors.Is(err, errInjected) {
		r.Errorf("the error does not wrap that of Unchanged: %v", err)
	}
}

func unreadableSource(r *rig) {
	err := r.failedUpload(r.Context(), func(up *transfer.Upload) {
		up.Image = &watchedImage{image: up.Image, at: up.File.Size / 2, reached: func() error { return errInjected }}
	})
	if !errors.Is(err, errInjected) {
		r.Errorf("the error does not wrap that of the image: %v", err)
	}
}

func shortSource(r *rig) {
	_ = r.failedUpload(r.Context(), func(up *transfer.Upload) {
		up.Image = io.NewSectionReader(up.Image, 0, up.File.Size-1)
	})
}

func cancelUpload(r *rig) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	err := r.failedUpload(ctx, func(up *transfer.Upload) {
		up.Image = &watchedImage{image: up.Image, at: up.File.Size / 2, reached: func() error { cancel(); return nil }}
	})
	if fault.KindOf(err) != fault.Canceled {
		r.Errorf("a cancelled Put: %v, of kind %s", err, fault.KindOf(err))
	}
}

func failingStore(r *rig) {
	file := r.long()
	r.plant("DOWN.dat", file)
	for _, after := range []int{0, 1000, len(file.Image) + 1} {
		_, err := r.session().Get(r.Context(), r.download("DOWN.dat", file, func(_ transfer.File, image io.Reader) error {
			_, _ = io.CopyN(io.Discard, image, int64(after))
			return errInjected
		}))
		if !errors.Is(err, errInjected) {
			r.Errorf("Store failed after %d bytes, and Get returned %v", after, err)
		}
	}
	r.wantDownload("DOWN.dat", file)
}

func cancelOpen(r *rig) {
	r.logoff()
	ctx, cancel := context.WithCancel(r.Context())
	cancel()
	session, err := r.Link.Open(ctx)
	if err == nil {
		_ = session.Close()
	}
	if fault.KindOf(err) != fault.Canceled {
		r.Errorf("a cancelled Open returned %v", err)
	}
	r.bothWays(r.binary(noise(10)))
}

func cancelDownload(r *rig) {
	file := r.long()
	r.plant("DOWN.dat", file)
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	_, err := r.session().Get(ctx, r.download("DOWN.dat", file, func(_ transfer.File, image io.Reader) error {
		if _, err := io.CopyN(io.Discard, image, 100); err != nil {
			return err
		}
		cancel()
		n, err := io.Copy(io.Discard, image)
		if err == nil {
			r.Errorf("after the cancel, the image gave %d more bytes and a clean end", n)
		}
		return err
	}))
	if fault.KindOf(err) != fault.Canceled {
		r.Errorf("a cancelled Get returned %v", err)
	}
	r.bothWays(r.binary(noise(10)))
}

func severalFiles(r *rig) {
	files := []Stored{r.binary(noise(600)), r.text(record.Fixed, 80, "A", "B"), r.binary(noise(1)), r.text(record.Variable, 80, "C")}
	name := func(i int) string { return fmt.Sprintf("F%d.dat", i) }
	for i, file := range files {
		r.put(r.upload(name(i), file))
	}
	for i, file := range files {
		r.wantStored(name(i), file)
		r.wantDownload(name(i), file)
	}
	if r.logons != 1 {
		r.Errorf("%d logons, want 1", r.logons)
	}
}

// watchedImage calls reached on each read that gets past an offset.
type watchedImage struct {
	image   io.ReaderAt
	at      int64
	reached func() error
	passed  atomic.Bool
}

func (w *watchedImage) ReadAt(p []byte, offset int64) (int, error) {
	if offset+int64(len(p)) > w.at {
		w.passed.Store(true)
		if err := w.reached(); err != nil {
			return 0, err
		}
	}
	return w.image.ReadAt(p, offset)
}
