package analysis

import (
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/koopstream/koopstream/internal/analysis/lattice"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// Complex samples go to the estimators as pairs of real channels. A line that has the
// amplitudes a and b in a pair is then (a + ib)/2 at +f, and (ā + i·b̄)/2 at −f.

// leastMirror is the share of a line's larger side under which the other is rounding.
const leastMirror = 1e-6

// parts returns the number of values in one channel or point.
func (s *Settings) parts() int {
	if s.Complex {
		return 2
	}
	return 1
}

// order returns Rank in real dimensions, of which a complex mode takes two.
func (s *Settings) order() int { return min(s.Rank, math.MaxInt32/2) * s.parts() }

func (s *Settings) checkPairs() error {
	if s.Complex && !s.IsField() && len(s.Channels)%2 != 0 {
		return refusal.New(ErrInvalid, "complex samples are pairs of values, and %s cannot be paired: name the real and the imaginary part of each",
			phrase.Count(len(s.Channels), "channel"))
	}
	return nil
}

// ComplexNames returns a name for each pair: z for z.re and z.im, and I+iQ for I and Q.
func ComplexNames(parts []string) []string {
	var names []string
	for pair := range slices.Chunk(parts, 2) {
		name, suffixed := strings.CutSuffix(pair[0], ".re")
		if !suffixed || pair[1] != name+".im" {
			name = pair[0] + "+i" + pair[1]
		}
		names = append(names, name)
	}
	return names
}

// pair joins complex multiples of real and imaginary parts.
func pair(parts []complex128) []complex128 {
	joined := make([]complex128, len(parts)/2)
	for c := range joined {
		joined[c] = parts[2*c] + 1i*parts[2*c+1]
	}
	return joined
}

// sides returns the terms of a line of complex samples: the larger of those at ±f, and
// the other if it is significant too.
func (v view) sides(whole term, e *estimator.Estimate) []term {
	l, steps := &e.Lines[whole.line], e.Last-e.First+1
	if l.Angle() == 0 || l.Angle() == math.Pi {
		return []term{whole}
	}
	larger, smaller := whole.side(false), whole.side(true)
	if v.norm(smaller.weights) > v.norm(larger.weights) {
		larger, smaller = smaller, larger
	}
	least := max(leastMirror*v.norm(larger.weights), crosstalk(e.Lines, whole.line))
	if v.norm(smaller.weights) > least && v.significant(smaller.weights, l.AmplitudeErrors, steps) {
		return []term{larger, smaller}
	}
	return []term{larger}
}

// crosstalk returns how much of the other lines may have passed into one's amplitudes. An error
// δ in the exponent of a line at a distance d moves a share δ/d of it.
func crosstalk(lines []estimator.Line, i int) (sum float64) {
	const errors = 4
	for j, l := range lines {
		if j != i && !l.Noise {
			doubt := math.Hypot(l.AngleError, l.GrowthError)
			sum = math.Hypot(sum, cmplxs.Norm(l.Amplitudes, 2)*min(errors*doubt/max(cmplx.Abs(l.Exponent-lines[i].Exponent), 1e-300), 0.5))
		}
	}
	return sum
}

// side returns the half of a term that turns forward or, if mirrored, backward.
func (t term) side(mirrored bool) term {
	half := func(whole []complex128) []complex128 {
		part := make([]complex128, len(whole))
		for j, z := range whole {
			if mirrored {
				z = cmplx.Conj(z)
			}
			part[j] = z / 2
		}
		return part
	}
	t.weights, t.initial, t.mirrored = half(t.weights), half(t.initial), mirrored
	if mirrored {
		t.exponent = cmplx.Conj(t.exponent)
	}
	return t
}

// significant reports whether one side of a line is more than its errors would give it.
func (v view) significant(weights []complex128, errors []float64, steps int64) bool {
	sigmas := v.errors(errors, true)
	if v.reduction != nil {
		// The directions also carry noise, as much as the strongest one that was left out.
		rms, fromNoise := v.norm(weights)*v.perPoint(), v.reduction.Edge*v.perPoint()/math.Sqrt(float64(steps))
		return rms > math.Hypot(math.Sqrt(chiSquareBound(2))*sigmas[0], math.Sqrt2*fromNoise)
	}
	var chiSquare, degrees float64
	joined := pair(weights)
	for c, z := range joined {
		sigma := max(sigmas[c], 1e-16*cmplxs.Norm(joined, 2))
		chiSquare, degrees = chiSquare+math.Pow(cmplx.Abs(z)/sigma, 2), degrees+2
	}
	return chiSquare > chiSquareBound(degrees)
}

// chiSquareBound returns a value that χ² exceeds with a chance under e^−10, by the bound
// of Laurent and Massart.
func chiSquareBound(degrees float64) float64 {
	const x = 10
	return degrees + 2*math.Sqrt(degrees*x) + 2*x
}

// findLattice returns the lattice of the listed lines, in which the two sides of a line
// count once. Labels and coordinates are for signed frequencies, and a basic frequency has
// the sign of its own mode.
func findLattice(listed *estimator.Estimate, terms []term) lattice.Lattice {
	twin := func(i int) int { return slices.IndexFunc(terms, func(t term) bool { return t.line == terms[i].line }) }
	once := *listed
	once.Lines = slices.Clone(listed.Lines)
	for i := range once.Lines {
		once.Lines[i].Noise = once.Lines[i].Noise || twin(i) != i
	}
	found := lattice.Find(&once)
	if found.Basis == nil {
		return found
	}
	labels := make([][]int32, len(terms))
	for i, t := range terms {
		labels[i] = slices.Clone(found.Labels[twin(i)])
		for j := range labels[i] {
			labels[i][j] *= int32(t.sign())
		}
	}
	found.Labels = labels
	for j := range found.Basis {
		sign := 1
		if own := slices.IndexFunc(labels, func(k []int32) bool { return isUnit(k, j) }); own >= 0 {
			sign = int(labels[own][j])
		}
		found.Basis[j] *= float64(sign)
		for _, k := range labels {
			if k != nil {
				k[j] *= int32(sign)
			}
		}
		if j < len(found.Coordinates) {
			for i, part := range found.Coordinates[j] {
				found.Coordinates[j][i].Times *= sign * terms[part.Line].sign()
			}
		}
	}
	return found
}

// isUnit reports whether k is ±1 at j, and 0 elsewhere.
func isUnit(k []int32, j int) bool {
	var squares int32
	for _, n := range k {
		squares += n * n
	}
	return squares == 1 && k[j] != 0
}

func (t *term) sign() int {
	if t.mirrored {
		return -1
	}
	return 1
}

// mirror turns a mode to the negative frequency.
func (m *Mode) mirror() {
	m.Eigenvalue, m.Frequency, m.AngularFrequency = cmplx.Conj(m.Eigenvalue), -m.Frequency, -m.AngularFrequency
}
