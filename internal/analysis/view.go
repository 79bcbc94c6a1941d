package analysis

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/analysis/field"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
	"github.com/koopstream/koopstream/internal/state"
)

// A view turns the lines that an estimator finds in real series into the modes that a
// session lists: those of a field or of complex channels, and within the search band.
type view struct {
	// settings are the session's. The series of a field have others.
	settings *Settings
	// reduction is nil but for a field, and pairing but for a complex one.
	reduction *field.Reduction
	pairing   *mat.Dense
}

// A term is a listed mode as a part of the series.
type term struct {
	// line is its place among the estimator's, and mirrored says that it is that line's side
	// at the negative frequency.
	line     int
	mirrored bool
	// It adds initial·exp(exponent·k) to the series at k steps from the first, or the real
	// part of that if the samples are real. weights is initial at equal power.
	exponent         complex128
	weights, initial []complex128
}

func (s *Settings) checkBand() error {
	low, high := s.band()
	switch {
	case !(low < high):
		return refusal.New(ErrInvalid, "the search band runs from %g to %g: give the lower frequency first", low, high)
	case high < 0 && !s.Complex:
		return refusal.New(ErrInvalid, "the search band ends at %g, and only complex samples have negative frequencies", high)
	}
	return nil
}

// band returns the least and the greatest frequency that is listed.
func (s *Settings) band() (low, high float64) {
	return *cmp.Or(s.MinFrequency, new(math.Inf(-1))), *cmp.Or(s.MaxFrequency, new(math.Inf(1)))
}

// plain reports whether the modes are the estimator's lines as they stand.
func (s *Settings) plain() bool {
	return !s.IsField() && !s.Complex && s.MinFrequency == nil && s.MaxFrequency == nil
}

// codeView codes the settings that a view acts on, unless all have their defaults.
func (s *Settings) codeView(c *state.Codec) {
	c.Optional("view", 1, !s.plain(), func(int) {
		state.List(c, &s.Dimensions, func(n *int) { state.Int(c, n) })
		state.Int(c, &s.Directions)
		c.Bool(&s.Complex)
		codeOptional(c, &s.MinFrequency)
		codeOptional(c, &s.MaxFrequency)
	})
}

// list returns the estimate of the listed modes, largest first, and their terms. Its
// exponents keep their positive angles, and sign turns them once they are judged.
func (v view) list(e *estimator.Estimate, step float64) (*estimator.Estimate, []term) {
	if v.reduction != nil && v.settings.Complex {
		v.pairing = v.reduction.Pairing()
	}
	steps := e.Last - e.First + 1
	var all []term
	var rejected []estimator.Rejection
	for i, l := range e.Lines {
		switch whole := newTerm(e, i); {
		case v.reduction != nil && v.reduction.Incoherent:
			rejected = append(rejected, estimator.Rejection{Exponent: l.Exponent, Amplitude: cmplxs.Norm(l.Amplitudes, 2), Reason: "the field's spectrum has no peak there"})
		case v.settings.Complex:
			all = append(all, v.sides(whole, e)...)
		default:
			all = append(all, whole)
		}
	}
	if v.settings.plain() {
		return e, all
	}
	type entry struct {
		term
		estimator.Line
	}
	var entries []entry
	var power, powerListed float64
	outside := 0
	low, high := v.settings.band()
	for _, t := range all {
		line := v.line(e.Lines[t.line], &t)
		own := v.variance(&line, steps)
		power += own
		if f := frequency(imag(t.exponent), step); low <= f && f <= high {
			entries, powerListed = append(entries, entry{t, line}), powerListed+own
		} else if line.Oscillates(steps) {
			outside++
		}
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(b.Size, a.Size) })

	listed := *e
	listed.Lines, listed.Rejected, all = nil, append(rejected, e.Rejected...), nil
	for _, entry := range entries {
		listed.Lines, all = append(listed.Lines, entry.Line), append(all, entry.term)
	}
	switch {
	case v.reduction != nil && v.reduction.Deviation > 0:
		listed.Explained = min(powerListed/math.Pow(v.reduction.Deviation*v.perPoint(), 2), 1)
	case power > 0:
		listed.Explained *= powerListed / power
	}
	if !(listed.Explained >= 0) { // the squares left floating point's range
		listed.Explained = 0
	}
	if outside > 0 {
		listed.Warnings = append(slices.Clip(e.Warnings), fmt.Sprintf("The search band leaves out %s.", phrase.Count(outside, "oscillation")))
	}
	if e.Model != nil {
		listed.Model = listedModel{e.Model, all}
	}
	return &listed, all
}

func newTerm(e *estimator.Estimate, i int) term {
	l := &e.Lines[i]
	t := term{line: i, exponent: l.Exponent, weights: l.Amplitudes, initial: make([]complex128, len(l.Amplitudes))}
	for j, a := range l.Amplitudes {
		if l.Initial != nil {
			t.initial[j] = cmplx.Rect(l.Initial[j], cmplx.Phase(a))
		} else {
			t.initial[j] = a / complex(math.Sqrt(meanPower(2*l.Growth(), e.Last-e.First+1)), 0)
		}
	}
	return t
}

