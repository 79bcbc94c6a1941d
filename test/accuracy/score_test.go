package accuracy

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis"
	"github.com/koopstream/koopstream/internal/estimator"
)

const (
	// A mode that matches no true one is spurious above this share of the largest.
	spuriousShare = 0.05
	// A value is off if it misses by offErrors standard errors and a margin: the tolerance
	// in frequency, and offShare of a growth rate or an amplitude.
	offErrors, offShare = 4, 0.25
)

// A listedMode is one of an answer, in the specimen's steps and units.
type listedMode struct {
	angle, growth, amplitude                float64
	angleError, growthError, amplitudeError float64
	verdict                                 estimator.Verdict
}

// A score is what one answer has right and wrong.
type score struct {
	// faults is empty for an answer that is right.
	faults []string
	// misled says that it converged beside a leading mode that is missed, spurious or off.
	converged, misled bool
	// found has the modes that are required, by their places among the true ones, and the
	// next two whether two errors cover the truth for each.
	found                     map[int]listedMode
	coversAngle, coversGrowth []bool
}

// distance is under 1 if a listed mode may be a true one: within half a bin, its width and
// the scatter of a resonance's peak, or for a plain decay within half of its rate.
func (s *specimen) distance(l listedMode, m trueMode) float64 {
	width := math.Abs(real(m.exponent))
	switch {
	case imag(m.exponent) > 0:
		return math.Abs(l.angle-imag(m.exponent)) / (s.bin()/2 + 1.5*width + math.Sqrt(18*width/s.steps()))
	case l.angle == 0:
		return 2 * math.Abs(l.growth-real(m.exponent)) / width
	}
	return math.Inf(1)
}

// match returns the nearest true mode that is not taken, and a required one if it can, or −1.
func (s *specimen) match(l listedMode, taken []bool) int {
	best, least := -1, math.Inf(1)
	for i, m := range s.modes {
		distance := s.distance(l, m)
		if taken[i] || !(distance < 1) {
			continue
		}
		if !s.required(i) {
			distance++
		}
		if distance < least {
			best, least = i, distance
		}
	}
	return best
}

// offIn names a value of a listed mode that is off, or returns "".
func (s *specimen) offIn(l listedMode, m trueMode) string {
	off := func(got, want, margin, err float64) bool { return !(math.Abs(got-want) <= margin+offErrors*err) }
	angle, growth := imag(m.exponent), real(m.exponent)
	switch {
	case off(l.angle, angle, analysis.DefaultTolerance*angle, l.angleError):
		return fmt.Sprintf("angle %.6g ± %.2g", l.angle, l.angleError)
	case !s.anyGrowth && off(l.growth, growth, offShare*math.Abs(growth)+0.2/s.steps(), l.growthError):
		return fmt.Sprintf("growth %.4g ± %.2g", l.growth, l.growthError)
	case !s.anyAmplitude && off(l.amplitude, m.amplitude, offShare*m.amplitude, l.amplitudeError):
		return fmt.Sprintf("amplitude %.4g ± %.2g, not %.4g", l.amplitude, l.amplitudeError, m.amplitude)
	}
	return ""
}

