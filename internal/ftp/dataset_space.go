package ftp

import (
	"fmt"
	"strings"

	"xfer/internal/record"
	"xfer/internal/transfer"
)

const (
	// halfTrack is the largest block of which a 3390 track holds two. oldBlock suits the disks of MVS 3.8j.
	halfTrack, oldBlock = 27_998, 6233
	// maxTracks is the most that a data set gets on one volume.
	maxTracks = 65_535
	// leastSecondary leaves a small data set room to be appended to.
	leastSecondary = 15
)

// blocksPerTrack follows the 3390's cells (IBM 3390 Reference Summary).
func blocksPerTrack(size int) int { return max(1729/(19+ceil(size+6*ceil(size+6, 232)+6, 34)), 1) }

func ceil[N int | int64](a, b N) N { return (a + b - 1) / b }

// allocation gives the SITE words for a new data set. It takes after the old one, if their records are alike:
// the jobs that read it may count on its blocks, and on the A of FBA.
func (d *dataSets) allocation(file transfer.File, old dataSetRow) string {
	format := file.Format
	recfm, lrecl, blksize, size := "FB", format.Lrecl, 0, file.Size
	block := halfTrack
	if d.system == mvs38 {
		block = oldBlock
	}
	if format.Recfm == record.Fixed {
		block = max(block-block%lrecl, lrecl)
	} else if recfm, lrecl = "VB", lrecl+record.RDWSize; !format.RDW {
		size += ceil(size, int64(format.Lrecl)) * record.RDWSize
	}
	if format.Recfm == record.Variable {
		block = max(block, min(lrecl+record.RDWSize, record.MaxLrecl))
	}
	if d.system == mvs38 {
		blksize = block // it has no system to choose one
	}
	if was := old.format(); was.Recfm == format.Recfm && was.Lrecl == format.Lrecl && old.lrecl <= record.MaxLrecl {
		recfm, lrecl, blksize = old.recfm, old.lrecl, old.blksize
	} else if was.Recfm == format.Recfm && !strings.HasPrefix(old.recfm, "U") {
		recfm = old.recfm
	}
	if blksize > 0 {
		block = blksize
	}
	used := block
	switch {
	case !strings.Contains(recfm, "B"):
		// A block to each record.
		used = int(ceil(max(size, 1), max(file.Records, 1)))
		block = min(block, 2*used+record.RDWSize)
	case format.Recfm == record.Variable:
		// A block is closed when the next record does not fit.
		used = max(block-lrecl, block/2, 1)
	}
	perTrack := int64(used * blocksPerTrack(block))
	if d.system == mvs38 {
		perTrack = ceil(perTrack, 5) // a 3330 holds under a quarter of a 3390
	}
	tracks := min(max(ceil(size, perTrack), 1), maxTracks)
	return fmt.Sprintf("RECFM=%s LRECL=%d BLKSIZE=%d TRACKS PRIMARY=%d SECONDARY=%d",
		recfm, lrecl, blksize, tracks, max(ceil(tracks, 10), leastSecondary))
}
