package main

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/creack/pty"
)

func TestTerminalAsksTwiceAndShowsNothing(t *testing.T) {
	store := freshHome(t)
	for _, c := range []struct {
		again  string
		status int
	}{{"other\r", 2}, {"\x03", 1}, {"sésame\r", 0}} {
		keyboard, terminal, err := pty.Open()
		if err != nil {
			t.Fatal(err)
		}
		status := make(chan int, 1)
		go func() {
			status <- run(t.Context(), []string{"user", "add", "alice"}, terminal, terminal, terminal)
			_ = terminal.Close()
		}()
		var shown strings.Builder
		screen := bufio.NewReader(io.TeeReader(keyboard, &shown))
		for _, keys := range []string{"sésame\r", c.again} {
			if _, err := screen.ReadString(':'); err != nil {
				t.Fatalf("no question after %q: %v", &shown, err)
			}
			_, _ = keyboard.WriteString(keys)
		}
		_, _ = io.Copy(io.Discard, screen)
		_ = keyboard.Close()
		if got := <-status; got != c.status || strings.Contains(shown.String(), "same") {
			t.Errorf("status %d, want %d; the screen had %q", got, c.status, &shown)
		}
	}
	logOn(t, store, "sésame")
}
