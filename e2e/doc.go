// Package e2e holds the tests that run the real binaries, as a user would.
package e2e
