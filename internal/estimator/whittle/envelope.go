package whittle

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
	"github.com/koopstream/koopstream/internal/numeric/stats"
)

// An envelope is a mode's complex amplitude through the record, about a carrier.
type envelope struct {
	carrier float64
	// step is the samples from one value to the next.
	step float64
	// mean has each channel's terms, and rest its residual near them.
	mean, rest [][]complex128
	// segment has the segment of each value.
	segment []int
}

// envelopeOf returns a group's. The residual is taken within a band, through a filter.
func (m *model) envelopeOf(g *group, within band, filter func(k int) float64) *envelope {
	from, to := m.index(within.low), m.index(within.high)+1
	length := dsp.FastLength(max(2*(to-from), 64))
	e := &envelope{carrier: imag(g.principal.pole), step: float64(m.n) / float64(length)}
	for i, j := 0, 0; i < length; i++ {
		for float64(i)*e.step >= float64(m.edges[j+1]) {
			j++
		}
		e.segment = append(e.segment, j)
	}
	for c, r := range m.residual {
		rest, mean := m.baseband(r, from, to, length, filter), make([]complex128, length)
		z, turn := complex(2/math.Sqrt(float64(m.n)), 0), cmplx.Rect(1, (m.angles[from]-e.carrier)*e.step)
		for i := range rest {
			rest[i], z = rest[i]*z, z*turn
		}
		for _, t := range g.terms {
			turn := cmplx.Exp(scaled(t.pole-complex(0, e.carrier), e.step))
			for i, j := range e.segment {
				if time := float64(i) * e.step; i%64 == 0 || j != e.segment[i-1] {
					z = t.amplitude(c, j) * cmplx.Exp(scaled(t.pole, time-float64(m.origin(t.pole, j)))-complex(0, e.carrier*time))
				}
				mean[i], z = mean[i]+z, z*turn
			}
		}
		e.mean, e.rest = append(e.mean, mean), append(e.rest, rest)
	}
	return e
}

// whole returns a channel's terms and residual together.
func (e *envelope) whole(c int) []complex128 {
	z := slices.Clone(e.mean[c])
	for i, v := range e.rest[c] {
		z[i] += v
	}
	return z
}

// halfShift returns by how much the first half of a free term's life alone would move its
// angle, and by what factor its error would be larger. weights are the channels' precisions.
func (e *envelope) halfShift(pole complex128, weights []float64) (shift, widening float64) {
	var score, information [2]float64
	segments := e.segment[len(e.segment)-1] + 1
	for from := 0; from < len(e.segment); {
		j, to := e.segment[from], from
		for to < len(e.segment) && e.segment[to] == j {
			to++
		}
		half := from + (to-from)/2
		switch life := lifetime / (-real(pole) * e.step); {
		case segments > 1 && 2*j < segments:
			half = to
		case segments > 1:
			half = from
		case life > 0 && life < float64(to-from):
			half = from + max(int(life/2), 3)
		}
		for part, end := range []int{half, to} {
			for c, weight := range weights {
				var sum, first, second float64
				var plain, timed float64
				for i := from; i < end; i++ {
					w, t, turn := power(e.mean[c][i]), float64(i-from)*e.step, imag(e.rest[c][i]*cmplx.Conj(e.mean[c][i]))
					sum, first, second = sum+w, first+w*t, second+w*t*t
					plain, timed = plain+turn, timed+turn*t
				}
				if sum > 0 {
					score[part] += weight * (timed - plain*first/sum)
					information[part] += weight * (second - first*first/sum)
				}
			}
		}
		from = to
	}
	if !(information[0] > 0) {
		return 0, 0
	}
	return score[0]/information[0] - score[1]/information[1], math.Sqrt(information[1] / information[0])
}

// parts is how many pieces of a record are compared.
const parts = 8

// A course is how an angle and a growth rate go through the parts of a record, each of which
// has an equal share of the mode's energy.
type course struct{ angles, growths []float64 }

