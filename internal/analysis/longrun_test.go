package analysis

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestALongRunStartsFromTheRetainedSamples(t *testing.T) {
	signal := func(t float64) float64 { return 2 + cos(7, t, 0) }
	for _, retained := range []int{5000, 1500} {
		settings := settingsFor(Exact, "x")
		settings.History = retained
		kept, migrated := must(New(settings)), must(New(settings))
		for i, s := range []*State{kept, migrated} {
			s.Append(Batch{Values: samples(0, 2000, signal)})
			s.Append(Batch{Values: samples(0, 1000, signal), NewRun: true})
			if i == 1 {
				s.regular.history = s.regular.history.clone()
				s.regular.longRun = s.regular.history.replay(&s.settings, step)
			}
			s.Append(Batch{Values: samples(1000, 1300, signal)})
		}
		want, got := must(kept.Solve()), must(migrated.Solve())
		said := slices.ContainsFunc(got.Spectrum.Warnings, func(w string) bool { return strings.Contains(w, "an earlier release") })
		same := reflect.DeepEqual(got.Spectrum.Statistics, want.Spectrum.Statistics) && reflect.DeepEqual(must(got.Density(0)), must(want.Density(0)))
		if whole := retained >= 3000; same != whole || said == whole {
			t.Errorf("with %d retained, the answers are the same: %v; a warning says otherwise: %v", retained, same, said)
		}
		near(t, "the mean", got.Spectrum.Statistics[0].Mean, 2, 0.002)
	}
}

func TestAveragesForgetAsTheModesDo(t *testing.T) {
	for _, forget := range []func(*Settings){func(s *Settings) { s.Window = 20 }, func(s *Settings) { s.HalfLife = 7 }} {
		settings := settingsFor(Exact, "x")
		forget(&settings)
		r := solve(t, settings,
			Batch{Values: samples(0, 30_000, func(t float64) float64 { return 9 + 5*cos(3, t, 0) })},
			Batch{Values: samples(0, 2500, func(t float64) float64 { return 2 + cos(7, t, 0) })})
		near(t, "the mean", r.Spectrum.Statistics[0].Mean, 2, 1e-3)
		d := must(r.Density(0))
		near(t, "the density's peak", d.Frequencies[slices.Index(d.Densities, slices.Max(d.Densities))], 7, 0.3)
		// The series against time is the session's whole life.
		near(t, "the first track", r.StoredTracks()[0].Points[0].Frequency, 3, 1e-3)
	}
}

func TestATrackThatIsRareAndFaintIsChance(t *testing.T) {
	r := solve(t, settingsFor(Exact, "x"), Batch{Values: samples(0, 10_000, func(t float64) float64 { return cos(7, t, 0) })})
	spans := must(r.Spans(1, 1))
	seen := make([][]TrackPoint, spans.Len())
	for i := range seen {
		seen[i] = []TrackPoint{{Time: float64(i), Span: 1, Frequency: 7, Amplitude: 1, evidence: 20}}
	}
	seen[10] = append(seen[10], TrackPoint{Time: 10, Span: 1, Frequency: 20, Amplitude: 0.1, evidence: 25})
	seen[50] = append(seen[50], TrackPoint{Time: 50, Span: 1, Frequency: 30, Amplitude: 0.3, evidence: 200})
	if tracks := spans.Link(seen); len(tracks) != 2 || len(tracks[0].Points) != 100 || tracks[1].Points[0].Frequency != 30 {
		t.Errorf("got %d tracks: %+v", len(tracks), tracks[len(tracks)-1])
	}
}
