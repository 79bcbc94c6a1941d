package hankel

import (
	"bytes"
	"errors"
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/koopstream/koopstream/internal/dmd"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/state"
)

func TestAPairIsOneModeAtFullHeight(t *testing.T) {
	x := sample(5000, func(t float64) float64 { return 3 * math.Cos(2*math.Pi*10*t+0.4) })
	for _, delays := range []int{10, 50, 200} {
		e := solve(t, settings(delays), x)
		if len(e.Lines) != 1 || verdict(e) != estimator.Converged || e.Warnings != nil {
			t.Fatalf("%d delays give %d modes, verdict %d and %q", delays, len(e.Lines), verdict(e), e.Warnings)
		}
		near(t, "the frequency", hertz(e.Lines[0]), 10, 1e-11)
		near(t, "the error in amplitude and phase", cmplx.Abs(e.Lines[0].Amplitudes[0]-cmplx.Rect(3, 0.4)), 0, 1e-10)
		near(t, "the eigenfunction's error", cmplx.Abs(eigenfunction(t, e, 0, false, 1, x)[0]-cmplx.Rect(1, 0.4)), 0, 1e-10)
	}
}

func TestDecay(t *testing.T) {
	for _, c := range []struct {
		samples    int
		hz, growth float64
	}{{1000, 5, -0.5}, {200, 2, -3}, {5000, 3, 0.05}} {
		e := solve(t, settings(128), sample(c.samples, func(t float64) float64 { return math.Exp(c.growth*t) * tone(c.hz, t) }))
		near(t, "the frequency", hertz(e.Lines[0]), c.hz, 1e-10)
		near(t, "the growth rate", e.Lines[0].Growth()/dt, c.growth, 1e-10)
		envelope := sample(c.samples-128, func(t float64) float64 { return math.Exp(c.growth * t) })
		rms := floats.Norm(envelope, 2) / math.Sqrt(float64(len(envelope)))
		near(t, "the amplitude at equal power", cmplx.Abs(e.Lines[0].Amplitudes[0]), rms, 1e-9)
		if verdict(e) != estimator.Converged || e.Warnings != nil {
			t.Errorf("%+v has verdict %d and %q", c, verdict(e), e.Warnings)
		}
	}
}

func TestStandingWave(t *testing.T) {
	x := sample(5000, func(t float64) float64 { return tone(2, t) })
	y := sample(5000, func(t float64) float64 { return -2 * tone(2, t) })
	for _, scale := range []dmd.Scaling{dmd.Equal, dmd.Printed, dmd.Unscaled} {
		c := settings(128, 40)
		c.Scale = scale
		e := solve(t, c, x, y)
		near(t, "the frequency", hertz(e.Lines[0]), 2, 1e-11)
		near(t, "the first amplitude's error", cmplx.Abs(e.Lines[0].Amplitudes[0]-1), 0, 1e-10)
		near(t, "the second amplitude's error", cmplx.Abs(e.Lines[0].Amplitudes[1]+2), 0, 1e-10)
		ahead := forecast(t, e, 100)
		near(t, "the forecast's error", floats.Distance(ahead[0], x[:100], 2)+floats.Distance(ahead[1], y[:100], 2), 0, 1e-9)
	}
}

func TestTooLittleInput(t *testing.T) {
	x := sample(200, func(t float64) float64 { return tone(3, t) })
	c := settings(50)
	c.Stride = 3
	e := solve(t, c, x[:30])
	if verdict(e) != estimator.WarmingUp || e.Model != nil {
		t.Fatalf("30 samples of 50 delays have verdict %d", verdict(e))
	}
	near(t, "what is needed one sample short", float64(solve(t, c, x[:30+e.Needed-1]).Needed), 1, 0)
	near(t, "the first answer", hertz(solve(t, c, x[:30+e.Needed]).Lines[0]), 3, 1e-9)
	if c.Window = 40; !warns(solve(t, c, x), "window is shorter") {
		t.Error("a window that can never fill has no warning")
	}
}