// follow returns the course of some values of an envelope.
func (e *envelope) follow(z []complex128) course {
	var total, done float64
	for _, v := range z {
		total += power(v)
	}
	weights := make([]float64, parts)
	c := course{make([]float64, parts), make([]float64, parts)}
	for i := 1; i < len(z); i++ {
		if e.segment[i] != e.segment[i-1] {
			continue
		}
		turn, w := cmplx.Phase(z[i]*cmplx.Conj(z[i-1])), (power(z[i])+power(z[i-1]))/2
		// The logarithmic mean makes the growth of an exponential exact.
		rise := power(z[i]) - power(z[i-1])
		if ratio := math.Log(power(z[i]) / power(z[i-1])); math.Abs(ratio) > 1e-6 && !math.IsInf(ratio, 0) {
			w = rise / ratio
		}
		k := min(int(parts*done/(total+1e-300)), parts-1)
		c.angles[k], c.growths[k], weights[k] = c.angles[k]+w*turn/e.step, c.growths[k]+rise/(2*e.step), weights[k]+w
		done += w
	}
	var out course
	for k, w := range weights {
		if w > 0 {
			out.angles, out.growths = append(out.angles, e.carrier+c.angles[k]/w), append(out.growths, c.growths[k]/w)
		}
	}
	return out
}

// scatter returns the mean of the parts' values and its standard error, widened as
// Student's t and the likeness of neighbours ask.
func scatter(values []float64) (mean, err float64) {
	n := float64(len(values))
	if n < 2 {
		return floats.Sum(values), math.Inf(1)
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	var steps float64
	for i, v := range values[1:] {
		steps += (v - values[i]) * (v - values[i])
	}
	// Von Neumann's ratio, which is 1 for independent parts, gives their correlation.
	likeness := clamp(1-steps/(2*(n-1)*deviation*deviation+1e-300), 0, 0.6)
	return mean, deviation * math.Sqrt((1+likeness)/((1-likeness)*n)) * stats.TwoErrors(n-1)
}

// drifts reports whether the parts' values have a trend or a step that their scatter does not
// explain, and that exceeds a size.
func drifts(values []float64, size float64) bool {
	const chance = 3e-4 // of a false alarm in each test, were the parts independent
	n := len(values)
	if n < parts/2 {
		return false
	}
	// Independent parts fall into one order once in 20,000 records.
	backward := slices.Clone(values)
	slices.Reverse(backward)
	if n >= parts && (slices.IsSorted(values) || slices.IsSorted(backward)) && math.Abs(values[n-1]-values[0]) > 4*size {
		return true
	}
	needed := stats.StudentQuantile(float64(n-2), chance)
	for cut := range n {
		x := make([]float64, n)
		for i := range x {
			if cut == 0 {
				x[i] = float64(i) / float64(n-1)
			} else if i >= cut {
				x[i] = 1
			}
		}
		_, change := stat.LinearRegression(x, values, nil, false)
		r := stat.Correlation(x, values, nil)
		if math.Abs(change) > size && r*r*float64(n-2) > needed*needed*(1-r*r) {
			return true
		}
	}
	return false
}

// swings reports whether an envelope's power varies more nearly as Gaussian noise's does, with a
// mean square of twice its squared mean, than as a line's, with once.
func swings(z []complex128) bool {
	var second, fourth float64
	for _, v := range z {
		second, fourth = second+power(v), fourth+power(v)*power(v)
	}
	return fourth*float64(len(z)) > 1.65*second*second
}

// faded is the share of its power at which a mode has gone.
const faded = 0.02

// comesOrGoes reports whether the start of an envelope has next to none of its power, and
// whether its end has.
func comesOrGoes(z []complex128) (comes, goes bool) {
	powers := make([]float64, parts)
	for i, v := range z {
		powers[i*parts/len(z)] += power(v)
	}
	return powers[0] < faded*stat.Mean(powers, nil), powers[parts-1] < faded*stat.Mean(powers, nil)
}
