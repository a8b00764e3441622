// Package control is data-enabled predictive control (DeePC) with an extended
// Kalman filter, after Alpago, Dörfler and Lygeros. [Build] turns measured runs
// into a [Model], and [New] turns that into a [Controller]. The package knows no
// file, clock or device.
//
// # The problem
//
// Every short trajectory of a linear plant is a combination g of the columns of
// a Hankel matrix of its data. At step k the controller solves
//
//	minimise    ‖y_f − r‖²_Q + ‖u_f‖²_R + ‖Δu_f‖²_S + regularizer(g)
//	subject to  Yp·g = z,  Up·g = u_p,  Uf·g = u_f,  Yf·g = y_f
//	            hard limits on u_f and Δu_f, soft limits on y_f
//
// where [Ridge] relaxes the first equation. An input u_k is paired with the
// reading y_{k+1} that follows it:
//
//	z     y_{k−Np+1} … y_k       past outputs, filtered    Np = Past
//	u_p   u_{k−Np} … u_{k−1}     past inputs, as applied
//	u_f   u_k … u_{k+Nf−1}       planned inputs            Nf = Horizon
//	y_f   y_{k+1} … y_{k+Nf}     predicted outputs
//
// The Hankel matrices of repeated runs are averaged and compressed, and g is
// eliminated once, so a step takes the same time for any amount of data.
//
// # The paper's controller
//
// The filter's state is z, and with [Settings.OffsetFree] one offset per output.
// It predicts z⁺ = M·g*, where M is Yp less its first block row over the first
// of Yf, and g* is the optimum given the input that was really applied. Its
// Jacobian M·∂g*/∂z follows from the QP's sensitivity on the active set.
//
// That is optimal on the plant that was measured, with whatever margin results.
// [Model.Margins] tells it.
//
// # The tuned controller
//
// With [Settings.Robust], the Hankel matrices are those of smoothed runs, with each
// input shifted by its dead time and any curves of the plant straightened. The plan
// reaches the plant's settling, on a grid that grows coarser. [Model.Tune] chooses
// the move weights and the filter for the quickest rejection of a load within a
// bound on the sensitivity peak. Build with [SmoothedFirst] for it.
package control
