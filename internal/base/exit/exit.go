// Package exit sorts the ways in which a job can end: done, stopped, refused,
// tripped or failed. An error carries its kind, and the kind is the exit code.
package exit

import (
	"errors"
	"fmt"
)

// The exit codes.
const (
	CodeOK      = 0 // done, or stopped by a signal with safe values confirmed
	CodeFailed  = 1 // failed while running
	CodeUsage   = 2 // bad usage, rig file or data; nothing was written to the device
	CodeTripped = 3 // tripped by a limit, a lost sensor or a lost link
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
	return &codedError{err, CodeUsage}
}

// Usagef is Usage of fmt.Errorf.
func Usagef(format string, args ...any) error { return Usage(fmt.Errorf(format, args...)) }

// Tripped marks err as a trip.
func Tripped(err error) error { return &codedError{fmt.Errorf("tripped: %w", err), CodeTripped} }

// Code returns the exit code that err calls for.
func Code(err error) int {
	if err == nil {
		return CodeOK
	}
	if coded, ok := errors.AsType[*codedError](err); ok {
		return coded.code
	}
	return CodeFailed
}
