// Package yardstick holds benchmark plants, the PID controllers that suit them
// best, and measurements of any controller from outside its loop. It shares no
// code with the controller or the emulator, so it is a truth for both.
//
// In every period the outputs y_k are read, and then the inputs u_k are written
// and held. Times are in seconds.
package yardstick
