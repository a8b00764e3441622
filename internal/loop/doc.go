// Package loop drives a rig at a fixed period, and never leaves an actuator on.
//
// A [Session] owns the clock, the guard and the way out. Each cycle it waits for
// an absolute deadline, reads, asks a [Policy] for inputs, limits them, writes
// them and lets the policy record the result. The experiment is one policy;
// [Run] supplies the other, which is the predictive controller.
//
// The loop's goroutine waits only for the clock and the device. The log, the
// terminal and the operator's [Panel] are served through bounded queues.
package loop
