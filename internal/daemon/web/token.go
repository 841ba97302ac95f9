package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

const (
	tokenFile = "token"
	minToken  = 16
	// LinkLife is how long a link from SignInPath works, and SessionLife how long a browser stays signed in.
	LinkLife    = 5 * time.Minute
	SessionLife = 12 * time.Hour
)

// Token is the secret that every caller must know. Links and cookies are signed with it, and never hold it.
type Token string

// LoadToken reads the token of a data folder, and makes one if there is none.
func LoadToken(dataDir string) (Token, error) {
	path := filepath.Join(dataDir, tokenFile)
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		token := rand.Text()
		if err = os.MkdirAll(dataDir, 0o700); err == nil {
			err = safefile.WriteFile(path, []byte(token+"\n"), 0o600)
		}
		return Token(token), err
	} else if err != nil {
		return "", err
	}
	const remedy = "remove it, and a new one is made"
	if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
		return "", fault.Input.Errorf("other users can read %s", path).WithHint(remedy)
	}
	text, err := os.ReadFile(path)
	token := strings.TrimSpace(string(text))
	if err == nil && len(token) < minToken {
		err = fault.Input.Errorf("%s holds fewer than %d characters", path, minToken).WithHint(remedy)
	}
	return Token(token), err
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

func (t Token) sign(purpose, text string) string {
	mac := hmac.New(sha256.New, []byte(t))
	mac.Write([]byte(purpose + " " + text))
	return hex.EncodeToString(mac.Sum(nil))
}

// pass proves the token for one purpose, for a while.
func (t Token) pass(purpose string, life time.Duration) string {
	until := strconv.FormatInt(time.Now().Add(life).Unix(), 10)
	return until + "." + t.sign(purpose, until)
}

func (t Token) accepts(purpose, pass string) bool {
	until, signature, _ := strings.Cut(pass, ".")
	seconds, err := strconv.ParseInt(until, 10, 64)
	return err == nil && same(signature, t.sign(purpose, until)) && time.Now().Unix() < seconds
}

// SignInPath returns a path that signs a browser in.
func (t Token) SignInPath() string { return "/signin?pass=" + t.pass("link", LinkLife) }
