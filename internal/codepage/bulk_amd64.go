//go:build !purego

package codepage

import "golang.org/x/sys/cpu"

var hasVectors = cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VBMI && cpu.X86.HasAVX512VBMI2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2

// byVectors needs room in dst for three times src, and one vector.
func (c *Bulk) byVectors(dst, src []byte) (written, read int) {
	if c.from == singleByte {
		return widen(&dst[0], &src[0], len(src), &c.planes)
	}
	return narrow(&dst[0], &src[0], len(src), &c.planes[0])
}

// widen turns each byte into its nonzero bytes in the three planes, up to one whose first is zero.
//
//go:noescape
func widen(dst, src *byte, size int, planes *[3][256]byte) (written, read int)

// narrow turns ASCII and Thai in UTF-8 into the bytes of the table, up to any other character or a zero in the table.
//
//go:noescape
func narrow(dst, src *byte, size int, table *[256]byte) (written, read int)
