package subspace

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/modal"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// minSamples is the fewest with which there is an answer, minToDeny the fewest that tell
	// coloured noise from the first periods of an oscillation, and fewSamples the number
	// below which an answer of no oscillation carries a warning.
	minSamples, minToDeny, fewSamples = 32, 256, 512
	// dynamicRange is the least size of a mode, as a share of the largest.
	dynamicRange = 1e-5
	maxRejected  = 32
)

// A span is the part of the record that counts, as a solve sees it.
type span struct {
	config config
	// held are its retained samples. channels and components are the same less their trends
	// and at unit scale, before and after the projection.
	held, channels, components []retained.Run
	trends                     []modal.Trend
	scales                     []float64
	projection                 *projection

	rows    *rows // nil if there are too few
	summed  bool  // the rows reach further back than the samples
	first   int64
	samples float64
}

func (s *span) newest() retained.Run { return s.held[len(s.held)-1] }

// from returns the first step that counts.
func (e *Estimator) from() int64 {
	if horizon := e.config.horizon(); horizon > 0 {
		return max(e.start(), e.samples.Newest().End()-int64(math.Ceil(horizon)))
	}
	return e.start()
}

// forgot reports whether samples from a step on are only in the sums.
func (e *Estimator) forgot(from int64) bool {
	return e.sums != nil && e.total > int64(e.samples.Len()) && e.samples.Since(0)[0].First > from
}

func (e *Estimator) span() *span {
	from := e.from()
	s := &span{config: e.config, held: e.samples.Since(from)}
	s.first, s.samples = s.held[0].First, float64(retained.Count(s.held))
	s.channels, s.trends = modal.Detrend(s.held)
	s.scales = modal.Deviations(s.trends)
	if e.forgot(from) {
		s.rows = e.sums.rows(3)
		s.summed = s.rows != nil && float64(s.rows.Rows()) > 0.9*s.samples
	}
	if s.summed {
		s.projection, s.first, s.samples = e.sums.projection, min(s.rows.first(), s.first), max(s.samples, float64(s.rows.Rows()))
	} else {
		s.projection, s.rows = newProjection(s.held, e.config.components()), nil
	}
	s.components, _ = modal.Detrend(s.projection.apply(s.channels...))
	if !s.summed {
		s.sumHeld()
	}
	if s.rows == nil {
		return s
	}
	// A channel that has fallen silent still has the modes of its past.
	if s.summed && s.projection == nil {
		s.scales = s.rows.scales
	} else if s.summed {
		for c, scale := range s.projection.scales {
			s.scales[c] = max(s.scales[c], scale)
		}
	}
	modal.Divide(s.components, s.rows.scales)
	modal.Divide(s.channels, s.scales)
	return s
}

// rowsIn returns the rows that runs give with p delays in the past half.
func rowsIn(runs []retained.Run, p int) (rows int) {
	for _, r := range runs {
		rows += max(r.Len()-2*p, 0)
	}
	return rows
}

// sumHeld takes the rows from the samples, with the most delays that they can bear. Chance
// correlations are small only with 12 rows to a column of the past, but clean data show
// their order with as few as 3 or 4. Filling the delays may take a half or two thirds of
// the samples.
func (s *span) sumHeld() {
	l, p, given := s.config.components(), s.config.half(), len(s.config.Delays) > 0
	if !given {
		p = min(p, max(duration(s.components)/3, 8))
	}
	for all := rowsIn(s.held, 1); p > 0 && !given; p-- {
		rows := rowsIn(s.held, p)
		if rows >= 12*l*p && 2*rows >= all || rows >= 4*l*p && l*p <= 16 && 3*rows >= all {
			break
		}
	}
	if rows := rowsIn(s.held, p); p > 0 && rows >= 3*l*p && s.samples >= minSamples {
		length := max((rows+maxChunks-1)/maxChunks, 4)
		s.rows = newSums(incremental.New(incremental.Config{Channels: l, Delays: 2 * p, Chunks: maxChunks, ChunkRows: length}), nil, s.components).rows(1)
	}
}

