package host

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"xfer/internal/base/fault"
	"xfer/internal/base/safefile"
)

const (
	// LocalUser owns the files of local: with no user. No password opens that account.
	LocalUser = "LOCAL"
	// MaxClass is the highest of a user's classes, which count from 1.
	MaxClass = 6

	maxUsers       = 10_000
	maxDescription = 200 // characters

	usersFile    = "users.json"
	usersVersion = 1
)

var (
	userIDSyntax = regexp.MustCompile(`^[A-Za-z0-9$#@_][A-Za-z0-9$#@_-]{0,7}$`)
	homeSyntax   = regexp.MustCompile(`^[A-Z0-9$#@_-]{1,8}-[A-Z2-7]{8}$`)
)

// User is someone who may log on.
type User struct {
	Name        string    `json:"name"`
	Classes     []int     `json:"classes"`
	Description string    `json:"description"`
	Created     time.Time `json:"created"`
}

// UserChange lists what SetUser changes. What is nil stays.
type UserChange struct {
	Password    *string
	Classes     *[]int
	Description *string
}

type userEntry struct {
	User
	Password passwordHash `json:"password"`
	// Home has a random end, so a new user never comes by the files of a removed one of the same
	// name, and no folder is named like a Windows device.
	Home string `json:"home"`
}

type userTable struct {
	Version int         `json:"version"`
	Users   []userEntry `json:"users"`
}

// UserID returns the stored spelling of a user's name, which is in upper case.
func UserID(name string) (string, error) {
	if !userIDSyntax.MatchString(name) {
		return "", fault.Input.Errorf("%.40q is no user id", name).WithHint("use 1 to 8 letters, digits or $#@_-, as on CMS")
	}
	return strings.ToUpper(name), nil
}

// Validate refuses a user that AddUser would refuse whatever the store holds.
func (u User) Validate() error {
	id, err := UserID(u.Name)
	if err != nil {
		return err
	}
	if id == LocalUser {
		return fault.Input.Errorf("%s is the account of local: and takes no password", LocalUser).WithHint("choose another name")
	}
	for _, class := range u.Classes {
		if class < 1 || class > MaxClass {
			return fault.Input.Errorf("class %d is not between 1 and %d", class, MaxClass)
		}
	}
	return checkDescription(u.Description)
}

func checkDescription(text string) error {
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) || utf8.RuneCountInString(text) > maxDescription {
		return fault.Input.Errorf("a description is one line of UTF-8 text, of at most %d characters", maxDescription)
	}
	return nil
}

// sortedSet is never nil, so JSON always has a list.
func sortedSet(classes []int) []int {
	return slices.Compact(append([]int{}, slices.Sorted(slices.Values(classes))...))
}

// Logon checks a password. A wrong one and an unknown user take the same time and give the same
// fault.Logon error. While the throttle is on, even the right password gives fault.Busy.
func (s *Store) Logon(ctx context.Context, user, password string) (*Account, error) {
	id, _ := UserID(user) // all malformed ids share the empty one, which nobody has
	if err := s.admit(ctx, id, false); err != nil {
		return nil, err
	}
	table, err := s.readUsers()
	if err != nil {
		return nil, err
	}
	entry := table.find(id)
	hash := passwordHash{cost: s.cost, salt: make([]byte, saltSize)}
	if entry != nil {
		hash = entry.Password
	}
	right, err := s.passwordMatches(ctx, password, hash)
	if err != nil {
		return nil, err
	}
	// Asked again, as guesses made side by side have all passed the first check.
	if err := s.admit(ctx, id, !right); err != nil {
		return nil, err
	}
	if entry == nil || !right {
		return nil, fault.Logon.Errorf("wrong user or password")
	}
	return &Account{store: s, user: entry.User, home: entry.Home}, nil
}

// Local returns the account that needs no password: whoever can open the store can read its files anyway.
func (s *Store) Local() *Account {
	return &Account{store: s, user: User{Name: LocalUser}, home: LocalUser}
}

// Users returns the users by name. LocalUser is not among them.
func (s *Store) Users() ([]User, error) {
	table, err := s.readUsers()
	if err != nil {
		return nil, err
	}
	users := make([]User, len(table.Users))
	for i, entry := range table.Users {
		users[i] = entry.User
	}
	return users, nil
}

