package average

import "math"

// A curve is a slow change fitted to a series of n values, beside a constant.
type curve struct {
	// rate is the e-folds over the series of an exponential, and 0 for a line.
	rate float64
	// at is where a step lies, and 0 for any other curve.
	at int
	// size multiplies the shape, whose mean is offset.
	size, offset float64
	// gain is the fall in the sum of squares.
	gain float64
}

// shape calls visit with each value of the curve's shape: a step of 1, a line from
// 0 to 1, or an exponential whose larger end is 1.
func (c curve) shape(n int, visit func(i int, g float64)) {
	switch {
	case c.at > 0:
		for i := range n {
			visit(i, float64(min(i/c.at, 1)))
		}
	case c.rate == 0:
		for i := range n {
			visit(i, float64(i)/float64(n))
		}
	default:
		g, factor := math.Exp(-max(c.rate, 0)), math.Exp(c.rate/float64(n))
		for i := range n {
			visit(i, g)
			g *= factor
		}
	}
}

// addTo adds the curve, about its mean and times a factor, to y.
func (c curve) addTo(y []float64, factor float64) {
	c.shape(len(y), func(i int, g float64) { y[i] += factor * c.size * (g - c.offset) })
}

// ends returns the curve's first and last values, about its mean.
func (c curve) ends() (first, last float64) {
	first, last = 0, 1
	if c.rate != 0 {
		first, last = math.Exp(-max(c.rate, 0)), math.Exp(min(c.rate, 0))
	}
	return c.size * (first - c.offset), c.size * (last - c.offset)
}

// change returns how far the curve moves from end to end.
func (c curve) change() float64 {
	first, last := c.ends()
	return math.Abs(last - first)
}

// reach returns about the last coefficient of the cosine transform that the curve
// has a share in.
func (c curve) reach(n int) float64 {
	if c.at > 0 {
		return 2 * float64(n) / float64(min(c.at, n-c.at))
	}
	return math.Abs(c.rate)
}

// smoothCurve fits the line or the exponential of a rate to y, whose mean is 0.
func smoothCurve(y []float64, rate float64) curve {
	c, n := curve{rate: rate}, float64(len(y))
	g, factor, step := 0.0, 1.0, 1/n
	if rate != 0 {
		g, factor, step = math.Exp(-max(rate, 0)), math.Exp(rate/n), 0
	}
	var sum, squares, product float64
	for _, v := range y {
		sum += g
		squares += g * g
		product += g * v
		g = g*factor + step
	}
	c.offset = sum / n
	c.size = product / (squares - sum*c.offset)
	c.gain = c.size * product
	return c
}

// bestExponential fits y, whose mean is 0, at rates from a tenth of an e-fold over
// the whole to half of one a value.
func bestExponential(y []float64) curve {
	const slowest, factor = 0.1, 2
	best := smoothCurve(y, slowest)
	for rate := slowest; rate <= float64(len(y))/2; rate *= factor {
		for _, signed := range [...]float64{rate, -rate} {
			if c := smoothCurve(y, signed); c.gain > best.gain {
				best = c
			}
		}
	}
	rate := best.rate
	return smoothCurve(y, rate*maximise(1.0/factor, factor, func(f float64) float64 { return smoothCurve(y, rate*f).gain }))
}

// bestStep fits a step to y, whose mean is 0.
func bestStep(y []float64) curve {
	best, n := curve{at: 1}, float64(len(y))
	var head float64
	for at := 1; at < len(y); at++ {
		head += y[at-1]
		share := 1 - float64(at)/n
		if size := -head / (float64(at) * share); -size*head > best.gain {
			best = curve{at: at, size: size, offset: share, gain: -size * head}
		}
	}
	return best
}

// rivals fits the three kinds of curve to y.
func rivals(y []float64) (line, exponential, step curve) {
	y = centred(y)
	return smoothCurve(y, 0), bestExponential(y), bestStep(y)
}

func centred(y []float64) []float64 {
	about, mean := make([]float64, len(y)), meanOf(y)
	for i, v := range y {
		about[i] = v - mean
	}
	return about
}

