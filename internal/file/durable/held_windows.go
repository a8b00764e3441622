package durable

import (
	"errors"

	"golang.org/x/sys/windows"
)

// mayBeHeld reports whether a rename may have failed because a file is open, as
// in a viewer, a virus scanner or a backup.
func mayBeHeld(err error) bool {
	return errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION) ||
		errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}
