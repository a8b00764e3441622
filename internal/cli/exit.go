package cli

import (
	"errors"
	"fmt"
)

// The exit codes.
const (
	ExitOK      = 0 // done, or stopped by a signal with safe values confirmed
	ExitFailed  = 1 // failed while running
	ExitUsage   = 2 // bad usage, rig file or data; nothing was written to the device
	ExitTripped = 3 // tripped by a limit, a lost sensor or a lost link
)

type codedError struct {
	error
	code int
}

func (e *codedError) Unwrap() error { return e.error }

// Usage marks err as bad usage, a bad rig file or bad data. Nil stays nil.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return &codedError{err, ExitUsage}
}

// Usagef is Usage of fmt.Errorf.
func Usagef(format string, args ...any) error { return Usage(fmt.Errorf(format, args...)) }

// Tripped marks err as a trip.
func Tripped(err error) error { return &codedError{fmt.Errorf("tripped: %w", err), ExitTripped} }

// ExitCode returns the exit code that err calls for.
func ExitCode(err error) int {
	if err == nil {
		return ExitOK
	}
	if coded, ok := errors.AsType[*codedError](err); ok {
		return coded.code
	}
	return ExitFailed
}