func TestRunsAreNotGluedTogether(t *testing.T) {
	fed := settings(20).start()
	ringDown := func(run, count int) []float64 {
		return sample(count, func(t float64) float64 { return math.Exp(-0.5*t) * math.Cos(2*math.Pi*5*t+float64(run)) })
	}
	for run := range 20 {
		fed.Append([][]float64{ringDown(run, 100)})
		fed.Break(estimator.NewTrajectory)
	}
	e := solved(t, fed)
	near(t, "the frequency", hertz(e.Lines[0]), 5, 1e-12)
	near(t, "the growth rate", e.Lines[0].Growth()/dt, -0.5, 1e-12)
	near(t, "the forecast's error", floats.Distance(forecast(t, e, 50)[0], ringDown(19, 150)[100:], 2), 0, 1e-11)
	if verdict(e) != estimator.Converged {
		t.Errorf("the verdict is %d", verdict(e))
	}
	fed.Append([][]float64{ringDown(20, 5)})
	if _, err := solved(t, fed).Model.Forecast(1); err == nil {
		t.Error("five samples of a new trajectory gave a forecast")
	}
}

func TestGapsKeepTheClock(t *testing.T) {
	x := sample(2100, func(t float64) float64 { return tone(3.1, t) })
	fed := settings(50).start()
	end := 0
	for _, span := range [][2]int{{0, 20}, {30, 900}, {901, 1990}, {1993, 2000}} {
		fed.Break(int64(span[0] - end))
		end = span[1]
		fed.Append([][]float64{x[span[0]:span[1]]})
	}
	e := solved(t, fed)
	near(t, "the first step", float64(e.First), 30, 0)
	near(t, "the phase's error", cmplx.Abs(e.Lines[0].Amplitudes[0]-cmplx.Rect(1, 30*angleOf(3.1))), 0, 1e-11)
	near(t, "the forecast's error", floats.Distance(forecast(t, e, 100)[0], x[2000:], 2), 0, 1e-10)
}

func TestCloseTones(t *testing.T) {
	e := solve(t, settings(128), sample(500, func(t float64) float64 { return tone(8, t) + tone(8.1, t) }))
	for _, hz := range []float64{8, 8.1} {
		near(t, "a frequency", hertz(e.Lines[nearest(e, angleOf(hz))]), hz, 1e-9)
	}
	if verdict(e) != estimator.Converged {
		t.Errorf("the verdict is %d", verdict(e))
	}
}

func TestTinyToneOnAMean(t *testing.T) {
	e := solve(t, settings(128), sample(5000, func(t float64) float64 { return 1 + 1e-10*tone(3, t) }))
	if len(e.Lines) != 2 || verdict(e) != estimator.Converged {
		t.Fatalf("there are %d modes, with verdict %d", len(e.Lines), verdict(e))
	}
	t.Logf("%.9f Hz, amplitude %.6g", hertz(e.Lines[1]), cmplx.Abs(e.Lines[1].Amplitudes[0]))
	near(t, "the mean", real(e.Lines[0].Amplitudes[0]), 1, 1e-12)
	near(t, "the frequency", hertz(e.Lines[1]), 3, 1e-6)
	near(t, "the amplitude", cmplx.Abs(e.Lines[1].Amplitudes[0]), 1e-10, 1e-14)
}

func TestForecastsGrowOnlyWhereGrowthIsReal(t *testing.T) {
	for seed := range seeds(20) {
		e := gaussian(seed)
		x := sample(300, func(t float64) float64 { return tone(3, t) + 0.1*e() })
		for _, c := range []config{settings(128), settings(30), ranked(2, 128)} {
			ahead := forecast(t, solve(t, c, x), 10_000)[0]
			near(t, "the forecast's largest value", floats.Norm(ahead, math.Inf(1)), 1, 0.6)
			near(t, "the forecast's last crest", floats.Max(ahead[9900:]), 1, 0.3)
		}
	}
	for name, f := range map[string]func(float64) float64{
		"growth":  func(t float64) float64 { return math.Exp(0.05*t) * tone(3, t) },
		"a trend": func(t float64) float64 { return 5 + 2*t + tone(3, t) },
	} {
		x := sample(10_300, f)
		got := forecast(t, solve(t, settings(128), x[:300]), 10_000)[0]
		near(t, "the forecast's error with "+name, floats.Distance(got, x[300:], math.Inf(1))/floats.Max(x), 0, 1e-5)
	}
	explosive := solve(t, settings(4), sample(100, func(t float64) float64 { return math.Exp(20 * t) }))
	if _, err := explosive.Model.Forecast(10_000); err == nil {
		t.Error("a forecast that overflows gave no error")
	}
}

func TestTooHighARank(t *testing.T) {
	for seed := range seeds(10) {
		e := gaussian(seed)
		got := solve(t, ranked(90, 100), sample(5000, func(t float64) float64 { return tone(3, t) + 0.5*tone(7.7, t) + 0.01*e() }))
		near(t, "the first frequency", hertz(got.Lines[0]), 3, 1e-4)
		near(t, "the second frequency", hertz(got.Lines[1]), 7.7, 1e-4)
		near(t, "the largest of the rest", got.Lines[2].Size, 0, 0.02)
		if verdict(got) != estimator.Converged {
			t.Errorf("the verdict is %d", verdict(got))
		}
	}
}

