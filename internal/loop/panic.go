package loop

import (
	"fmt"
	"runtime/debug"
)

// rescue calls f, and hands a panic to fail as an error. Every goroutine that
// runs beside the loop starts here: a panic that reaches the top of any
// goroutine ends the process at once, with the actuators as they are.
func rescue(fail func(error), f func()) {
	defer func() {
		if value := recover(); value != nil {
			fail(fmt.Errorf("panic: %v\n%s", value, debug.Stack()))
		}
	}()
	f()
}
