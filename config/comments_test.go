package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWhatYAMLWouldMisread(t *testing.T) {
	for text, want := range map[string]string{
		"watches:\n- name: w\n  folder: in\n  to: #RATES DATA A\n":    `refused: line 4: YAML takes # for the start of a comment`,
		"watches:\n- name: w\n  folder: in\n  to: #rates.txt\r\n":     `refused: to: "#rates.txt"`,
		"watches:\n- name: w\n  folder: in\n  to: RATES #DATA A\n":    `warned: to: "RATES #DATA A"`,
		"hosts:\n  h:\n    url: 'local:'\n    user: #ops\n":           `warned: user: "#ops"`,
		"watches:\n- name: w\n  folder: in\n  to: #later, maybe\n":    "warned: line 4",
		"watches:\n- name: w\n  folder: in\n  to: # RATES DATA A\n":   "",
		"watches:\n- name: w\n  folder: in\n  to: '#RATES DATA' #1\n": "",
		"watches:\n- name: w\n  folder: in\n  to: A.txt #Always so\n": "",
		"hosts:\n  b: &x {<<: [*x]}\n":                                "refused: leads back to itself",
	} {
		path := filepath.Join(t.TempDir(), "config.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		verdict, message := "", ""
		if c, err := Load(path); err != nil {
			verdict, message = "refused", err.Error()
		} else if len(c.Warnings) > 0 {
			verdict, message = "warned", c.Warnings[0]
		}
		if wanted, words, _ := strings.Cut(want, ": "); verdict != wanted || !strings.Contains(message, words) {
			t.Errorf("%q is %s: %s", text, verdict, message)
		}
	}
}
