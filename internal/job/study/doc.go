// Package study measures the controller on emulated plants, where the truth is known.
//
// The parts batch and coupled ask how robust and how quick the default loop is.
// Each plant is commissioned by the jobs that the commands run, from a rig file
// with no [control] table. Package yardstick then measures the loop from outside,
// beside the best PID for the true plant.
//
// The other parts ask how close the controller comes to the optimum of a given
// cost. Their baseline is model predictive control with the plant's true model, a
// Kalman filter, and the same cost, horizon and input limits. It shares nothing
// with package control but the QP solver. A result is the ratio of mean costs,
//
//	Σᵢ J(controller, seed i) / Σᵢ J(baseline, seed i),
//
// over repetitions that each collect data of their own, and in which every
// controller meets the same noise. A finite horizon is not optimal, so a ratio
// may fall a little below 1.
//
// The rivals are tuned on the true plant, for the very test that is scored. Our
// controller sees only the collected data.
package study
