package accuracy

import (
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

const (
	// An answer must have each exponential whose periodogram peak is plainLine times the
	// noise, where an ideal detector needs about 16, and each resonance whose peak is
	// plainResonance times all else there. It may have the others.
	plainLine, plainResonance = 200, 10

	turn = 2 * math.Pi
)

var (
	oscillating = []estimator.Verdict{estimator.Converged, estimator.Converging}
	silent      = []estimator.Verdict{estimator.NoOscillation, estimator.WarmingUp}
	unsettled   = []estimator.Verdict{estimator.Converging, estimator.Drifting}
)

// A trueMode is in steps. Its amplitude is that of the steady tone of equal power, as the
// norm over the channels.
type trueMode struct {
	exponent  complex128
	amplitude float64
	driven    bool
	// optional lets an answer leave it out however large it is.
	optional bool
}

// A specimen is a random signal, built up term by term, and the truth about it.
type specimen struct {
	*rand.Rand
	n     int
	x     [][]float64
	modes []trueMode
	// spectra are those of its noises in one channel, where white noise has its variance.
	spectra  []func(angle float64) float64
	verdicts []estimator.Verdict
	// anyGrowth and anyAmplitude say that the truth leaves those open. With broadband, any
	// mode may be listed but a sharp one that has converged.
	anyGrowth, anyAmplitude, broadband bool
}

func (s *specimen) uniform(low, high float64) float64 { return low + (high-low)*s.Float64() }

// scale draws evenly over the octaves between two numbers.
func (s *specimen) scale(low, high float64) float64 { return low * math.Pow(high/low, s.Float64()) }

// count draws from low to high, both included.
func (s *specimen) count(low, high int) int { return low + s.IntN(high-low+1) }

// begin makes the channels, of a length between low and high unless one has been set.
func (s *specimen) begin(channels int, low, high float64) {
	n := int(s.scale(low, high))
	if s.n == 0 {
		s.n = n
	}
	s.verdicts = oscillating
	for range channels {
		s.x = append(s.x, make([]float64, s.n))
	}
}

func (s *specimen) steps() float64 { return float64(s.n) }

// bin is the resolution in angle.
func (s *specimen) bin() float64 { return turn / s.steps() }

// angles draws up to count of them, each a ratio and five bins from the others and from the
// modes so far.
func (s *specimen) angles(count int, low, high, ratio float64) []float64 {
	var taken []float64
	for _, m := range s.modes {
		taken = append(taken, imag(m.exponent))
	}
	for tries := 0; len(taken) < len(s.modes)+count && tries < 50*count; tries++ {
		a := s.scale(low, high)
		if !slices.ContainsFunc(taken, func(b float64) bool { return max(a, b) < ratio*min(a, b)+5*s.bin() }) {
			taken = append(taken, a)
		}
	}
	return taken[len(s.modes):]
}

// shape draws a complex mode shape of norm 1, which is 1 for one channel.
func (s *specimen) shape() []complex128 {
	if len(s.x) == 1 {
		return []complex128{1}
	}
	shape, norm := make([]complex128, len(s.x)), 0.0
	for c := range shape {
		shape[c] = complex(s.NormFloat64(), s.NormFloat64())
		norm = math.Hypot(norm, cmplx.Abs(shape[c]))
	}
	for c := range shape {
		shape[c] /= complex(norm, 0)
	}
	return shape
}

// emit adds Re(a·exp(exponent·(t − from))) from a step on, and returns the sum of its
// squared envelope.
func (s *specimen) emit(exponent, a complex128, from int) (energy float64) {
	const exact = 512 // steps between fresh powers
	lambda := cmplx.Exp(exponent)
	for c, weight := range s.shape() {
		for first := from; first < s.n && real(exponent)*float64(first-from) > -60; first += exact {
			z := a * weight * cmplx.Exp(exponent*complex(float64(first-from), 0))
			block := s.x[c][first:min(first+exact, s.n)]
			for t := range block {
				block[t] += real(z)
				energy += real(z)*real(z) + imag(z)*imag(z)
				z *= lambda
			}
		}
	}
	return energy
}

// exponential adds a mode that has the complex amplitude a at the first step.
func (s *specimen) exponential(exponent, a complex128) {
	s.modes = append(s.modes, trueMode{exponent: exponent, amplitude: math.Sqrt(s.emit(exponent, a, 0) / s.steps())})
}

func (s *specimen) tone(angle, amplitude float64) {
	s.exponential(complex(0, angle), cmplx.Rect(amplitude, s.uniform(0, turn)))
}

// strike adds a mode that rings down from rest after each of some impacts.
func (s *specimen) strike(exponent complex128, amplitude float64, impacts map[int]float64) {
	var energy float64
	for _, at := range slices.Sorted(maps.Keys(impacts)) {
		energy += s.emit(exponent, complex(0, -amplitude*impacts[at]), at)
	}
	s.modes = append(s.modes, trueMode{exponent: exponent, amplitude: math.Sqrt(energy / s.steps())})
}

// resonance adds a stationary mode that white noise drives.
func (s *specimen) resonance(exponent complex128, amplitude float64) {
	kick := func(size float64) complex128 { return complex(size*s.NormFloat64(), size*s.NormFloat64()) }
	shape, lambda, z := s.shape(), cmplx.Exp(exponent), kick(amplitude/math.Sqrt2)
	drive := amplitude * math.Sqrt(-math.Expm1(2*real(exponent))/2)
	for t := range s.n {
		for c, weight := range shape {
			s.x[c][t] += real(weight * z)
		}
		z = lambda*z + kick(drive)
	}
	s.modes = append(s.modes, trueMode{exponent: exponent, amplitude: amplitude, driven: true})
}

// lorentzian returns the spectrum of a driven mode.
func (m trueMode) lorentzian(angle float64) (sum float64) {
	for _, side := range []float64{angle, -angle} {
		sum += 1 / math.Pow(cmplx.Abs(1-cmplx.Exp(m.exponent-complex(0, side))), 2)
	}
	return sum * m.amplitude * m.amplitude / 4 * -math.Expm1(2*real(m.exponent))
}

// white adds independent noise to each channel.
func (s *specimen) white(deviation float64) {
	for _, x := range s.x {
		for t := range x {
			x[t] += deviation * s.NormFloat64()
		}
	}
	s.spectra = append(s.spectra, func(float64) float64 { return deviation * deviation })
}

// coloured adds noise of a given spectrum, cut from a longer period of it.
func (s *specimen) coloured(spectrum func(angle float64) float64) {
	period := make([]float64, dsp.FastLength(3*s.n))
	coefficients, n := make([]complex128, len(period)/2+1), float64(len(period))
	for _, x := range s.x {
		for k := 1; k < len(coefficients); k++ {
			size := math.Sqrt(spectrum(turn*float64(k)/n) / (2 * n))
			coefficients[k] = complex(size*s.NormFloat64(), size*s.NormFloat64())
		}
		dsp.InverseRealFFT(period, coefficients)
		floats.Add(x, period[:s.n])
	}
	s.spectra = append(s.spectra, spectrum)
}

// allowance returns the most by which a spectrum may be multiplied, with every mode still plain.
func (s *specimen) allowance(spectrum func(angle float64) float64) float64 {
	least := math.Inf(1)
	for _, m := range s.modes {
		least = min(least, s.steps()*m.amplitude*m.amplitude/(4*plainLine*spectrum(imag(m.exponent))))
	}
	return least
}

// required reports whether an answer must have mode i.
func (s *specimen) required(i int) bool {
	m, angle := s.modes[i], imag(s.modes[i].exponent)
	var level float64
	for _, spectrum := range s.spectra {
		level += spectrum(angle)
	}
	for j, other := range s.modes {
		if other.driven && j != i {
			level += other.lorentzian(angle)
		}
	}
	if m.driven {
		return m.lorentzian(angle) >= plainResonance*level
	}
	return !m.optional && s.steps()*m.amplitude*m.amplitude >= 4*plainLine*level
}

// The faults below are of the first channel, and in units of its deviation so far.

func (s *specimen) deviation() float64 { return stat.StdDev(s.x[0], nil) }

// add adds a function of the share of the record that has passed.
func (s *specimen) add(f func(u float64) float64) {
	for t := range s.x[0] {
		s.x[0][t] += f(float64(t) / s.steps())
	}
}

func (s *specimen) spikes() {
	size := s.deviation() * s.scale(5, 100)
	for range 1 + int(s.steps()*s.scale(5e-4, 1e-2)) {
		s.x[0][s.IntN(s.n)] += size * s.NormFloat64()
	}
}

func (s *specimen) levelStep() {
	size := s.deviation() * s.scale(1, 30) * float64(2*s.IntN(2)-1)
	floats.AddConst(size, s.x[0][int(s.steps()*s.uniform(0.1, 0.9)):])
}

func (s *specimen) polynomial() {
	size, degree := s.deviation()*s.scale(1, 30), s.count(2, 5)
	for k := 1; k <= degree; k++ {
		weight := size * s.NormFloat64()
		s.add(func(u float64) float64 { return weight * math.Pow(2*u-1, float64(k)) })
	}
}

// walk adds a random walk that leaves every mode plain.
func (s *specimen) walk() {
	spectrum := func(angle float64) float64 { return 1 / (2 - 2*math.Cos(angle)) }
	size, sum := math.Sqrt(s.allowance(spectrum))*s.scale(0.1, 1), 0.0
	s.add(func(float64) float64 {
		sum += size * s.NormFloat64()
		return sum
	})
}

// gaps loses up to a fifth of the samples, but neither the first nor the last.
func (s *specimen) gaps() {
	longest := int(s.scale(2, s.steps()/20))
	for range 1 + int(s.scale(0.02, 0.4)*s.steps())/longest {
		from := s.count(1, s.n-longest-1)
		floats.AddConst(math.NaN(), s.x[0][from:from+s.count(1, longest)])
	}
}

// bursts adds a few spells of noise, each some times as loud as a deviation.
func (s *specimen) bursts(deviation float64) {
	for range s.count(1, 6) {
		size, length := deviation*s.scale(3, 30), int(s.steps()*s.scale(0.005, 0.05))
		from := s.IntN(s.n - length)
		for _, x := range s.x {
			for t := range length {
				x[from+t] += size * s.NormFloat64()
			}
		}
		s.spectra = append(s.spectra, func(float64) float64 { return size * size * float64(length) / s.steps() })
	}
}
