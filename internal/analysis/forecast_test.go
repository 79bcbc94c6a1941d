package analysis

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Each family is solved on a record's start, and its forecast is held to the rest.
func TestTwoErrorsCoverAForecast(t *testing.T) {
	noisy := func(n int, random *rand.Rand, noise float64, signal func(t float64) float64) []float64 {
		return samples(0, n, func(t float64) float64 { return signal(t) + noise*random.NormFloat64() })
	}
	families := []struct {
		name         string
		known, ahead int
		record       func(n int, random *rand.Rand) []float64
	}{
		{"tones", 1000, 200, func(n int, random *rand.Rand) []float64 {
			f, phase := 4+3*random.Float64(), 6*random.Float64()
			return noisy(n, random, 0.1, func(t float64) float64 { return 3 + cos(f, t, phase) + 0.5*cos(2.7*f, t, 1) })
		}},
		{"far ahead", 300, 1500, func(n int, random *rand.Rand) []float64 {
			f, phase := 8+3*random.Float64(), 6*random.Float64()
			return noisy(n, random, 0.2, func(t float64) float64 { return cos(f, t, phase) })
		}},
		{"ring-down", 600, 200, func(n int, random *rand.Rand) []float64 {
			f := 6 + 3*random.Float64()
			return noisy(n, random, 0.01, func(t float64) float64 { return math.Exp(-0.3*t) * cos(f, t, 0) })
		}},
		{"resonance", 3000, 60, func(n int, random *rand.Rand) []float64 {
			const radius = 0.98
			pull, x, before := 2*radius*math.Cos(0.5+random.Float64()), 0.0, 0.0
			return noisy(n, random, 0.5, func(float64) float64 {
				x, before = pull*x-radius*radius*before+random.NormFloat64(), x
				return x
			})
		}},
		{"wandering", 3000, 100, func(n int, random *rand.Rand) []float64 {
			phase := 0.0
			return noisy(n, random, 0.1, func(t float64) float64 {
				phase += 0.02 * random.NormFloat64()
				return cos(9, t, phase)
			})
		}},
		{"noise", 500, 100, func(n int, random *rand.Rand) []float64 {
			return noisy(n, random, 2, func(float64) float64 { return 7 })
		}},
	}
	const records = 12
	for _, method := range []Method{Auto, Exact, Subspace} {
		for _, family := range families {
			var covered, count, squares float64
			for seed := range uint64(records) {
				x := family.record(family.known+family.ahead, rand.New(rand.NewPCG(seed, 17)))
				result := solve(t, settingsFor(method, "x"), Batch{Values: x[:family.known]})
				forecast := must(result.Forecast(family.ahead))
				for k, standardError := range result.ForecastErrors(forecast) {
					z := (forecast.Values[k] - x[family.known+k]) / standardError
					count++
					squares += z * z
					if math.Abs(z) <= 2 {
						covered++
					}
				}
			}
			t.Logf("%v, %s: two errors cover %.1f%%, and the rms of z is %.2f", method, family.name, 100*covered/count, math.Sqrt(squares/count))
			if covered < 0.9*count || !(squares > count/4) {
				t.Errorf("%v, %s: want at least 90%% covered, by errors that are under twice too wide", method, family.name)
			}
		}
	}
}

func TestAContinuationMissesByItsErrors(t *testing.T) {
	const known, ahead, noise = 300, 40, 0.1
	for name, settings := range map[string]Settings{
		"field":         {Dimensions: []int{200}, Step: new(step)},
		"complex field": {Dimensions: []int{100}, Complex: true, Step: new(step)},
		"complex":       {Channels: []string{"a", "b", "c", "d"}, Complex: true, Step: new(step)},
	} {
		width, points := settings.Width(), settings.Width()/settings.parts()
		random := rand.New(rand.NewPCG(3, 4))
		var x []float64
		for i := range (known + ahead) * width {
			x = append(x, cos(7, float64(i/width)*step, math.Pi/2*float64(i%width))+noise*random.NormFloat64())
		}
		result := solve(t, settings, Batch{Values: x[:known*width]})
		future, errors := must(result.Continuation(ahead)), must(result.ContinuationErrors(ahead))
		var missed, stated float64
		for k, standardError := range errors {
			stated += standardError * standardError
			for j, v := range future.AppendSample(nil, k) {
				missed += square(v-x[(known+k)*width+j]) / float64(points)
			}
		}
		near(t, name+": the miss over the stated error", math.Sqrt(missed/stated), 1, 0.15)
	}
}
