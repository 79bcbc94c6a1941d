package accuracy

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
)

// A family draws specimens of one kind. A long one has 1e5 to 1e6 samples.
type family struct {
	name string
	draw func(s *specimen)
	long bool
}

// highest is the highest angle that is drawn.
const highest = 0.45 * turn

var families = slices.Concat([]family{
	{name: "tones", draw: func(s *specimen) { s.tones(1, 8, 200, 0) }},
	{name: "tones-array", draw: func(s *specimen) { s.tones(s.count(2, 16), 8, 200, 0) }},
	{name: "tones-coloured", draw: func(s *specimen) { s.tones(1, 8, 200, s.uniform(1, 2)) }},
	{name: "harmonics", draw: (*specimen).harmonics},
	{name: "amplitude-modulation", draw: (*specimen).amplitudeModulation},
	{name: "frequency-modulation", draw: (*specimen).frequencyModulation},
	{name: "close-pair", draw: (*specimen).closePair},
	{name: "few-periods", draw: (*specimen).fewPeriods},
	{name: "dynamic-range", draw: (*specimen).dynamicRange},
	{name: "clipped", draw: func(s *specimen) { s.distorted(func(x, level float64) float64 { return max(-level, min(x, level)) }) }},
	{name: "rounded", draw: func(s *specimen) { s.distorted(func(x, level float64) float64 { return level * math.Round(x/level) }) }},
	{name: "phase-diffusion", draw: (*specimen).phaseDiffusion},
	{name: "start-up", draw: (*specimen).startUp},
	{name: "growth", draw: (*specimen).growth},
	{name: "decays", draw: (*specimen).decays},
	{name: "ring-down", draw: func(s *specimen) { s.ringDown(s.count(3, 30), s.scale(0.002, 0.012), s.scale(2, 8), 0) }},
	{name: "ring-down-after-silence", draw: func(s *specimen) { s.ringDown(1, s.scale(0.003, 0.05), s.scale(5, 100), s.scale(0.02, 0.6)) }},
	{name: "ring-down-on-a-swell", draw: (*specimen).ringDownOnASwell},
	{name: "impacts", draw: (*specimen).impacts},
	{name: "resonances", draw: func(s *specimen) { s.resonances(1, 10, s.scale(100, 1000)) }},
	{name: "resonances-young", draw: func(s *specimen) { s.resonances(1, 10, s.scale(15, 60)) }},
	{name: "resonances-array", draw: func(s *specimen) { s.resonances(int(s.scale(2, 33)), 10, s.scale(50, 300)) }},
	{name: "spikes", draw: tonesWith((*specimen).spikes)},
	{name: "step", draw: tonesWith((*specimen).levelStep)},
	{name: "polynomial", draw: tonesWith((*specimen).polynomial)},
	{name: "walk", draw: tonesWith((*specimen).walk)},
	{name: "gaps", draw: tonesWith((*specimen).gaps)},
	{name: "noise-white", draw: noiseOf(func(s *specimen) { s.white(1) })},
	{name: "noise-heavy", draw: noiseOf((*specimen).heavyTails)},
	{name: "noise-coloured", draw: noiseOf(func(s *specimen) { s.coloured(powerLaw(1, s.uniform(0.7, 2))) })},
	{name: "noise-band", draw: noiseOf((*specimen).bandPass)},
	{name: "noise-bursts", draw: noiseOf(func(s *specimen) { s.white(1); s.bursts(1) })},
	{name: "lorenz", draw: (*specimen).lorenz},
	{name: "rossler", draw: (*specimen).rossler},
	{name: "mackey-glass", draw: (*specimen).mackeyGlass},
}, mixtures, lengthened(mixtures), lengthened(lasting))

// mixtures have two faults, or a fault and a kind of mode, that a rule for either might confuse.
var mixtures = []family{
	{name: "start-up-then-spikes", draw: func(s *specimen) { s.startUp(); s.spikes() }},
	{name: "step-under-a-resonance", draw: func(s *specimen) { s.resonances(1, 2, s.scale(100, 1000)); s.levelStep() }},
	{name: "ring-down-with-gaps", draw: func(s *specimen) {
		s.ringDown(s.count(1, 4), s.scale(0.001, 0.005), s.scale(2, 6), 0)
		s.gaps()
	}},
	{name: "impacts-beside-a-tone", draw: func(s *specimen) {
		s.impacts()
		for _, angle := range s.angles(1, 0.05, highest, 1.3) {
			s.tone(angle, s.scale(0.05, 0.5))
		}
	}},
	{name: "bursts-over-tones", draw: tonesWith(func(s *specimen) { s.bursts(math.Sqrt(s.spectra[0](1))) })},
}

