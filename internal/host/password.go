package host

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/crypto/argon2"

	"xfer/internal/base/fault"
)

const (
	// MaxPassword is the length in bytes of the longest password.
	MaxPassword = 256

	saltSize = 16
	keySize  = 32
	// A stored hash may cost more than today's, but not so much that one logon takes the machine.
	maxMemory = 256 << 10
	maxPasses = 16

	costFormat = "m=%d,t=%d,p=1"
)

// hashCost holds the parameters of Argon2id, with memory in KiB.
type hashCost struct{ memory, passes uint32 }

var (
	// One of the settings that OWASP rates alike, chosen for its small memory.
	defaultCost = hashCost{memory: 12 << 10, passes: 3}
	cheapCost   = hashCost{memory: 8, passes: 1}
)

// passwordHash is stored as a PHC string: $argon2id$v=19$m=12288,t=3,p=1$SALT$KEY.
type passwordHash struct {
	cost      hashCost
	salt, key []byte
}

func (h passwordHash) MarshalText() ([]byte, error) {
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Appendf(nil, "$argon2id$v=19$"+costFormat+"$%s$%s", h.cost.memory, h.cost.passes, encode(h.salt), encode(h.key)), nil
}

func (h *passwordHash) UnmarshalText(text []byte) error {
	rest, found := strings.CutPrefix(string(text), "$argon2id$v=19$")
	parts := strings.Split(rest, "$")
	if !found || len(parts) != 3 {
		return errors.New("a password hash is not Argon2id")
	}
	_, costErr := fmt.Sscanf(parts[0], costFormat, &h.cost.memory, &h.cost.passes)
	salt, saltErr := base64.RawStdEncoding.DecodeString(parts[1])
	key, keyErr := base64.RawStdEncoding.DecodeString(parts[2])
	if errors.Join(costErr, saltErr, keyErr) != nil || len(key) != keySize ||
		h.cost.memory > maxMemory || h.cost.passes < 1 || h.cost.passes > maxPasses {
		return errors.New("a password hash is malformed or too costly")
	}
	h.salt, h.key = salt, key
	return nil
}

// CheckPassword refuses a password that could not be typed at the host's prompt, or has a stray blank.
func CheckPassword(password string) error {
	switch {
	case password == "":
		return fault.Input.Errorf("the password is empty")
	case len(password) > MaxPassword:
		return fault.Input.Errorf("the password is longer than %d bytes", MaxPassword)
	case strings.ContainsFunc(password, unicode.IsControl):
		return fault.Input.Errorf("the password holds a control character").WithHint("give it as one line of text")
	case strings.TrimSpace(password) != password:
		return fault.Input.Errorf("the password starts or ends with a blank").
			WithHint("remove it; on Windows, echo keeps the blank before a |")
	}
	return nil
}

func (s *Store) hashPassword(password string) (passwordHash, error) {
	if err := CheckPassword(password); err != nil {
		return passwordHash{}, err
	}
	hash := passwordHash{cost: s.cost, salt: make([]byte, saltSize)}
	_, _ = rand.Read(hash.salt) // never fails
	var err error
	hash.key, err = s.deriveKey(context.Background(), password, hash)
	return hash, err
}

func (s *Store) passwordMatches(ctx context.Context, password string, hash passwordHash) (bool, error) {
	key, err := s.deriveKey(ctx, password, hash)
	return err == nil && subtle.ConstantTimeCompare(key, hash.key) == 1, err
}

func (s *Store) deriveKey(ctx context.Context, password string, like passwordHash) ([]byte, error) {
	select {
	case s.hashers <- struct{}{}:
		defer func() { <-s.hashers }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	return argon2.IDKey([]byte(password), like.salt, like.cost.passes, like.cost.memory, 1, keySize), nil
}
