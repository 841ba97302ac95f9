package config

// IndFile is how a host's IND$FILE is called.
type IndFile struct{}

type indFileEntry struct{}

func (indFileEntry) checked() (IndFile, error) { return IndFile{}, nil }
