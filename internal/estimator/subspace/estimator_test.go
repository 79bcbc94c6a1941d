package subspace

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/state"
)

// signal samples f from step from up to to, with the channels of a step together.
func signal(channels, from, to int, f func(c int, t float64) float64) [][]float64 {
	x := make([][]float64, channels)
	for t := from; t < to; t++ {
		for c := range x {
			x[c] = append(x[c], f(c, float64(t)))
		}
	}
	return x
}

func solve(t *testing.T, c estimator.Config, n int, f func(c int, t float64) float64) *estimator.Estimate {
	t.Helper()
	c.Channels, c.Tolerance = max(c.Channels, 1), 1e-3
	e := New(c)
	e.Append(signal(c.Channels, 0, n, f))
	estimate, err := e.Solve()
	if err != nil {
		t.Fatal(err)
	}
	return estimate
}

// resonance returns the steps of a complex autoregression of mean square 1.
func resonance(s complex128, random *rand.Rand) func() complex128 {
	z := complex(1, 0)
	return func() complex128 {
		z = z*cmplx.Exp(s) + times(complex(random.NormFloat64(), random.NormFloat64()), math.Sqrt(-math.Expm1(2*real(s))/2))
		return z
	}
}

// holds returns the line at an exponent, which must be within four errors of it.
func holds(t *testing.T, e *estimator.Estimate, s complex128, kind estimator.Kind) estimator.Line {
	t.Helper()
	for _, l := range e.Lines {
		if math.Abs(l.Angle()-imag(s)) <= 4*l.AngleError && math.Abs(l.Growth()-real(s)) <= 4*l.GrowthError && l.Kind == kind {
			return l
		}
	}
	t.Fatalf("no line of kind %d at %v among %+v", kind, s, e.Lines)
	return estimator.Line{}
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.8g, want %.8g ± %.2g", what, got, want, within)
	}
}

func TestEachKindOfModeBeforeAndAfterSamplesAreDropped(t *testing.T) {
	for _, n := range []int{8000, 40_000} {
		random := rand.New(rand.NewPCG(1, 2))
		driven := resonance(-0.02+2i, random)
		e := solve(t, estimator.Config{Delays: []int{60}}, n, func(_ int, t float64) float64 {
			return 5 + 1e-5*t + 2*math.Cos(0.4*t+1) + 20*math.Exp(-0.003*t)*math.Cos(1.1*t) + real(driven()) + 0.1*random.NormFloat64()
		})
		tone, ringDown, noise := holds(t, e, 0.4i, estimator.Sustained), holds(t, e, -0.003+1.1i, estimator.Transient), holds(t, e, -0.02+2i, estimator.Resonance)
		near(t, "the count of lines", float64(len(e.Lines)), 3, 0)
		near(t, "the tone's amplitude", cmplx.Abs(tone.Amplitudes[0]), 2, 0.02)
		near(t, "the tone's phase", cmplx.Phase(tone.Amplitudes[0]), 1, 0.1)
		near(t, "the ring-down's first amplitude", ringDown.Initial[0], 20, 0.3)
		near(t, "the resonance's amplitude", cmplx.Abs(noise.Amplitudes[0]), 1, 4*noise.AmplitudeErrors[0])
		near(t, "the mean", e.Means[0], 5+1e-5*float64(n)/2, 0.02)
		near(t, "the share explained", e.Explained, 0.997, 0.02)
		near(t, "the first step", float64(e.First), 0, 0)
		ahead, err := e.Model.Forecast(500)
		if err != nil {
			t.Fatal(err)
		}
		near(t, "the forecast", ahead[0][499], 5+2*math.Cos(0.4*float64(n+499)+1)+1e-5*float64(n), 0.15)
	}
}

func TestAToneHasTheErrorOfTheCramerRaoBound(t *testing.T) {
	const n, trials = 1000, 40
	bound := math.Sqrt(24.0 / (n * n * n))
	random := rand.New(rand.NewPCG(3, 4))
	var misses, errors float64
	for range trials {
		// The second channel shares the first one's noise, and so adds nothing.
		var x float64
		l := holds(t, solve(t, estimator.Config{Channels: 2, Delays: []int{24}}, n, func(c int, t float64) float64 {
			if c == 0 {
				x = math.Cos(0.9*t) + random.NormFloat64()
			}
			return x + 1e-3*random.NormFloat64()
		}), 0.9i, estimator.Sustained)
		misses, errors = misses+math.Pow(l.Angle()-0.9, 2)/trials, errors+l.AngleError/trials
	}
	near(t, "the mean error over the bound", errors/bound, 1, 0.1)
	near(t, "the scatter over the bound", math.Sqrt(misses)/bound, 1, 0.3)
}

