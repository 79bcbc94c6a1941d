package hankel

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// ErrScale says that the paper's scaling took a channel out of floating point's range.
var ErrScale = errors.New("the channels differ too much in size for this scaling: use `scale` equal")

// maxPrinted bounds the factors of the paper's scaling, which squares the ratio of two channels.
const maxPrinted = 1e75

// A channel is one that is not all zeros, and so has columns in X.
type channel struct {
	index, delays int
	// inX and inH are its first columns in X and in the Gram matrix.
	inX, inH int
	// alpha is its scaling factor.
	alpha float64
	// rms is its size, and spread its standard deviation, or rms if it is constant.
	rms, spread float64
	constant    bool
	// noise is the deviation of what the fit cannot predict of it one step ahead.
	noise float64
}

// A fit is one algorithm's result on one record.
type fit struct {
	config   config
	record   *incremental.Snapshot
	gram     *incremental.Gram
	channels []channel
	columns  int // of X
	// unit is a power of two near the size of X, which is decomposed as X/unit.
	unit float64
	// Decomposition has no modes if every channel is zero.
	*dmd.Decomposition
}

func newFit(c config, record *incremental.Snapshot) (*fit, error) {
	f := &fit{config: c, record: record, unit: 1, Decomposition: new(dmd.Decomposition)}
	f.gram = record.Gram(0, len(record.Chunks)).Fewer(c.Delays...)
	f.findChannels()
	r := f.gram.Factor()
	if r.IsEmpty() || len(f.channels) == 0 {
		f.channels, f.columns = nil, 0
		return f, nil
	}
	h := f.observables(r)
	truncation := dmd.Truncation{Threshold: c.Threshold / f.unit, Rank: c.Rank}
	alpha := h.Factors(c.Scale)
	for i, a := range alpha {
		f.channels[i].alpha = a
		if c.Scale == dmd.Printed && max(a, 1/a) > maxPrinted {
			return nil, ErrScale
		}
	}
	var err error
	switch c.Algorithm {
	case SVD:
		f.Decomposition, err = dmd.SVDEnhanced(h.Scaled(alpha), truncation)
	case Companion:
		f.Decomposition, err = dmd.Companion(h.Scaled(alpha), dmd.Truncation{Threshold: truncation.Threshold})
	default:
		f.Decomposition, _, err = dmd.Hankel(h, c.Scale, truncation)
	}
	if dependent := (*dmd.DependentError)(nil); errors.As(err, &dependent) {
		return nil, f.advise(dependent)
	}
	return f, err
}

// advise adds the way out to the companion method's refusal.
func (f *fit) advise(e *dmd.DependentError) error {
	if fewer := e.Rank / len(f.channels); fewer > 0 {
		return fmt.Errorf("%w: use `delays` %d or fewer, or `method` exact", e, fewer)
	}
	return fmt.Errorf("%w: use fewer channels, a lower `threshold`, or `method` exact", e)
}

// A channel whose norm is under minNorm, or under minShare of the largest's,
// counts as all zeros: the factor that scales it would leave floating point's range.
const minNorm, minShare = 1e-270, 1e-270

// findChannels lists the channels that are not all zeros, and sets the unit from
// the first, or from the largest where they are not scaled to it.
func (f *fit) findChannels() {
	g, inH, size := f.gram, 0, 0.0
	least := max(minNorm, minShare*g.Norm())
	for c, n := range f.config.Delays {
		var square, variation float64
		for j := inH; j <= inH+n; j++ {
			square, variation = max(square, g.At(j, j).Hi), max(variation, g.Variation(j))
		}
		first, _ := g.Line(inH)
		last, _ := g.Line(inH + n)
		// With few rows, columns can each be constant and yet differ.
		variation = max(variation, (first-last)*(first-last)*g.Weight/4)
		if math.Sqrt(square)*g.Units[c] > least {
			ch := channel{index: c, delays: n, inX: f.columns, inH: inH, constant: variation <= incremental.PivotFloor*square}
			if ch.constant {
				variation = square
			}
			ch.rms, ch.spread = math.Sqrt(square/g.Weight)*g.Units[c], math.Sqrt(variation/g.Weight)*g.Units[c]
			if len(f.channels) == 0 || f.config.Scale == dmd.Unscaled {
				size = max(size, math.Sqrt(square)*g.Units[c])
			}
			f.channels, f.columns = append(f.channels, ch), f.columns+n
		}
		inH += n + 1
	}
	_, exp := math.Frexp(size)
	f.unit = math.Ldexp(1, exp)
}

// observables cuts the square root of the Gram matrix into channels, in f.unit.
func (f *fit) observables(r *mat.Dense) dmd.Observables {
	rows := r.RawMatrix().Rows
	h := make(dmd.Observables, len(f.channels))
	for i, ch := range f.channels {
		h[i] = r.Slice(0, rows, ch.inH, ch.inH+ch.delays+1).(*mat.Dense)
		for row := range rows {
			kernel.Scale(h[i].RawRowView(row), f.gram.Units[ch.index]/f.unit)
		}
	}
	return h
}

// gain returns what takes the channel's samples to the X that was decomposed.
func (f *fit) gain(ch channel) float64 { return ch.alpha / f.unit }

// evaluate returns every mode's value at the row that starts with these n samples.
func (f *fit) evaluate(samples [][]float64) []complex128 {
	row := make([]float64, f.columns)
	for _, ch := range f.channels {
		kernel.Axpy(row[ch.inX:][:ch.delays], f.gain(ch), samples[ch.index])
	}
	return f.Evaluate(row)
}

// weight returns the part of a channel's column that a mode carries, conjugate
// included: the real part of weight·χ, in the channel's own units.
func (f *fit) weight(m *dmd.Mode, ch channel, delay int) complex128 {
	factor := 1 / f.gain(ch)
	if imag(m.Value) > 0 {
		factor *= 2
	}
	return f.Weight(m, ch.inX+delay) * complex(factor, 0)
}
