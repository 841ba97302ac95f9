package transfer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/base/safefile"
	"xfer/internal/base/stream"
	"xfer/internal/record"
	"xfer/internal/record/selection"
)

// addDownloads makes a job of each host file that the request's name stands for.
func (b *Batch) addDownloads(ctx context.Context, request Request) error {
	folder := namesFolder(request.Local)
	names, passed := []string{request.Remote}, []string(nil)
	trial := request.Local
	if folder {
		trial = filepath.Join(trial, ".xfer-trial")
	}
	if b.deferred != nil {
		return b.addUnplaced(request, trial)
	} else if IsPattern(request.Remote) {
		err := cmp.Or(b.client.needCatalog(), checkDestination(absolute(trial)))
		if err != nil {
			return err
		}
		if names, passed, err = b.expandRemote(ctx, request.Remote); err != nil {
			return err
		}
	}
	for _, name := range names {
		request.Remote = name
		j := b.add(request)
		j.result.Notes, passed = append(j.result.Notes, passed...), nil
		if !b.named(j, name) || !folder {
			continue
		}
		if !filepath.IsLocal(j.name.Local) || filepath.Base(j.name.Local) != j.name.Local {
			j.result.fail(fault.Input.Errorf("%q is no name for a file here", j.name.Local).WithHint("give one with -o"))
			continue
		}
		j.result.Local = filepath.Join(j.result.Local, request.localName(j.name.Local))
	}
	return nil
}

func namesFolder(path string) bool {
	if path == "" || os.IsPathSeparator(path[len(path)-1]) {
		return true
	}
	info, err := os.Stat(path)
	return path != Stream && err == nil && info.IsDir()
}

func (b *Batch) expandRemote(ctx context.Context, pattern string) (names, passed []string, _ error) {
	if _, err := b.logon(ctx); err != nil {
		return nil, nil, err
	}
	return b.client.matching(ctx, pattern)
}

// isStream reports whether path is written in place, as a device or a pipe must be.
func isStream(path string) bool { return path == Stream || safefile.InPlace(path) }

func checkDestination(path string) error {
	if isStream(path) {
		return nil
	}
	file, err := createAside(path)
	if err != nil {
		return err
	}
	// Not the user's input: by the next try the file may well be closed.
	if file.Discard(); safefile.IsBusy(path) {
		return fault.Failed.Errorf("cannot replace %s: %w", path, safefile.ErrBusy).WithHint("close it, or download to another name")
	}
	return nil
}

func (c *Client) askToReplace(path string) error {
	if c.MayReplace == nil {
		return nil
	} else if _, err := os.Stat(path); err == nil && !c.MayReplace(path) {
		return fault.Canceled.Errorf("%s is there already, and stays as it was", path)
	}
	return nil
}

func createAside(path string) (*safefile.File, error) {
	file, err := safefile.Create(path, 0o666)
	if errors.Is(err, safefile.ErrReadOnly) || errors.Is(err, safefile.ErrNotRegular) {
		return nil, fault.Input.Errorf("cannot %w", err)
	} else if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Input.Errorf("cannot write in the folder %s: it does not exist", filepath.Dir(path)).WithHint("make it first")
	} else if err != nil {
		return nil, fault.Input.Errorf("cannot write in the folder %s: %w", filepath.Dir(path), cmp.Or(errors.Unwrap(err), err))
	}
	return file, nil
}

