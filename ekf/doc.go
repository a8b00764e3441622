// Package ekf is an extended Kalman filter whose sensors each read one state:
//
//	x⁺ = f(x) + w,   cov w = diag(Process)
//	y  = C·x + v,    cov v = diag(Sensor)
//
// The caller evaluates f and its Jacobian A, so the filter needs no model of
// its own. In data-enabled predictive control both come out of the controller's
// optimisation.
//
// Readings are taken one after another. With independent sensor noise that
// equals the usual joint update, needs no matrix inverse, and lets a missing
// reading simply be skipped. No method allocates.
package ekf
