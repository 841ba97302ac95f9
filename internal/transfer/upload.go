package transfer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/base/meter"
	"xfer/internal/codepage"
	"xfer/internal/record"
	"xfer/internal/record/layout"
)

// upload is what the check of a local file found.
type upload struct {
	source *source
	text   bool
	local  *codepage.Page

	// notes are those from before the file was packed.
	notes []string
	// tried holds how packing went for each host that this one may turn out to be.
	tried map[guess]error
	file  File
	// longest is the length of its longest record.
	longest int
	// image is made of text, fields or a framing. Any other file is its own image, and has sum instead.
	image *io.SectionReader
	sum   uint32
	// digest is that of a source that is to be removed.
	digest [sha256.Size]byte
}

// guess is all that the image of a new file owes to its host.
type guess struct {
	page       string
	variable   VariableRules
	translates bool
}

// addUploads makes a job of each file that the request's path stands for.
func (b *Batch) addUploads(request Request) error {
	paths, folders, err := expandLocal(request.Local)
	if err != nil {
		return err
	}
	for i, path := range paths {
		request.Local = path
		j := b.add(request)
		if i == 0 && len(folders) > 0 {
			j.result.notef("folders inside a folder are not sent: %s", strings.Join(folders, ", "))
		}
		base := filepath.Base(path)
		// In SOURCE.RPG(*), the star stands for each file's own name.
		b.named(j, cmp.Or(strings.Replace(request.Remote, "(*)", "("+strings.TrimSuffix(base, filepath.Ext(base))+")", 1), base))
	}
	return nil
}

// expandLocal lists the files of a folder, or of a pattern that no shell has expanded, without the
// hidden ones. It also returns the folders among them.
func expandLocal(path string) (files, folders []string, err error) {
	var found []string
	info, err := os.Stat(path)
	switch {
	case path == Stream, err == nil && !info.IsDir():
		return []string{path}, nil, nil
	case err == nil:
		entries, err := os.ReadDir(path)
		if err != nil {
			return nil, nil, unreadable(err)
		}
		for _, entry := range entries {
			found = append(found, filepath.Join(path, entry.Name()))
		}
	case strings.ContainsAny(path, "*?["):
		if found, err = filepath.Glob(path); err != nil {
			return nil, nil, fault.Input.Errorf("no such file, and as a pattern it is malformed")
		}
	default:
		return nil, nil, unreadable(err)
	}
	for _, name := range found {
		info, err := os.Stat(name)
		switch {
		case strings.HasPrefix(filepath.Base(name), "."):
		case err == nil && info.IsDir():
			folders = append(folders, name)
		case err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeSocket|fs.ModeDevice) != 0:
			// No file: reading one that nobody named could block for ever.
		default:
			files = append(files, name)
		}
	}
	if len(files) == 0 {
		return nil, nil, fault.Input.Errorf("there is no file to send")
	}
	return files, folders, nil
}

func (b *Batch) checkUpload(ctx context.Context, j *job) error {
	source, err := b.findSource(ctx, j.request.Local)
	if err != nil {
		return err
	}
	j.upload, j.result.LocalBytes = &upload{source: source}, source.size()
	if j.request.Move && source.info == nil {
		return fault.Input.Errorf("--move needs a file, and no device or pipe")
	} else if j.request.Move {
		if j.upload.digest, err = source.digest(ctx); err != nil {
			return err
		}
	}
	if err := b.identify(ctx, j); err != nil {
		return err
	}
	if j.upload.notes, j.upload.tried = slices.Clone(j.result.Notes), map[guess]error{}; b.adopts(j) {
		return nil
	}
	err = b.packIn(ctx, j, b.client.usualPage())
	// Text that fits only another page of this kind of host must wait for the logon, which tells whether this is one.
	for _, page := range b.client.traits().OtherCodepages {
		if err != nil && b.followsHostPage(j) && b.packIn(ctx, j, page) == nil {
			return nil
		}
	}
	return err
}

// followsHostPage reports whether the job has text to translate, and nobody has named its code page.
func (b *Batch) followsHostPage(j *job) bool {
	return (j.upload.text || j.plan.Layout != nil) && j.request.Codepage == "" && b.client.Codepage == ""
}

// packIn makes the image of a new file for a host whose usual page this is, unless that has been tried.
func (b *Batch) packIn(ctx context.Context, j *job, page string) error {
	host := guess{variable: b.client.traits().Variable, translates: b.client.traits().HostTranslates}
	if b.followsHostPage(j) {
		host.page = page
	}
	err, tried := j.upload.tried[host]
	if !tried {
		j.result.Notes = slices.Clone(j.upload.notes)
		err = b.pack(ctx, j, j.request.Framed(), page)
		// Only the last image is kept.
		maps.DeleteFunc(j.upload.tried, func(_ guess, err error) bool { return err == nil })
		j.upload.tried[host] = err
	} else if err != nil {
		j.result.Codepage = page
	}
	return err
}

