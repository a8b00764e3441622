// Package describe gives a linear plant in a process engineer's terms: gain, dead
// time and time constant, and a Bode plot.
//
// Each figure comes with a margin from the plants that were fitted without one of n
// parts of the data. That is the jackknife: if they give θ_1 … θ_n with the mean θ̄,
//
//	margin = t_{0.975, n−1} · √((n − 1)/n · Σ(θ_i − θ̄)²).
//
// Those plants share their order and their whole periods of dead time, so the margin
// covers the noise, and not a wrong choice of these.
package describe
