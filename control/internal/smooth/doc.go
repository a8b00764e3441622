// Package smooth holds Hankel matrices from which the noise has been smoothed away.
//
// Averaging N runs leaves 1/N of the noise, and least squares on the raw matrix
// then spends hundreds of coefficients on it. A plant's own Hankel matrix has low
// rank. So each output's averaged runs are replaced by the nearest trajectory of
// low order, with every input shifted by its dead time, and it is their Hankel
// matrix that the controller projects on. Package fit finds that trajectory.
package smooth