// fetch shows the destination nothing until the link has vouched for the whole file.
func (b *Batch) fetch(ctx context.Context, session Session, j *job, m *meter.Meter) error {
	get := func(local io.Writer) error {
		stored, chosen := false, j.plan.Select.Spec
		if j.selectsHere() {
			chosen = selection.Spec{}
		}
		receipt, err := session.Get(ctx, Download{
			Name: j.name.Remote, Binary: j.request.asBytes(), Format: j.linkFormat(session.Traits()), Meter: m, Ready: j.ready,
			Profile: j.profile, Select: chosen, Codepage: j.request.Codepage, UsualCodepage: b.client.usualPage(),
			RecordSize: j.recordSize(), Text: j.request.mode() == Text,
			Verify: j.request.Verify || j.request.Move,
			Store: func(file File, image io.Reader) error {
				err := b.unpack(ctx, local, image, file, j)
				stored = err == nil
				return err
			},
		})
		j.result.takeReceipt(receipt)
		if err == nil && !stored {
			return fault.Failed.Errorf("the link ended without delivering the file")
		}
		return err
	}
	if isStream(j.result.Local) {
		return b.fetchToStream(ctx, j.result.Local, get)
	}
	file, err := createAside(j.result.Local)
	if err != nil {
		return err
	}
	defer file.Discard()
	if b.client.Vet == nil {
		err = get(file)
	} else {
		sum := sha256.New()
		if err = get(io.MultiWriter(file, sum)); err == nil {
			err = b.client.Vet(j.result, sum.Sum(nil))
		}
	}
	if err != nil {
		return err
	}
	return file.Commit()
}

// fetchToStream goes by way of the disk, so that a pipe never gets part of a file that then fails,
// and a slow reader does not hold up the line.
func (b *Batch) fetchToStream(ctx context.Context, path string, get func(io.Writer) error) error {
	aside := spool{dir: b.client.SpoolDir}
	defer aside.close()
	content, err := aside.add(get)
	if err != nil {
		return err
	}
	err = stream.Interruptibly(ctx, func() error {
		if path == Stream {
			_, err := io.Copy(b.client.Stdout, content)
			return err
		}
		device, err := safefile.OpenInPlace(path)
		if err != nil {
			return err
		}
		_, err = io.Copy(device, content)
		return cmp.Or(err, device.Close())
	})
	if err != nil {
		return fault.Failed.Errorf("the file arrived, but not all of it was written out: %w", err)
	}
	return nil
}

func (b *Batch) unpack(ctx context.Context, local io.Writer, image io.Reader, file File, j *job) error {
	if err := file.Format.Validate(); err != nil {
		return fault.Failed.Errorf("the host describes the file wrongly: %w", err)
	}
	stored := record.File{Framing: j.innerFraming(file)}
	if stored.Framing != "" {
		image = record.Bare(image, file.Format)
		if file.Format = j.plan.Format(j.request.Framed()); j.plan.Layout == nil {
			file.Format, _ = record.DefaultFormat("", true, file.Format)
		} else if file.Format.RDW {
			file.Format.Lrecl = record.MaxLrecl
		}
	} else if j.request.Framing == record.FramingFixed {
		stored.Framing = record.FramingFixed
	}
	options, err := b.unpackOptions(file, j)
	if err != nil {
		return err
	}
	if options.Format.RDW && !file.Format.RDW {
		image = withLengthWords(image, options.Format)
	}
	use := options.Use()
	if j.plan.Layout != nil {
		use = record.AsFields
	}
	stored.Format, stored.Page = options.Format, options.Host
	report, err := stored.Read(image, use, func(image io.Reader) (_ record.Report, err error) {
		if !b.client.traits().Selects || j.selectsHere() {
			if image, err = j.plan.Selected(ctx, image, &options); err != nil {
				return record.Report{}, err
			}
		}
		return j.store(local, image, options)
	})
	if err != nil {
		return err
	}
	j.result.Lrecl = b.client.traits().Variable.Shown(options.Format).Lrecl
	if report.Records == 0 && j.plan.Selects() {
		j.result.notef("no record matches the selection")
	}
	j.result.takeReport(report)
	j.result.LocalBytes = report.Bytes
	return nil
}

// store writes the local file: fields, lines, or the records in their framing.
func (j *job) store(local io.Writer, image io.Reader, options record.Options) (record.Report, error) {
	if j.plan.Layout != nil {
		j.result.takeFields(options, j.request.Notation.For(j.result.Local))
		return j.plan.Layout.Export(local, image, j.plan.Conversion(options, j.result.Notation))
	}
	j.result.takeOptions(options)
	file := record.File{Format: options.Format}
	if !options.Text {
		file.Framing = j.request.Framing
	}
	return file.Write(local, options.LineEnd, func(w io.Writer) (record.Report, error) { return record.Unpack(w, image, options) })
}

