package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"xfer/test/testkit"
)

// BenchmarkConvertAgainstIconv times both programs in turn, as whole processes, on 100 MB of Thai CSV and on what it
// becomes. It compares the best time of each. GOFLAGS=-tags=purego times the portable code.
func BenchmarkConvertAgainstIconv(b *testing.B) {
	iconv, dir := testkit.Peer(b, "iconv"), b.TempDir()
	b.Setenv("XFER_HOME", dir)
	xfer := filepath.Join(dir, "xfer")
	output := func(program string, args ...string) []byte {
		out, err := exec.Command(program, args...).Output()
		testkit.Must(b, err)
		return out
	}
	output("go", "build", "-o", xfer, ".")
	text, records := thaiLines(b)
	files := map[string][]byte{"text": text, "records": records}
	testkit.Must(b, os.WriteFile(filepath.Join(dir, "text"), text, 0o600))
	files["stream"] = output(iconv, "-f", "UTF-8", "-t", "IBM9030", filepath.Join(dir, "text"))
	for _, name := range []string{"stream", "records"} {
		testkit.Must(b, os.WriteFile(filepath.Join(dir, name), files[name], 0o600))
	}
	const up, down = "-f UTF-8 -t IBM9030", "-f IBM9030 -t UTF-8"
	for _, way := range []struct{ from, to, pages, flags string }{
		{"text", "stream", up, ""}, {"stream", "text", down, ""},
		{"text", "records", up, "--recfm F"}, {"records", "text", down, "--recfm F --line-end lf"},
	} {
		args := append(strings.Fields(way.pages), filepath.Join(dir, way.from))
		commands := [][]string{slices.Concat([]string{xfer, "convert"}, args, strings.Fields(way.flags)), append([]string{iconv}, args...)}
		if !bytes.Equal(output(xfer, commands[0][1:]...), files[way.to]) {
			b.Fatalf("%v gives other bytes", commands[0])
		}
		b.Run(way.from+"_to_"+way.to, func(b *testing.B) { race(b, commands, len(files[way.from])) })
	}
}

func race(b *testing.B, commands [][]string, size int) {
	wall, cpu := [2]time.Duration{time.Hour, time.Hour}, [2]time.Duration{time.Hour, time.Hour}
	for b.Loop() {
		for i, command := range commands {
			cmd, start := exec.Command(command[0], command[1:]...), time.Now()
			testkit.Must(b, cmd.Run())
			wall[i], cpu[i] = min(wall[i], time.Since(start)), min(cpu[i], cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(size)/1e6/wall[0].Seconds(), "xfer-MB/s")
	b.ReportMetric(float64(size)/1e6/wall[1].Seconds(), "iconv-MB/s")
	b.ReportMetric(wall[1].Seconds()/wall[0].Seconds(), "times-iconv")
	b.ReportMetric(cpu[1].Seconds()/cpu[0].Seconds(), "times-iconv-cpu")
}

// thaiLines returns real lines and their F 80 records in random order, which a processor's branch predictor cannot learn.
func thaiLines(b *testing.B) (text, records []byte) {
	const size, lrecl = 100_000_000, 80
	csv, err := os.ReadFile(testkit.Shared(b, "data/thai/provinces.utf8.csv"))
	testkit.Must(b, err)
	cards, err := os.ReadFile(testkit.Shared(b, "data/thai/provinces.ibm838.fb80"))
	testkit.Must(b, err)
	lines, random := slices.Collect(bytes.Lines(csv)), rand.New(rand.NewPCG(1, 1))
	for len(text) < size {
		i := random.IntN(len(lines))
		text, records = append(text, lines[i]...), append(records, cards[lrecl*i:][:lrecl]...)
	}
	return text, records
}
