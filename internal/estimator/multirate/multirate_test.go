package multirate

import (
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/state"
)

func signal(channels, from, to int, f func(channel int, t float64) float64) [][]float64 {
	x := make([][]float64, channels)
	for t := from; t < to; t++ {
		for c := range x {
			x[c] = append(x[c], f(c, float64(t)))
		}
	}
	return x
}

func solve(t *testing.T, e estimator.Estimator) *estimator.Estimate {
	t.Helper()
	estimate, err := e.Clone().Solve()
	if err != nil {
		t.Fatal(err)
	}
	return estimate
}

func solveAll(t *testing.T, x [][]float64) *estimator.Estimate {
	t.Helper()
	e := New(estimator.Config{Channels: len(x), Tolerance: 1e-3})
	e.Append(x)
	return solve(t, e)
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.12g, want %.12g ± %g", what, got, want, within)
	}
}

func encode(e estimator.Estimator) []byte {
	c := state.NewWriter(nil)
	e.Code(c)
	return c.Data()
}

// A tone reaches a child with the pole, the amplitude and the phase that its filter says, and
// nothing folds onto what the child answers for.
func TestFilters(t *testing.T) {
	const first, count = 37, 64
	for zone := range zones {
		f := &filters[zone]
		through := func(pole complex128) []float64 {
			x, y := make([]float64, f.factor*count+len(f.lowPass)), make([]float64, count)
			for i := range x {
				x[i] = real(cmplx.Exp(scaled(pole, float64(f.factor*first+i))))
			}
			f.apply(y, x, make([]float64, count), first)
			return y
		}
		child := complex(-0.004, f.moved+0.3)
		pole := f.pole(child)
		for i, got := range through(pole) {
			at := float64(first + i)
			want := cmplx.Exp(scaled(pole, f.time(at))) / f.lift(pole, at)
			if image := cmplx.Conj(pole); zone > 0 { // which lands outside what the child answers for
				want += cmplx.Exp(scaled(image, f.time(at))) / f.lift(image, at)
			}
			near(t, "an output", got, real(want), 1e-8)
		}
		low, high := path{zone}.owned()
		for angle := 0.001; angle < math.Pi; angle += 0.003 {
			unfolded := path{zone}.angle(angle)
			folded := math.Abs(math.Remainder(unfolded, 2*math.Pi)) / zoneWidth
			if (unfolded < 0 || unfolded > math.Pi) && folded > float64(low) && folded < float64(high) {
				near(t, "what folds", floats.Norm(through(complex(0, angle)), math.Inf(1)), 0, leaked)
			}
		}
	}
}

func TestPredictionCarriesTonesOverAGap(t *testing.T) {
	x := signal(1, 0, 300, func(_ int, t float64) float64 { return 2 + math.Cos(0.7*t) + 0.5*math.Cos(1.9*t+1) })[0]
	near(t, "the worst error", floats.Distance(predicted(x[:260], 40), x[260:], math.Inf(1)), 0, 0.05)
}

// Frequent gaps would leave a narrow band nothing, were they not bridged on the way to it.
func TestALongRecordWithGapsKeepsItsPrecision(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	e := New(estimator.Config{Channels: 1, Tolerance: 1e-3})
	for from := 0; from < 300_000; from += 3000 {
		e.Append(signal(1, from, from+2900, func(_ int, t float64) float64 { return math.Cos(0.8*t) + 0.3*random.NormFloat64() }))
		e.Break(100)
	}
	line := solve(t, e).Lines[0]
	// The bound on the error is 0.3·√(24/n³), 9e-9.
	near(t, "the angle", line.Angle(), 0.8, 1e-7)
	near(t, "the amplitude", cmplx.Abs(line.Amplitudes[0]), 1, 0.02)
	near(t, "the phase", cmplx.Phase(line.Amplitudes[0]), 0, 0.02)
}

func TestRoundingIsNoMode(t *testing.T) {
	e := solveAll(t, signal(1, 0, 6000, func(_ int, t float64) float64 { return math.Round(1000*math.Cos(2*math.Pi*t/97+0.3)) / 1000 }))
	if len(e.Lines) != 1 {
		t.Errorf("a tone rounded to three decimals has %d lines", len(e.Lines))
	}
}