// lasting have the same difficulty at any length.
var lasting = []family{
	{name: "slow-ring-downs", draw: func(s *specimen) {
		s.begin(1, 1e4, 1e4)
		for k := range s.count(1, 8) {
			s.exponential(complex(-s.scale(2, 60)/s.steps(), 0.15+0.33*(float64(k)+s.uniform(0, 0.7))), cmplx.Rect(s.scale(0.2, 1), s.uniform(0, turn)))
		}
		s.white(0.01)
	}},
	{name: "cluster", draw: func(s *specimen) {
		s.begin(1, 1e4, 1e4)
		angle := s.scale(0.2, 2.5)
		for range s.count(2, 5) {
			angle += s.scale(3, 40) * s.bin()
			s.tone(angle, s.scale(0.15, 1))
		}
		s.white(0.1)
	}},
	{name: "comb", draw: func(s *specimen) {
		s.begin(1, 1e4, 1e4)
		teeth := float64(s.count(25, 90))
		spacing := s.uniform(0.7, 1) * highest / teeth
		for k := 1.0; k <= teeth; k++ {
			s.tone(k*spacing, 1/math.Sqrt(k))
		}
		s.white(0.2)
	}},
}

func lengthened(short []family) (long []family) {
	for _, f := range short {
		long = append(long, family{f.name + "-long", func(s *specimen) { s.n = int(s.scale(1e5, 1e6)); f.draw(s) }, true})
	}
	return long
}

func powerLaw(size, slope float64) func(float64) float64 {
	return func(angle float64) float64 { return size * math.Pow(angle, -slope) }
}

// tones are in noise whose spectrum falls as angle^−slope, up to as loud as leaves them plain.
func (s *specimen) tones(channels, most int, shortest, slope float64) {
	s.begin(channels, shortest, 50_000)
	for _, angle := range s.angles(s.count(1, most), 12*s.bin(), highest, 1) {
		s.tone(angle, s.scale(0.1, 1))
	}
	size := s.allowance(powerLaw(1, slope)) * s.scale(4e-4, 0.98)
	if slope == 0 {
		s.white(math.Sqrt(size))
	} else {
		s.coloured(powerLaw(size, slope))
	}
}

func tonesWith(fault func(*specimen)) func(*specimen) {
	return func(s *specimen) {
		s.tones(1, 3, 1000, 0)
		fault(s)
	}
}

// harmonics is a train of rectangular pulses or of ramps, cut off below the Nyquist frequency.
func (s *specimen) harmonics() {
	count, duty := float64(s.count(10, 60)), []float64{0, 0.5, s.uniform(0.01, 0.3)}[s.IntN(3)]
	angle, phase := s.scale(0.3, 1)*highest/count, s.uniform(0, turn)
	s.begin(1, 10*turn/angle, min(200*turn/angle, 50_000))
	for k := 1.0; k <= count; k++ {
		a := complex(0, -1/k)
		if duty > 0 {
			a = complex(math.Sin(math.Pi*k*duty)/(k*math.Sin(math.Pi*duty)), 0)
		}
		if cmplx.Abs(a) > 1e-9 {
			s.exponential(complex(0, k*angle), a*cmplx.Rect(1, k*phase))
		}
	}
	s.white(s.scale(1e-3, 0.1))
}

// sidebands is a carrier whose envelope has these Fourier coefficients.
func (s *specimen) sidebands(orders int, coefficient func(k int) float64) {
	s.begin(1, 2000, 50_000)
	carrier, phase, shift := s.scale(0.4, 1.5), s.uniform(0, turn), s.uniform(0, turn)
	spacing := s.scale(4*s.bin(), carrier/12)
	for k := -orders; k <= orders; k++ {
		s.exponential(complex(0, carrier+float64(k)*spacing), cmplx.Rect(coefficient(k), phase+float64(k)*shift))
	}
	s.white(s.scale(0.01, 0.3))
}

