// Package hankel turns runs into averaged, compressed Hankel matrices.
//
// A run is a [Trace] of pairs (u_k, y_{k+1}). A column of its Hankel matrix is a
// one and Past + Horizon pairs in a row, which a [Shape] sorts into the blocks
// Up, Yp, Uf and Yf. Runs that repeat one excitation make an [Experiment], whose
// columns are averaged. [Factor] compresses the columns of all experiments into
// one triangle.
package hankel
