package ftp

import (
	"bufio"
	"encoding/binary"
	"io"

	"xfer/internal/base/fault"
	"xfer/internal/record"
)

// The bits of a block's descriptor (RFC 959, 3.4.2).
const (
	endOfRecord = 0x80
	endOfFile   = 0x40
	suspect     = 0x20
	restartMark = 0x10

	ebcdicBlank = 0x40
	// maxIdleBlocks bounds blocks in a row that bring no data and end no record.
	maxIdleBlocks = 1000
)

func appendBlock(wire []byte, descriptor byte, data []byte) []byte {
	return append(binary.BigEndian.AppendUint16(append(wire, descriptor), uint16(len(data))), data...)
}

// toBlocks frames an image as z/OS does: the last record carries the end of the file. So that end goes out
// only once the image has ended cleanly.
func toBlocks(image io.Reader, format record.Format) io.Reader {
	records := record.NewReader(image, format)
	var held []byte
	ended := false
	return record.Pieces(func(wire []byte) ([]byte, error) {
		if ended {
			return nil, io.EOF
		}
		holding := records.Count() > 0
		data, err := records.Next()
		switch ended = err == io.EOF; {
		case ended && holding && len(held) == 0:
			return appendBlock(wire, endOfRecord|endOfFile, nil), nil
		case ended:
			return appendBlock(wire, endOfFile, held), nil
		case err != nil:
			return nil, err
		case holding:
			wire = appendBlock(wire, endOfRecord, held)
		}
		held = append(held[:0], data...)
		return wire, nil
	})
}

// blockReader takes records out of blocks.
type blockReader struct {
	in    *bufio.Reader
	most  int
	atEnd func()
	data  []byte
	count int64
	ended bool
}

// fromBlocks makes an image, whose V records have length words. It calls atEnd when the last block has come.
func fromBlocks(wire io.Reader, format record.Format, atEnd func()) io.Reader {
	blocks := &blockReader{in: bufio.NewReaderSize(wire, 64<<10), most: format.Lrecl, atEnd: atEnd}
	return record.Pieces(func(image []byte) ([]byte, error) {
		data, err := blocks.next()
		if err != nil {
			return nil, err
		} else if format.Recfm == record.Variable {
			return record.AppendRDW(image, data), nil
		}
		for image = append(image, data...); len(image) < format.Lrecl; {
			image = append(image, ebcdicBlank)
		}
		return image, nil
	})
}

func (b *blockReader) next() ([]byte, error) {
	b.data = b.data[:0]
	for idle := 0; !b.ended; {
		before := len(b.data)
		descriptor, err := b.readBlock()
		if err != nil {
			return nil, err
		}
		if b.ended = descriptor&endOfFile != 0; b.ended {
			b.atEnd()
		}
		// A lone 40 00 00 is an empty file. After other blocks it is an empty last record.
		if descriptor&endOfRecord != 0 || b.ended && (b.count > 0 || len(b.data) > 0) {
			b.count++
			return b.data, nil
		} else if len(b.data) == before {
			if idle++; idle > maxIdleBlocks {
				return nil, fault.Failed.Errorf("the host sends block after block with no data")
			}
		}
	}
	if _, err := b.in.ReadByte(); err != nil {
		return nil, err
	}
	return nil, fault.Failed.Errorf("data came after the block that ends the file")
}

func (b *blockReader) readBlock() (descriptor byte, _ error) {
	header, err := b.in.Peek(3)
	if err != nil {
		return 0, b.cut(err)
	}
	descriptor, size := header[0], int(binary.BigEndian.Uint16(header[1:]))
	switch {
	case descriptor&0x0F != 0:
		return 0, fault.Failed.Errorf("record %d comes in no block: its descriptor is %02X", b.count+1, descriptor)
	case descriptor&suspect != 0:
		return 0, fault.Failed.Errorf("the host marks record %d as suspect", b.count+1)
	case descriptor&restartMark != 0:
		_, err := b.in.Discard(3 + size)
		return descriptor, b.cut(err)
	case len(b.data)+size > b.most:
		return 0, fault.Failed.Errorf("record %d is longer than the %d bytes that its file allows", b.count+1, b.most)
	}
	block, err := b.in.Peek(3 + size)
	if err != nil {
		return 0, b.cut(err)
	}
	b.data = append(b.data, block[3:]...)
	_, err = b.in.Discard(len(block))
	return descriptor, err
}

func (b *blockReader) cut(err error) error {
	if err == io.EOF {
		return fault.Failed.Errorf("the data was cut after %d records: the host reported success, but no block ended the file", b.count)
	}
	return err
}