func (s *specimen) amplitudeModulation() {
	depth := s.uniform(0.2, 1)
	s.sidebands(1, func(k int) float64 { return math.Pow(depth/2, float64(k*k)) })
}

func (s *specimen) frequencyModulation() {
	index := s.scale(0.3, 5)
	s.sidebands(10, func(k int) float64 { return math.Jn(k, index) })
}

func (s *specimen) closePair() {
	s.begin(1, 500, 30_000)
	angle := s.scale(30*s.bin(), 2.5)
	s.tone(angle, 1)
	s.tone(angle+float64(2*s.IntN(2)-1)*s.scale(0.8, 4)*s.bin(), s.scale(0.3, 1))
	s.white(s.scale(3e-3, 0.1))
}

func (s *specimen) fewPeriods() {
	s.begin(1, 100, 2000)
	angle := s.uniform(3, 10) * s.bin()
	for k := range s.count(1, 3) {
		s.tone(float64(k+1)*angle, math.Pow(float64(k+1), -1.5))
	}
	s.white(s.scale(0.01, 0.25))
}

func (s *specimen) dynamicRange() {
	s.begin(1, 500, 20_000)
	amplitude := 1.0
	for _, angle := range s.angles(s.count(3, 8), 12*s.bin(), highest, 1) {
		s.tone(angle, amplitude)
		amplitude = s.scale(1e-9, 1)
	}
}

// distorted passes a tone through an odd function. The truth is the Fourier series of the
// result, folded about the Nyquist frequency. Small or crowded terms are optional.
func (s *specimen) distorted(bend func(x, level float64) float64) {
	const nodes, orders = 4096, 199
	s.begin(1, 1000, 50_000)
	angle, phase, level := s.scale(12*s.bin(), 0.6), s.uniform(0, turn), s.uniform(0.3, 0.9)
	s.add(func(u float64) float64 { return bend(math.Cos(angle*u*s.steps()+phase), level) })
	s.white(s.scale(0.01, 0.05))
	for k := 1.0; k <= orders; k += 2 {
		var a float64
		for i := range nodes {
			theta := math.Pi * (float64(i) + 0.5) / nodes
			a += 2 * bend(math.Cos(theta), level) * math.Cos(k*theta) / nodes
		}
		s.modes = append(s.modes, trueMode{exponent: complex(0, math.Abs(math.Remainder(k*angle, turn))), amplitude: math.Abs(a)})
	}
	for i := range s.modes {
		m := &s.modes[i]
		var crowd float64
		for j, other := range s.modes {
			if j != i && cmplx.Abs(other.exponent-m.exponent) < 3*s.bin() {
				crowd += other.amplitude
			}
		}
		edge := min(imag(m.exponent), math.Pi-imag(m.exponent))
		m.optional = m.amplitude < s.modes[0].amplitude/20 || crowd > m.amplitude/10 || edge < 4*s.bin()
	}
}

// phaseDiffusion is a tone whose phase takes a random walk, which gives it a width.
func (s *specimen) phaseDiffusion() {
	s.begin(1, 2000, 50_000)
	angle, phase := s.scale(100*s.bin(), 1.2), 0.0
	width := min(s.scale(0.1, 100)/s.steps(), angle/125)
	s.add(func(float64) float64 {
		phase += angle + math.Sqrt(2*width)*s.NormFloat64()
		return math.Cos(phase)
	})
	s.white(s.scale(0.01, 0.3))
	s.modes = []trueMode{{exponent: complex(-width, angle), amplitude: 1}}
	s.verdicts, s.anyGrowth = slices.Concat(oscillating, unsettled), true
}

