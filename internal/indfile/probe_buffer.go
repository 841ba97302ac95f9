package indfile

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"xfer/internal/record"
	"xfer/internal/transfer"
)

// buffers are the sizes of a DFT block that the probe tries. Larger ones are known to lose data.
var buffers = []int{32639, 16384, 8192, safeBuffer, 2048}

// blockWait is how long the probe waits for a host that may have choked on a block.
const blockWait = 15 * time.Second

// tryBinary moves more than two blocks of a size each way, so that one that is too large shows.
func (p *prober) tryBinary(ctx context.Context, what string, size int) error {
	p.buffer = size
	p.logon.Terminal().SetBuffer(size)
	all := make([]byte, 256)
	for b := range all {
		all[b] = byte(b)
	}
	format := record.Format{Recfm: record.Variable, Lrecl: usualLrecl - record.RDWSize}
	return p.try(ctx, what, transfer.File{Format: format}, bytes.Repeat(all, 2*size/len(all)+1))
}

// findBuffer takes the first size that works, of those that wanted accepts. A size that fails is no finding to show.
func (p *prober) findBuffer(ctx context.Context, wanted func(size int) bool) error {
	for _, size := range buffers {
		if !wanted(size) {
			continue
		} else if err := p.revive(ctx); err != nil {
			return err
		}
		trials := p.found.Trials
		p.patience = min(p.patience, blockWait)
		err := p.tryBinary(ctx, "", size)
		if p.found.Trials = trials; err == nil {
			p.found.Buffer = size
			return nil
		}
	}
	return p.revive(ctx)
}

// revive logs on again if a block has ended the session.
func (p *prober) revive(ctx context.Context) error {
	if err := ctx.Err(); err != nil || !p.Broken() {
		return err
	}
	_ = p.Close() // the block's failure is known
	p.link.tape = nil
	s, err := p.link.open(ctx)
	if err != nil {
		return fmt.Errorf("after a block of %d bytes ended the session: %w", p.buffer, err)
	}
	s.settings, p.session = p.settings, s
	return nil
}
