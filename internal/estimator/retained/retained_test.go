package retained

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

// A sample is one entry of the naive twin, which is a list of them.
type sample struct{ index, trajectory int64 }

func value(index int64, channel int) float64 { return float64(2*index) + float64(channel) }

func listed(t *testing.T, runs []Run) (samples []sample) {
	for i, r := range runs {
		if i > 0 && runs[i-1].End() == r.First && runs[i-1].Trajectory == r.Trajectory {
			t.Fatalf("two runs adjoin at %d", r.First)
		}
		for k := range r.Len() {
			index := r.First + int64(k)
			if r.Values[0][k] != value(index, 0) || r.Values[1][k] != value(index, 1) {
				t.Fatalf("sample %d has the wrong values", index)
			}
			samples = append(samples, sample{index, r.Trajectory})
		}
	}
	return samples
}

func encode(s Samples) []byte {
	w := state.NewWriter(nil)
	twin := s.Clone()
	twin.Code(w)
	return w.Data()
}

func TestSamplesAreTheNewestOfAList(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		limit := 1 + random.IntN(40)
		s := New(2, limit)
		var want []sample
		var next sample
		for range 40 {
			next.index += int64(random.IntN(4) / 3 * random.IntN(9))
			next.trajectory += int64(random.IntN(6) / 5)
			r := Run{next.index, next.trajectory, make([][]float64, 2)}
			for range 1 + random.IntN(1+random.IntN(2*limit)) {
				r.Values[0], r.Values[1] = append(r.Values[0], value(next.index, 0)), append(r.Values[1], value(next.index, 1))
				want = append(want, next)
				next.index++
			}
			s.Add(r)
			want = want[max(len(want)-limit, 0):]
			from := random.IntN(len(want))
			all := s.Since(0)
			if !slices.Equal(listed(t, all), want) || s.Len() != len(want) || !slices.Equal(listed(t, s.Since(want[from].index)), want[from:]) {
				t.Fatalf("a store of %d holds %v, want %v", limit, listed(t, all), want)
			}
			if !slices.Equal(listed(t, []Run{s.Newest()}), listed(t, all[len(all)-1:])) {
				t.Fatalf("the newest run is %v, of %v", s.Newest(), all)
			}
			for index := want[0].index - 3; index < next.index+3; index++ {
				got, ok := s.At(index, 1)
				if ok != slices.ContainsFunc(want, func(s sample) bool { return s.index == index }) || ok && got != value(index, 1) {
					t.Fatalf("sample %d is %g, %v, of %v", index, got, ok, want)
				}
			}
			if !bytes.Equal(encode(s), encode(s.Resized(limit))) {
				t.Fatal("the stored bytes depend on how the samples came")
			}
			if random.IntN(8) == 0 {
				reader := state.NewReader(encode(s))
				s = New(2, limit)
				s.Code(reader)
				if reader.Err() != nil {
					t.Fatal(reader.Err())
				}
			}
		}
	}
}

func TestMoreThanTheLimitIsRefused(t *testing.T) {
	s, smaller := New(1, 3), New(1, 2)
	s.Add(Run{Values: [][]float64{{1, 2, 3}}})
	reader := state.NewReader(encode(s))
	smaller.Code(reader)
	if reader.Err() == nil {
		t.Error("three samples went into a store of two")
	}
}
