package analysis

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
)

const (
	// What the modes leave unexplained is measured over the newest samples: at least
	// shortestWindow of them, and lookBack times as many as the forecast looks ahead.
	shortestWindow, lookBack = 256, 16
	// A window is fitted at so many of its samples, with so many of the largest lines.
	fittedSamples, fittedLines = 2048, 64
	// batches is how many batch means give the error of the level.
	batches = 8
)

// ForecastErrors returns the standard error of each value of a forecast that Forecast has
// made. Its variance is the sum of
//   - what the modes leave unexplained of the newest samples, less the part of the
//     resonances that has not yet lost its phase;
//   - the errors of each line's amplitude, frequency and growth, carried to that step;
//   - those of the level and the trend.
//
// It takes the system to stay as it is.
func (r *Result) ForecastErrors(forecast Run) []float64 {
	width := len(r.Spectrum.SeriesNames())
	errors := make([]float64, len(forecast.Values))
	if len(r.history) == 0 {
		return errors
	}
	steps := len(errors) / width
	windows := r.residuals(steps)
	for c := range width {
		for k, variance := range r.forecastVariance(c, steps, windows) {
			errors[k*width+c] = math.MaxFloat64
			if variance <= math.MaxFloat64 {
				errors[k*width+c] = math.Sqrt(variance)
			}
		}
	}
	return errors
}

// ContinuationErrors returns, for each step of a forecast, the rms of its standard errors
// over the channels or points.
func (r *Result) ContinuationErrors(steps int) ([]float64, error) {
	run, err := r.forecast(steps)
	if err != nil {
		return nil, err
	}
	share, dropped := 1/math.Sqrt(float64(len(r.Spectrum.Channels))), 0.0
	if r.view.reduction != nil {
		share = r.view.perPoint()
		dropped = r.view.reduction.Deviation * math.Sqrt(r.Spectrum.Field.DroppedEnergy)
	}
	var errors []float64
	for series := range slices.Chunk(r.ForecastErrors(run), len(r.Spectrum.SeriesNames())) {
		errors = append(errors, min(share*math.Hypot(floats.Norm(series, 2), dropped), math.MaxFloat64))
	}
	return errors, nil
}

// A residual is what the lines that keep their phase leave of the newest samples.
type residual struct {
	// length is that of the window, and columns the number of terms fitted in it.
	length, columns int
	// variance is each channel's, and levelVariance that of its mean over the window.
	variance, levelVariance []float64
}

// coherent reports whether a line keeps its phase, so that it can be fitted to a window.
func coherent(l *estimator.Line) bool { return !l.Noise && l.Kind != estimator.Resonance }

// residuals returns those of the windows that a forecast needs, shortest first. The last
// has all of the newest run that the solve used.
func (r *Result) residuals(steps int) (windows []residual) {
	e := r.estimate
	longest := int(min(int64(r.history[len(r.history)-1].len()), e.Last-e.First+1))
	length := max(shortestWindow, 8*min(len(e.Lines), fittedLines))
	for _, l := range e.Lines {
		// A resonance swells and fades, so its variance shows only over many decay times.
		if !l.Noise && l.Kind == estimator.Resonance {
			length = max(length, int(min(100/math.Abs(l.Growth()), float64(longest))))
		}
	}
	for ; 2*length < longest; length *= 2 {
		windows = append(windows, r.residual(length))
		if length >= lookBack*steps {
			break
		}
	}
	return append(windows, r.residual(longest))
}

func (r *Result) residual(length int) residual {
	e, newest := r.estimate, r.history[len(r.history)-1]
	// The samples are picked unevenly, so that no line is another's alias.
	ages := make([]float64, min(length, fittedSamples))
	for i := range ages {
		from, to := i*length/len(ages), (i+1)*length/len(ages)
		_, jitter := math.Modf(float64(i*i) * math.Phi)
		ages[i] = float64(from + int(jitter*float64(to-from)))
	}
	basis := r.coherentBasis(ages)
	freedom := float64(max(len(ages)-len(basis), 1))
	out := residual{length: length, columns: len(basis)}
	for c, samples := range newest.channels {
		x := make([]float64, len(ages))
		for i, age := range ages {
			x[i] = samples[len(samples)-1-int(age)]
			if c < len(e.Means) {
				x[i] -= e.Means[c]
			}
			if c < len(e.Trends) {
				x[i] -= e.Trends[c] * (float64(e.Last-e.First)/2 - age)
			}
		}
		projectOut(x, basis)
		means := make([]float64, batches)
		for b := range means {
			batch := x[b*len(x)/batches : (b+1)*len(x)/batches]
			means[b] = floats.Sum(batch) / float64(max(len(batch), 1))
		}
		out.variance = append(out.variance, kernel.Dot(x, x)/freedom)
		out.levelVariance = append(out.levelVariance, stat.Variance(means, nil)/batches)
	}
	return out
}

// coherentBasis returns an orthonormal basis of the coherent lines, at so many steps before
// the last sample. It leaves half of the samples free.
func (r *Result) coherentBasis(ages []float64) (basis [][]float64) {
	add := func(column []float64) {
		before := floats.Norm(column, 2)
		projectOut(column, basis)
		after := floats.Norm(column, 2)
		if after > 1e-10*before && len(basis) < min(2*fittedLines, len(ages)/2) {
			kernel.Scale(column, 1/after)
			basis = append(basis, column)
		}
	}
	if r.estimate.Means == nil {
		add(slices.Repeat([]float64{1}, len(ages)))
	}
	for i := range r.estimate.Lines {
		l := &r.estimate.Lines[i]
		if !coherent(l) || len(basis) == 2*fittedLines {
			continue
		}
		loudest := 0.0
		if l.Growth() < 0 {
			loudest = ages[len(ages)-1]
		}
		re, im := make([]float64, len(ages)), make([]float64, len(ages))
		for k, age := range ages {
			z := cmplx.Rect(math.Exp(l.Growth()*(loudest-age)), l.Angle()*age)
			re[k], im[k] = real(z), imag(z)
		}
		add(re)
		if l.Angle() != math.Pi {
			add(im)
		}
	}
	return basis
}

