package transfer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"xfer/internal/base/stream"
	"xfer/internal/record"
)

const (
	ledgerVersion = 1
	// ledgerAge is how long an upload is remembered after its last use.
	ledgerAge = 400 * 24 * time.Hour
	// maxFingerprinted is the largest image that is summed for a later --changed, where this upload did not say so itself.
	maxFingerprinted = 16 << 20
	// listAllFrom is the size of a batch for which one list of everything beats a question about each file.
	listAllFrom = 8
)

// ledger remembers the last good upload to each name of one host and user, in a small file each.
// Whatever goes wrong with it only makes --changed send a file again, so it needs no lock and no sync.
type ledger struct{ dir, owner string }

type ledgerEntry struct {
	Version     int       `json:"version"`
	Fingerprint string    `json:"fingerprint"`
	Sent        time.Time `json:"sent"`
	// Listed is the time that the host's catalog gave the file just afterwards, if it was asked.
	Listed time.Time `json:"listed,omitzero"`
}

func (c *Client) ledger() ledger { return ledger{c.LedgerDir, c.Host + "\n" + strings.ToUpper(c.User)} }

func (l ledger) path(name string) string {
	sum := sha256.Sum256([]byte(l.owner + "\n" + name))
	return filepath.Join(l.dir, hex.EncodeToString(sum[:16]))
}

func (l ledger) forget(name string) {
	if l.dir != "" {
		_ = os.Remove(l.path(name))
	}
}

func (l ledger) read(name string) (entry ledgerEntry) {
	if data, err := os.ReadFile(l.path(name)); l.dir == "" || err != nil || json.Unmarshal(data, &entry) != nil ||
		entry.Version != ledgerVersion {
		return ledgerEntry{}
	}
	_ = os.Chtimes(l.path(name), time.Now(), time.Now())
	return entry
}

func (l ledger) write(name string, entry ledgerEntry) {
	data, err := json.Marshal(entry)
	if err != nil || l.dir == "" || os.MkdirAll(l.dir, 0o700) != nil {
		return
	}
	path := l.path(name)
	_ = os.WriteFile(path, data, 0o600)
	// One name in 256 clears out the old entries, which is often enough wherever new names keep coming.
	if !strings.HasSuffix(path, "00") {
		return
	}
	entries, _ := os.ReadDir(l.dir)
	for _, other := range entries {
		if info, err := other.Info(); err == nil && time.Since(info.ModTime()) > ledgerAge {
			_ = os.Remove(filepath.Join(l.dir, other.Name()))
		}
	}
}

// fingerprint sums the bytes and the format that the host is to get, and so covers every option that matters.
// It is empty for an upload that is not to be remembered.
func fingerprint(ctx context.Context, j *job) (string, error) {
	up := j.upload
	if !j.request.Repeatable() || !j.request.Changed && up.file.Size > maxFingerprinted {
		return "", nil
	}
	hash := sha256.New()
	fmt.Fprintln(hash, up.file.Format.Recfm, up.file.Format.Lrecl, up.file.Format.RDW, up.file.Text, up.file.Codepage)
	sum := func(image io.Reader) error {
		_, err := io.Copy(hash, image)
		return err
	}
	var err error
	if up.image != nil {
		err = sum(stream.Until(ctx, io.NewSectionReader(up.image, 0, up.image.Size())))
	} else {
		err = up.source.read(ctx, sum)
	}
	return hex.EncodeToString(hash.Sum(nil)), err
}

func (b *Batch) noteSent(ctx context.Context, j *job, fingerprint string) {
	if fingerprint == "" {
		return
	}
	entry := ledgerEntry{Version: ledgerVersion, Fingerprint: fingerprint, Sent: time.Now()}
	if j.request.Changed && b.client.traits().Catalog {
		// A failure leaves the time unknown, and the upload is good all the same.
		file, _, _ := b.client.Lookup(ctx, j.name.Remote)
		entry.Listed = file.Modified
	}
	b.client.ledger().write(j.name.Remote, entry)
}

// isOnHost reports whether this was the last good upload to its name, and the catalog shows nothing else there.
func (b *Batch) isOnHost(ctx context.Context, j *job, fingerprint string) (bool, error) {
	last := b.client.ledger().read(j.name.Remote)
	if last.Fingerprint != fingerprint || !b.client.traits().Catalog {
		return last.Fingerprint == fingerprint, nil
	}
	listed, exists, err := b.listed(ctx, j.name)
	if err != nil || !exists {
		return false, err
	}
	sent := j.upload.file
	// A host that knows only records may count bytes in its own way, and fills the last F record.
	differs := func(theirs, ours int64) bool { return theirs != ours && (theirs != 0 || !listed.Untyped()) }
	switch {
	case listed.Format.Lrecl > 0 && listed.Format.Recfm != sent.Format.Recfm,
		listed.Format.Recfm == record.Fixed && listed.Format.Lrecl != sent.Format.Lrecl,
		(sent.Text || sent.Format.RDW) && differs(listed.Records, sent.Records),
		!listed.Untyped() && differs(listed.Size, sent.Size):
		return false, nil
	case !last.Listed.IsZero():
		return listed.Modified.Equal(last.Listed), nil
	}
	return !listed.Modified.After(last.Sent), nil
}

// listed looks a file up, in a list that is asked for once: of its library, or in a large batch of everything.
func (b *Batch) listed(ctx context.Context, name Name) (File, bool, error) {
	pattern := ""
	if library, _, inBrackets := strings.Cut(name.Remote, "("); name.Member && inBrackets {
		pattern = library + "(*" + name.Remote[strings.LastIndexByte(name.Remote, ')'):]
	} else if len(b.jobs) < listAllFrom {
		return b.client.Lookup(ctx, name.Remote)
	}
	if b.listings[pattern] == nil {
		// Where this fails, each file is asked for by itself, which shows the cause.
		files, _ := b.client.List(ctx, pattern)
		b.listings[pattern] = map[string]File{}
		for _, file := range files {
			b.listings[pattern][file.Name] = file
		}
	}
	// Some catalogs give names alone.
	if file, ok := b.listings[pattern][name.Remote]; ok && (file.Format.Lrecl > 0 || name.Member) {
		return file, true, nil
	}
	return b.client.Lookup(ctx, name.Remote)
}
