// Package predictor eliminates g from the DeePC problem.
//
// Each way to cope with noise in the data is a [Predictor]. All of them give a
// [Map]: matrices that predict the outputs and the filter's next state from
//
//	v = (z, δ, u_p, 1, u_f, e)
//
// The QP, the filter and the margins know only the Map.
package predictor
