package accuracy

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/koopstream/koopstream/internal/analysis/average"
)

// A process is a signal that has a mean once its start-up is over.
type process struct {
	name string
	// start returns a new run, which gives a sample at each call.
	start func(*rand.Rand) func() float64
	// startUp is the samples until the run's expected value is within the tolerance.
	startUp int
	// The mean of n samples has variance level/n, and independent samples of the
	// noise lie spacing apart.
	mean, level, spacing float64
	// tolerance is the setting, and allowed what it comes to.
	tolerance, allowed float64
}

// redNoise returns noise of deviation 1 that forgets by 1/e in some steps. Its level
// is twice those steps.
func redNoise(random *rand.Rand, steps float64) func() float64 {
	a, x := math.Exp(-1/steps), random.NormFloat64()
	drive := math.Sqrt(1 - a*a)
	return func() float64 {
		x = a*x + drive*random.NormFloat64()
		return x
	}
}

// lorenzRun returns a coordinate of the Lorenz system every 0.02, by Runge-Kutta
// steps. The Rayleigh number relaxes from 45 to 28 with a time constant of 500 samples.
func lorenzRun(random *rand.Rand, coordinate int) func() float64 {
	const h = 0.02
	v, excess, relax := [3]float64{random.NormFloat64(), random.NormFloat64(), 1}, 17.0, math.Exp(-1.0/500)
	slope := func(k [3]float64, by float64) [3]float64 {
		x, y, z := v[0]+by*k[0], v[1]+by*k[1], v[2]+by*k[2]
		return [3]float64{10 * (y - x), x*(28+excess-z) - y, x*y - 8*z/3}
	}
	return func() float64 {
		a := slope(v, 0)
		b := slope(a, h/2)
		c := slope(b, h/2)
		d := slope(c, h)
		for i := range v {
			v[i] += h * (a[i] + 2*b[i] + 2*c[i] + d[i]) / 6
		}
		if excess *= relax; excess < 1e-12 {
			excess = 0
		}
		return v[coordinate]
	}
}

// batchMeans measures a run's mean, deviation and level on 1,000 batches of 5,000
// samples, after ten such.
func batchMeans(next func() float64) (mean, deviation, level float64) {
	const batches, size = 1000, 5000
	var between, power float64
	for b := -10; b < batches; b++ {
		var sum, squares float64
		for range size {
			x := next()
			sum += x
			squares += x * x
		}
		if b >= 0 {
			mean += sum / size / batches
			between += sum / size * sum / size / batches
			power += squares / size / batches
		}
	}
	return mean, math.Sqrt(power - mean*mean), size * (between - mean*mean)
}

var processes = sync.OnceValue(func() []process {
	_, xDeviation, xLevel := batchMeans(lorenzRun(rand.New(rand.NewPCG(1, 1)), 0))
	zMean, _, zLevel := batchMeans(lorenzRun(rand.New(rand.NewPCG(1, 2)), 2))
	return []process{
		{
			name: "red noise", startUp: 5500, mean: 1.3, level: 0.01 * 80, spacing: 80, tolerance: 0.01, allowed: 0.013,
			start: func(random *rand.Rand) func() float64 {
				noise, t := redNoise(random, 40), -1.0
				return func() float64 {
					t++
					return 1.3 + 0.5*math.Exp(-t/1500) + 0.1*noise()
				}
			},
		},
		{
			name: "Lorenz x", startUp: 2500, level: xLevel, spacing: xLevel / (xDeviation * xDeviation), tolerance: 0.1, allowed: 0.1 * xDeviation,
			start: func(random *rand.Rand) func() float64 { return lorenzRun(random, 0) },
		},
		{
			// Successive loops, of 38 samples, are what is independent here.
			name: "Lorenz z", startUp: 2500, mean: zMean, level: zLevel, spacing: 76, tolerance: 0.005, allowed: 0.005 * zMean,
			start: func(random *rand.Rand) func() float64 { return lorenzRun(random, 2) },
		},
		{
			// A wake's drag, which rises with the energy of a Stuart-Landau oscillator.
			name: "a limit cycle in noise", startUp: 1800, mean: 1.35, level: 0.01 * 40, spacing: 40, tolerance: 0.01, allowed: 0.0135,
			start: func(random *rand.Rand) func() float64 {
				noise, t, omega := redNoise(random, 20), -1.0, 2*math.Pi/(40+120*random.Float64())
				return func() float64 {
					t++
					energy := 1 / (1 + math.Exp(6-t/200))
					return 1.1 + energy*(0.25+0.5*math.Cos(omega*t)+0.1*math.Sin(2*omega*t)) + 0.1*noise()
				}
			},
		},
	}
})

// extend adds count samples of a run to a record.
func extend(r *average.Record, next func() float64, count int) {
	x := make([]float64, count)
	for i := range x {
		x[i] = next()
	}
	r.Append([][]float64{x})
}

func TestErrorOfTheMeanCovers(t *testing.T) {
	for _, p := range processes() {
		for _, independent := range []float64{50, 500} {
			results := repeat(t, 40, func(_ uint64, random *rand.Rand) average.Estimate {
				r := average.New(1, 0, 0)
				extend(r, p.start(random), p.startUp+int(independent*p.spacing))
				return r.Estimate(0, p.tolerance)
			})
			what := fmt.Sprintf("%s, %g independent samples after a start-up: two errors cover the mean", p.name, independent)
			holdShare(t, what, results, 90, 99, func(e average.Estimate) bool { return math.Abs(e.Mean-p.mean) <= 2*e.MeanError })
		}
	}
}

func TestStopOnASettledMean(t *testing.T) {
	type stop struct {
		mean    float64
		samples int
	}
	for _, p := range processes() {
		oracle := float64(p.startUp) + 4*p.level/(p.allowed*p.allowed)
		results := repeat(t, 20, func(_ uint64, random *rand.Rand) stop {
			r, next := average.New(1, 0, 0), p.start(random)
			// --until-settled looks four times to a doubling.
			for samples, more := 0, 64; float64(samples) < 20*oracle; more = 1 << (bits.Len(uint(samples)) - 3) {
				extend(r, next, more)
				samples += more
				if e := r.Estimate(0, p.tolerance); e.State == average.Settled {
					return stop{e.Mean, samples}
				}
			}
			return stop{math.Inf(1), int(20 * oracle)}
		})
		holdShare(t, p.name+": --until-settled stops within its tolerance", results, 93, 100, func(s stop) bool {
			return math.Abs(s.mean-p.mean) <= p.allowed
		})
		slices.SortFunc(results, func(a, b stop) int { return a.samples - b.samples })
		hold(t, p.name+": the samples by which 9 runs in 10 have stopped, over an oracle's", "%.2f",
			float64(results[len(results)*9/10].samples)/oracle, 0, 3, 0.1, "at most 3")
	}
}
