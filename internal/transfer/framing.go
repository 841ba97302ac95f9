package transfer

import (
	"cmp"
	"context"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

// Framed is Format, completed with what the framing implies.
func (r Request) Framed() record.Format {
	format := r.Format
	switch {
	case r.Framing == record.FramingFixed, r.Framing == record.FramingLines && r.Layout != "":
		format.Recfm = cmp.Or(format.Recfm, record.Fixed)
	case r.Framing != "":
		format.RDW = format.Recfm != record.Fixed
	}
	return format
}

// withRDW spells --framing rdw as --rdw, which is how links and stored jobs know it.
func (r Request) withRDW() Request {
	if r.Framing == record.FramingRDW {
		r.Framing, r.Format.RDW = "", true
	}
	return r
}

// framesHostBytes reports whether this is a download of lines or fields, whose records may lie in the host file's bytes.
func (r Request) framesHostBytes() bool {
	inBytes := r.Framing.HasWords() && (r.Layout != "" || r.mode() == Text) || r.Framing == record.FramingLines && r.Layout != ""
	return r.Direction == Down && inBytes
}

// selectsHere keeps the selection from a host that cannot see the records inside its file's bytes, or would need the copybook.
func (j *job) selectsHere() bool { return j.framesHostBytes || j.plan.Select.NeedsLayout() }

// unframes reports whether they do lie there. With rdw, the host's own records count if it has them.
func (r Request) unframes() bool { return r.framesHostBytes() && r.Framing != record.FramingRDW }

// linkFormat is the format in which a download asks the link for the file.
func (j *job) linkFormat(traits Traits) record.Format {
	switch r := j.request; {
	case r.unframes():
		return record.Format{}
	case r.Framing != "" && r.mode() == Binary && r.Layout == "":
		format := r.Format
		format.RDW = traits.KeepsRecords && format.Recfm != record.Fixed
		return format
	}
	return j.plan.Format(j.request.Framed())
}

// recordSize is that of a layout's fixed records, unless the user has said how the bytes are framed.
func (j *job) recordSize() int {
	if format := j.plan.Format(j.request.Format); j.plan.Layout != nil && format.Recfm == record.Fixed && j.request.Framing == "" {
		return format.Lrecl
	}
	return 0
}

// innerFraming is the framing of the host file's bytes, where they and not the host's records count.
func (j *job) innerFraming(file File) record.Framing {
	r := j.request
	if r.unframes() {
		return r.Framing
	}
	if !j.selectsHere() && j.plan.Selects() {
		return ""
	}
	loose := file.Format.Recfm == record.Variable && r.Format.Lrecl == 0
	if r.Format.RDW && !file.Text && !file.Format.RDW && (r.Layout != "" || r.mode() == Text && loose) {
		return record.FramingRDW
	}
	return ""
}

// framedFormat describes the image from which a binary download in a framing of the user's choice is written.
func (b *Batch) framedFormat(file File, r Request) (record.Format, error) {
	format := file.Format
	switch {
	case format.Recfm == record.Fixed:
		if r.Framing == record.FramingFixed && cmp.Or(r.Format.Lrecl, format.Lrecl) != format.Lrecl {
			return format, fault.Input.Errorf("it is %s, so its records do not have %d bytes", format, r.Format.Lrecl)
		}
	case format.RDW && r.Framing == record.FramingFixed:
		format.Lrecl = cmp.Or(r.Format.Lrecl, format.Lrecl)
	case format.RDW:
	case r.Format.Lrecl != 0:
		format = record.Format{Recfm: record.Fixed, Lrecl: r.Format.Lrecl}
	default:
		return format, fault.Input.Errorf("it came from %s with no record boundaries", b.client.Host).
			WithHint("give their length with --lrecl, or use --binary in place of --framing")
	}
	return format, nil
}

// formatOfContent fills in the format that a binary file needs on the host, and warns where the flags go against it.
func (j *job) formatOfContent(ctx context.Context, asked record.Format) (record.Format, error) {
	err := j.upload.source.read(ctx, func(content io.Reader) error {
		head, _ := record.ReadHead(content)
		container, found := head.Container()
		needed := record.Format{Recfm: record.Fixed, Lrecl: container.Lrecl}
		switch framing := head.Framing(); {
		case asked.RDW || j.request.Framing != "":
		case !found && framing != "" && j.request.Mode == "":
			j.result.notef("it looks like %s, but goes as plain bytes; --framing %s sends its records, and --binary ends this note",
				framing.Describe(), framing)
		case needed.Lrecl == 0 || asked == needed:
		case cmp.Or(asked.Recfm, needed.Recfm) == needed.Recfm && cmp.Or(asked.Lrecl, needed.Lrecl) == needed.Lrecl:
			asked = needed
			j.result.notef("sent as %s, which %s needs", needed, container.Name)
		default:
			j.result.notef("it looks like %s, which a host opens only as --recfm F --lrecl %d", container.Name, needed.Lrecl)
		}
		return nil
	})
	return asked, err
}
