package analysis

import (
	"bytes"
	"encoding/binary"
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
)

var seeds = flag.Int("seeds", 20, "random sessions for each property")

// A feed is a random session: its settings, and a batch for each run.
type feed struct {
	settings Settings
	runs     []Batch
}

func newFeed(random *rand.Rand) feed {
	width := 1 + random.IntN(2)
	s := settingsFor([]Method{Exact, SVD, Auto, Auto, Subspace}[random.IntN(5)], []string{"a", "b"}[:width]...)
	s.Delays, s.History = []int{12 + random.IntN(20)}, 1+random.IntN(3000)
	switch random.IntN(4) {
	case 0:
		s.Window = 10
	case 1:
		s.HalfLife = 5
	}
	jitter := float64(random.IntN(2)) * step / 10
	if random.IntN(2) == 0 {
		s.Step = nil
	}
	f := feed{settings: s}
	for range 1 + random.IntN(3) {
		b, t := Batch{NewRun: true}, 0.0
		for range 1 + random.IntN([]int{30, 1000, 6000}[random.IntN(3)]) {
			if t += step; random.IntN(1000) == 0 {
				t += step * float64(random.IntN(60)-20)
			}
			at := t + jitter*random.Float64()
			if s.Step == nil {
				b.Times = append(b.Times, at)
			}
			for c := range width {
				v := cos(3, at, float64(c)) + 0.1*random.NormFloat64()
				if random.IntN(1000) == 0 {
					v = math.NaN()
				}
				b.Values = append(b.Values, v)
			}
		}
		f.runs = append(f.runs, b)
	}
	return f
}

func (f feed) whole() *State {
	s := must(New(f.settings))
	for _, b := range f.runs {
		s.Append(b)
	}
	return s
}

func eachFeed(t *testing.T, check func(t *testing.T, f feed, random *rand.Rand)) {
	n := *seeds
	if testing.Short() {
		n /= 5
	}
	for seed := range n {
		random := rand.New(rand.NewPCG(uint64(seed), 2))
		t.Run(strconv.Itoa(seed), func(t *testing.T) { check(t, newFeed(random), random) })
	}
}

// answers returns all that a state can be asked, errors included.
func answers(s *State) []any {
	recent, _ := s.Recent(100)
	r, err := s.Clone().Solve()
	if err != nil {
		return []any{err.Error()}
	}
	new(Tracker).Track(r)
	both := func(v any, err error) []any { return []any{v, err} }
	return []any{
		recent, r.Spectrum, both(r.Eigenfunction(Choice{}, nil, false)), both(r.TorusCoordinates(nil)),
		both(r.HarmonicAverage(3, nil)), both(r.POD(2, true)), both(r.Forecast(10)),
	}
}

func TestNothingDependsOnBatchesClonesOrStorage(t *testing.T) {
	eachFeed(t, func(t *testing.T, f feed, random *rand.Rand) {
		s, width := must(New(f.settings)), len(f.settings.Channels)
		for _, rest := range f.runs {
			for len(rest.Values) > 0 {
				n := min(len(rest.Values)/width, 1+random.IntN([]int{1, 30, 1500}[random.IntN(3)]))
				times := min(n, len(rest.Times))
				s.Append(Batch{rest.Values[:n*width], rest.Times[:times], rest.NewRun})
				rest = Batch{rest.Values[n*width:], rest.Times[times:], false}
				switch random.IntN(12) {
				case 0:
					original := s
					s = s.Clone()
					must(original.Solve())
				case 1:
					s = must(decode(f.settings, encode(s)))
				case 2:
					s.Recent(10)
				}
			}
		}
		whole := f.whole()
		if !bytes.Equal(encode(s), encode(whole)) {
			t.Errorf("the states of method %v differ", f.settings.Method)
		}
		got, want := answers(s), answers(whole)
		for i := range want {
			if !reflect.DeepEqual(got[i], want[i]) {
				t.Errorf("answer %d of method %v differs", i, f.settings.Method)
			}
		}
	})
}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	eachFeed(t, func(t *testing.T, f feed, random *rand.Rand) {
		data := encode(f.whole())
		if _, err := decode(f.settings, data[:random.IntN(len(data))]); err == nil {
			t.Error("a truncated state was read")
		}
		// Damage to counts and flags, which are small words, is the most telling.
		var small []int
		for at := 0; at+8 <= len(data); at += 8 {
			if v := binary.LittleEndian.Uint64(data[at:]); v > 0 && v < 1<<32 || random.IntN(100) == 0 {
				small = append(small, at)
			}
		}
		for range 6 {
			at, damaged := small[random.IntN(len(small))], slices.Clone(data)
			old := binary.LittleEndian.Uint64(data[at:])
			binary.LittleEndian.PutUint64(damaged[at:], []uint64{0, old + 1, old - 1, old ^ 1<<random.IntN(64)}[random.IntN(4)])
			if s, err := decode(f.settings, damaged); err == nil {
				s.Append(Batch{Values: f.runs[0].Values, Times: f.runs[0].Times})
				answers(s)
			}
		}
	})
}

func TestHistoryKeepsTheNewestSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	settings := settingsFor(Exact, "up", "down")
	settings.History, settings.StartTime = 50, 7
	s := must(New(settings))
	var all []Run
	for count := 0; count < 2000; {
		b := Batch{NewRun: count == 0 || random.IntN(4) == 0}
		for range 1 + random.IntN([]int{10, 120}[random.IntN(2)]) {
			count++
			b.Values = append(b.Values, float64(count), -float64(count))
		}
		if s.Append(b); b.NewRun {
			all = append(all, Run{Number: len(all) + 1})
		}
		all[len(all)-1].Values = append(all[len(all)-1].Values, b.Values...)

		asked := 1 + random.IntN(70)
		var want []Run
		for i, left := len(all)-1, 2*min(asked, 50); i >= 0 && left > 0; i-- {
			skipped := max(0, len(all[i].Values)-left)
			want = slices.Insert(want, 0, Run{i + 1, 7 + float64(float64(skipped/2)*step), all[i].Values[skipped:]})
			left -= len(all[i].Values)
		}
		if got, _ := s.Recent(asked); !reflect.DeepEqual(got, want) {
			t.Fatalf("the newest %d samples are %v, want %v", asked, got, want)
		}
	}
}

func TestBadBatchesAreNamed(t *testing.T) {
	stepped, timed := must(New(settingsFor(Exact, "a", "b"))), must(New(Settings{Channels: []string{"a"}}))
	refused(t, stepped.Check(Batch{Values: []float64{1, 2, 3}}), ErrInvalid, "ragged")
	refused(t, stepped.Check(Batch{Values: []float64{1, 2}, Times: []float64{0}}), ErrInvalid, "has a step")
	refused(t, timed.Check(Batch{Values: []float64{1}}), ErrInvalid, "carries no times")
	refused(t, timed.Check(Batch{Values: []float64{1}, Times: []float64{1, 2}}), ErrInvalid, "1 sample and 2 times")
	refused(t, timed.Check(Batch{Values: []float64{1, 2}, Times: []float64{1, math.NaN()}}), ErrInvalid, "sample 2")
}

func BenchmarkAppend(b *testing.B) {
	batch := Batch{Values: samples(0, 4096, func(t float64) float64 { return cos(3, t, 0) })}
	b.Run("clock and history", func(b *testing.B) {
		s := must(New(settingsFor(Exact, "x")))
		for b.Loop() {
			s.clock.Push(batch.Values, nil, false, &s.regular.history)
		}
		b.ReportMetric(float64(b.N)*4096/b.Elapsed().Seconds()/1e6, "Msamples/s")
	})
	b.Run("with method exact", func(b *testing.B) {
		s := must(New(Settings{Channels: []string{"x"}, Step: new(step), Method: Exact}))
		for b.Loop() {
			s.Append(batch)
		}
		b.ReportMetric(float64(b.N)*4096/b.Elapsed().Seconds()/1e6, "Msamples/s")
	})
}