func TestDeadAndConstantChannels(t *testing.T) {
	zeros, level := make([]float64, 500), slices.Repeat([]float64{0.3}, 500)
	x := sample(500, func(t float64) float64 { return 2 * tone(3, t) })
	for _, scale := range []dmd.Scaling{dmd.Equal, dmd.Printed, dmd.Unscaled} {
		c := settings(20, 20, 20)
		c.Scale, c.Names = scale, []string{"dead", "live", "level"}
		e := solve(t, c, zeros, x, level)
		if !warns(e, `"dead" is all zeros`) || !warns(e, `"level" is constant`) || len(e.Warnings) != 2 {
			t.Errorf("the warnings are %q", e.Warnings)
		}
		a := e.Lines[nearest(e, angleOf(3))].Amplitudes
		near(t, "the amplitudes' error", cmplx.Abs(a[0])+cmplx.Abs(a[1]-2)+cmplx.Abs(a[2]), 0, 1e-11)
		near(t, "the forecast of the constant", forecast(t, e, 9)[2][8], 0.3, 1e-12)
	}
	if e := solve(t, settings(20), zeros); e.Lines != nil || verdict(e) != estimator.NoOscillation || forecast(t, e, 1)[0][0] != 0 {
		t.Errorf("zeros give %+v", e)
	}
}

func TestSamplesOfAnySize(t *testing.T) {
	wave := func(size, hz float64) []float64 {
		return sample(600, func(t float64) float64 { return size * tone(hz, t) })
	}
	for _, sizes := range [][2]float64{{1e100, 1e-150}, {1e-150, 1e100}, {1e-150, 1e-160}} {
		c := settings(16, 16)
		c.Threshold = 0
		e := solve(t, c, wave(sizes[0], 3), wave(sizes[1], 11))
		for ch, hz := range []float64{3, 11} {
			l := e.Lines[nearest(e, angleOf(hz))]
			near(t, "a frequency", hertz(l), hz, 1e-10)
			near(t, "an amplitude, over the true one,", cmplx.Abs(l.Amplitudes[ch])/sizes[ch], 1, 1e-10)
			near(t, "a forecast, over the true one,", forecast(t, e, 1)[ch][0]/sizes[ch], 1, 1e-9)
		}
		if verdict(e) != estimator.Converged {
			t.Errorf("sizes of %g have verdict %d", sizes, verdict(e))
		}
	}
	if e := solve(t, settings(16), wave(1e-13, 3)); e.Rank != 0 || !warns(e, "lower `threshold`") {
		t.Errorf("a signal under the threshold has rank %d and the warnings %q", e.Rank, e.Warnings)
	}
}

func TestARankThatDropsAToneIsPointedOut(t *testing.T) {
	for _, deviation := range []float64{0, 0.3} {
		noise := gaussian(1)
		x := sample(20_000, func(t float64) float64 { return tone(3, t) + 0.7*tone(7.7, t) + 0.5*tone(13.1, t) + deviation*noise() })
		for rank, want := range map[int]bool{2: true, 4: true, 5: true, 6: false, 8: false} {
			if e := solve(t, ranked(rank, 128), x); warns(e, "modes are missing") != want || warns(e, "use `rank` 6") != want {
				t.Errorf("in noise of %g, rank %d has the warnings %q", deviation, rank, e.Warnings)
			}
		}
	}
}

func TestForgettingFollowsAChange(t *testing.T) {
	x := sample(30_000, func(t float64) float64 {
		if t < 100 {
			return 1e6 * tone(3, t)
		}
		return tone(5, t)
	})
	window, halfLife := settings(32), settings(32)
	window.Window, halfLife.HalfLife = 2000, 100
	for _, c := range []config{window, halfLife} {
		e := solve(t, c, x)
		if len(e.Lines) != 1 || verdict(e) != estimator.Converged || e.First < 28_000 {
			t.Fatalf("there are %d modes from step %d, with verdict %d", len(e.Lines), e.First, verdict(e))
		}
		near(t, "the frequency", hertz(e.Lines[0]), 5, 1e-11)
		near(t, "the error in amplitude and phase", cmplx.Abs(e.Lines[0].Amplitudes[0]-cmplx.Rect(1, angleOf(5)*float64(e.First))), 0, 1e-9)
	}
}

