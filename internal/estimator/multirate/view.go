package multirate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
)

// A view is one rung as a solve sees it, from the start of the span on. Its
// samples are detrended components at unit scale, and its times are the rung's
// indexes.
type view struct {
	config  Config
	level   int
	deepest bool // no rung below is in use, so the band reaches down to zero

	held       []run // the channels as the history has them
	runs       []run
	record     lines.Record
	trends     []trend
	scales     []float64
	projection *projection

	rows      rowSet // nil if there are too few
	half      int
	archived  bool // the rows reach further back than the runs
	followers []*lines.Follower

	samples     float64
	first, last float64 // the span's ends, which lie a little beyond the rung's samples

	// Set by analyse.
	order int
	past  *mat.Dense // the Gram matrix of the past half of the delays
	fit   *lines.Fit // nil where no trajectory is long enough
}

// view returns a rung from the step from on, less the first skip steps of each
// trajectory, or nil if it has no samples there.
func (e *cascade) view(r *rung, from, skip int64) *view {
	v := &view{config: e.config, level: r.level}
	start := int64(math.Ceil(float64(from) / thinning(r.level))) // its filter starts within the span
	held := withoutStarts(r.history.since(start), int64(math.Ceil(float64(skip)/thinning(r.level))))
	if len(held) == 0 {
		return nil
	}
	v.first, v.last = v.index(float64(from+skip)), v.index(float64(e.rungs[0].end-1))
	v.held, v.samples = held, float64(samplesIn(held))

	var archived *archivedRows
	if r.archive != nil && held[0].first > start && r.total > int64(v.samples) {
		archived = r.archive.rows(start)
	}
	if v.archived = archived != nil && float64(archived.whole.Rows) > 0.9*v.samples; v.archived {
		v.projection, v.followers = r.archive.projection, r.archive.followers
	} else {
		v.projection = newProjection(held, e.config.components())
	}
	v.runs, v.trends = detrended(v.projection.applyAll(held))
	v.scales = deviations(v.trends)
	if v.archived {
		v.rows, v.half, v.scales = archived, e.config.half(), archived.scales
		v.samples = max(v.samples, float64(archived.whole.Rows))
	}
	divide(v.runs, v.scales)
	if v.archived {
		v.record = record(v.runs)
	} else {
		v.holdRows()
	}
	return v
}

// holdRows takes the record and the rows from the runs, and reports whether there
// are enough.
func (v *view) holdRows() bool {
	if v.record, v.half = record(v.runs), v.chooseHalf(); v.half > 0 {
		v.rows = newHeldRows(v.runs, 2*v.half+1)
	}
	return v.half > 0
}

// chooseHalf returns the most delays that the rows can bear, or 0. Chance
// correlations are small only with 12 rows to a column of the past; but clean
// data show their order with as few as 3, if the delays are few.
func (v *view) chooseHalf() int {
	l := len(v.scales)
	most := v.config.half()
	if v.config.Delays == 0 {
		most = min(most, max(v.duration()/3, 8))
	}
	for p := most; p > 0; p-- {
		rows := rowsIn(v.runs, 2*p+1)
		if v.config.Delays > 0 {
			if rows < 3*l*p {
				return 0
			}
			return p
		}
		// No more than half of the samples may go to fill the delays.
		if rows >= 12*l*p && 2*rows >= rowsIn(v.runs, 3) || rows >= 4*l*p && l*p <= 16 && 3*rows >= rowsIn(v.runs, 3) {
			return p
		}
	}
	return 0
}

// duration returns how long the signal lasts, where it dies away early in the longest
// run. A past that long would leave no future to correlate with.
func (v *view) duration() int {
	r := slices.MaxFunc(v.runs, func(a, b run) int { return a.len() - b.len() })
	n := r.len()
	energy := make([]float64, n)
	for _, x := range r.values {
		for t, value := range x {
			energy[t] += value * value
		}
	}
	floor := floats.Sum(energy[n/2:]) / float64(n-n/2)
	floats.AddConst(-floor, energy)
	floats.CumSum(energy, energy)
	if excess := energy[n/4]; excess > 5*floor*math.Sqrt(float64(n)) {
		if t := slices.IndexFunc(energy, func(e float64) bool { return e > 0.9*excess }); t < n/8 && t > 4 {
			return t
		}
	}
	return math.MaxInt
}

// index returns the rung's time at an input step, and step the reverse.
func (v *view) index(step float64) float64 { return (step - delay(v.level)) / thinning(v.level) }
func (v *view) step(index float64) float64 { return delay(v.level) + index*thinning(v.level) }

// pitch says which rung a mode belongs to: that of its frequency, unless it
// would die out within the filters on the way there.
func pitch(s complex128) float64 { return max(imag(s), 16*math.Abs(real(s))) }

// owns reports whether a pitch lies in the rung's band, widened by a factor.
func (v *view) owns(pitch, widening float64) bool {
	return (v.deepest || pitch*widening >= bandBottom) && (v.level == 0 || pitch < bandTop*widening)
}

// near reports whether an exponent with a standard error may be the rung's. At a
// seam both rungs take a mode, and it is made one later.
func (v *view) near(s complex128, err float64) bool {
	widening := seam
	if pitch(s) > imag(s) {
		widening = 1.3 + min(3*err/math.Abs(real(s)), 1)
	}
	return v.owns(pitch(s), widening) && (v.level == 0 || imag(s) < bandTop*seam)
}

// bin returns the resolution of the samples at hand.
func (v *view) bin() float64 { return 2 * math.Pi / max(float64(v.record.Span()), 1) }
