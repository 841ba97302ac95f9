// Package e2e tests and measures the two built programs together, as a user runs them.
package e2e
