// Package bend finds the static curves that make a curved plant linear.
//
// With v = f(u) for each input and w = h(y) for each output, the plant is taken to be
//
//	A(δ)·w + A(0)·(1 + τ·δ)·(ρ(y) − w) = Σ B(δ)·v + c
//
// f is a valve's characteristic or a dead zone (Hammerstein), and h a sensor's or a
// vessel's (Wiener). ρ is what drives the output back, such as the outflow of a tank:
// where it differs from h, the time constant varies with the level. τ is the lag of
// an actuator ahead of it.
//
// The search starts from the linear fit. It adds a curve, more knots or another
// lag for as long as that pays by Schwarz's criterion, and each time fits all
// parameters anew to the simulated outputs.
package bend