// AddUser adds a user with no files. It sets Created.
func (s *Store) AddUser(user User, password string) error {
	if err := user.Validate(); err != nil {
		return err
	}
	hash, err := s.hashPassword(password)
	if err != nil {
		return err
	}
	user.Name, user.Classes = strings.ToUpper(user.Name), sortedSet(user.Classes)
	user.Created = time.Now().UTC().Truncate(time.Second)
	entry := userEntry{User: user, Password: hash, Home: user.Name + "-" + rand.Text()[:8]}
	return s.changeUsers(func(table *userTable) error {
		switch {
		case table.find(user.Name) != nil:
			return fault.Input.Errorf("user %s exists already", user.Name).WithHint("change it with: xferd user set")
		case len(table.Users) >= maxUsers:
			return fault.Input.Errorf("the built-in host takes at most %d users", maxUsers)
		}
		table.Users = append(table.Users, entry)
		slices.SortFunc(table.Users, func(a, b userEntry) int { return strings.Compare(a.Name, b.Name) })
		if err := os.Mkdir(s.path(filesDir, entry.Home), dirPerm); err != nil {
			return err
		}
		s.syncDir(filesDir)
		return s.releaseThrottle(user.Name)
	})
}

// SetUser changes a user. A new password also lifts the throttle on guessing.
func (s *Store) SetUser(name string, change UserChange) error {
	return s.changeUsers(func(table *userTable) error {
		entry, err := table.named(name)
		if err != nil {
			return err
		}
		if change.Classes != nil {
			entry.Classes = sortedSet(*change.Classes)
		}
		if change.Description != nil {
			entry.Description = *change.Description
		}
		if err := entry.Validate(); err != nil || change.Password == nil {
			return err
		}
		if entry.Password, err = s.hashPassword(*change.Password); err != nil {
			return err
		}
		return s.releaseThrottle(entry.Name)
	})
}

// ErrHasFiles is in the chain of RemoveUser's error when it would erase files unasked.
var ErrHasFiles = errors.New("still has files")

// RemoveUser removes a user. One who has files is removed only with eraseFiles set. A logon that
// is still open can store nothing afterwards.
func (s *Store) RemoveUser(name string, eraseFiles bool) error {
	table, err := s.readUsers()
	if err != nil {
		return err
	}
	entry, err := table.named(name)
	if err != nil {
		return err
	}
	home := s.path(filesDir, entry.Home)
	return s.locked(context.Background(), entry.Home, func() error {
		files, err := os.ReadDir(home)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if len(files) > 0 && !eraseFiles {
			return fault.Input.Errorf("user %s %w (%d)", entry.Name, ErrHasFiles, len(files))
		}
		err = s.changeUsers(func(table *userTable) error {
			table.Users = slices.DeleteFunc(table.Users, func(e userEntry) bool { return e.Home == entry.Home })
			return nil
		})
		if err != nil {
			return err
		}
		return s.inRoot(func(root *os.Root) error { return root.RemoveAll(filepath.Join(filesDir, entry.Home)) })
	})
}

func (t *userTable) find(id string) *userEntry {
	if i := slices.IndexFunc(t.Users, func(e userEntry) bool { return e.Name == id }); i >= 0 {
		return &t.Users[i]
	}
	return nil
}

func (t *userTable) named(name string) (*userEntry, error) {
	id, err := UserID(name)
	if err != nil {
		return nil, err
	}
	if entry := t.find(id); entry != nil {
		return entry, nil
	}
	return nil, fault.NotFound.Errorf("there is no user %s", id).WithHint("see: xferd user ls")
}

func (s *Store) readUsers() (*userTable, error) {
	data, err := s.readFile(usersFile)
	if errors.Is(err, fs.ErrNotExist) {
		return &userTable{Version: usersVersion}, nil
	} else if err != nil {
		return nil, err
	}
	return parseUsers(s.path(usersFile), data)
}

func parseUsers(path string, data []byte) (*userTable, error) {
	// The version comes first, alone: a newer format may give the other fields other shapes.
	var head struct{ Version int }
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, damaged(path, err.Error())
	}
	if err := checkVersion(path, head.Version, usersVersion); err != nil {
		return nil, err
	}
	var table userTable
	if err := json.Unmarshal(data, &table); err != nil {
		return nil, damaged(path, err.Error())
	}
	for i, entry := range table.Users {
		if entry.Validate() != nil || !homeSyntax.MatchString(entry.Home) || entry.Password.key == nil {
			return nil, damaged(path, fmt.Sprintf("user %d (%.40q) is malformed", i+1, entry.Name))
		}
	}
	return &table, nil
}

func (s *Store) changeUsers(change func(*userTable) error) error {
	return s.locked(context.Background(), storeLock, func() error {
		table, err := s.readUsers()
		if err != nil {
			return err
		}
		if err := change(table); err != nil {
			return err
		}
		data, err := json.MarshalIndent(table, "", "  ")
		if err != nil {
			return err
		}
		return s.replace(usersFile, append(data, '\n'))
	})
}

// replace writes a small file under the store's lock, in such a way that a logon which is reading
// the old one does not stop it on Windows.
func (s *Store) replace(name string, data []byte) error {
	aside := filepath.Join(draftsDir, name)
	file, err := s.openFile(aside, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := s.inRoot(func(root *os.Root) error { return root.Rename(aside, name) }); err != nil {
		return err
	}
	safefile.SyncDir(s.dir)
	return nil
}