// projectOut takes from x its part in an orthonormal basis. The second pass mends the
// rounding of the first.
func projectOut(x []float64, basis [][]float64) {
	for range 2 {
		for _, q := range basis {
			kernel.Axpy(x, -kernel.Dot(x, q), q)
		}
	}
}

// forecastVariance returns that of a channel at each step ahead.
func (r *Result) forecastVariance(c, steps int, windows []residual) []float64 {
	e, whole := r.estimate, windows[len(windows)-1]
	span := float64(e.Last - e.First + 1)
	// A forecast's starting state is fitted to the newest basis steps.
	basis, inflation := span, 1.0
	if r.settings.Method.fromPaper() {
		// These start from one row of delays, whose noise the modes carry on.
		basis = float64(slices.Max(append([]int{whole.columns, 1}, r.settings.Delays...)))
		inflation += float64(whole.columns)/basis + float64(e.Rank)/float64(max(e.Rows, 1))
	}
	level := whole.levelVariance[c] * float64(whole.length) / span
	variance := r.unforeseen(c, steps, whole.variance[c])
	for k := range variance {
		variance[k] = variance[k]*inflation*unexplained(windows, c, float64(lookBack*(k+1))) + level
		if c < len(e.Trends) && e.Trends[c] != 0 {
			lever := 0.5 + float64(k+1)/span
			variance[k] += 12 * level * lever * lever
		}
	}
	for i := range e.Lines {
		if l := &e.Lines[i]; coherent(l) && l.Amplitudes[c] != 0 {
			addLineVariance(variance, l, c, span, basis, whole)
		}
	}
	return variance
}

// unexplained returns a channel's residual variance over a length, between those of the windows.
func unexplained(windows []residual, c int, length float64) float64 {
	for i, w := range windows {
		switch {
		case length > float64(w.length):
		case i == 0:
			return w.variance[c]
		default:
			shorter := windows[i-1]
			share := (length - float64(shorter.length)) / float64(w.length-shorter.length)
			return share*w.variance[c] + (1-share)*shorter.variance[c]
		}
	}
	return windows[len(windows)-1].variance[c]
}

// unforeseen returns, for each step ahead, the share of a channel's residual variance that
// the resonances' present state does not foretell.
func (r *Result) unforeseen(c, steps int, total float64) []float64 {
	var resonances []*estimator.Line
	var driven float64
	for i := range r.estimate.Lines {
		if l := &r.estimate.Lines[i]; !l.Noise && l.Kind == estimator.Resonance && l.Growth() < 0 && lineVariance(l, c) > 0 {
			resonances = append(resonances, l)
			driven += lineVariance(l, c)
		}
	}
	// The two variances are too rough to tell a smaller share of other noise than this.
	total = max(total, 1.02*driven)
	shares := slices.Repeat([]float64{1}, steps)
	for _, l := range resonances {
		// A Kalman filter knows all but 2/(1 + √(1 + s)) of a peak s times as high as the noise.
		height := lineVariance(l, c) / -l.Growth() / (total - driven)
		known := lineVariance(l, c) / total * (1 - 2/(1+math.Sqrt(1+height)))
		fading := math.Exp(2 * l.Growth())
		for k := 0; k < steps && known > 1e-6; k++ {
			known *= fading
			shares[k] -= known
		}
	}
	return shares
}

// addLineVariance adds what the errors of one coherent line come to at each step ahead.
func addLineVariance(variance []float64, l *estimator.Line, c int, span, basis float64, whole residual) {
	amplitude, power := cmplx.Abs(l.Amplitudes[c]), lineVariance(l, c)
	var relative, growth, growthError float64
	if c < len(l.AmplitudeErrors) {
		relative = min(l.AmplitudeErrors[c]/amplitude, 1)
	}
	// A line is known best at the middle of its energy, which is so far before the end.
	lever := basis / 2
	if l.Kind == estimator.Transient {
		growth, growthError = l.Growth(), l.GrowthError
		lever = min(lever, 1/math.Abs(2*growth))
		if growth < 0 {
			lever = basis - lever
		}
	}
	// last is ln of the power at the last sample over the mean power.
	last := 0.0
	if folds := 2 * growth * span; folds != 0 {
		last = math.Log(math.Abs(folds)/-math.Expm1(-math.Abs(folds))) + min(folds, 0)
	}
	for k := range variance {
		ahead := float64(k + 1)
		now := power * math.Exp(last+2*growth*ahead)
		if now <= 1e-8*variance[k] && growth < 0 {
			return
		}
		phase := relative*relative + square(l.AngleError*(lever+ahead))
		if l.Drifting || l.Kind == estimator.Sustained && !l.Steady {
			// Its phase is taken from the newest samples, and walks at random from there.
			phase = relative*relative + l.AngleError*l.AngleError*ahead*(basis+ahead)
		}
		if l.Drifting {
			// A phase that bends as u² over the window from −1 to 1 leaves 4/45 of its square.
			u := 1 + 2*ahead/float64(whole.length)
			phase += min(whole.variance[c]/power, 1) * square(u*u-1) * 45 / 4
		}
		size := relative*relative + square(growthError*(lever+ahead))
		variance[k] += now * (size - 2*math.Expm1(-phase/2))
	}
}

func square(x float64) float64 { return x * x }
