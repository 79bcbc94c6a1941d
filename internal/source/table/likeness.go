package table

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// This file tells rows of consecutive samples from rows of channels, by their values.

// A likeness is how much columns look like one signal, shifted.
type likeness int

const (
	unlike likeness = iota
	// rowLocked says that each row goes on from the one before, but hardly differs from it. So does
	// a tone that repeats with each row, and so do sensors round a ring, or three-phase power.
	rowLocked
	oneSeries
)

// likenessOf judges rows of some width. In one signal nothing depends on the place in the
// row, line ends included, and the changes depend on the lag. Those of channels stop
// short at the line's end, or are the same between any two.
func likenessOf(values []float64, width int) likeness {
	const maxLag, enough = 12, 8192
	values = values[:min(len(values), width*max(enough/width, 64))]
	rows := len(values) / width
	if width < 2 || rows < decode.EnoughRows && len(values) < 256 || rows < 4 {
		return unlike
	}
	alike := func(a, b, chance float64) bool { return max(a, b) <= (1.05+chance/math.Sqrt(float64(rows)))*min(a, b) }
	level := func(byPlace []float64) bool { return alike(slices.Min(byPlace), slices.Max(byPlace), 8) }

	misses := predictionErrors(values, width)
	if misses == nil || !alike(misses[0], mean(misses[1:]), 3) || !level(misses) {
		return unlike
	}
	steps, down := movesByPlace(values, width, 1), movesByPlace(values, width, width)
	least, most, even := math.Inf(1), 0.0, level(steps) && level(down)
	for lag := 1; lag < min(width, maxLag); lag++ {
		moves := movesByPlace(values, width, lag)
		within := mean(moves[lag:])
		least, most, even = min(least, within), max(most, within), even && alike(mean(moves[:lag]), within, 3)
	}
	shaped := most > (1.15+3/math.Sqrt(float64(rows)))*least || mean(down) > 1.5*least
	switch spreads, apart := spreadByPlace(values, width); {
	case even && shaped && level(spreads) && apart < 0.5*mean(spreads) && mean(down) >= 0.25*mean(steps):
		return oneSeries
	case shaped && mean(down) < 0.7*most && mean(misses) < 0.3*most:
		return rowLocked
	}
	return unlike
}

// spreadByPlace returns, for each place in rows of some width, the mean absolute deviation
// from its own mean, and how far those means lie from that of all.
func spreadByPlace(values []float64, width int) (spreads []float64, apart float64) {
	var means []float64
	for place := range width {
		var own []float64
		for i := place; i < len(values); i += width {
			if decode.IsFinite(values[i]) {
				own = append(own, values[i])
			}
		}
		means, spreads = append(means, mean(own)), append(spreads, deviation(own))
	}
	return spreads, deviation(means)
}

func deviation(values []float64) float64 {
	centre, sum := mean(values), 0.0
	for _, value := range values {
		sum += math.Abs(value - centre)
	}
	return sum / float64(len(values))
}

// predictionErrors fits one linear predictor to all the values, and returns its mean absolute
// error at each place in rows of some width, or nil if the values are too few.
func predictionErrors(values []float64, width int) []float64 {
	const order = 6
	// A first-differenced history makes any offset harmless. The last term is a constant.
	var a, b []float64
	var places []int
	var size float64
	for i := order; i < len(values); i++ {
		if !(math.Abs(mean(values[i-order:i+1])) < 1e100) {
			continue
		}
		for j := 2; j <= order; j++ {
			a = append(a, values[i-j]-values[i-1])
		}
		a, b, places = append(a, values[i-1]-values[0], 1), append(b, values[i]-values[i-1]), append(places, i%width)
		size = max(size, math.Abs(b[len(b)-1]))
	}
	n := len(b)
	if n < 4*order || size == 0 || slices.ContainsFunc(a, func(v float64) bool { return !(math.Abs(v) < 1e100) }) {
		return nil
	}
	for j := range order + 1 { // a ridge, for a signal of fewer tones than that
		row := make([]float64, order+1)
		if row[j] = 1e-6 * size; j == order {
			row[j] = 1e-6
		}
		a, b = append(a, row...), append(b, 0)
	}
	history := mat.NewDense(len(b), order+1, a)
	var weights, predicted mat.VecDense
	_ = weights.SolveVec(history, mat.NewVecDense(len(b), b)) // an error only says that it is ill-conditioned
	predicted.MulVec(history, &weights)
	sums, counts := make([]float64, width), make([]float64, width)
	for i, place := range places {
		sums[place] += math.Abs(predicted.AtVec(i)-b[i]) + 1e-5*size
		counts[place]++
	}
	for place := range sums {
		sums[place] /= max(counts[place], 1)
	}
	return sums
}