func TestShapesBeyondTheComponents(t *testing.T) {
	const channels, count = 20, 6
	random := rand.New(rand.NewPCG(5, 6))
	exponent := func(j int) complex128 { return complex(-0.02*float64(j%2), 0.3+0.45*float64(j)) }
	var shapes [count][channels]complex128
	var sources [count]func() complex128
	var now [count]complex128
	for j := range shapes {
		sources[j] = resonance(exponent(j), random)
		for c := range channels {
			shapes[j][c] = cmplx.Rect(float64(1+c), 2*math.Pi*random.Float64())
		}
	}
	e := solve(t, estimator.Config{Channels: channels}, 6000, func(c int, _ float64) float64 {
		sum := 0.1 * random.NormFloat64()
		for j := range now {
			if c == 0 {
				now[j] = sources[j]()
			}
			sum += real(shapes[j][c] * now[j])
		}
		return sum
	})
	for j, shape := range shapes {
		a := holds(t, e, exponent(j), []estimator.Kind{estimator.Sustained, estimator.Resonance}[j%2]).Amplitudes
		near(t, "the modal assurance criterion", power(inner(a, shape[:]))/real(inner(a, a)*inner(shape[:], shape[:])), 1, 0.01)
	}
}

func TestVerdicts(t *testing.T) {
	for name, c := range map[string]struct {
		config estimator.Config
		f      func(t float64) float64
		want   estimator.Verdict
	}{
		"noise":        {f: func(float64) float64 { return 0 }, want: estimator.NoOscillation},
		"a tone":       {f: math.Cos, want: estimator.Converged},
		"a sweep":      {f: func(t float64) float64 { return math.Cos(t + 2e-5*t*t) }, want: estimator.Drifting},
		"a fast sweep": {estimator.Config{Delays: []int{128}}, func(t float64) float64 { return math.Cos(0.3*t + 5e-5*t*t) }, estimator.Drifting},
		"growth":       {f: func(t float64) float64 { return math.Exp(t/4000) * math.Cos(t) }, want: estimator.Drifting},
		"a jump":       {f: func(t float64) float64 { return math.Cos(t * (1 + math.Floor(t/7000))) }, want: estimator.Drifting},
		"a window":     {estimator.Config{Window: 4000}, func(t float64) float64 { return math.Cos(t * (1 + math.Floor(t/7000))) }, estimator.Converged},
		"a half-life":  {estimator.Config{HalfLife: 1000}, func(t float64) float64 { return math.Cos(t * (1 + math.Floor(t/7000))) }, estimator.Converged},
		"a spike":      {f: func(t float64) float64 { return math.Cos(t) + 1e9*math.Exp(-40*t) }, want: estimator.Converged},
	} {
		if c.config.Delays == nil {
			c.config.Delays = []int{64}
		}
		random := rand.New(rand.NewPCG(7, 8))
		e := solve(t, c.config, 12_000, func(_ int, t float64) float64 { return c.f(t) + 0.05*random.NormFloat64() })
		if got := estimator.Judge(e, 1e-3).Verdict; got != c.want {
			t.Errorf("%s: the verdict is %d, want %d: %+v", name, got, c.want, e.Lines)
		}
	}
}

// One time in three the fit takes so slow a glide for two poles, and then misses its drift.
func TestASlowGlideNeverConverges(t *testing.T) {
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 8))
		e := solve(t, estimator.Config{Delays: []int{64}}, 12_000, func(_ int, t float64) float64 { return math.Cos(t+2e-7*t*t) + 0.05*random.NormFloat64() })
		if got := estimator.Judge(e, 1e-3).Verdict; got != estimator.Drifting && got != estimator.Converging {
			t.Errorf("seed %d: the verdict is %d: %+v", seed, got, e.Lines)
		}
	}
}

