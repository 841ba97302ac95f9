//go:build unix

package release

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"xfer/test/testkit"
)

const commit = "97adc53"

// releasedSource unpacks the release from Git's history. The folder is the same for each run of a user, so that
// Go's build cache knows it again.
func releasedSource(t *testing.T) string {
	archive := exec.Command("git", "archive", commit)
	archive.Dir = testkit.Root()
	tar, err := archive.Output()
	if err != nil {
		t.Skipf("the history here lacks commit %s, as a shallow clone does: %v", commit, err)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	source := filepath.Join(cache, "xfer-release-"+commit)
	if _, err := os.Stat(source); err == nil {
		return source
	}
	testkit.Must(t, os.MkdirAll(cache, 0o700))
	aside, err := os.MkdirTemp(cache, "xfer-release")
	testkit.Must(t, err)
	defer func() { _ = os.RemoveAll(aside) }()
	unpack := exec.Command("tar", "-x", "-C", aside)
	unpack.Stdin = bytes.NewReader(tar)
	testkit.Must(t, unpack.Run())
	_ = os.Rename(aside, source) // another run may have been first
	return source
}

func TestReleasedProgramsWorkWithTodays(t *testing.T) {
	t.Parallel()
	released := t.TempDir()
	build := exec.Command("go", "build", "-buildvcs=false", "-o", released, "./cmd/...")
	build.Dir = releasedSource(t)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("build the release: %v\n%s", err, out)
	}
	t.Run("old xfer, new host", func(t *testing.T) { meet(thaw(t, released), thaw(t, today())) })
	t.Run("new xfer, old host", func(t *testing.T) { meet(thaw(t, today()), thaw(t, released)) })
}

// meet moves text and binary data both ways, by each way into the host.
func meet(pc, server *site) {
	t, urls := pc.t, server.serveHost()
	alice, _ := server.accounts()
	const text = "AB ไทย\n[1]\n"
	// As ICU's ibm-838 has them, in F 8.
	records := []byte("\xC1\xC2\x40\xDF\x73\x8F\x40\x40" + "\x49\xF1\x59\x40\x40\x40\x40\x40")
	noise := read(t, frozen("inputs/noise.bin"))
	testkit.Must(t, os.WriteFile(pc.path("text.txt"), []byte(text), 0o600))
	for name, url := range map[string]string{
		"classic": urls.blocks + blockModes["classic"], "extended": urls.blocks + blockModes["extended"],
		"tso": urls.tso, "cms": urls.cms, "cut": urls.cms + "&transfer=cut",
	} {
		pc.env = []string{"XFER_HOST=" + url, "XFER_USER=" + user, "XFER_PASSWORD=" + password, "XFER_CODEPAGE=838", "N=" + name}
		pc.must("xfer upload text.txt --to $N.txt --recfm F --lrecl 8 --verify")
		pc.must("xfer upload ../inputs/noise.bin --to $N.bin --binary --recfm F --lrecl 100")
		for what, pair := range map[string][2][]byte{
			"stored text":     {stored(t, alice, name+".txt"), records},
			"stored data":     {stored(t, alice, name+".bin"), noise},
			"downloaded text": {pc.must("xfer download $N.txt -o -"), []byte(text)},
			"downloaded data": {pc.must("xfer download $N.bin --binary -o -"), noise},
		} {
			if !bytes.Equal(pair[0], pair[1]) {
				t.Errorf("%s: the %s is % .40X, want % .40X", name, what, pair[0], pair[1])
			}
		}
		if listed := pc.must("xfer ls"); !bytes.Contains(listed, bytes.ToUpper([]byte(name))) {
			t.Errorf("%s: ls shows\n%s", name, listed)
		}
	}
}
