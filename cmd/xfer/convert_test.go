package main

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"xfer/test/testkit"
)

// runOffline runs a command that needs no host, in a folder of its own with the given files.
func runOffline(t *testing.T, files map[string]string, stdin, commandLine string) (status int, stdout, stderr string) {
	t.Helper()
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("XFER_HOME", dir)
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	var out, messages bytes.Buffer
	status = run(t.Context(), strings.Fields(commandLine), strings.NewReader(stdin), &out, &messages)
	return status, out.String(), messages.String()
}

func TestConvert(t *testing.T) {
	for _, c := range []struct{ flags, input, want, note string }{
		{"--from utf-8 --to 838", "สวัสดี\r\n", "\xAB\x9E\xBC\xAB\x67\xCB\x0D\x25", ""},
		{"- -f IBM-838", "\x42\x51\x25", "ก่\n", "1 duplicate tone mark"},
		{"", "\xBE\xCE\xC6\xCE\xD4\xB5\xC0\n", "ภาษาไทย\n", "read as kaset"},
		{"-f utf8 -t 037 --unmappable substitute", "“A”", "\x7F\xC1\x7F", "2 characters substituted"},
		{"-f utf8 -t 838 --recfm fb --lrecl 2", "ก\r\n\r\nAB\x1A", "\x42\x40\x40\x40\xC1\xC2", ""},
		{"-f utf8 -t 838 --recfm V", "ก\n\n", "\x00\x05\x00\x00\x42\x00\x04\x00\x00", ""},
		{"-f utf8 -t 037 --recfm F --lrecl 2 --overflow wrap", "ABC\n", "\xC1\xC2\xC3\x40", "1 line wrapped"},
		{"-f 838 --recfm F --lrecl 2 --line-end crlf", "\x42\x40\xC1\xC2", "ก\r\nAB\r\n", ""},
		{"-f 838 --rdw --line-end lf", "\x00\x05\x00\x00\x42", "ก\n", ""},
		{"-f 037 -t 1047 --recfm F --lrecl 2", "\xBA\x40\xBB\x0D", "\xAD\x40\xBD\x0D", "carriage return"},
		{"-f utf8 -t tis-620 --recfm F --lrecl 2", "ก\n", "\xA1 ", ""},
		{"-f tis-620 --unpack --recfm F --lrecl 2 --line-end lf", "\xA1 ", "ก\n", ""},
		{"--binary", "A\r\nB\n\x1A", "A\r\nB\n\x1A", ""},
		{"--binary --rdw --unpack", "\x00\x05\x00\x00A\x00\x06\x00\x00BB", "ABB", "boundaries"},
	} {
		t.Run(c.flags, func(t *testing.T) {
			t.Setenv("LC_ALL", "C")
			status, got, notes := runOffline(t, nil, c.input, "convert "+c.flags)
			if status != 0 || got != c.want || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
				t.Errorf("status %d, output %q, notes %q; want %q and %q", status, got, notes, c.want, c.note)
			}
		})
	}
}

func TestConvertRefusesAndKeepsTheOldFile(t *testing.T) {
	files := map[string]string{
		"out": "old", "emoji.txt": strings.Repeat("ก\n", 99_999) + "😀\n", "long.rpg": strings.Repeat("X", 81),
		"short.txt": "\xA1\xA2", "host.dat": "\xC1\xC2\x40\x40\x40",
	}
	for flags, want := range map[string]string{
		"emoji.txt --to 838":                     "emoji.txt: line 100000, column 1",
		"long.rpg --to 838 --text":               "long.rpg: line 1 has 81 bytes",
		"short.txt":                              "tis-620 or kaset; name its code page with --from",
		"host.dat":                               "EBCDIC",
		"host.dat -f 037 --recfm F --lrecl 2":    "record 3 has only 1",
		"host.dat -f 037 -t 500 --recfm F":       "record 1 has only 5",
		"host.dat -f 037 --lrecl 5":              "--recfm F",
		"host.dat --unpack":                      "--from",
		"host.dat --binary -f 037":               "translates nothing",
		"gone.txt":                               "gone.txt",
		".":                                      "is a folder",
		"long.rpg --to 839":                      "xfer codepages",
		"long.rpg --recfm F":                     "records cannot be in utf-8",
		"long.rpg --to 838 --recfm U":            "neither F nor V",
		"long.rpg --to 838 --lrecl 0":            "--lrecl 0",
		"long.rpg --to 838 --recfm F --rdw":      "no length word",
		"long.rpg --to 838 --overflow fold":      "--overflow",
		"long.rpg --to 838 --unmappable drop":    "--unmappable",
		"long.rpg --to 838 --text --binary":      "exclude",
		"long.rpg --to 838 --line-end crlf":      "--line-end",
		"long.rpg --to 838 -o no/such/folder/it": "no/such/folder/it",
	} {
		t.Run(flags, func(t *testing.T) {
			status, _, message := runOffline(t, files, "", "convert -o out "+flags)
			if status != 2 || !strings.Contains(message, want) {
				t.Errorf("status %d, %q; want 2 and %q", status, message, want)
			}
			entries, _ := os.ReadDir(".")
			if old, _ := os.ReadFile("out"); string(old) != "old" || len(entries) != len(files) {
				t.Errorf("out holds %q, and the folder %v", old, entries)
			}
		})
	}
}