// Cuts, solves, clones and a trip through storage leave no trace in the result.
func TestTheResultDependsOnTheSamplesAlone(t *testing.T) {
	for name, config := range map[string]estimator.Config{
		"one channel": {Channels: 1, Tolerance: 1e-3},
		"wide":        {Channels: 33, Tolerance: 1e-3},
		"window":      {Channels: 2, Tolerance: 1e-3, Window: 100_000},
	} {
		t.Run(name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(5, 6))
			n := capacity(config.Channels) * 3 / 4
			whole, cut := New(config), New(config)
			at := 0
			for i, gap := range []int64{37, estimator.NewTrajectory, 1000} {
				x := retained.Run{Values: signal(config.Channels, at, at+n, func(c int, t float64) float64 {
					return math.Cos(0.7*t+float64(c)) + math.Cos(0.05*t) + 0.2*random.NormFloat64()
				})}
				whole.Append(x.Values)
				whole.Break(gap)
				for from, piece := 0, 0; from < n; piece++ {
					to := min(from+1+random.IntN(n/12), n)
					cut.Append(x.Between(int64(from), int64(to)).Values)
					if from = to; piece%4 == 0 {
						stored := state.NewReader(encode(cut.Clone()))
						cut = New(config)
						if cut.Code(stored); stored.Err() != nil {
							t.Fatal(stored.Err())
						}
					}
					if piece == 3 && i == 1 {
						solve(t, cut)
					}
				}
				cut.Break(gap)
				at += n + int(gap)
			}
			want, got := solve(t, whole), solve(t, cut)
			if len(want.Lines) < 2 || !reflect.DeepEqual(got.Lines, want.Lines) {
				t.Errorf("cut up: %+v\nwhole: %+v", got.Lines, want.Lines)
			}
		})
	}
}

func TestStateGrowsWithTheLogarithmOfTheLength(t *testing.T) {
	if testing.Short() {
		t.Skip("4e6 samples")
	}
	config := estimator.Config{Channels: 1, Tolerance: 1e-3}
	e := New(config)
	x := signal(1, 0, 250_000, func(_ int, t float64) float64 { return math.Cos(2 * math.Pi * 0.03 * t) })
	var sizes []int
	for i := 1; i <= 16; i++ {
		if e.Append(x); i == 1 || i == 16 {
			sizes = append(sizes, len(encode(e)))
		}
	}
	if sizes[1] > 2*sizes[0] || int64(sizes[1]) > StateMemory(config) {
		t.Errorf("16 times the samples took the state from %d to %d bytes, within a bound of %d", sizes[0], sizes[1], StateMemory(config))
	}
	near(t, "the angle", solve(t, e).Lines[0].Angle(), 2*math.Pi*0.03, 1e-12)
}

func TestAnyScaleAndOffset(t *testing.T) {
	for _, c := range []struct{ mean, amplitude float64 }{{1, 1e-10}, {0, 1e-140}, {1e99, 1e98}} {
		for _, n := range []int{3000, 80_000} {
			e := solveAll(t, signal(1, 0, n, func(_ int, t float64) float64 { return c.mean + c.amplitude*math.Cos(0.9*t+1) }))
			if len(e.Lines) != 1 {
				t.Fatalf("%v, %d samples: %+v", c, n, e.Lines)
			}
			near(t, "the angle", e.Lines[0].Angle(), 0.9, 1e-8)
			near(t, "the amplitude's share", cmplx.Abs(e.Lines[0].Amplitudes[0])/c.amplitude, 1, 1e-4)
			near(t, "the phase", cmplx.Phase(e.Lines[0].Amplitudes[0]), 1, 1e-4)
			near(t, "the mean", e.Means[0], c.mean, 1e-3*c.amplitude+1e-15*c.mean)
		}
	}
}

func TestCloseLinesInALongRecord(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	e := solveAll(t, signal(1, 0, 100_000, func(_ int, t float64) float64 {
		return math.Cos(0.8*t) + 0.3*math.Cos(0.8013*t) + 0.1*random.NormFloat64()
	}))
	if len(e.Lines) != 2 || estimator.Judge(e, 1e-3).Verdict != estimator.Converged {
		t.Fatalf("%+v", e.Lines)
	}
	near(t, "the weaker angle", e.Lines[1].Angle(), 0.8013, 3e-7)
	near(t, "its amplitude", cmplx.Abs(e.Lines[1].Amplitudes[0]), 0.3, 0.003)
}

func TestPhaseCarriesOverAGap(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	e := New(estimator.Config{Channels: 1, Tolerance: 1e-3})
	for _, from := range []int{0, 3000, 6000} {
		e.Append(signal(1, from, from+2000, func(_ int, t float64) float64 { return math.Cos(0.6*t) + random.NormFloat64() }))
		e.Break(1000)
	}
	estimate := solve(t, e)
	if len(estimate.Lines) != 1 {
		t.Fatalf("%+v", estimate.Lines)
	}
	// Three runs with phases of their own could do no better than √(24/2000³/3), 3e-5.
	near(t, "the angle", estimate.Lines[0].Angle(), 0.6, 2e-5)
	near(t, "its error", estimate.Lines[0].AngleError, 7.3e-6, 3e-6)
}

