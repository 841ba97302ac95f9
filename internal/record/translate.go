package record

import (
	"io"

	"xfer/internal/codepage"
)

// Translate converts text as it stands, line ends too.
func Translate(out io.Writer, in io.Reader, from, to *codepage.Page, unmappable Unmappable) (Report, error) {
	return File{Page: from}.Read(in, AsCharacters, func(in io.Reader) (report Report, err error) {
		rules := codepage.Rules{Substitute: unmappable == UnmappableSubstitute, Watch: from.IsEBCDIC() && !to.IsEBCDIC()}
		text := codepage.NewReader(in, from, to, rules)
		report.Bytes, err = text.WriteTo(out)
		if control, place := text.Control(); control != nil {
			report.noteControl(place, control, from)
		}
		report.addCounts(text.Counts())
		return report, err
	})
}
