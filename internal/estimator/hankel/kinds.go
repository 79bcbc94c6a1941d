package hankel

import (
	"math"
	"math/cmplx"

	"github.com/koopstream/koopstream/internal/estimator"
)

// swelling returns the growth a step that the line's power shows. That of λ also has
// the loss of phase in it.
func (l *line) swelling() float64 { return l.Growth() + l.incoherence() }

// outwardKind says what keeps a line going, over a record of so many steps. The lines that
// tile a continuous spectrum are driven by noise, as a resonance is.
func (l *line) outwardKind(steps int64) estimator.Kind {
	// Noise that passes a line's filter makes its power at the two ends differ by chance:
	// by a little if it keeps its phase, and by several e-folds if it does not.
	folds, chance, lasting := math.Abs(l.swelling())*float64(steps), 4.0, estimator.Resonance
	switch l.kind {
	case free:
		chance, lasting = max(1e-3, 4*l.GrowthError*float64(steps)), estimator.Sustained
	case steady:
		chance, lasting = max(0.1, 3*math.Sqrt(1-min(max(l.coherence, minCoherence), 1))), estimator.Sustained
	default:
	}
	if folds > chance {
		return estimator.Transient
	}
	return lasting
}

// setKinds gives each line its kind and initial amplitudes.
func setKinds(lines []line, steps int64) {
	for i := range lines {
		l := &lines[i]
		l.Kind = l.outwardKind(steps)
		// One row says less of a noisy tone's amplitude than all of them do.
		factor := l.opening
		if l.kind == steady && l.Kind == estimator.Sustained {
			factor = 1
		}
		for _, a := range l.Amplitudes {
			l.Initial = append(l.Initial, min(factor*cmplx.Abs(a), math.MaxFloat64))
		}
	}
}

// explained returns the share of the variance that the lines which stand out from the noise
// have, averaged over the channels that vary.
func (f *fit) explained(lines []line, steps int64) float64 {
	var sum, count float64
	for _, ch := range f.channels {
		if ch.constant {
			continue
		}
		var share float64
		for i := range lines {
			if l := &lines[i]; l.kind != noise {
				share += square(l.Amplitudes[ch.index]/complex(ch.spread, 0)) * l.varying(steps)
			}
		}
		sum += min(share, 1)
		count++
	}
	if !(sum > 0) {
		return 0
	}
	return sum / count
}

// varying returns a line's variance over the square of its amplitude.
func (l *line) varying(steps int64) float64 {
	switch half := math.Abs(l.swelling()) * float64(steps) / 2; {
	case l.Angle() == math.Pi || l.Angle() == 0 && l.Kind == estimator.Resonance:
		return 1
	case l.Angle() > 0:
		return 0.5
	case half < 1e-4:
		return half * half / 3
	default:
		// The rest of an exponential's mean square is the square of its mean.
		return 1 - math.Tanh(half)/half
	}
}