func TestEigenfunctionAndForecast(t *testing.T) {
	f := func(c int, t float64) float64 {
		return 5 + 1e-4*t + float64(1+c)*math.Cos(0.03*t+0.5-float64(c)) + 0.5*math.Cos(0.9*t)
	}
	for _, n := range []int{4000, 70_000} {
		x := signal(2, 0, n, f)
		e := solveAll(t, x)
		filter, err := e.Model.Eigenfunction(0, false)
		if err != nil {
			t.Fatal(err)
		}
		value := func(k int) complex128 {
			sum := filter.Constant
			for c, taps := range filter.Taps {
				for j, tap := range taps {
					sum += tap * complex(x[c][k+j], 0)
				}
			}
			return sum
		}
		near(t, "the eigenfunction's size", cmplx.Abs(value(0)), 1, 1e-4)
		near(t, "its departure from exp(iωt)", cmplx.Abs(value(1234)/value(0)-cmplx.Rect(1, 0.03*1234)), 0, 1e-4)
		near(t, "the residual", e.Lines[0].Residual, 0, 1e-5)
		near(t, "the trend", e.Trends[1], 1e-4, 1e-8)

		ahead, err := e.Model.Forecast(500)
		if err != nil {
			t.Fatal(err)
		}
		for c, want := range signal(2, n, n+500, f) {
			near(t, "the forecast's worst error", floats.Distance(ahead[c], want, math.Inf(1)), 0, 1e-3)
		}
	}
}

// Every solve of rough input ends, without an error and with finite numbers.
func TestRoughInput(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	shapes := []func(t float64) float64{
		func(float64) float64 { return 0 },
		func(float64) float64 { return 7 },
		func(t float64) float64 { return t },
		func(t float64) float64 { return t * t * t },
		func(t float64) float64 { return math.Floor(t / 97) },
		func(t float64) float64 { return math.Mod(t, 2) },
		func(t float64) float64 { return math.Exp(-t / 3) },
		func(t float64) float64 { return math.Exp(min(t/20, 200)) * math.Cos(t) },
		func(t float64) float64 { return math.Floor(1 / (1 + math.Mod(t, 211))) },
		func(float64) float64 { return math.Tan(3 * random.Float64()) },
		func(t float64) float64 { return math.Sin(t / 5) },
	}
	for trial := range *roughTrials {
		config := estimator.Config{Channels: 1 + random.IntN(3)*random.IntN(6), Tolerance: 1e-3}
		if trial%5 == 0 {
			config.Delays = slices.Repeat([]int{1 + random.IntN(12)}, config.Channels)
		}
		if trial%6 == 0 {
			config.Window = float64(5 + random.IntN(3000))
		}
		e, at := New(config), 0
		for range 1 + random.IntN(4) {
			picks, n := random.Perm(len(shapes)), 1+int(math.Pow(*roughLength, random.Float64()))
			e.Append(signal(config.Channels, at, at+n, func(c int, t float64) float64 { return shapes[picks[c]](t) }))
			at += n
			e.Break([]int64{estimator.NewTrajectory, 3, 1e9}[random.IntN(3)])
		}
		estimate, err := e.Solve()
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		numbers := slices.Concat([]float64{estimate.Explained}, estimate.Means, estimate.Trends, estimate.SingularValues)
		for _, l := range estimate.Lines {
			numbers = append(numbers, l.GrowthError, l.Half.Error, floats.Sum(l.AmplitudeErrors), floats.Sum(l.Initial), l.Size, l.Residual, l.AngleError, cmplx.Abs(l.Exponent))
		}
		if estimate.Model != nil {
			if _, err := estimate.Model.POD(2); err != nil {
				t.Logf("trial %d: %v", trial, err)
			}
			if ahead, err := estimate.Model.Forecast(2); err == nil {
				numbers = append(numbers, ahead[0]...)
			}
			if len(estimate.Lines) > 0 {
				if filter, err := estimate.Model.Eigenfunction(0, false); err == nil {
					numbers = append(numbers, cmplx.Abs(filter.Constant))
				}
			}
		}
		if sum := floats.Sum(numbers); math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Fatalf("trial %d: %+v", trial, estimate)
		}
	}
}

var (
	roughTrials = flag.Int("rough.trials", 24, "the number of rough inputs")
	roughLength = flag.Float64("rough.length", 2000, "the most samples in a run of one")
)