func encode(e estimator.Estimator) []byte {
	w := state.NewWriter(nil)
	e.Code(w)
	return w.Data()
}

// finite reports whether every number in v is.
func finite(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Float64:
		return math.Abs(v.Float()) <= math.MaxFloat64
	case reflect.Complex128:
		return cmplx.Abs(v.Complex()) <= math.MaxFloat64
	case reflect.Slice:
		for _, item := range v.Seq2() {
			if !finite(item) {
				return false
			}
		}
	case reflect.Struct:
		for i := range v.NumField() {
			if !finite(v.Field(i)) {
				return false
			}
		}
	}
	return true
}

var oddInputs = flag.Int("odd-inputs", 250, "how many odd inputs to try")

// Whatever the settings and however odd the signal, the answer is finite and does
// not depend on the batches, on earlier solves or on a restore.
func TestOddInputGivesOneFiniteAnswer(t *testing.T) {
	for seed := range uint64(seeds(*oddInputs)) {
		rng := rand.New(rand.NewPCG(seed, 2))
		pick := func(choices ...float64) float64 { return choices[rng.IntN(len(choices))] }
		var c config
		c.Channels, c.Algorithm, c.Scale, c.Tolerance = 1+rng.IntN(3), Algorithm(rng.IntN(3)), dmd.Scaling(rng.IntN(3)), tolerance
		c.Threshold, c.Rank, c.Stride = pick(0, 1e-10), int(pick(0, 0, 1, 3)), int(pick(1, 1, 1, 2, 30))
		if rng.IntN(2) == 0 {
			c.Window = pick(0, 0, 70)
		} else {
			c.HalfLife = pick(0, 0, 0.01, 2, 40)
		}
		shapes := []func(k float64) float64{
			func(float64) float64 { return 0 }, func(float64) float64 { return 1 },
			func(float64) float64 { return rng.NormFloat64() / 8 }, func(k float64) float64 { return k / 400 },
			func(k float64) float64 { return math.Cos(k) }, func(k float64) float64 { return math.Cos(math.Pi * k) },
			func(k float64) float64 { return math.Exp(-3 * k) }, func(k float64) float64 { return math.Exp(k - 400) },
			func(k float64) float64 { return max(1-math.Abs(k-20), 0) }, func(k float64) float64 { return math.Floor(k / 200) },
		}
		var channels [][]float64
		count := int(pick(2, 25, 60, 400))
		for range c.Channels {
			shape, size := shapes[rng.IntN(len(shapes))], pick(1, 1, 1, 1e100, 1e-150)
			c.Delays = append(c.Delays, int(pick(1, 2, 5, 20)))
			channels = append(channels, sample(count, func(t float64) float64 { return size * shape(math.Round(t/dt)) }))
		}
		whole, pieces := c.start(), c.start()
		for range 1 + rng.IntN(2) {
			gap := int64(pick(-1, 0, 5, 1e6))
			whole.Break(gap)
			whole.Append(channels)
			pieces.Break(gap)
			for at := 0; at < count; {
				size := min(rng.IntN(100), count-at)
				var batch [][]float64
				for _, x := range channels {
					batch = append(batch, x[at:at+size])
				}
				pieces.Append(batch)
				at += size
				reader := state.NewReader(encode(pieces.Clone()))
				pieces = c.start()
				if pieces.Code(reader); reader.Err() != nil {
					t.Fatalf("seed %d: %v", seed, reader.Err())
				}
			}
		}
		if !bytes.Equal(encode(whole), encode(pieces)) {
			t.Fatalf("seed %d: the state depends on the batches", seed)
		}
		e, err := whole.Solve()
		if dependent := (*dmd.DependentError)(nil); errors.As(err, &dependent) || errors.Is(err, ErrScale) && c.Scale == dmd.Printed {
			continue
		}
		if err != nil || !finite(reflect.ValueOf(*e)) {
			t.Errorf("seed %d: %+v gives the error %v, or a number that is not finite", seed, c, err)
			continue
		}
		if again := solved(t, pieces); !reflect.DeepEqual(again.Lines, e.Lines) {
			t.Fatalf("seed %d: equal states give different modes", seed)
		}
		if e.Model != nil {
			pod, _ := e.Model.POD(3)
			ahead, _ := e.Model.Forecast(10)
			if !finite(reflect.ValueOf(*pod)) || !finite(reflect.ValueOf(ahead)) {
				t.Errorf("seed %d: the POD or the forecast is not finite", seed)
			}
		}
	}
}
