// Package systest runs the built xfer term in tmux.
package systest
