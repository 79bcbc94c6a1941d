package incremental

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

// The twin sums the rows of H one by one, in double-double, which is good to about 1e-30.
func TestSumsByFFTMatchTheRowsAndIgnoreBatches(t *testing.T) {
	defer func(isa kernel.ISA) { _ = kernel.Use(isa) }(kernel.Active())
	for _, test := range []struct {
		Config
		route route
	}{
		{Config{Channels: 1, Delays: 128}, byAutocorrelation},
		{Config{Channels: 1, Delays: 100, HalfLife: 4096}, byCorrelation},
		{Config{Channels: 3, Delays: 70}, byCorrelation},
		{Config{Channels: 2, Delays: 200, Stride: 3}, byCorrelation},
	} {
		c, rng := test.Config, rand.New(rand.NewPCG(7, 1))
		c.LongBlocks, c.Chunks, c.ChunkRows = true, 2, 5000
		l := newLayout(c)
		u := summer{phases: make([][]float64, l.Channels*l.leads)}
		u.choose(l, l.block)
		if u.route != test.route {
			t.Fatalf("%+v takes route %d", c, u.route)
		}
		// Each channel has a large mean, and the first is silent for longer than a block.
		x := noise(rng, c.Channels, 30000)
		for ch := range x {
			for i := range x[ch] {
				x[ch][i] = math.Ldexp(x[ch][i]+1e6, 90*ch)
			}
		}
		clear(x[0][:11000])
		runs := []run{{samples: x}}
		whole := feedWhole(c, runs)
		for _, isa := range kernel.Available() {
			if err := kernel.Use(isa); err != nil {
				t.Fatal(err)
			}
			if !bytes.Equal(encode(feedInPieces(t, rng, c, runs)), encode(whole)) {
				t.Errorf("%s: the state depends on the batches or the instruction set, with %+v", isa, c)
			}
		}
		s := whole.Snapshot()
		g := s.Gram(0, len(s.Chunks))
		for range 8 {
			i, j := rng.IntN(l.order), rng.IntN(l.order)
			a, b := x[i/l.width][i%l.width:], x[j/l.width][j%l.width:]
			var want, part dd
			for r := range g.Rows {
				at := r * int64(l.Stride)
				part = part.Add(kernel.Prod(a[at], b[at]).Mul(l.weightAt(s.now() - at).times(0)))
				if r%128 == 0 || r == g.Rows-1 {
					want, part = want.Add(part), dd{}
				}
			}
			got := g.At(i, j).MulFloat(g.Units[i/l.width]).MulFloat(g.Units[j/l.width])
			if e := math.Abs(got.Sub(want).Hi / want.Hi); !(e < PivotFloor/2) {
				t.Errorf("G[%d, %d] is off by %.1e with %+v", i, j, e, c)
			}
		}
	}
}

func TestAStateGoesOnWithBlocksOfAnotherLength(t *testing.T) {
	x := noise(rand.New(rand.NewPCG(8, 1)), 1, 20000)[0]
	for _, long := range []bool{false, true} {
		c := Config{Channels: 1, Delays: 128, ChunkRows: 1 << 20, LongBlocks: long}
		unbroken := New(c)
		unbroken.Append([][]float64{x[:15000]})
		c.LongBlocks = !long
		resumed, reader := New(c), state.NewReader(encode(unbroken))
		resumed.Code(reader)
		if reader.Err() != nil {
			t.Fatal(reader.Err())
		}
		unbroken.Append([][]float64{x[15000:]})
		resumed.Append([][]float64{x[15000:]})
		want, got := unbroken.Snapshot().Gram(0, 1), resumed.Snapshot().Gram(0, 1)
		for j := range want.Order() {
			if e := got.At(0, j).Sub(want.At(0, j)).Hi / want.At(0, 0).Hi; got.Rows != want.Rows || !(math.Abs(e) < PivotFloor/10) {
				t.Fatalf("%d rows of %d, and lag %d is off by %.1e", got.Rows, want.Rows, j, e)
			}
		}
	}
}
