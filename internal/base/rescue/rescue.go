// Package rescue turns panics into errors. One that reaches the top of any
// goroutine ends the process at once, with the actuators as they are, so every
// goroutine that runs beside a loop starts here.
package rescue

import (
	"fmt"
	"runtime/debug"
)

// Call returns the error of f, or its panic with the stack on further lines.
func Call(f func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = fmt.Errorf("panic: %v\n%s", value, debug.Stack())
		}
	}()
	return f()
}

// Go runs f in a goroutine, and hands its panic to fail.
func Go(f func(), fail func(error)) {
	go func() {
		if err := Call(func() error { f(); return nil }); err != nil {
			fail(err)
		}
	}()
}
