// Package study measures the controller on emulated plants, where the truth is known.
//
// The yardstick is "the limit": model predictive control with the plant's true
// model, a Kalman filter, and the same cost, horizon and input limits. It shares
// nothing with package control but the QP solver. A result is the ratio of mean
// costs,
//
//	Σᵢ J(controller, seed i) / Σᵢ J(limit, seed i),
//
// over repetitions that each collect data of their own, and in which every
// controller meets the same noise. A finite horizon is not optimal, so a ratio
// may fall a little below 1.
//
// The rivals are tuned in closed loop on the true plant, for the very cost and
// noise that are scored. The default controller sees only the collected data.
package study
