// Package margin judges a controller on a plant, from one frequency response.
//
// Away from its limits the controller is linear. Filter, offsets and plan
// together make a [Law], which in the frequency domain is R·u = −T·y. With the
// plant y = G·u, and M = (R + T·G)⁻¹·T,
//
//	S at the inputs  = I − M·G
//	S at the outputs = I − G·M
//	u = −M·(noise on the readings)
//
// The loop is stable if det(R + T·G), times the plant's denominators, does not
// wind around the origin.
package margin