// score holds an answer against the truth. Listed modes take true ones, largest first.
func (s *specimen) score(verdict estimator.Verdict, listed []listedMode) score {
	out := score{converged: verdict == estimator.Converged, found: map[int]listedMode{}}
	fault := func(leading bool, format string, args ...any) {
		out.faults, out.misled = append(out.faults, fmt.Sprintf(format, args...)), out.misled || out.converged && leading
	}
	listed = slices.SortedStableFunc(slices.Values(listed), func(a, b listedMode) int { return cmp.Compare(b.amplitude, a.amplitude) })
	if !slices.ContainsFunc(s.modes, func(m trueMode) bool { return imag(m.exponent) == 0 }) {
		// What does not oscillate then only describes the background.
		listed = slices.DeleteFunc(listed, func(l listedMode) bool { return l.verdict == estimator.NoOscillation })
	}
	var largest float64
	for _, m := range s.modes {
		largest = max(largest, m.amplitude)
	}
	taken := make([]bool, len(s.modes))
	for _, l := range listed {
		i, leading := s.match(l, taken), l.amplitude > estimator.LeadingShare*listed[0].amplitude
		if i < 0 {
			sharp := l.verdict == estimator.Converged && -l.growth < l.angle/100
			if l.amplitude > spuriousShare*listed[0].amplitude && (sharp || !s.broadband) {
				fault(leading, "a mode at (%.3g%+.6gi) of amplitude %.3g is spurious", l.growth, l.angle, l.amplitude)
			}
			continue
		}
		taken[i] = true
		m := s.modes[i]
		miss := math.Abs(l.angle - imag(m.exponent))
		if out.converged && leading && miss > analysis.DefaultTolerance*imag(m.exponent)+3*l.angleError {
			fault(true, "the mode at %.6g has converged to %.6g ± %.2g", m.exponent, l.angle, l.angleError)
		}
		if !s.required(i) {
			continue
		}
		if what := s.offIn(l, m); what != "" {
			fault(m.amplitude > estimator.LeadingShare*largest, "the mode at %.6g has %s", m.exponent, what)
		}
		out.found[i] = l
		if imag(m.exponent) > 0 {
			out.coversAngle = append(out.coversAngle, miss <= 2*l.angleError)
		}
		if !s.anyGrowth {
			out.coversGrowth = append(out.coversGrowth, math.Abs(l.growth-real(m.exponent)) <= 2*l.growthError)
		}
	}
	accepted := slices.Concat(s.verdicts, silent)
	for i, m := range s.modes {
		if !s.required(i) {
			continue
		}
		accepted = s.verdicts
		if !taken[i] {
			fault(m.amplitude > estimator.LeadingShare*largest, "the mode at %.6g of amplitude %.3g is missed", m.exponent, m.amplitude)
		}
	}
	if !slices.Contains(accepted, verdict) {
		fault(false, "the verdict is %s", []string{"none", "warming up", "converging", "converged", "drifting", "no oscillation"}[verdict])
	}
	return out
}

func TestEachFaultIsScored(t *testing.T) {
	s := &specimen{n: 1000, verdicts: oscillating, spectra: []func(float64) float64{func(float64) float64 { return 1e-4 }}}
	s.modes = []trueMode{{exponent: 1i, amplitude: 1}, {exponent: 2i, amplitude: 0.05}, {exponent: 3i, amplitude: 1e-3}}
	at := func(angle, growth, amplitude float64) listedMode {
		return listedMode{angle, growth, amplitude, 1e-5, 1e-5, 1e-3, estimator.Converged}
	}
	large, small := at(1, 0, 1), at(2, 0, 0.05)
	for name, c := range map[string]struct {
		verdict       estimator.Verdict
		listed        []listedMode
		right, misled bool
	}{
		"all that is plain":    {estimator.Converged, []listedMode{small, large}, true, false},
		"a small mode missed":  {estimator.Converged, []listedMode{large}, false, false},
		"a large mode missed":  {estimator.Converged, []listedMode{small}, false, true},
		"but not as converged": {estimator.Converging, []listedMode{small}, false, false},
		"a mode listed twice":  {estimator.Converged, []listedMode{large, large, small}, false, true},
		"a frequency off":      {estimator.Converged, []listedMode{at(1.002, 0, 1), small}, false, true},
		"a growth rate off":    {estimator.Converged, []listedMode{at(1, -1e-3, 1), small}, false, true},
		"an amplitude off":     {estimator.Converged, []listedMode{at(1, 0, 0.7), small}, false, true},
		"a wrong verdict":      {estimator.Drifting, []listedMode{large, small}, false, false},
	} {
		if got := s.score(c.verdict, c.listed); (len(got.faults) == 0) != c.right || got.misled != c.misled {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