// Gains are judged in units of the noise, as χ². A curve that was picked from a
// family must beat the line by these to be preferred to it.
const exponentialPrice, stepPrice = 4, 9

// A fit is a series taken apart into a constant, tones, a course and noise.
type fit struct {
	mean  float64
	tones []tone
	// toneless is the series without its tones.
	toneless []float64
	// line is the straight trend, and course the best of the three kinds of curve.
	line, course curve
	// The χ² of each against a constant.
	lineEvidence, evidence float64
	// whole is the noise with the course left in, and rest without it.
	whole, rest noise
}

func newFit(y []float64) *fit {
	n := len(y)
	f := &fit{toneless: append([]float64(nil), y...)}
	r := f.toneless
	// Tones and the course each disturb the other's fit, so they take turns. A curve with a
	// small share may be no more than the odd part of a tone's cycle, and waits for its turn.
	line, exponential, step := rivals(r)
	var taken curve
	if exponential.gain > sumOfSquares(r)/4 {
		taken = exponential
	}
	taken.addTo(r, -1)
	f.tones = takeTones(r)
	for round := 0; round < 2 && len(f.tones) > 0; round++ {
		refitTones(r, f.tones)
		taken.addTo(r, 1)
		line, exponential, step = rivals(r)
		taken = exponential
		taken.addTo(r, -1)
	}
	taken.addTo(r, 1)
	f.mean, f.whole, f.line = meanOf(r), newNoise(r), line

	without := func(c curve) noise {
		residual := append([]float64(nil), r...)
		c.addTo(residual, -1)
		return newNoise(residual)
	}
	f.course, f.rest = line, without(line)
	f.lineEvidence = ratio(line.gain, f.rest.level)
	f.evidence = f.lineEvidence
	bent, price := exponential, float64(exponentialPrice)
	// Where the step leaves next to nothing, the line's noise is all misfit and sets no price.
	if lead := step.gain - exponential.gain; lead > min((stepPrice-exponentialPrice)*f.rest.level, sumOfSquares(r)-step.gain) {
		bent, price = step, stepPrice
	}
	rest := without(bent)
	if level := rest.within(bent.reach(n)); ratio(bent.gain-line.gain, level) > price {
		f.course, f.rest, f.evidence = bent, rest, ratio(bent.gain, level)
	}
	return f
}

// ratio returns a/b for b ≥ 0, which is 0 if a is.
func ratio(a, b float64) float64 {
	if a <= 0 {
		return 0
	}
	return a / b
}

// sumOfSquares returns that of y about its mean.
func sumOfSquares(y []float64) (sum float64) {
	mean := meanOf(y)
	for _, v := range y {
		sum += (v - mean) * (v - mean)
	}
	return sum
}

// error returns the standard error of the mean.
func (f *fit) error() float64 { return math.Sqrt(f.whole.level / float64(len(f.toneless))) }

// suspectedBias returns the bias from a decay that is too faint to be cut off,
// shrunk by the chance that it is noise.
func (f *fit) suspectedBias() float64 {
	const rate, chance = -5, 2
	c := smoothCurve(centred(f.toneless), rate)
	evidence := ratio(c.gain, f.rest.level)
	if evidence <= chance || f.evidence >= trendEvidence {
		return 0
	}
	return math.Abs(c.size*c.offset) * (1 - chance/evidence)
}

// startUp returns how many more values are start-up, if the course has the
// evidence asked for: those before a step, or those of a decay until what is left of
// it biases the mean by under an eighth of its error.
func (f *fit) startUp(evidence float64) int {
	c, n := f.course, float64(len(f.toneless))
	switch {
	case f.evidence < evidence:
		return 0
	case c.at > 0:
		return int(margin*float64(c.at)) + 1
	case c.rate < 0:
		bias := math.Abs(c.size / c.rate)
		folds := math.Log(ratio(bias, math.Sqrt(f.rest.level/n)/8))
		return int(n * max(0, min(folds/-c.rate, 1)))
	}
	return 0
}
