package modal

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

const (
	// Where the settings give no delays, X has at most podDelays for a channel and
	// podColumns in all.
	podDelays, podColumns = 128, 384
	// SingularValues is part of every solve, so its X has at most quickColumns, and
	// no more rows than quickProducts multiplications sum or than hold quickValues.
	quickColumns, quickProducts, quickValues = 128, 1 << 22, 1 << 16
)

// POD returns the paper's decomposition of X/√m for some runs, with count basis
// functions and the channels at equal norms.
func POD(config estimator.Config, runs []retained.Run, count int) (*estimator.POD, error) {
	longest := retained.Longest(runs)
	if longest < 2 {
		return nil, errors.New("a POD needs a run of two samples or more")
	}
	n := min(podDelays, podColumns/config.Channels)
	if len(config.Delays) > 0 {
		n = config.Delays[0]
	}
	n = max(min(n, longest/2), 1)
	sums := incremental.New(incremental.Config{Channels: config.Channels, Delays: n, ChunkRows: retained.Count(runs)})
	for _, r := range runs {
		sums.Append(r.Values)
		sums.Break(estimator.NewTrajectory)
	}
	snapshot := sums.Snapshot()
	gram := snapshot.Gram(0, len(snapshot.Chunks))
	p := &estimator.POD{Rows: gram.Rows, Delays: slices.Repeat([]int{n}, config.Channels), Scales: slices.Repeat([]float64{1}, config.Channels)}
	root := gram.Factor()
	if root.IsEmpty() {
		return p, nil
	}
	rank, _ := root.Dims()
	h := make(dmd.Observables, config.Channels)
	for c := range h {
		h[c] = new(mat.Dense)
		h[c].Scale(gram.Units[c], root.Slice(0, rank, c*(n+1), (c+1)*(n+1)))
	}
	for c, alpha := range h.Factors(dmd.Equal) {
		if alpha > 0 && alpha <= math.MaxFloat64 {
			p.Scales[c] = alpha
		}
	}
	x, _ := h.Scaled(p.Scales).Pair()
	var err error
	p.SingularValues, p.Coordinates, err = dmd.POD(x, gram.Weight, count)
	return p, err
}

// SingularValues returns those of X/√m for the newest samples of some runs, with trends
// taken out and every channel at the scale of the first that has one. Those that float64
// sums cannot resolve are left out. Its cost is bounded whatever the size of the runs.
func SingularValues(runs []retained.Run) []float64 {
	if len(runs) == 0 {
		return nil
	}
	channels := len(runs[0].Values)
	delays := max(min(quickColumns/channels, retained.Longest(runs)/4), 1)
	limit := min(quickValues/channels, max(quickProducts/(channels*channels*delays), quickColumns))
	var newest []retained.Run
	for _, r := range slices.Backward(runs) {
		n := min(r.Len(), limit)
		if n >= delays {
			newest = append(newest, r.Between(r.End()-int64(n), r.End()))
			limit -= n + 2*delays // the edges of a run cost as much as so many rows
		}
	}
	flat, trends := Detrend(newest)
	scales := Deviations(trends)
	first := slices.IndexFunc(scales, func(s float64) bool { return s > 0 })
	if first < 0 {
		return nil
	}
	Divide(flat, scales)
	squares, _, err := linalg.TopSymEigen(gramOf(flat, delays), math.Inf(1), 0)
	if err != nil {
		return nil
	}
	rows := float64(retained.Count(flat) - len(flat)*(delays-1))
	var values []float64
	for _, s := range squares {
		if s > Rounding*squares[0] {
			values = append(values, scales[first]*math.Sqrt(s/rows))
		}
	}
	return values
}

// gramOf returns XᵀX, or XXᵀ where that is smaller and there is one delay. Every run has
// at least n samples.
func gramOf(runs []retained.Run, n int) *mat.Dense {
	channels := len(runs[0].Values)
	if n == 1 {
		x := mat.NewDense(channels, retained.Count(runs), nil)
		for c := range channels {
			row := x.RawRowView(c)
			for _, r := range runs {
				row = row[copy(row, r.Values[c]):]
			}
		}
		if channels > retained.Count(runs) {
			return linalg.Mul(x.T(), x)
		}
		return linalg.Mul(x, x.T())
	}
	// First the lag sums and the differences G[i+1, j+1] − G[i, j], then their running sums.
	g, lags := mat.NewDense(channels*n, channels*n, nil), make([]float64, n)
	for _, r := range runs {
		m := r.Len() - n + 1
		for a, x := range r.Values {
			for b, y := range r.Values {
				kernel.Dots(lags, y, 1, x[:m])
				kernel.Axpy(g.RawRowView(a * n)[b*n:(b+1)*n], 1, lags)
				for i := 1; i < n; i++ {
					steps := g.RawRowView(a*n + i)[b*n+1 : (b+1)*n]
					kernel.Axpy(steps, x[m+i-1], y[m:])
					kernel.Axpy(steps, -x[i-1], y)
				}
			}
		}
	}
	for i := range channels * n {
		for b := 0; b < channels*n && i%n > 0; b += n {
			g.Set(i, b, g.At(b, i))
			kernel.Axpy(g.RawRowView(i)[b+1:b+n], 1, g.RawRowView(i - 1)[b:])
		}
	}
	return g
}
