//go:build !windows

package safefile

// Here an open file can be replaced.
func isBusy(error) bool { return false }

func checkReplaceable(string) error { return nil }
