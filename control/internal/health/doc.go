// Package health tells from a running loop whether its plant is still as modelled.
//
// A [Tally] looks for a change of gain in the surprises of a filter. Under feedback
// alone that cannot be told from a load, since the inputs then only echo what
// pushes the plant. So its finding counts only while a setpoint moves the inputs,
// or while the loop swings by itself. [Swings] finds that.
package health