// meanPower returns the mean of exp(rate·k) for k below n.
func meanPower(rate float64, n int64) float64 {
	if rate == 0 || n < 2 {
		return 1
	}
	return min(math.Expm1(rate*float64(n))/math.Expm1(min(rate, 700))/float64(n), math.MaxFloat64)
}

// line returns a line with the amplitudes of one of its terms, by channels.
func (v view) line(l estimator.Line, t *term) estimator.Line {
	whole := cmplxs.Norm(l.Amplitudes, 2)
	if whole > 0 {
		l.Size *= v.norm(t.weights) / whole
	}
	l.AmplitudeErrors = v.errors(l.AmplitudeErrors, v.settings.Complex && l.Angle() != 0 && l.Angle() != math.Pi)
	switch {
	case v.reduction != nil:
		// A mode of a tenth of the largest could lie in what there was no room for.
		if r := v.reduction; (r.Cut || r.Full) && r.Dropped > estimator.LeadingShare*estimator.LeadingShare {
			l.Doubt = cmp.Or(l.Doubt, estimator.Unexplained)
		}
		l.Size = v.norm(t.weights) * v.perPoint()
		l.Amplitudes = []complex128{cmplx.Rect(l.Size, cmplx.Phase(t.weights[largest(t.weights)]))}
		l.Initial = []float64{v.norm(t.initial) * v.perPoint()}
	case v.settings.Complex:
		l.Amplitudes, l.Initial = pair(t.weights), make([]float64, len(t.initial)/2)
		cmplxs.Abs(l.Initial, pair(t.initial))
	}
	return l
}

// largest returns the place of the largest value that is a number.
func largest(values []complex128) int {
	at, most := 0, -1.0
	for i, z := range values {
		// Of values that differ by rounding alone, as a travelling wave's do, the first is taken.
		if size := math.Abs(real(z)) + math.Abs(imag(z)); size > most && cmplx.Abs(z) > most*(1+1e-9) {
			at, most = i, cmplx.Abs(z)
		}
	}
	return at
}

// norm returns that of the shape, over all channels or points, which has these weights.
func (v view) norm(weights []complex128) float64 {
	norm := cmplxs.Norm(weights, 2)
	if !v.settings.Complex || norm == 0 {
		return norm
	}
	if v.reduction == nil {
		return cmplxs.Norm(pair(weights), 2)
	}
	// Σ|A + iB|² = Σ|A|² + Σ|B|² − 2·Im Σ Ā·B.
	var cross complex128
	for i, a := range weights {
		for j, b := range weights {
			cross += cmplx.Conj(a/complex(norm, 0)) * complex(v.pairing.At(i, j)/norm, 0) * b
		}
	}
	return norm * math.Sqrt(max(1-2*imag(cross), 0))
}

// errors returns the standard errors of the channels' amplitudes from those of the series:
// for a whole line, or for one side of it.
func (v view) errors(series []float64, side bool) []float64 {
	factor := 1.0
	if side {
		factor = 0.5
	}
	if v.reduction != nil {
		return []float64{factor * floats.Norm(series, 2) * v.perPoint()}
	}
	if !v.settings.Complex {
		return series
	}
	errors := make([]float64, len(v.settings.Channels)/2)
	for c := range len(series) / 2 {
		errors[c] = factor * math.Hypot(series[2*c], series[2*c+1])
	}
	return errors
}

// variance returns what a listed line adds to the variance over so many steps, in the
// unit of its size.
func (v view) variance(l *estimator.Line, steps int64) float64 {
	power := l.Size * l.Size
	switch {
	case l.Angle() == 0:
		return power * max(1-math.Pow(meanPower(l.Growth(), steps), 2)/meanPower(2*l.Growth(), steps), 0)
	case v.settings.Complex || l.Angle() == math.Pi:
		return power
	}
	return power / 2
}

// finish gives the spectrum of the listed lines its signs, and the session's names.
func (v view) finish(s *Spectrum, terms []term) {
	if v.reduction == nil && !v.settings.Complex {
		return
	}
	for i, t := range terms {
		if t.mirrored {
			s.Modes[i].mirror()
		}
	}
	s.Complex, s.Series = v.settings.Complex, s.Channels
	memory, span := v.settings.forgetting()
	if v.reduction == nil {
		s.Channels = ComplexNames(s.Series)
	} else {
		s.Channels = v.settings.Channels
		v.describeField(s)
		if span == 0 {
			memory = "history"
		}
	}
	s.Summary = summarize(s, memory)
}

// SeriesNames returns the names of the real series that were analysed.
func (s *Spectrum) SeriesNames() []string {
	if s.Series != nil {
		return s.Series
	}
	return s.Channels
}

// A listedModel answers for modes by their places in the list.
type listedModel struct {
	estimator.Model
	terms []term
}

// Eigenfunction implements estimator.Model.
func (m listedModel) Eigenfunction(mode int, exact bool) (*estimator.Filter, error) {
	t := m.terms[mode]
	filter, err := m.Model.Eigenfunction(t.line, exact)
	if err != nil || !t.mirrored {
		return filter, err
	}
	mirror := &estimator.Filter{Constant: cmplx.Conj(filter.Constant)}
	for _, taps := range filter.Taps {
		taps = slices.Clone(taps)
		for j, tap := range taps {
			taps[j] = cmplx.Conj(tap)
		}
		mirror.Taps = append(mirror.Taps, taps)
	}
	return mirror, nil
}
