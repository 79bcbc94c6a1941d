package incremental

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// randomCase draws settings, and runs whose channels have very different sizes.
func randomCase(rng *rand.Rand) (Config, []run) {
	c := Config{Channels: 1 + rng.IntN(3), Stride: pick(rng, 1, 1, 1, 2, 3, 7, 40), Chunks: pick(rng, 2, 5, 8, 16)}
	c.Delays = 1 + rng.IntN(18/c.Channels)
	switch rng.IntN(4) {
	case 0:
		c.HalfLife = pick(rng, 1.0, 8, 64, 1024)
	case 1:
		c.Window = float64(c.Delays + c.Stride + 10 + rng.IntN(400))
	}
	count, longest := 1, 500*c.Stride
	switch rng.IntN(4) {
	case 0:
		count, longest = 2+rng.IntN(5), 100*c.Stride
	case 1:
		count, longest = 300, 3
	case 2:
		if c.Channels*c.Delays < 6 {
			longest, c.Chunks = 30000, 2
		}
	}
	sizes, means := make([]float64, c.Channels), make([]float64, c.Channels)
	for i := range sizes {
		sizes[i], means[i] = pick(rng, 1, 1, 1, 1e-150, 1e95, 1e19, 0), pick(rng, 0.0, 1000)
	}
	runs := make([]run, count)
	for i := range runs {
		runs[i].gap = pick[int64](rng, -1, -1, 0, 1, 30)
		length, loudness := c.Delays+rng.IntN(longest), pick(rng, 1, 1, 1, 1, 1, 1e-25, 0)
		if i == count-1 {
			length++
		}
		for ch := range c.Channels {
			x := make([]float64, length)
			for k := range x {
				x[k] = loudness * sizes[ch] * (means[ch] + rng.NormFloat64())
			}
			runs[i].samples = append(runs[i].samples, x)
		}
	}
	return c, runs
}

func encode(a *Accumulator) []byte {
	w := state.NewWriter(nil)
	a.Code(w)
	return w.Data()
}

// feedWhole gives each run in one call.
func feedWhole(c Config, runs []run) *Accumulator {
	a := New(c)
	for i, r := range runs {
		a.Append(r.samples)
		if i < len(runs)-1 {
			a.Break(r.gap)
		}
	}
	return a
}

// feedInPieces cuts the runs at random, and reads, clones and restores on the way.
func feedInPieces(t *testing.T, rng *rand.Rand, c Config, runs []run) *Accumulator {
	t.Helper()
	a := New(c)
	for i, r := range runs {
		for at := 0; at < len(r.samples[0]); {
			size := min(rng.IntN(pick(rng, 3, 50, 3000)), len(r.samples[0])-at)
			var batch [][]float64
			for _, x := range r.samples {
				batch = append(batch, x[at:at+size])
			}
			a.Append(batch)
			at += size
			switch rng.IntN(20) {
			case 0:
				if s := a.Snapshot(); len(s.Chunks) > 0 {
					s.Gram(0, len(s.Chunks))
				}
			case 1:
				old := a
				a = a.Clone()
				old.Append(r.samples)
			case 2:
				reader := state.NewReader(encode(a))
				a = New(c)
				if a.Code(reader); reader.Err() != nil || len(reader.Data()) > 0 {
					t.Fatalf("restoring: %v, with %d bytes left", reader.Err(), len(reader.Data()))
				}
			}
		}
		if i < len(runs)-1 {
			a.Break(r.gap)
		}
	}
	return a
}

// worstError compares g with want, relative to the norms of the whole columns.
func worstError(g *Gram, want, whole naiveGram) float64 {
	width := g.Widths[0]
	norms := whole.norms(width)
	var worst float64
	for i := range g.Order() {
		for j := range g.Order() {
			got := times(wide(g.At(i, j), g.Units[i/width]), exact(g.Units[j/width]))
			worst = max(worst, relativeError(got, want[i][j], times(norms[i], norms[j])))
		}
		// Σw·x and Σw·t·x, with t counted from the first sample.
		plain := g.moments.plain.at(i)
		timed := g.moments.timed.at(i).Add(plain.Mul(exactly(g.origin - g.First)))
		for k, sum := range []dd{plain, timed} {
			// Times count from the newest row, so their rounding follows that distance.
			scale := times(times(norms[i], norms[g.Order()]), exact(math.Pow(float64(g.origin-g.First+int64(width)), float64(k))))
			worst = max(worst, relativeError(wide(sum, g.Units[i/width]), whole[i][g.Order()+k], scale))
		}
	}
	return worst
}

func TestGramMatchesNaiveSumsOnEveryInstructionSet(t *testing.T) {
	defer func(isa kernel.ISA) { _ = kernel.Use(isa) }(kernel.Active())
	seeds, worst := uint64(80), 0.0
	if testing.Short() {
		seeds = 25
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 1))
		c, runs := randomCase(rng)
		rows, chunks := naiveRows(c, runs), feedWhole(c, runs).Snapshot().Chunks
		if len(chunks) == 0 || len(chunks) > c.Chunks {
			t.Fatalf("seed %d: %d chunks with %+v", seed, len(chunks), c)
		}
		from, to := 0, len(chunks)
		if seed%2 == 1 {
			from = rng.IntN(to)
			to = from + 1 + rng.IntN(to-from)
		}
		now := rows[len(rows)-1].step
		if c.Window == 0 && c.HalfLife == 0 && chunks[0].First != rows[0].step || chunks[len(chunks)-1].Last != now+int64(c.Delays) {
			t.Fatalf("seed %d: the chunks do not cover the rows", seed)
		}
		rows = slices.DeleteFunc(rows, func(r naiveRow) bool {
			return r.step < chunks[from].First || r.step+int64(c.Delays) > chunks[to-1].Last
		})
		want := newNaiveGram(rows, now, c.HalfLife)
		ones := len(want) - 2
		centered := want.without(ones)

		for _, isa := range kernel.Available() {
			if err := kernel.Use(isa); err != nil {
				t.Fatal(err)
			}
			a := feedInPieces(t, rng, c, runs)
			if !bytes.Equal(encode(a), encode(feedWhole(c, runs))) {
				t.Fatalf("seed %d, %s: the state depends on the batches, with %+v", seed, isa, c)
			}
			g := a.Snapshot().Gram(from, to)
			if weight, _ := want[ones][ones].Float64(); g.Rows != int64(len(rows)) || math.Abs(g.Weight/weight-1) > 1e-15 {
				t.Fatalf("seed %d, %s: %d rows of weight %g, want %d and %g", seed, isa, g.Rows, g.Weight, len(rows), weight)
			}
			e := max(worstError(g, want, want), worstError(g.Centered(), centered, want))
			if len(rows) > 1 && to == len(chunks) && c.HalfLife != 1 {
				e = max(e, worstError(g.Detrended(), centered.without(ones+1), want))
			}
			if worst = max(worst, e); !(e <= PivotFloor) {
				t.Errorf("seed %d, %s: relative error %.2g with %+v", seed, isa, e, c)
			}
		}
	}
	t.Logf("worst relative error on %v: %.2g", kernel.Available(), worst)
}