// duration returns how long the signal lasts, where it dies away early in the longest run.
// A past that long would leave no future to correlate with.
func duration(runs []retained.Run) int {
	r := slices.MaxFunc(runs, func(a, b retained.Run) int { return a.Len() - b.Len() })
	n := r.Len()
	energy := make([]float64, n)
	for _, x := range r.Values {
		norm := floats.Norm(x, 2) + math.SmallestNonzeroFloat64
		for t, value := range x {
			energy[t] += (value / norm) * (value / norm)
		}
	}
	floor := floats.Sum(energy[n/2:]) / float64(n-n/2)
	floats.AddConst(-floor, energy)
	floats.CumSum(energy, energy)
	excess := energy[n/4]
	t := slices.IndexFunc(energy, func(e float64) bool { return e > 0.9*excess })
	if excess > 5*floor*math.Sqrt(float64(n)) && t < n/8 && t > 4 {
		return t
	}
	return math.MaxInt
}

// needed returns the samples that a first answer lacks, after a run of the given length.
func (c config) needed(have int) int64 {
	p := 1
	if len(c.Delays) > 0 {
		p = c.half()
	}
	return int64(max(max(minSamples, (4*c.components()+2)*p)-have, 1))
}

// Solve implements estimator.Estimator.
func (e *Estimator) Solve() (*estimator.Estimate, error) {
	if e.total == 0 {
		return &estimator.Estimate{Needed: e.config.needed(0)}, nil
	}
	s := e.span()
	out := &estimator.Estimate{First: s.first, Last: s.newest().End() - 1}
	if s.rows == nil {
		out.Needed = e.config.needed(s.newest().Len())
		return out, nil
	}
	modes, err := s.identify()
	if err != nil {
		return nil, err
	}
	var free fit
	if !s.summed {
		free, err = s.freeResponses(modes)
		if err != nil {
			return nil, err
		}
	}
	m := &model{config: e.config, held: s.held, scales: s.scales, longest: int64(retained.Longest(s.held))}
	if s.summed {
		m.longest = out.Last - out.First + 1
	}
	s.list(modes, free, out, m)
	s.offsets(free, out, m)
	out.Rows, out.SingularValues, out.Warnings, out.Model = s.rows.Rows(), modal.SingularValues(s.held), modal.FlatChannels(e.config.Names, s.scales), m

	if s.samples >= fewSamples || slices.ContainsFunc(out.Lines, func(l estimator.Line) bool { return l.Oscillates(out.Last - out.First + 1) }) {
		return out, nil
	}
	exponentials := slices.ContainsFunc(out.Lines, func(l estimator.Line) bool { return l.Kind == estimator.Transient })
	if lacking := minToDeny - int64(s.samples); lacking > 0 && s.first == 0 && !exponentials && correlated(s.components) {
		return &estimator.Estimate{Needed: lacking, Rows: out.Rows, First: out.First, Last: out.Last}, nil
	}
	out.Warnings = append(out.Warnings, "So few samples show only a strong oscillation, of several periods.")
	return out, nil
}

// correlated reports whether some samples hold more than white noise.
func correlated(runs []retained.Run) bool {
	return slices.ContainsFunc(runs, func(r retained.Run) bool {
		return slices.ContainsFunc(r.Values, func(x []float64) bool {
			return math.Abs(kernel.Dot(x[1:], x)) > 3.5*kernel.Dot(x, x)/math.Sqrt(float64(len(x)))
		})
	})
}

