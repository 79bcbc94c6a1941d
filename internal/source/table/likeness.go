package table

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/source/decode"
)

// A likeness is how closely columns must be one signal, shifted, to be taken for it.
type likeness struct {
	spread   float64 // by which changes that should be equal may differ, beyond chance
	minWidth int
	// minDown is the least change from row to row, as a part of that along a row. Channels
	// that are a wave's phases all round, as of three-phase power, have little.
	minDown  float64
	predicts bool // it is enough that a predictor runs on across the lines
}

var (
	ofBareColumns  = likeness{spread: 0.05, minWidth: 2, minDown: 0.25, predicts: true}
	ofNamedColumns = likeness{spread: 0.01, minWidth: 4, minDown: 0.25}
	ofLists        = likeness{spread: 0.1, minWidth: 4, predicts: true}
)

// holds reports whether rows of some width are one signal. Its changes over any lag are
// then the same at every place, line ends included, and depend on the lag. Those of
// channels stop short at the line's end, or are the same between any two.
func (l likeness) holds(values []float64, width int) bool {
	const maxLag = 12
	rows := len(values) / width
	if width < l.minWidth || rows < decode.EnoughRows && len(values) < 256 || rows < 4 {
		return false
	}
	if l.predicts && predictsAcross(values, width) {
		return true
	}
	alike := func(a, b, chance float64) bool {
		return max(a, b) <= (1+l.spread+chance/math.Sqrt(float64(rows)))*min(a, b)
	}
	steps := movesByPlace(values, width, 1)
	least, most := math.Inf(1), 0.0
	for lag := 1; lag < min(width, maxLag); lag++ {
		moves := movesByPlace(values, width, lag)
		across, within := mean(moves[:lag]), mean(moves[lag:])
		if !alike(across, within, 3) {
			return false
		}
		least, most = min(least, within), max(most, within)
	}
	down := movesByPlace(values, width, width)
	return alike(slices.Min(steps), slices.Max(steps), 8) && alike(slices.Min(down), slices.Max(down), 8) &&
		(most > 1.25*least || mean(down) > 1.5*least) && mean(down) >= l.minDown*mean(steps)
}

// predictsAcross reports whether a linear predictor that is fitted within long rows does
// as well across their ends, and far better than the mean of the values before. That shows
// one signal even where it repeats with each row, and so differs by place.
func predictsAcross(values []float64, width int) bool {
	const order, enough = 4, 8192
	if width < 2*order {
		return false
	}
	values = values[:min(len(values), max(enough, 8*width))]
	for components := 2; components <= order; components++ { // of vectors side by side, which it would predict too
		if width%components == 0 && mean(movesByPlace(values, 1, components)) < 0.5*mean(movesByPlace(values, 1, 1)) {
			return false
		}
	}
	history := func(i int) []float64 { // as changes from the last value, so that no offset matters
		h := make([]float64, order+1)
		for j := range order - 1 {
			h[j] = values[i-2-j] - values[i-1]
		}
		h[order-1], h[order] = values[i-1]-values[0], 1
		return h
	}
	var a, b []float64
	for i := order; i < len(values); i++ {
		if h := history(i); i%width >= order && decode.IsFinite(mean(h)+values[i]) {
			a, b = append(a, h...), append(b, values[i]-values[i-1])
		}
	}
	if len(b) < 16*order || slices.ContainsFunc(a, func(v float64) bool { return math.Abs(v) > 1e100 }) {
		return false
	}
	var weights mat.VecDense
	if weights.SolveVec(mat.NewDense(len(b), order+1, a), mat.NewVecDense(len(b), b)) != nil {
		return false
	}
	var within, across, naive []float64
	for i := order; i < len(values); i++ {
		miss := math.Abs(mat.Dot(&weights, mat.NewVecDense(order+1, history(i))) - (values[i] - values[i-1]))
		switch {
		case !decode.IsFinite(miss):
		case i%width < 2:
			across = append(across, miss)
		case i%width >= order:
			within, naive = append(within, miss), append(naive, math.Abs(values[i]-mean(values[i-order:i])))
		}
	}
	return mean(across) < (1.1+3/math.Sqrt(float64(len(across))))*mean(within) && mean(within) < 0.3*mean(naive)
}