// adopts reports whether the job takes its format from the host's file, which only a logon can tell.
func (b *Batch) adopts(j *job) bool {
	return (j.request.Append || j.name.Member) && b.client.traits().Catalog
}

// identify settles whether the file is text, and in which encoding.
func (b *Batch) identify(ctx context.Context, j *job) (err error) {
	up, detect := j.upload, codepage.Detect
	mode := j.request.mode()
	if j.plan.Layout != nil {
		// Fields are text here, and binary records on the host.
		mode = Text
		defer func() { up.text = false }()
	}
	switch {
	case mode == Binary:
		return nil
	case j.request.Encoding != "":
		up.text = true
		up.local, err = b.client.Pages.Lookup(j.request.Encoding)
		return err
	case j.plan.Layout != nil:
		detect = layout.Detect
	case mode == Text:
		detect = codepage.DetectText
	}
	return up.source.read(ctx, func(content io.Reader) error {
		found, err := detect(content)
		up.text, up.local, j.result.Detected = !found.Binary, found.Page, found.Reason
		// One stray NUL must not send a member untranslated, for the host's compiler to find.
		if _, cardImage := j.format(true, record.Format{}); err == nil && found.Binary && cardImage {
			return fault.Input.Errorf("it is named like source text but looks binary, as %s", found.Reason).
				WithHint("say which with --text or --binary")
		}
		return err
	})
}

// format fills in the defaults for a file that is card-image source if either of its names says so.
func (j *job) format(text bool, asked record.Format) (format record.Format, cardImage bool) {
	if format, cardImage = record.DefaultFormat(j.name.Local, text, asked); cardImage {
		return format, true
	}
	return record.DefaultFormat(j.request.Local, text, asked)
}

// pack reads the whole file and makes its image. recordedPage is that of the file that it will join.
func (b *Batch) pack(ctx context.Context, j *job, asked record.Format, recordedPage string) error {
	if j.name.Fixed && (asked.Recfm == record.Variable || asked.RDW) {
		return ErrOnlyFixed(j.name.Remote)
	} else if j.name.Fixed {
		asked.Recfm = record.Fixed
	}
	up, pack := j.upload, b.packRecords
	if j.plan.Layout != nil {
		pack = b.packFields
	}
	report, err := pack(ctx, j, asked, recordedPage)
	if err != nil {
		return err
	}
	j.result.takeReport(report)
	up.longest = report.Longest
	if report.Bytes == 0 {
		j.result.notef("it is empty")
	}
	up.file = File{
		Name: j.name.Remote, Format: up.file.Format, Text: up.text, Codepage: j.result.Codepage,
		Size: report.Bytes, Records: report.Records,
	}
	return nil
}

func (b *Batch) packRecords(ctx context.Context, j *job, asked record.Format, recordedPage string) (report record.Report, err error) {
	up := j.upload
	options := record.Options{Text: up.text, Local: up.local, Overflow: j.request.Overflow, Unmappable: j.request.Unmappable}
	if !up.text {
		if asked, err = j.formatOfContent(ctx, asked); err != nil {
			return report, err
		}
	}
	options.Format, options.CardImage = j.format(up.text, asked)
	rules, fitted := b.client.traits().Variable, false
	if options.Format.Recfm == record.Variable && rules.Most > 0 {
		fitted, options.LengthWord = asked.Lrecl == 0, rules.LengthWord
		if options.Format.Lrecl = min(options.Format.Lrecl-rules.LengthWord, rules.Most); options.Format.Lrecl < 1 {
			return report, fault.Input.Errorf("on this host --lrecl for V includes %d bytes of length, so %d holds nothing",
				rules.LengthWord, asked.Lrecl)
		} else if fitted && !up.text && !options.Format.RDW {
			options.Format.Lrecl = rules.Usual
		}
	}
	if up.text {
		if options.Host, err = b.client.hostPage(j.request.Codepage, recordedPage, &j.result); err != nil {
			return report, err
		}
	}
	j.result.takeOptions(options)
	j.result.Lrecl = rules.Shown(options.Format).Lrecl

	packInto := func(image io.Writer) error {
		return up.source.read(ctx, func(content io.Reader) (err error) {
			pack := func(content io.Reader) (record.Report, error) { return record.Pack(image, content, options) }
			if up.text {
				report, err = pack(content)
			} else {
				report, err = record.File{Framing: j.request.Framing, Format: options.Format}.Read(content, record.AsBytes, pack)
			}
			return err
		})
	}
	if up.text || !j.request.Framing.IsImage() {
		up.image, err = b.spool.add(packInto)
	} else {
		sum := crc32.NewIEEE()
		err = packInto(sum)
		up.sum = sum.Sum32()
	}
	if fitted && (up.text || options.Format.RDW) {
		options.Format.Lrecl = rules.Fitting(report.Longest)
		j.result.Lrecl = rules.Shown(options.Format).Lrecl
	}
	up.file.Format = options.Format
	return report, err
}