// list divides the modes into lines and rejections.
func (s *span) list(modes []*mode, free fit, out *estimator.Estimate, model *model) {
	modes = slices.DeleteFunc(modes, func(m *mode) bool { return !m.finite() })
	s.rank(modes)
	rest := s.components[len(s.components)-1]
	if len(free) > 0 && free[len(free)-1].End() == rest.End() {
		rest = s.componentsOf(free[len(free)-1].Run)
	}
	largest, steps := 0.1, float64(out.Last-out.First)
	for _, m := range modes {
		if m.rejection == "" && m.Angle() > 0 {
			largest = max(largest, m.Size)
		}
		if m.rejection == "" && m.Size < dynamicRange*largest {
			m.rejection = tooSmall
		}
		if m.rejection != "" {
			if len(out.Rejected) < maxRejected {
				largest := slices.MaxFunc(m.Amplitudes, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)) })
				out.Rejected = append(out.Rejected, estimator.Rejection{Exponent: m.Exponent, Amplitude: cmplx.Abs(largest), Reason: m.rejection})
			}
			continue
		}
		if m.pole != nil {
			s.predict(m, rest)
		}
		m.qualify(steps, s.config.Tolerance)
		sides := 2
		if isReal(m.Exponent) {
			sides = 1
		}
		out.Rank += sides
		out.Explained += m.Size * m.Size / float64(sides*floats.Count(func(scale float64) bool { return scale > 0 }, s.scales))
		out.Lines, model.modes = append(out.Lines, m.Line), append(model.modes, m)
	}
	out.Explained, model.lines = min(out.Explained, 1), slices.Clone(out.Lines)
	flat, _ := modal.Detrend(s.held)
	for i := range out.Lines {
		out.Lines[i].Residual = modal.Residual(out.Lines, i, s.scales, flat)
	}
}

// componentsOf returns the scaled components of the last delays of some scaled channels.
func (s *span) componentsOf(r retained.Run) retained.Run {
	r = r.Between(max(r.First, r.End()-int64(s.rows.half)), r.End())
	for c, x := range r.Values {
		r.Values[c] = floats.ScaleTo(make([]float64, len(x)), s.scales[c], x)
	}
	out := s.projection.apply(r)
	modal.Divide(out, s.rows.scales)
	return out[0]
}

// qualify sets what the verdict needs, for a span of so many steps.
func (m *mode) qualify(steps, tolerance float64) {
	// No error is below the rounding of the exponent itself.
	least := 4e-16 * max(cmplx.Abs(m.Exponent), 1/steps)
	m.AngleError, m.GrowthError = max(m.AngleError, least), max(m.GrowthError, least)
	if m.Half.Error > 0 {
		m.Half.Error = max(m.Half.Error, least)
	}
	if m.Angle() == 0 {
		m.AngleError = 0
	}
	m.Drifting = m.Drifting || m.scatter.Wander > tolerance*m.Angle()/2
	// An instability changes its frequency as it saturates, however well that is known now.
	if m.Growth()*steps > 0.05 && m.Growth() > 4*m.GrowthError {
		m.Half.Error, m.Drifting = 0, m.Drifting || m.Growth()*steps > 1
	}
}

// offsets sets each channel's mean and slope, and those with which a forecast goes on.
func (s *span) offsets(free fit, out *estimator.Estimate, m *model) {
	middle, last := float64(out.First+out.Last)/2, float64(out.Last)
	for c, t := range s.trends {
		mean, slope, level, scatter := t.At(middle), t.Slope, t.At(last), t.Deviation
		switch {
		case s.summed && s.projection == nil:
			whole := s.rows.trends[c*(2*s.rows.half+1)]
			mean, slope = whole.At(middle-float64(s.rows.origin)), whole.Slope
		case s.summed:
			mean = t.Level
		case len(free) > 0: // a fit beside the tones is not misled by their part-cycles
			r := free[len(free)-1]
			centre, tilt := r.trend(c, middle)
			level += s.scales[c] * (centre + tilt*(last-middle))
			scatter = s.scales[c] * floats.Norm(r.Values[c], 2) / math.Sqrt(r.count)
			t.Slope += s.scales[c] * tilt
			if len(free) == 1 {
				mean, slope = mean+s.scales[c]*centre, t.Slope
			}
		}
		out.Means, out.Trends = append(out.Means, mean), append(out.Trends, slope)
		// A trend is carried into the future only if it dwarfs the scatter about it.
		if math.Abs(t.Slope)*float64(retained.Count(s.held)) < 5*scatter+modal.Rounding*math.Abs(level) {
			t.Slope = 0
		}
		m.levels, m.slopes = append(m.levels, level), append(m.slopes, t.Slope)
	}
}
