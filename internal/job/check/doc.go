// Package check is `bridge check`: it connects to a rig, reads every channel,
// times the link, and points out what looks wrong. It never writes.
package check