// packToJoin makes the image in the format of the host's file, if there is one.
func (b *Batch) packToJoin(ctx context.Context, session Session, j *job) error {
	old, exists, err := Describe(ctx, session, j.name.Remote)
	if err != nil {
		return err
	} else if !exists {
		return b.pack(ctx, j, j.request.Framed(), "")
	}
	asked, up, deed := j.request.Framed(), j.upload, "append"
	if j.request.Framing == record.FramingLines && old.Format.Recfm == record.Fixed {
		asked.RDW = false
	}
	old.Format = b.client.traits().Variable.Shown(old.Format)
	if !j.request.Append {
		deed = "store the member"
	}
	if old.Untyped() {
		old.Text, old.Codepage, old.Format.RDW = up.text, "", asked.RDW && old.Format.Recfm == record.Variable
	}
	if up.source.size() == 0 && j.request.mode() == "" {
		up.text = old.Text
	}
	refuse := func(is, remedy string) error {
		return fault.Input.Errorf("cannot %s, since %s %s", deed, old.Name, is).WithHint("%s", remedy)
	}
	switch {
	case old.Text && !up.text:
		return refuse("is text and this file goes as binary", "use --text if it is text")
	case !old.Text && up.text:
		return refuse("is binary and this file goes as text", "use --binary to add its bytes as they are")
	case cmp.Or(asked.Recfm, old.Format.Recfm) != old.Format.Recfm, cmp.Or(asked.Lrecl, old.Format.Lrecl) != old.Format.Lrecl:
		return refuse("is "+old.Format.String(), "leave out --recfm and --lrecl")
	case !old.Text && old.Format.RDW && !asked.RDW && j.plan.Layout == nil:
		return refuse("was sent with length words", "use --rdw")
	case !old.Text && !old.Format.RDW && asked.RDW:
		return refuse("was sent without length words", "leave out --rdw")
	}
	if old.Text && old.Codepage != "" && j.request.Codepage != "" {
		if page, err := b.client.Pages.Lookup(j.request.Codepage); err == nil && !b.client.samePage(page, old.Codepage) {
			return refuse("is in code page "+old.Codepage, "leave out --codepage")
		}
	}
	return b.pack(ctx, j, old.Format, old.Codepage)
}

// Describe returns the file, or the library, whose format an upload under this name must take.
func Describe(ctx context.Context, session Session, name string) (File, bool, error) {
	if describer, ok := session.(Describer); ok {
		return describer.Describe(ctx, name)
	}
	files, err := session.List(ctx, name)
	if at := slices.IndexFunc(files, func(f File) bool { return f.Name == name }); at >= 0 {
		return files[at], true, err
	}
	return File{}, false, err
}

// settle makes the image that the logon calls for, unless the check has made just that.
func (b *Batch) settle(ctx context.Context, session Session, j *job) error {
	if !b.adopts(j) {
		if err := b.packIn(ctx, j, b.client.usualPage()); err != nil || !b.keepsFormat(j) {
			return err
		}
		return b.packToReplace(ctx, session, j)
	}
	j.result.Notes = slices.Clone(j.upload.notes)
	return b.packToJoin(ctx, session, j)
}

func (b *Batch) send(ctx context.Context, session Session, j *job, m *meter.Meter) error {
	up := j.upload
	m.Total.Store(up.file.Size)
	put := func(image io.ReaderAt, unchanged func() error) error {
		receipt, err := session.Put(ctx, Upload{
			File: up.file, Append: j.request.Append, Verify: j.request.Verify || j.request.Move,
			Wrap: j.request.Overflow == record.OverflowWrap, KeepFormat: b.keepsFormat(j),
			Image: image, Unchanged: unchanged, Meter: m, Ready: j.ready, Profile: j.profile,
		})
		j.result.takeReceipt(receipt)
		return err
	}
	if up.image != nil {
		if err := up.source.unchanged(); err != nil {
			return err
		}
		return put(up.image, up.source.unchanged)
	}
	return up.source.use(func(content *io.SectionReader) error {
		image := &summedImage{content: content}
		err := put(image, func() error {
			if !image.matches(up.sum) {
				return errChanged()
			}
			return up.source.unchanged()
		})
		// A file that shrank reaches the link as an early end.
		if (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)) && !fault.IsUncertain(err) {
			return cmp.Or(up.source.unchanged(), err)
		}
		return err
	})
}
