package modal

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

const (
	// maxTaps bounds an eigenfunction's coefficients, over all channels, and maxNulls
	// the exponentials that it stops exactly.
	maxTaps, maxNulls = 1 << 19, 40
	// A residual is measured for every line of every solve, so it has a smaller filter,
	// in the line's clearest channels, at few enough places to take about
	// residualProducts multiplications in each.
	residualTaps, residualNulls, residualChannels = 2048, 12, 4
	residualProducts                              = 1 << 15
)

// Eigenfunction returns the filter of lines[index], which needs each line's Exponent,
// Amplitudes and Size. Every channel gets the same taps, weighed by the mode's share in
// it. scales are the channels' deviations, levels their offsets, and longest is the
// length of the longest run.
func Eigenfunction(lines []estimator.Line, index int, scales, levels []float64, longest int64) (*estimator.Filter, error) {
	if index < 0 || index >= len(lines) {
		return nil, fmt.Errorf("there is no mode %d among %d", index, len(lines))
	}
	line := &lines[index]
	taps, err := modeFilter(lines, index, int(min(longest/2, int64(maxTaps/len(scales)))), maxNulls)
	if err != nil {
		return nil, err
	}
	sides := 2.0
	if line.Angle() == 0 || line.Angle() == math.Pi {
		sides = 1
	}
	// The eigenfunction has the phase of the channel in which the mode is clearest.
	shape, clearest := unitShape(line, scales)
	turn := cmplx.Rect(sides, cmplx.Phase(shape[clearest[0]]))
	filter := &estimator.Filter{Taps: make([][]complex128, len(scales))}
	for c, scale := range scales {
		var weight complex128
		if scale > 0 {
			weight = cmplx.Conj(shape[c]) * turn / complex(scale, 0)
		}
		for _, tap := range taps {
			filter.Taps[c] = append(filter.Taps[c], weight*tap)
			filter.Constant -= weight * tap * complex(levels[c], 0)
		}
	}
	return filter, nil
}

// unitShape returns a line's amplitudes at unit scale over their squared norm, and the
// channels in the order of those.
func unitShape(line *estimator.Line, scales []float64) (shape []complex128, clearest []int) {
	shape = make([]complex128, len(scales))
	var norm float64
	for c, scale := range scales {
		if scale > 0 {
			shape[c] = line.Amplitudes[c] / complex(scale, 0)
		}
		norm += power(shape[c])
		clearest = append(clearest, c)
	}
	if norm > 0 {
		for c := range shape {
			shape[c] /= complex(norm, 0)
		}
	}
	slices.SortStableFunc(clearest, func(a, b int) int { return cmp.Compare(power(shape[b]), power(shape[a])) })
	return shape, clearest
}

// Residual returns ‖φ(t+1) − λφ(t)‖ / ‖φ(t)‖ for the eigenfunction φ of lines[index],
// at evenly spaced places in runs. These are in the channels' units, less their trends.
// It is 0 for a mode too slow for them to show.
func Residual(lines []estimator.Line, index int, scales []float64, runs []retained.Run) float64 {
	taps, err := modeFilter(lines, index, min(retained.Longest(runs)/2, residualTaps), residualNulls)
	if err != nil {
		return 0
	}
	re, im := make([]float64, len(taps)), make([]float64, len(taps))
	for j, tap := range taps {
		re[j], im[j] = real(tap), imag(tap)
	}
	shape, clearest := unitShape(&lines[index], scales)
	at := func(r retained.Run, t int) (value complex128) {
		for _, c := range clearest[:min(len(clearest), residualChannels)] {
			if scales[c] > 0 {
				x := r.Values[c][t:]
				value += cmplx.Conj(shape[c]) * complex(kernel.Dot(re, x)/scales[c], kernel.Dot(im, x)/scales[c])
			}
		}
		return value
	}
	lambda := lines[index].Eigenvalue()
	spacing := 1 + retained.Count(runs)/min(residualProducts/len(taps), 256)
	var miss, norm float64
	t := 0
	for _, r := range runs {
		for ; t+len(taps) < r.Len(); t += spacing {
			now := at(r, t)
			miss += power(at(r, t+1) - lambda*now)
			norm += power(now)
		}
		t -= max(r.Len()-len(taps), 0)
	}
	if !(norm > 0) {
		return 0
	}
	return math.Sqrt(miss / norm)
}

