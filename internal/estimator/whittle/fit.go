package whittle

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

// A Fit is the likeliest model of a series.
type Fit struct {
	// Modes are largest first. Those with a Reason are none.
	Modes []Mode
	// Skipped is how many samples of each run are left out as a start-up.
	Skipped int
	// Changed says that they were another regime.
	Changed bool
	// Impacts, Steps and Bursts have the samples at which those begin, and Bad the bad
	// readings. They count from the first sample used.
	Impacts, Steps, Bursts, Bad []int
	// Trends has one for each channel.
	Trends []Trend
	// Continuum returns each channel's variance at an angle.
	Continuum func(angle float64) []float64
}

// A Trend is what is left of a channel without its modes and its noise.
type Trend struct {
	// Mean and Slope are its straight line's, and Last and LastSlope where a forecast goes on.
	Mean, Slope, Last, LastSlope float64
	// Noise is the variance of the residual.
	Noise float64
}

// New fits a series of at least MinSamples. tolerance is the relative change in frequency
// that counts as drift. With decays, only a record that has some is worth a close fit.
func New(s *Series, tolerance float64, decays bool) *Fit {
	s.effort = &effort{}
	searched, channels := s.chosen()
	s.effort.total = totalEffort * max(searched.share(), 0.5)
	m := explain(searched, decays)
	f := &Fit{Skipped: m.skipped, Changed: m.changed, Steps: m.steps, Bad: m.bad, Continuum: m.noise.continuum}
	f.Impacts = slices.DeleteFunc(slices.Clone(m.impacts), func(t int) bool { return slices.Contains(m.blows, t) })
	for t, g := range m.gain {
		if g < 1 && (t == 0 || m.gain[t-1] == 1) {
			f.Bursts = append(f.Bursts, t)
		}
	}
	groups := m.groups()
	var curves []*term
	for _, g := range groups {
		if g.reason == ofTrend {
			curves = append(curves, g.terms...)
		}
		f.Modes = append(f.Modes, m.mode(g, tolerance))
	}
	m.compareRuns(groups, f.Modes)
	if sweep, ok := m.sweeping(); ok {
		f.Modes = withSweep(f.Modes, sweep)
	}
	slices.SortStableFunc(f.Modes, func(a, b Mode) int { return cmp.Compare(b.Size, a.Size) })
	m.doubt(f.Modes)
	for c := range m.Values {
		f.Trends = append(f.Trends, m.describeTrend(c, curves))
	}
	if channels.widen(f, float64(m.n)); len(f.Trends) < len(s.Values) {
		f.Trends = spread(channels, f.Trends, func(c int) Trend { return flat(s, c) })
	}
	return f
}

func (v variance) continuum(angle float64) (values []float64) {
	for _, s := range v.at(angle) {
		values = append(values, s[0])
	}
	return values
}

// compareRuns marks as drifting a steady line that leads one run and is absent from another.
func (m *model) compareRuns(groups []*group, modes []Mode) {
	for j := range m.segments() * min(len(m.Runs), 1) {
		leader, most := -1, 0.0
		for i, g := range groups {
			var size float64
			for c := range m.residual {
				size += m.segmentPower(g.principal, c, j)
			}
			if m.oscillates(g) && size > most {
				leader, most = i, size
			}
		}
		for other := range m.segments() {
			if leader >= 0 && modes[leader].Kind == estimator.Sustained && !m.present(groups[leader].principal, other) {
				modes[leader].Drifting = true
			}
		}
	}
}

// doubt gives the modes the doubts that only the whole can raise.
func (s span) doubt(modes []Mode) {
	var leading []*Mode
	for i := range modes {
		if m := &modes[i]; m.Reason == "" && m.Oscillates(int64(s.n)) && (leading == nil || m.Size >= estimator.LeadingShare*leading[0].Size) {
			leading = append(leading, m)
		}
	}
	if leading == nil {
		return
	}
	leading[0].Drifting = leading[0].Drifting || s.changed
	// More work on a residual that is negligible in all would change nothing.
	unfinished := s.cutShort || len(s.terms) >= s.room || len(s.noise.peaks) >= maxPeaks || s.smooth()
	unexplained := unfinished && math.Sqrt(s.residualSize()) > 5*negligible*leading[0].Size || s.leftOver() > estimator.LeadingShare*leading[0].Size
	for i := range modes {
		m := &modes[i]
		beats := slices.ContainsFunc(leading, func(o *Mode) bool {
			return o != m && !m.spent(s.n) && cmplx.Abs(o.Exponent-m.Exponent) < fewestBeats*s.bin
		})
		switch {
		case m.Doubt != 0:
		case unexplained && m.Size > leading[0].Size/100:
			m.Doubt = estimator.Unexplained
		case beats:
			m.Doubt = estimator.FewPeriods
		case s.skipped > 3*s.shortestRun() && m.Kind == estimator.Sustained:
			m.Doubt = estimator.Settling
		}
	}
}

// leftOver returns the amplitude of the largest bin of the residual, if that is so lumpy that
// it must hold lines, and otherwise 0.
func (m *model) leftOver() (amplitude float64) {
	const standsOut = 5 // times the variance, as one bin of noise in 150 is
	if m.lumpy(everywhere) < 2*significant {
		return 0
	}
	for c, x := range m.periodogram().Power {
		for k, p := range x {
			if p*m.precision[c][k] > standsOut*m.weights[k] {
				amplitude = max(amplitude, 2*math.Sqrt(p/float64(m.n)))
			}
		}
	}
	return amplitude
}

// describeTrend returns a channel's, with the terms that only follow a curve. The model's own
// trend is only as certain as the noise is small: beside red noise it just makes the ends meet.
func (m *model) describeTrend(c int, curves []*term) Trend {
	const dwarfs = 5 // in amplitude
	x, noise := m.trendOf(c), m.samples(m.residual[c], nil)
	kernel.Axpy(x, 1, m.fitted(c, 0, m.n, curves))
	n, last, bend := float64(m.n), x[m.n-1], (3*x[m.n-1]-4*x[m.n-2]+x[m.n-3])/2
	kernel.Axpy(x, 1, noise)
	t := Trend{Mean: stat.Mean(x, nil), Noise: dot(noise, noise) / n}
	for i, v := range x {
		t.Slope += (v - t.Mean) * (float64(i) - (n-1)/2) * 12 / (n * (n*n - 1))
	}
	scatter := max(stat.Variance(x, nil)*(n-1)/n-t.Slope*t.Slope*(n*n-1)/12, 0)
	switch {
	case dwarfs*dwarfs*t.Noise < scatter || len(m.steps) > 0 && t.Noise < scatter:
		t.Last, t.LastSlope = last, bend
	case math.Abs(t.Slope)*n > dwarfs*math.Sqrt(scatter):
		t.Last, t.LastSlope, t.Noise = t.Mean+t.Slope*(n-1)/2, t.Slope, scatter
	default:
		t.Last, t.Noise = t.Mean, scatter
	}
	if math.Abs(t.LastSlope)*n < dwarfs*math.Sqrt(t.Noise) {
		t.LastSlope = 0
	}
	return t
}
