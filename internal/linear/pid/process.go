package pid

import (
	"math"
	"math/cmplx"
)

// Process is a sampled process with one input and one output. The output y_k is
// read before u_k is written:
//
//	y_k + A[0]·y_{k−1} + A[1]·y_{k−2} + … = B[0]·u_{k−1−Delay} + B[1]·u_{k−2−Delay} + …
type Process struct {
	A, B []float64
	// Delay is the dead time in whole periods.
	Delay  int
	Period float64
}

// response returns the process's transfer function at ω radians per sample.
func (p Process) response(omega float64) complex128 {
	q := cmplx.Rect(1, -omega)
	return cmplx.Rect(1, -omega*float64(1+p.Delay)) * horner(p.B, q) / (1 + q*horner(p.A, q))
}

// horner returns c[0] + c[1]·q + c[2]·q² + …
func horner(c []float64, q complex128) (sum complex128) {
	for i := len(c) - 1; i >= 0; i-- {
		sum = sum*q + complex(c[i], 0)
	}
	return sum
}

// frequency is a point of the grid on which loops are judged.
type frequency struct {
	omega float64
	// q is exp(−iω), sum is 1/(1 − q), and process is the process's response.
	q, sum, process complex128
}

// grid returns frequencies up to Nyquist's, from far below what a test of that
// many samples can show. They lie so close that no peak fits between two.
func (p Process) grid(samples int) []frequency {
	const (
		ratio = 0.02 // the widest step, as a share of the frequency
		turn  = 0.1  // and in radians of the phase that the dead time adds
	)
	var grid []frequency
	for omega := 0.3 / float64(samples); ; omega += min(ratio*omega, turn/float64(1+p.Delay)) {
		omega = min(omega, math.Pi)
		q := cmplx.Rect(1, -omega)
		grid = append(grid, frequency{omega: omega, q: q, sum: 1 / (1 - q), process: p.response(omega)})
		if omega == math.Pi {
			return grid
		}
	}
}