// startUp is a Stuart–Landau oscillator that saturates within the first 15 to 55% of the
// record. Its frequency, its mean and its second harmonic follow its squared radius.
func (s *specimen) startUp() {
	s.begin(1, 2000, 40_000)
	angle, seed, settled := s.scale(max(60*s.bin(), 0.003), 0.6), s.scale(1e-8, 2.5e-3), s.uniform(0.15, 0.55)
	shear, second, mean, phase := s.uniform(0, 0.2), s.uniform(0.1, 0.3), s.uniform(-0.5, 0.5), 0.0
	s.add(func(u float64) float64 {
		square := 1 / (1 + math.Pow(seed/400, u/settled)/seed)
		phase += angle * (1 + shear*(square-1))
		return math.Sqrt(square)*math.Cos(phase) + square*(mean+second*math.Cos(2*phase))
	})
	s.white(s.scale(1e-4, 0.05))
	s.modes = []trueMode{{exponent: complex(0, angle), amplitude: 1}, {exponent: complex(0, 2*angle), amplitude: second}}
}

// growth is an instability that has not begun to saturate, and so cannot have converged.
func (s *specimen) growth() {
	s.begin(1, 500, 40_000)
	folds := s.scale(1.5, 12)
	s.exponential(complex(folds/s.steps(), s.scale(30*s.bin(), highest)), cmplx.Rect(math.Exp(-folds), s.uniform(0, turn)))
	s.white(s.scale(1e-4, 0.03))
	s.verdicts = unsettled
}

func (s *specimen) decays() {
	s.begin(1, 300, 20_000)
	rate := s.uniform(3, 8) / s.steps()
	for range s.count(1, 3) {
		s.exponential(complex(-rate, 0), complex(s.scale(0.3, 1), 0))
		rate *= s.uniform(3, 6)
	}
	s.white(s.scale(1e-5, 2e-3))
	s.verdicts = silent
}

// structure begins a record of some decay times of the slowest of up to count modes, and
// returns their exponents. They have about one damping ratio, and are apart by some widths.
// Where the length has been set, the damping is what gives way.
func (s *specimen) structure(channels, count int, damping, apart, decayTimes float64) (exponents []complex128) {
	top := 2.5
	if damping > 0.05 {
		top = 0.6
	}
	fixed := s.n
	s.n = math.MaxInt32
	angles := s.angles(count, 0.06, top, 1+apart*damping)
	s.n = fixed
	length := max(200, min(decayTimes/(damping*slices.Min(angles)), 50_000))
	s.begin(channels, length, length)
	for _, angle := range angles {
		exponents = append(exponents, complex(-angle*damping*s.uniform(0.8, 1.2)*length/s.steps(), angle))
	}
	return exponents
}

// ringDown strikes a structure once, after a share of the record.
func (s *specimen) ringDown(count int, damping, decayTimes, silence float64) {
	for _, exponent := range s.structure(1, count, damping, 6, decayTimes/(1-silence)) {
		s.strike(exponent, s.scale(0.2, 1), map[int]float64{int(silence * s.steps()): 1})
	}
	s.white(s.scale(1e-3, 0.03))
	s.anyAmplitude = silence > 0 // the span may or may not include it
}

// ringDownOnASwell is heavily damped, on a baseline that turns by less than a period.
func (s *specimen) ringDownOnASwell() {
	s.ringDown(1, s.scale(0.05, 0.3), s.scale(6, 40), 0)
	size, periods, phase := s.scale(0.1, 2), s.uniform(0.2, 0.9), s.uniform(0, turn)
	s.add(func(u float64) float64 { return size * math.Cos(turn*periods*u+phase) })
}

// impacts strikes a structure again and again, 2 to 8 decay times apart.
func (s *specimen) impacts() {
	var waits []float64
	var total, at float64
	for i := range s.count(2, 8) {
		waits = append(waits, s.uniform(2, 8))
		total += waits[i]
	}
	exponents := s.structure(1, s.count(1, 3), s.scale(0.005, 0.03), 6, total)
	impacts := map[int]float64{}
	for _, wait := range waits {
		impacts[int(at/total*s.steps())] = s.uniform(0.5, 1)
		at += wait
	}
	for _, exponent := range exponents {
		s.strike(exponent, s.scale(0.3, 1), impacts)
	}
	s.white(s.scale(1e-3, 0.02))
	s.anyAmplitude = true
}

func (s *specimen) resonances(channels, most int, decayTimes float64) {
	for _, exponent := range s.structure(channels, s.count(1, most), s.scale(0.005, 0.04), 10, decayTimes) {
		s.resonance(exponent, s.scale(0.3, 1))
	}
	s.white(s.scale(0.02, 0.3) / math.Sqrt(float64(channels)))
}

