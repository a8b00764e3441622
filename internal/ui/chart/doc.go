// Package chart draws plain data with gonum/plot, in the one style that every
// report and figure shares.
//
// Any numbers can be drawn: a value that is not finite, or not positive on a
// logarithmic axis, leaves a gap. A long series is thinned to the points that
// decide its picture, so a file's size follows its width and not its data.
package chart
