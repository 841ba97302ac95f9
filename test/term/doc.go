// Package term runs the built xfer term in tmux.
package term
