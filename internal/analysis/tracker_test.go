package analysis

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

func TestModesKeepTheirIDsAsOneFadesIntoAnother(t *testing.T) {
	forMethods(t, func(t *testing.T, method Method) {
		random := rand.New(rand.NewPCG(1, 4))
		signal := func(t float64) float64 { return (1-t/50)*cos(3, t, 0) + t/50*cos(5, t, 0) + 0.001*random.NormFloat64() }
		settings := settingsFor(method, "x")
		settings.Window = 8
		s, tracker := must(New(settings)), new(Tracker)
		ids, leaders := map[float64]uint32{}, []float64{}
		for k := 0; k < 5000; k += 500 {
			s.Append(Batch{Values: samples(k, k+500, signal)})
			r := must(s.Clone().Solve())
			tracker.Track(r)
			for _, f := range []float64{3, 5} {
				i := slices.IndexFunc(r.Spectrum.Modes, func(m Mode) bool { return math.Abs(m.Frequency-f) < 0.05 })
				if i < 0 {
					t.Fatalf("%g Hz is lost after %d samples", f, k+500)
				}
				if id := r.Spectrum.Modes[i].ID; ids[f] != 0 && ids[f] != id {
					t.Fatalf("after %d samples, the id of %g Hz went from %d to %d", k+500, f, ids[f], id)
				}
				if ids[f] = r.Spectrum.Modes[i].ID; i == 0 {
					leaders = append(leaders, f)
				}
			}
			// A restart of the server keeps the ids too.
			reader := state.NewReader(encode(tracker))
			tracker = new(Tracker)
			if tracker.Code(reader); reader.Err() != nil {
				t.Fatal(reader.Err())
			}
		}
		if got := slices.Compact(leaders); !slices.Equal(got, []float64{3, 5}) {
			t.Errorf("the largest modes were %v", got)
		}
		if h := tracker.Histories()[0]; h.ID != ids[5] || len(h.Points) != 10 {
			t.Errorf("the first history has the id %d and %d points", h.ID, len(h.Points))
		}
	})
}

func TestAHistoryIsBoundedAndSpansTheRecord(t *testing.T) {
	var tracker Tracker
	track := func(samples int64) {
		tracker.Track(&Result{Spectrum: Spectrum{Samples: samples, Modes: []Mode{{Frequency: 1, AngularFrequency: 2 * math.Pi, Amplitudes: []float64{1}}}}})
	}
	for n := range int64(5000) {
		track(100 * (n + 1))
	}
	points := tracker.Histories()[0].Points
	if len(points) != HistoryPoints || points[0].Samples != 100 || points[len(points)-1].Samples != 500_000 {
		t.Fatalf("%d points run from %d to %d", len(points), points[0].Samples, points[len(points)-1].Samples)
	}
	for i := 1; i < len(points); i++ {
		if a, b := points[i-1].Samples, points[i].Samples; b > 2*a || b-a > 25_000 {
			t.Errorf("there is no point between %d and %d", a, b)
		}
	}
	if track(500_000); !reflect.DeepEqual(tracker.Histories()[0].Points, points) {
		t.Error("a repeated solve changed the history")
	}

	data := encode(&tracker)
	for at := range 200 {
		damaged := slices.Clone(data)
		damaged[at] ^= 0x81
		r := state.NewReader(damaged)
		tracker = Tracker{}
		if tracker.Code(r); r.Err() == nil {
			if track(600_000); len(tracker.Histories()) != 1 {
				t.Errorf("damage to byte %d lost the history", at)
			}
		}
	}
}
