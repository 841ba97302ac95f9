package host

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"xfer/internal/base/fault"
	"xfer/internal/codepage"
	"xfer/internal/record/selection"
)

// Direction is the way that a profile lets records go.
type Direction string

// The directions.
const (
	Download Direction = "download"
	Upload   Direction = "upload"
	Both     Direction = "both"
)

// Profile is a way to a keyed file, for users of one class who know its password.
type Profile struct {
	Name        string    `json:"name"`
	Description string    `json:"description"`
	File        string    `json:"file"`
	Class       int       `json:"class"`
	Direction   Direction `json:"direction"`
	// The limits count the records of one transfer; 0 is none.
	ReadLimit  int64 `json:"read_limit"`
	WriteLimit int64 `json:"write_limit"`
	// Where and Columns count in the file's own records.
	Where   string `json:"where"`
	Columns string `json:"columns"`
}

// Profiles returns the profiles by name.
func (s *Store) Profiles() ([]Profile, error) {
	c, err := s.readCatalog()
	if err != nil {
		return nil, err
	}
	profiles := make([]Profile, len(c.Profiles))
	for i, entry := range c.Profiles {
		profiles[i] = entry.Profile
	}
	return profiles, nil
}

// AddProfile adds a profile.
func (s *Store) AddProfile(p Profile, password string) error {
	hash, err := s.hashPassword(password)
	if err != nil {
		return err
	}
	p.Name, p.File = strings.ToUpper(p.Name), strings.ToUpper(p.File)
	return s.changeCatalog(func(c *catalog) error {
		if _, err := c.profile(p.Name); err == nil {
			return fault.Input.Errorf("the profile %s exists already", p.Name).WithHint("change it with: xferd profile set")
		}
		c.Profiles = append(c.Profiles, profileEntry{Profile: p, Password: hash})
		_, err := c.view(p)
		return err
	})
}

// SetProfile changes a profile, and its password unless that is nil.
func (s *Store) SetProfile(name string, change func(*Profile), password *string) error {
	return s.changeCatalog(func(c *catalog) error {
		entry, err := c.profile(name)
		if err != nil {
			return err
		}
		change(&entry.Profile)
		entry.Name, entry.File = strings.ToUpper(name), strings.ToUpper(entry.File)
		if _, err = c.view(entry.Profile); err == nil && password != nil {
			entry.Password, err = s.hashPassword(*password)
		}
		return err
	})
}

// RemoveProfile removes a profile.
func (s *Store) RemoveProfile(name string) error {
	return s.changeCatalog(func(c *catalog) error {
		_, err := c.profile(name)
		c.Profiles = slices.DeleteFunc(c.Profiles, func(p profileEntry) bool { return strings.EqualFold(p.Name, name) })
		return err
	})
}

// view is what a profile shows of its file.
type view struct {
	Profile
	file     KeyedFile
	page     *codepage.Page
	selector *selection.Selector
	// shown lists the offsets of the bytes that the user sees, the key's first. It is nil for whole records.
	shown []int
}

func (c *catalog) view(p Profile) (*view, error) {
	file, err := c.file(p.File)
	switch err = cmp.Or(checkEntry("profile", p.Name, p.Description), err); {
	case err != nil:
		return nil, err
	case p.Class < 1 || p.Class > MaxClass:
		return nil, fault.Input.Errorf("class %d is not between 1 and %d", p.Class, MaxClass)
	case p.Direction != Download && p.Direction != Upload && p.Direction != Both:
		return nil, fault.Input.Errorf("the direction %q is not download, upload or both", p.Direction)
	case p.ReadLimit < 0 || p.WriteLimit < 0:
		return nil, fault.Input.Errorf("a limit is a number of records, or 0 for none")
	}
	v := &view{Profile: p, file: *file}
	if v.page, err = codepage.Lookup(file.Codepage); err != nil {
		return nil, err
	}
	v.selector, err = selection.Spec{Where: p.Where, Columns: p.Columns}.Compile(v.page, file.stored().Format)
	if err != nil || p.Columns == "" {
		return v, err
	}
	ranges, _ := selection.ParseRanges("--columns", p.Columns)
	taken := make([]bool, file.Lrecl)
	for _, r := range append([]selection.Range{{First: int64(file.KeyStart), Last: int64(file.KeyStart + file.KeyLength - 1)}}, ranges...) {
		for at := int(r.First - 1); at < int(min(r.Last, int64(file.Lrecl))); at++ {
			if !taken[at] {
				taken[at], v.shown = true, append(v.shown, at)
			}
		}
	}
	return v, nil
}

// width is the length of a record as the user sees it, without a function.
func (v *view) width() int { return cmp.Or(len(v.shown), v.file.Lrecl) }

// visible keeps the selector's own error to itself, since that quotes the record.
func (v *view) visible(data []byte) (bool, error) {
	matches, err := v.selector.Matches(data)
	if err != nil {
		return false, fault.Denied.Errorf("the selector of profile %s cannot read one of the records", v.Name)
	}
	return matches, nil
}

// Grant is one use of a profile.
type Grant struct {
	*view
	store *Store
}

// Profiles returns those of the user's classes, with only what the user may know of them.
func (a *Account) Profiles() ([]Profile, error) {
	classes, err := a.classesNow()
	if err != nil {
		return nil, err
	}
	all, err := a.store.Profiles()
	var offered []Profile
	for _, p := range all {
		if slices.Contains(classes, p.Class) {
			offered = append(offered, Profile{Name: p.Name, Description: p.Description, Direction: p.Direction})
		}
	}
	return offered, err
}

// classesNow lets a change take effect in a logon that is open. LOCAL could read the store anyway, and has all.
func (a *Account) classesNow() ([]int, error) {
	if a.home == LocalUser {
		return []int{1, 2, 3, 4, 5, 6}, nil
	}
	table, err := a.store.readUsers()
	if err != nil {
		return nil, err
	} else if entry := table.find(a.User()); entry != nil && entry.Home == a.home {
		return entry.Classes, nil
	}
	return nil, a.removed()
}

// UseProfile checks the user's class, the password and the direction. A wrong name, class or
// password all give the same fault.Denied error, and guessing meets the same throttle as at logon.
func (a *Account) UseProfile(ctx context.Context, name, password string, direction Direction) (*Grant, error) {
	s, guesser := a.store, "profiles of "+a.User()
	classes, err := a.classesNow()
	if err := cmp.Or(err, s.admit(ctx, guesser, false)); err != nil {
		return nil, err
	}
	c, err := s.readCatalog()
	if err != nil {
		return nil, err
	}
	hash := passwordHash{cost: s.cost, salt: make([]byte, saltSize)}
	entry, _ := c.profile(name)
	if entry != nil && slices.Contains(classes, entry.Class) {
		hash = entry.Password
	}
	right, err := s.passwordMatches(ctx, password, hash)
	if err != nil {
		return nil, err
	}
	if err := s.admit(ctx, guesser, !right); err != nil {
		return nil, err
	}
	switch {
	case !right:
		return nil, fault.Denied.Errorf("the profile %.40s is unknown, or is not of your class, or has another password", strings.ToUpper(name))
	case entry.Direction != Both && entry.Direction != direction:
		return nil, fault.Denied.Errorf("the profile %s is for %ss only", entry.Name, entry.Direction)
	}
	v, err := c.view(entry.Profile)
	return &Grant{view: v, store: s}, err
}