func TestConvertInPlace(t *testing.T) {
	status, _, message := runOffline(t, map[string]string{"A.rpg": "\tA\n"}, "", "convert A.rpg --to 838 --lrecl 10 -o A.rpg")
	if got, _ := os.ReadFile("A.rpg"); status != 0 || string(got) != strings.Repeat("\x40", 8)+"\xC1\x40" {
		t.Errorf("status %d, %q, file % X", status, message, got)
	}
}

func TestConvertStopsWhileItsInputIsBlocked(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("XFER_HOME", t.TempDir())
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, feed := io.Pipe()
	defer func() { _ = feed.Close() }()
	go func() {
		_, _ = io.WriteString(feed, "half a file")
		interrupt()
	}()
	status := run(ctx, []string{"convert", "-f", "utf-8", "-o", filepath.Join(dir, "out")}, stdin, io.Discard, io.Discard)
	if left, _ := os.ReadDir(dir); status != 1 || len(left) > 0 {
		t.Errorf("status %d, and the folder holds %v", status, left)
	}
}

func TestConvertAgreesWithUconvOnRealText(t *testing.T) {
	path := testkit.Shared(t, "data/thai/countries.utf8.txt")
	want, err := exec.Command(testkit.Peer(t, "uconv"), "-f", "utf-8", "-t", "ibm-838", path).Output()
	if err != nil {
		t.Fatal(err)
	}
	text, _ := os.ReadFile(path)
	if status, got, message := runOffline(t, nil, string(text), "convert --to 838"); status != 0 || got != string(want) {
		t.Errorf("status %d, %q, or the bytes differ", status, message)
	}
}

func TestConvertWithASitesTable(t *testing.T) {
	var up, down [256]byte
	for b := range up {
		up[b], down[b] = byte(b+0x20), byte(b-0x20)
	}
	files := map[string]string{
		"up.tab": string(up[:]), "down.tab": string(down[:]),
		"config.yaml": "code_tables:\n  bank:\n    upload: up.tab\n    download: down.tab\n",
	}
	if status, got, message := runOffline(t, files, "ก\n", "convert --to BANK --recfm F --lrecl 2"); status != 0 || got != "\xC1\x40" {
		t.Errorf("status %d, % X, %q", status, got, message)
	}
	if _, list, _ := runOffline(t, files, "", "codepages --json"); !strings.Contains(list, `{"name":"bank","kind":"site"`) {
		t.Errorf("the list lacks the site's page:\n%s", list)
	}
}

func TestCodepages(t *testing.T) {
	for commandLine, want := range map[string]string{
		"codepages":       "EBCDIC, Thai (also 9030, ibm-thai)\n",
		"codepages cp838": "\n4x  ␣  ░  ก  ข  ฃ  ค  ฅ  ฆ  ง  [  ¢  .  <  (  +  |\n",
	} {
		if status, got, _ := runOffline(t, nil, "", commandLine); status != 0 || !strings.Contains(got, want) {
			t.Errorf("%s: status %d\n%s", commandLine, status, got)
		}
	}
	var info pageInfo
	_, got, _ := runOffline(t, nil, "", "codepages tis620 --json")
	if err := json.Unmarshal([]byte(got), &info); err != nil || len(info.CodePoints) != 256 ||
		info.CodePoints[0xA0] != -1 || info.CodePoints[0xA1] != 'ก' {
		t.Errorf("got %s, %v", got, err)
	}
	if status, _, _ := runOffline(t, nil, "", "codepages utf-8"); status != 2 {
		t.Errorf("a chart of UTF-8 gave status %d", status)
	}
}

func TestRealFilesDrawNoWarning(t *testing.T) {
	data := testkit.Shared(t, "data")
	for name, flags := range map[string]string{
		"carddemo/dailytran.ibm037.fb350": "-f 037 --recfm F --lrecl 350", "thai/provinces.ibm838.fb80": "-f 838 --recfm F",
	} {
		for _, flags := range []string{flags, flags[:len("-f 037")]} {
			if status, _, notes := runOffline(t, nil, "", "convert "+filepath.Join(data, name)+" "+flags); status != 0 || notes != "" {
				t.Errorf("%s %s: status %d, %q", name, flags, status, notes)
			}
		}
	}
	for _, name := range []string{"carddemo/dailytran.txt", "thai/countries.utf8.txt", "thai/cuwriter-manual4.utf8.txt",
		"thai/cuwriter-manual8.utf8.txt", "traces/put-payload.txt", "traces/mecaff-payload.txt"} {
		for _, flags := range []string{"", " --recfm V"} {
			_, records, _ := runOffline(t, nil, "", "convert -f utf-8 -t 838 --unmappable substitute "+filepath.Join(data, name)+flags)
			if status, text, notes := runOffline(t, nil, records, "convert -f 838"+flags); status != 0 || text == "" || notes != "" {
				t.Errorf("%s%s: status %d, %q", name, flags, status, notes)
			}
		}
	}
}
