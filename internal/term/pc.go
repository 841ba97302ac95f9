package term

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"xfer/internal/codepage"
	"xfer/internal/term/menu"
)

const (
	onWindows = runtime.GOOS == "windows"
	maxShown  = 1 << 20
)

var wordPattern = regexp.MustCompile(`(?:"[^"]*"|[^\s"])+`)

// splitWords cuts at blanks outside double quotes.
func splitWords(line string) []string {
	words := wordPattern.FindAllString(line, -1)
	for i, word := range words {
		words[i] = strings.ReplaceAll(word, `"`, "")
	}
	return words
}

func typedCommand(line string) menu.PCCommand {
	return menu.PCCommand{Words: splitWords(line), Script: line, Shown: line}
}

// runOnPC has a few commands of its own, so that one menu set serves every system.
func (t *terminal) runOnPC(c menu.PCCommand) {
	show := func(text string) { t.pc.add(strings.Split(strings.TrimRight(text, "\n"), "\n")...) }
	if show("PC:> " + strings.Join(slices.DeleteFunc(strings.Split(c.Shown, " "), isUnset), " ")); len(c.Words) == 0 {
		return
	}
	verb := strings.ToLower(c.Words[0])
	own := map[string]func(string) (string, error){"cd": changeFolder, "dir": listFolder, "type": readText}[verb]
	switch {
	case verb == "upload", verb == "download":
		t.transfer(append([]string{verb}, c.Words[1:]...), show)
	case fileCommands[verb].run != nil:
		t.changeFiles(fileCommands[verb], c.Words[1:], show)
	case verb == "cls", verb == "clear":
		t.pc.lines = nil
	case own != nil && len(c.Words) <= 2:
		text, err := own(fromHome(append(c.Words, ".")[1]))
		if err != nil {
			text = err.Error()
		}
		show(text)
	default:
		t.start("PC command", false, func(ctx context.Context) func() {
			err := t.runShell(ctx, c)
			if ctx.Err() != nil {
				err = errStopped
			}
			return func() {
				if err != nil {
					show(err.Error())
				}
			}
		})
	}
}

func (t *terminal) runShell(ctx context.Context, c menu.PCCommand) error {
	cmd := shell(ctx, c.Script, len(c.Env) > 0)
	detach(cmd)
	output, input := io.Pipe()
	cmd.Env, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = append(os.Environ(), c.Env...), input, input, time.Second
	ended := make(chan error, 1)
	go func() {
		ended <- cmd.Run()
		_ = input.Close()
	}()
	var lines []string
	for reader := bufio.NewReaderSize(output, maxLine); ; {
		line, _, err := reader.ReadLine()
		if err == nil {
			lines = append(lines, string(line))
		}
		if batch := lines; reader.Buffered() == 0 || len(lines) > maxScrollback {
			t.posts <- func() { t.pc.add(batch...) }
			lines = nil
		}
		if err != nil {
			return <-ended
		}
	}
}

// fromHome expands a leading ~, which no shell has seen.
func fromHome(path string) string {
	if home, err := os.UserHomeDir(); err == nil && (path == "~" || strings.HasPrefix(path, "~/")) {
		return home + path[1:]
	}
	return path
}

func changeFolder(path string) (string, error) {
	if err := os.Chdir(path); err != nil {
		return "", err
	}
	return os.Getwd()
}

func listFolder(path string) (string, error) {
	pattern := "*"
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		path, pattern = filepath.Dir(path), filepath.Base(path)
	}
	entries, err := os.ReadDir(path)
	var list strings.Builder
	count := 0
	for _, entry := range entries {
		matches, _ := filepath.Match(pattern, entry.Name())
		if info, err := entry.Info(); err == nil && matches {
			size := fmt.Sprint(info.Size())
			if count++; info.IsDir() {
				size = "<DIR>"
			}
			fmt.Fprintf(&list, "%s %10s %s\n", info.ModTime().Format("2006-01-02 15:04"), size, entry.Name())
		}
	}
	return fmt.Sprintf("%s%d found", &list, count), err
}

func readText(path string) (string, error) {
	if info, err := os.Stat(path); err != nil {
		return "", err
	} else if !info.Mode().IsRegular() || info.Size() > maxShown {
		return "", fmt.Errorf("%s is not a plain file of at most 1 MiB", path)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	return codepage.DecodeSource(data, "")
}

// runProgram lends the whole terminal to a program.
func (t *terminal) runProgram(program string) {
	script := foreground(program)
	if strings.EqualFold(program, "COMMAND.COM") {
		script = userShell
	}
	cmd := shell(t.ctx, script, false)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if t.Menus.Dir != "" {
		cmd.Env = append(os.Environ(), "PATH="+os.Getenv("PATH")+string(os.PathListSeparator)+t.Menus.Dir)
	}
	err := t.screen.Suspend()
	if err == nil {
		err = cmd.Run()
		t.quit = t.screen.Resume() != nil
	}
	if err != nil {
		t.warn(fmt.Sprintf("%s: %v", program, err))
	}
}