func noiseOf(noise func(*specimen)) func(*specimen) {
	return func(s *specimen) {
		s.begin(1+3*(s.IntN(4)/3), 300, 50_000)
		s.verdicts = silent
		noise(s)
	}
}

// heavyTails is Student's t, by Bailey's polar formula.
func (s *specimen) heavyTails() {
	degrees := s.uniform(1.5, 4)
	for _, x := range s.x {
		for t := range x {
			x[t] = math.Sqrt(degrees*(math.Pow(1-s.Float64(), -2/degrees)-1)) * math.Cos(s.uniform(0, turn))
		}
	}
}

// bandPass has the spectrum of a Butterworth filter 1.5 to 3 octaves wide, which does have poles.
func (s *specimen) bandPass() {
	top := s.scale(0.6, 2.5)
	low, high, order := math.Tan(top/s.scale(2.8, 8)/2), math.Tan(top/2), float64(s.count(2, 6))
	s.coloured(func(angle float64) float64 {
		w := math.Tan(angle / 2)
		return 1 / (1 + math.Pow((w-low*high/w)/(high-low), 2*order))
	})
	s.white(s.scale(1e-3, 0.1))
	s.verdicts, s.broadband = slices.Concat(silent, []estimator.Verdict{estimator.Converging}), true
}

func (s *specimen) beginChaos(channels int) {
	s.begin(channels, 1000, 15_000)
	s.verdicts, s.broadband = slices.Concat(oscillating, silent, unsettled), true
}

// attractor integrates a flow by the midpoint rule, and keeps its first coordinate or all three.
func (s *specimen) attractor(step float64, flow func(x, y, z float64) (dx, dy, dz float64)) {
	const substeps, transient = 20, 500
	s.beginChaos(3)
	x, y, z, h := s.Float64(), s.Float64(), s.Float64(), step/substeps
	for t := -transient; t < s.n; t++ {
		for range substeps {
			dx, dy, dz := flow(x, y, z)
			dx, dy, dz = flow(x+h/2*dx, y+h/2*dy, z+h/2*dz)
			x, y, z = x+h*dx, y+h*dy, z+h*dz
		}
		if t >= 0 {
			s.x[0][t], s.x[1][t], s.x[2][t] = x, y, z
		}
	}
}

func (s *specimen) lorenz() {
	s.attractor(0.03, func(x, y, z float64) (dx, dy, dz float64) { return 10 * (y - x), x*(28-z) - y, x*y - 8*z/3 })
	s.x = s.x[:1+2*s.IntN(2)]
}

// rossler keeps its phase well enough to have lines, at the mean rate at which it turns.
func (s *specimen) rossler() {
	s.attractor(0.2, func(x, y, z float64) (dx, dy, dz float64) { return -y - z, x + 0.2*y, 0.2 + z*(x-5.7) })
	times, phases := make([]float64, s.n), make([]float64, s.n)
	for t := 1; t < s.n; t++ {
		times[t] = float64(t)
		phases[t] = phases[t-1] + cmplx.Phase(complex(s.x[0][t], s.x[1][t])/complex(s.x[0][t-1], s.x[1][t-1]))
	}
	_, angle := stat.LinearRegression(times, phases, nil, false)
	for k := 1.0; k*angle < math.Pi; k++ {
		s.modes = append(s.modes, trueMode{exponent: complex(0, k*angle), optional: true})
	}
	s.x = s.x[:1+2*s.IntN(2)]
}

// mackeyGlass has a delay of 30, and is sampled every 3.
func (s *specimen) mackeyGlass() {
	const h, delay, substeps, transient = 0.1, 300, 30, 400
	s.beginChaos(1)
	x := s.uniform(0.5, 1.3)
	past := slices.Repeat([]float64{x}, delay)
	for i := range substeps * (transient + s.n) {
		old := past[i%delay]
		past[i%delay] = x
		x += h * (0.2*old/(1+math.Pow(old, 10)) - 0.1*x)
		s.x[0][max(i/substeps-transient, 0)] = x
	}
}
