// Package fit finds the dead times, the order and the prefilter under which the
// Hankel matrix of noisy data has the least rank, one output at a time.
//
// A filtered trajectory of a linear plant is still a trajectory. So the rows
//
//	δᵏ·W·y/F   and   δᵏ·W·u_j/F, the latter shifted by their dead times,   k = 0 … n
//
// make a Hankel matrix of depth n + 1, in differences. Without noise its last
// output row is a combination of the others, and that combination is the
// plant's equation. With noise, least squares finds it best if F is the plant's
// own denominator, if W whitens what is left, and if the smoothed output stands
// in for the measured one among the regressors. Each of these follows from the
// equation, so the search goes round until it settles. This is the refined
// instrumental-variable method, which is Gauss–Newton on the likelihood.
package fit