func TestRunsHaveTheirOwnPhases(t *testing.T) {
	e := New(estimator.Config{Channels: 1, Tolerance: 1e-3})
	ringDown := func(phase float64) func(int, float64) float64 {
		return func(_ int, t float64) float64 { return math.Exp(-0.005*t) * math.Cos(0.3*t+phase) }
	}
	for run := range 20 {
		e.Break(estimator.NewTrajectory)
		e.Append(signal(1, 0, 100, ringDown(float64(run))))
	}
	estimate, err := e.Solve()
	if err != nil || len(estimate.Lines) != 1 {
		t.Fatalf("%+v, %v", estimate, err)
	}
	near(t, "the distance of the exponent", cmplx.Abs(estimate.Lines[0].Exponent-(-0.005+0.3i)), 0, 1e-12)
	ahead, err := estimate.Model.Forecast(1)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the forecast", ahead[0][0], ringDown(19)(0, 100), 1e-9)
}

func encode(e estimator.Estimator) []byte {
	w := state.NewWriter(nil)
	e.Code(w)
	return w.Data()
}

func TestTheStateDependsOnTheSamplesAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for _, c := range []estimator.Config{{Channels: 2, Delays: []int{8, 8}, Window: 20_000}, {Channels: 33}} {
		whole, cut := New(c), New(c)
		for _, gap := range []int64{7, estimator.NewTrajectory, 0} {
			x := signal(c.Channels, 0, config{c}.retained()*3/4, func(int, float64) float64 { return random.NormFloat64() })
			whole.Append(x)
			whole.Break(gap)
			for len(x[0]) > 0 {
				n, piece := min(len(x[0]), 1+random.IntN(3000)), slices.Clone(x)
				for i := range x {
					piece[i], x[i] = x[i][:n], x[i][n:]
				}
				cut.Append(piece)
				reader := state.NewReader(encode(cut.Clone()))
				cut = New(c)
				cut.Code(reader)
				if reader.Err() != nil {
					t.Fatal(reader.Err())
				}
			}
			cut.Break(gap)
		}
		if data := encode(whole); !bytes.Equal(data, encode(cut)) || int64(len(data)) > StateMemory(c) {
			t.Errorf("with %d channels the states differ, or %d bytes are more than %d", c.Channels, len(data), StateMemory(c))
		}
	}
}

func TestRoughInputGivesFiniteAnswers(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	shapes := []func(t float64) float64{
		func(float64) float64 { return 0 },
		func(t float64) float64 { return 7 + t },
		func(t float64) float64 { return t * t * t },
		func(t float64) float64 { return math.Floor(t / 97) },
		func(t float64) float64 { return math.Mod(t, 2) },
		func(t float64) float64 { return math.Exp(-t / 3) },
		func(t float64) float64 { return math.Exp(min(t/20, 200)) * math.Cos(t) },
		func(t float64) float64 { return math.Floor(1 / (1 + math.Mod(t, 211))) },
		func(float64) float64 { return math.Tan(3 * random.Float64()) },
		func(t float64) float64 { return 1e-250 * math.Sin(t/5) },
		func(t float64) float64 { return 1e99 * math.Sin(t/2) },
	}
	for trial := range 60 {
		c := estimator.Config{Channels: 1 + random.IntN(3)*random.IntN(6), Tolerance: 1e-3, Window: float64(random.IntN(6) / 5 * (8 + random.IntN(3000)))}
		if trial%4 == 0 {
			c.Delays = slices.Repeat([]int{1 + random.IntN(12)}, c.Channels)
		}
		e, at := New(c), 0
		for range 1 + random.IntN(4) {
			picks, n := random.Perm(len(shapes)), 1+int(math.Pow(1500, random.Float64()))
			e.Append(signal(c.Channels, at, at+n, func(c int, t float64) float64 { return shapes[picks[c]](t) }))
			at += n
			e.Break([]int64{estimator.NewTrajectory, 3, 1e9}[random.IntN(3)])
		}
		estimate, err := e.Solve()
		if err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		numbers := slices.Concat(estimate.Means, estimate.Trends, estimate.SingularValues, []float64{estimate.Explained})
		for i, l := range estimate.Lines {
			numbers = append(numbers, l.Size, l.Residual)
			if filter, err := estimate.Model.Eigenfunction(i, false); err == nil {
				numbers = append(numbers, cmplx.Abs(filter.Constant))
			}
		}
		if estimate.Model != nil {
			pod, err := estimate.Model.POD(2)
			if err != nil {
				t.Fatalf("trial %d: %v", trial, err)
			}
			ahead, _ := estimate.Model.Forecast(2) // the newest run may be too short
			numbers = slices.Concat(numbers, pod.SingularValues, slices.Concat(ahead...))
		}
		if !(math.Abs(floats.Sum(numbers)) <= math.MaxFloat64) {
			t.Fatalf("trial %d: %v in %+v", trial, numbers, estimate)
		}
	}
}
