//go:build !windows

package durable

import (
	"errors"
	"syscall"
)

// mayBeHeld reports whether a rename may have failed because a file is open.
// Here that takes a drive which Windows shares.
func mayBeHeld(err error) bool { return errors.Is(err, syscall.EBUSY) }