// filterLength returns the samples that it takes to tell a mode from its image at the
// negative frequency and from its larger neighbours, but no more than it lasts.
func filterLength(lines []estimator.Line, index, limit int) int {
	own := &lines[index]
	apart := max(min(own.Angle(), 2*(math.Pi-own.Angle())), 1e-12)
	for i := range lines {
		if i != index && lines[i].Size > own.Size/100 {
			apart = min(apart, 2*cmplx.Abs(lines[i].Exponent-own.Exponent))
		}
	}
	return max(int(min(8*math.Pi/apart, 1.5/math.Abs(own.Growth()), float64(limit))), min(8, limit), 1)
}

// A term is exp(exponent·j), times j if it is a ramp.
type term struct {
	exponent complex128
	ramp     bool
}

// constraints returns a mode, and then what a filter of this length is to stop: its
// image, an offset, a trend, and the other modes that it resolves, by their leakage.
func constraints(lines []estimator.Line, index, length, nulls int) []term {
	own, n := lines[index].Exponent, float64(length)
	type neighbour struct {
		exponent complex128
		leakage  float64
	}
	var others []neighbour
	for i := range lines {
		for _, s := range []complex128{lines[i].Exponent, cmplx.Conj(lines[i].Exponent)} {
			d := separation(s, own)
			others = append(others, neighbour{s, lines[i].Size / (1 + d*d*d*n*n*n)})
		}
	}
	slices.SortStableFunc(others, func(a, b neighbour) int { return cmp.Compare(b.leakage, a.leakage) })
	terms := []term{{exponent: own}}
	stop := func(t term) {
		if 2*len(terms) >= length || len(terms) > nulls || math.Abs(real(t.exponent))*n >= 30 {
			return
		}
		for i, u := range terms {
			if separation(u.exponent, t.exponent)*n < 1 && (u.ramp == t.ramp || i == 0) {
				return
			}
		}
		terms = append(terms, t)
	}
	stop(term{exponent: cmplx.Conj(own)})
	stop(term{})
	stop(term{ramp: true})
	for _, o := range others {
		stop(term{exponent: o.exponent})
	}
	return terms
}

// separation returns the distance of two exponents, with angles taken round the circle.
func separation(a, b complex128) float64 {
	angle := math.Abs(imag(a - b))
	return math.Hypot(real(a-b), min(angle, 2*math.Pi-angle))
}

// modeFilter returns taps that pass a mode with gain 1 and meet its constraints. Of such
// taps they are the least in a Hann-weighted norm, so that what else there is leaks little.
func modeFilter(lines []estimator.Line, index, limit, nulls int) ([]complex128, error) {
	length := filterLength(lines, index, limit)
	if lines[index].Angle() > 0 && float64(length)*cmplx.Abs(lines[index].Exponent) < 1 {
		return nil, errors.New("this mode is too slow for a filter at the input's rate: stream the signal at a lower rate")
	}
	terms := constraints(lines, index, length, nulls)
	root := make([]float64, length) // of the Hann window
	for j := range root {
		root[j] = math.Sin(math.Pi * float64(j+1) / float64(length+1))
	}
	basis := mat.NewDense(2*len(terms), length, nil)
	for i, t := range terms {
		re, im := basis.RawRowView(2*i), basis.RawRowView(2*i+1)
		z, step := complex(1, 0), cmplx.Exp(t.exponent)
		for j, w := range root {
			if t.ramp {
				w *= float64(j) / float64(length)
			}
			re[j], im[j] = w*real(z), w*imag(z)
			z *= step
		}
	}
	p := linalg.Mul(basis, basis.T())
	gram, unit := mat.NewCDense(len(terms), len(terms), nil), mat.NewCDense(len(terms), 1, nil)
	for a := range terms {
		for b := range terms {
			gram.Set(a, b, complex(p.At(2*a, 2*b)+p.At(2*a+1, 2*b+1), p.At(2*a+1, 2*b)-p.At(2*a, 2*b+1)))
		}
	}
	unit.Set(0, 0, 1)
	mix, err := linalg.Solve(gram, unit)
	if err != nil {
		return nil, fmt.Errorf("this mode cannot be told from those near it: %w", err)
	}
	taps := make([]complex128, length)
	for b := range terms {
		m, re, im := mix.At(b, 0), basis.RawRowView(2*b), basis.RawRowView(2*b+1)
		for j, w := range root {
			taps[j] += m * complex(w*re[j], -w*im[j])
		}
	}
	return taps, nil
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
