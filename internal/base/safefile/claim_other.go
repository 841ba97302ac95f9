//go:build !unix

package safefile

import "os"

// Windows removes no file that is open, so there is nothing to claim.
func claim(string) (release func(), ok bool) { return func() {}, true }

func removeUnclaimed(path string) { _ = os.Remove(path) }
