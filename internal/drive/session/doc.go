// Package session drives a rig at a fixed period, and never leaves an actuator on.
//
// A [Session] owns the clock, the guard and the way out. Each cycle it waits for
// an absolute deadline, reads, asks a [Policy] for inputs, limits them, writes
// them and lets the policy record the result. The experiment is one policy,
// and the predictive controller another.
//
// The loop's goroutine waits only for the clock and the device. What
// happens is told to a [Reporter], which must never hold it up.
package session
