// Package tune makes the choices that the rig file leaves open: the past and the
// ridge by held-out error, and the filter's variances.
package tune
