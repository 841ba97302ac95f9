package workbook

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// scanner reads the XML of a part. It gives io.EOF only at the end of one that is whole, and whose checksum is right.
type scanner struct {
	in      *budget
	decoder *xml.Decoder
	// open has the names of the elements that have not ended.
	open []string
}

// budget keeps one element from taking the whole part into memory.
type budget struct {
	from io.Reader
	used int
}

func (b *budget) Read(p []byte) (int, error) {
	if b.used > maxElement {
		return 0, fmt.Errorf("a row or a text is longer than %d bytes", maxElement)
	}
	n, err := b.from.Read(p)
	b.used += n
	return n, err
}

func (s *scanner) token() (xml.Token, error) {
	token, err := s.decoder.RawToken()
	if err == io.EOF && len(s.open) == 0 {
		return nil, io.EOF
	} else if err == io.EOF {
		return nil, damaged(io.ErrUnexpectedEOF)
	} else if err != nil {
		return nil, damaged(err)
	}
	switch e := token.(type) {
	case xml.StartElement:
		if s.open = append(s.open, e.Name.Local); len(s.open) > maxNesting {
			return nil, damaged(errors.New("its elements go too deep"))
		}
	case xml.EndElement:
		if len(s.open) == 0 || s.open[len(s.open)-1] != e.Name.Local {
			return nil, damaged(fmt.Errorf("the element %.40q ends, but is not open", e.Name.Local))
		}
		s.open = s.open[:len(s.open)-1]
	}
	return token, nil
}

func (s *scanner) nextElement() (xml.StartElement, error) {
	for s.in.used = 0; ; {
		token, err := s.token()
		if e, ok := token.(xml.StartElement); ok || err != nil {
			return e, err
		}
	}
}

// parent names the element around the innermost.
func (s *scanner) parent() string { return s.open[max(0, len(s.open)-2)] }

// inside visits the tokens up to the end of the element that has just started.
func (s *scanner) inside(visit func(xml.Token) error) error {
	for depth := len(s.open); ; {
		token, err := s.token()
		if err != nil || len(s.open) < depth {
			return err
		} else if err := visit(token); err != nil {
			return err
		}
	}
}

var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// text reads the rest of a shared text or a value, without the phonetic guides of Japanese.
func (s *scanner) text() (string, error) {
	var more strings.Builder
	err := s.inside(func(token xml.Token) error {
		if data, ok := token.(xml.CharData); ok && (s.open[len(s.open)-1] == "t" && s.parent() != "rPh" || s.open[len(s.open)-1] == "v") {
			more.Write(data)
		}
		return nil
	})
	text := more.String()
	if strings.Contains(text, "_x") {
		text = escaped.ReplaceAllStringFunc(text, func(escape string) string {
			code, _ := strconv.ParseUint(escape[2:6], 16, 16)
			return string(rune(code))
		})
	}
	return text, err
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func isTrue(text string) bool { return text == "1" || text == "true" }
