package analysis

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/estimator"
)

func TestSummaries(t *testing.T) {
	one := func(verdict estimator.Verdict, unit string, needed int64, m Mode) Spectrum {
		m.Verdict = verdict
		return Spectrum{Verdict: verdict, TimeUnit: unit, Tolerance: 1e-3, Samples: 1000, EndTime: 10, SamplesNeeded: needed, Modes: []Mode{m}}
	}
	for want, s := range map[string]Spectrum{
		"Warming up: a first answer takes 1 more sample.":     {Verdict: estimator.WarmingUp, SamplesNeeded: 1},
		"No oscillation: nothing oscillates above the noise.": {Verdict: estimator.NoOscillation},

		"Converged to within 0.1%: one oscillation, at 2.23643e-05 Hz (every 12.4206 h).": one(
			estimator.Converged, "s", 0, Mode{Frequency: 1 / (12.420601 * 3600), FrequencyError: 1e-12}),
		"Converging: one oscillation, at 1230 cycles per year and growing; about 13,000 more samples should bring it within 0.1%.": one(
			estimator.Converging, "year", 12_345, Mode{Frequency: 1234.5, FrequencyError: 20, GrowthRate: 0.1}),
		"Converging: one oscillation, at 0.39 Hz; it is good to 10%, and 0.1% would take over 100 times the samples, so loosen the tolerance.": one(
			estimator.Converging, "s", 1e8, Mode{Frequency: 0.385845, FrequencyError: 0.02, GrowthRate: 1e-3}),
		"Converging: one oscillation, at 0.39 Hz; it is good to 10% so far.": one(
			estimator.Converging, "s", 1e8, Mode{Frequency: 0.385845, FrequencyError: 0.02, GrowthRate: -0.1, GrowthRateError: 0.1}),
		"Converging: 2 oscillations, the largest at 3 Hz; about 500 more samples should bring the one at 7.12 Hz within 0.1%.": {
			Verdict: estimator.Converging, TimeUnit: "s", Tolerance: 1e-3, Samples: 1000, SamplesNeeded: 500,
			Modes: []Mode{{Frequency: 3, Converged: true, size: 1}, {Frequency: 7.1234, FrequencyError: 0.01, size: 0.5}},
		},
	} {
		if got := summarize(&s, "window"); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
}

func TestMoreSamplesCannotHelpAShortMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 5))
	batch := Batch{Values: samples(0, 3000, func(t float64) float64 { return cos(3, t, 0) + 0.3*random.NormFloat64() })}
	for words, window := range map[string]float64{"lengthen the window": 10, "more samples should": 1e4} {
		settings := settingsFor(Auto, "x")
		settings.Window, settings.Tolerance = window, 2e-5
		if s := solve(t, settings, batch).Spectrum; !strings.Contains(s.Summary, words) || (s.SamplesNeeded == 0) != (window == 10) {
			t.Errorf("a window of %g needs %d samples: %s", window, s.SamplesNeeded, s.Summary)
		}
	}
}

func TestAWindowTooShortForAnAnswerPromisesNone(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		settings := settingsFor(method, "x")
		settings.Window = 20 * step
		for count, words := range map[int]string{10: "more samples", 3000: "the window is too short"} {
			r := solve(t, settings, Batch{Values: samples(0, count, func(t float64) float64 { return cos(3, t, 0) })})
			if s := r.Spectrum; s.Verdict != estimator.WarmingUp || !strings.Contains(s.Summary, words) || (s.SamplesNeeded == 0) != (count == 3000) {
				t.Errorf("%d samples need %d more: %s", count, s.SamplesNeeded, s.Summary)
			}
		}
	})
}
