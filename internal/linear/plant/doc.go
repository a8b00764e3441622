// Package plant describes a sampled linear plant by one short difference
// equation per output:
//
//	A(δ)·y_{k+1} = Σ_j B_j(δ)·u_{j,k−d_j} + c
//
// The channels u_j that drive it are the inputs and the measured disturbances,
// each with a dead time d_j of its own. δ is the forward difference,
// δ·y_k = y_{k+1} − y_k. Polynomials in δ keep their digits when the period is
// far shorter than the plant's lags, where those in the shift q = δ + 1 do not.
package plant
