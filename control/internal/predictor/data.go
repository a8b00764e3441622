package predictor

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/hankel"
)

// Data is a compressed Hankel matrix, with what it takes to predict from it.
type Data struct {
	Shape hankel.Shape
	Units hankel.Scaling
	// Factor is the packed triangle L. Filtered, if not empty, is the same with
	// the past outputs as the filter gives them.
	Factor, Filtered []float64
	// Chained says that a sample is predicted from all before it.
	Chained bool
	// LambdaY and LambdaG are the weights of [Ridge], or zero for [Projection].
	LambdaY, LambdaG float64
}

// Learn sets the factor from the experiments, and returns the number of columns behind it.
func (d *Data) Learn(experiments []hankel.Experiment, editorOf func(hankel.Experiment) hankel.Editor) (count int) {
	l, count := hankel.Factor(experiments, d.Shape, editorOf)
	d.Factor, d.Filtered = d.Shape.Pack(l), nil
	d.Chained = d.Chained || count >= 2*d.Shape.Rows()
	return count
}

// Predictor returns the predictor that the data ask for. Projection is always
// affine, and agrees with itself on steady states; Ridge only if centred.
func (d Data) Predictor(centred bool) Predictor {
	if d.LambdaG != 0 {
		return Ridge{Data: d, Centred: centred}
	}
	return Projection{Data: d}
}

// floor returns columns that give the factor l full rank. Data without noise
// have less; the columns are too small to be noticed otherwise.
func floor(l *mat.Dense) *mat.DiagDense {
	rows, _ := l.Dims()
	return mat.NewDiagDense(rows, slices.Repeat([]float64{1e-7 * l.At(0, 0)}, rows))
}
