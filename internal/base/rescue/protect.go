package rescue

import "sync"

// driving is read-locked while a rig may have an actuator on.
var driving sync.RWMutex

// Protect keeps signals from ending or suspending the process until release is
// called, however often the user presses Ctrl-C.
func Protect() (release func()) {
	driving.RLock()
	refuseSuspension()
	return driving.RUnlock
}

// AwaitSafe returns when nothing is protected any more, and keeps it so: the
// caller is about to end the process.
func AwaitSafe() { driving.Lock() }
