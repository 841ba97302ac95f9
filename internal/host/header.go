package host

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"time"

	"xfer/internal/base/cms"
	"xfer/internal/record"
)

// A stored file is a header of fixed size and then the image, so one rename replaces both. The
// header is three lines of text: the magic, a JSON object padded with blanks, and the CRC-32 of those.
const (
	fileMagic   = "xfer host file "
	fileVersion = 1
	headerSize  = 512
	headerBody  = headerSize - len("00000000\n")
)

// header pins the stored field names, whatever becomes of File and record.Format.
type header struct {
	Name     cms.Name  `json:"name"`
	Recfm    string    `json:"recfm"`
	Lrecl    int       `json:"lrecl"`
	RDW      bool      `json:"rdw"`
	Text     bool      `json:"text"`
	Codepage string    `json:"codepage"`
	Size     int64     `json:"size"`
	Records  int64     `json:"records"`
	Modified time.Time `json:"modified"`
	SHA256   string    `json:"sha256"`
}

func encodeHeader(f File) ([]byte, error) {
	fields, err := json.Marshal(header{
		Name: f.Name, Recfm: string(f.Format.Recfm), Lrecl: f.Format.Lrecl, RDW: f.Format.RDW,
		Text: f.Text, Codepage: f.Codepage, Size: f.Size, Records: f.Records,
		Modified: f.Modified, SHA256: hex.EncodeToString(f.SHA256[:]),
	})
	if err != nil {
		return nil, err
	}
	body := fmt.Appendf(nil, "%s%d\n%s", fileMagic, fileVersion, fields)
	if len(body) >= headerBody {
		return nil, fmt.Errorf("the description of %s does not fit its header", f.Name)
	}
	body = append(append(body, bytes.Repeat([]byte{' '}, headerBody-1-len(body))...), '\n')
	return append(body, headerCheck(body)...), nil
}

func headerCheck(body []byte) string { return fmt.Sprintf("%08x\n", crc32.ChecksumIEEE(body)) }

func decodeHeader(what string, data []byte) (File, error) {
	if err := checkMagic(what, data, fileMagic, fileVersion); err != nil {
		return File{}, err
	}
	if len(data) != headerSize || string(data[headerBody:]) != headerCheck(data[:headerBody]) {
		return File{}, damaged(what, "its header fails its check")
	}
	_, fields, _ := bytes.Cut(data[:headerBody], []byte{'\n'})
	var h header
	if err := json.Unmarshal(fields, &h); err != nil {
		return File{}, damaged(what, err.Error())
	}
	f := File{
		Name: h.Name, Format: record.Format{Recfm: record.Recfm(h.Recfm), Lrecl: h.Lrecl, RDW: h.RDW},
		Text: h.Text, Codepage: h.Codepage, Size: h.Size, Records: h.Records, Modified: h.Modified,
	}
	sum, err := hex.DecodeString(h.SHA256)
	if err != nil || len(sum) != len(f.SHA256) || f.Size < 0 || f.Records < 0 || f.validate() != nil {
		return File{}, damaged(what, "its header describes no file")
	}
	copy(f.SHA256[:], sum)
	return f, nil
}