func (b *Batch) unpackOptions(file File, j *job) (o record.Options, err error) {
	request, asked := j.request, j.plan.Format(j.request.Framed())
	o = record.Options{
		Text: request.mode() == Text || request.mode() == "" && file.Text, Format: file.Format,
		Unmappable: request.Unmappable, LineEnd: request.LineEnd, DropRDW: !asked.RDW && request.Framing == "",
		KeepBlanks: request.KeepBlanks, Carriage: request.Carriage,
	}
	shown := b.client.traits().Variable.Shown(file.Format)
	// Bytes that were sent with no records have whichever the user names.
	loose := !file.Text && file.Format.Recfm == record.Variable && !file.Format.RDW
	switch {
	case request.Framing != "" && !o.Text && j.plan.Layout == nil:
		if o.Format, err = b.framedFormat(file, request); err != nil {
			return o, err
		}
		asked.RDW = o.Format.RDW
	case loose && j.plan.Layout != nil && asked.RDW:
		return o, fault.Input.Errorf("the layout's records vary in length, and the file came with no record boundaries").
			WithHint("if they are padded to one length, give it with --lrecl")
	case loose && (asked.Lrecl != 0 || asked.Recfm == record.Fixed):
		o.Format = record.Format{Recfm: cmp.Or(asked.Recfm, record.Fixed), Lrecl: cmp.Or(asked.Lrecl, record.CardLrecl)}
		if asked.RDW {
			o.Format.Recfm = record.Variable
		}
	case loose && o.Text:
		return o, fault.Input.Errorf("it was sent as binary, with no records to make lines of").
			WithHint("give their length with --lrecl, or leave out the options for text")
	case j.plan.Layout != nil, j.plan.Select.Columns != "":
		asked.RDW = request.Format.RDW
	case cmp.Or(asked.Recfm, o.Format.Recfm) != o.Format.Recfm, cmp.Or(asked.Lrecl, shown.Lrecl) != shown.Lrecl:
		if b.client.traits().Catalog {
			j.result.notef("--recfm and --lrecl have no effect, since the host's file is %s", shown)
		}
	}
	if loose && o.Format.Recfm == record.Variable && !asked.RDW && j.plan.Selects() {
		return o, fault.Input.Errorf("it came as binary, with no records to choose from").WithHint("give their length with --lrecl")
	} else if o.Format.Recfm == record.Variable {
		o.Format.RDW = o.Format.RDW || o.Text || asked.RDW
	} else if asked.RDW && !o.Text {
		return o, fault.Input.Errorf("it is %s, and F records have no length word", o.Format).WithHint("use --binary in place of --rdw")
	}
	if o.KeepBlanks && o.Format.Recfm == record.Variable && !b.client.traits().Catalog {
		j.result.notef("it came as lines, whose blanks the host may have cut; if its records are fixed, give --recfm F and --lrecl")
	}
	if !o.Text && j.plan.Layout == nil && !j.plan.Selects() {
		return o, nil
	}
	if o.Local, err = b.client.Pages.Lookup(cmp.Or(request.Encoding, "utf-8")); err != nil {
		return o, err
	}
	if o.Text {
		o.Host, err = b.client.hostPage(request.Codepage, file.Codepage, &j.result)
	} else {
		o.Host, err = b.client.recordPage(request.Codepage, file.Codepage)
	}
	if err != nil {
		return o, fmt.Errorf("the file's code page: %w", err)
	}
	if file.Codepage != "" && !b.client.samePage(o.Host, file.Codepage) {
		j.result.notef("read in code page %s, although the host recorded %s", o.Host, file.Codepage)
	}
	return o, nil
}

// withLengthWords puts a length word before each record of an image that has none.
func withLengthWords(image io.Reader, format record.Format) io.Reader {
	format.RDW = false
	records := record.NewReader(image, format)
	return record.Pieces(func(dst []byte) ([]byte, error) {
		data, err := records.Next()
		if err != nil {
			return nil, err
		}
		return record.AppendRDW(dst, data), nil
	})
}
