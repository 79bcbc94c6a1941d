package incremental

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/state"
)

func noise(rng *rand.Rand, channels, count int) [][]float64 {
	x := make([][]float64, channels)
	for c := range x {
		for range count {
			x[c] = append(x[c], rng.NormFloat64())
		}
	}
	return x
}

func whole(a *Accumulator) *Gram {
	s := a.Snapshot()
	return s.Gram(0, len(s.Chunks))
}

func TestChunksAreEvenAndKnowTheirEdges(t *testing.T) {
	const n, most = 5, 8
	x := noise(rand.New(rand.NewPCG(1, 1)), 1, 3000)[0]
	a := New(Config{Channels: 1, Delays: n, Chunks: most})
	for k := range x {
		if needed := a.Needed(1); k <= n && needed != int64(n+1-k) {
			t.Fatalf("after %d samples a row needs %d more", k, needed)
		}
		a.Append([][]float64{x[k : k+1]})
		s, rows := a.Snapshot(), int64(max(k+1-n, 0))
		if s.Rows() != rows || len(s.Chunks) > most || int64(len(s.Chunks)) < min(rows, most/2) {
			t.Fatalf("%d samples make %d rows in %d chunks", k+1, s.Rows(), len(s.Chunks))
		}
		for i, c := range s.Chunks {
			if i < len(s.Chunks)-1 && c.Rows != s.Chunks[0].Rows || c.Last-c.First+1 != c.Rows+n || c.Weight != float64(c.Rows) {
				t.Fatalf("after %d samples, chunk %d is %+v", k+1, i, c)
			}
			if c.Head[0][0] != x[c.First] || c.Tail[0][n-1] != x[c.Last] {
				t.Fatalf("after %d samples, chunk %d has the wrong edges", k+1, i)
			}
		}
	}
}

func TestWindowKeepsMostOfItsSpanAndNothingOlder(t *testing.T) {
	const n, most = 10, 16
	rng := rand.New(rand.NewPCG(2, 1))
	for _, window := range []int64{11, 40, 333, 1000, 5000} {
		a := New(Config{Channels: 1, Delays: n, Chunks: most, Window: float64(window)})
		for a.Step() < 6*window {
			a.Append(noise(rng, 1, 11+rng.IntN(30)))
			span := a.Step() - a.Snapshot().Chunks[0].First
			if span > window || span < min(a.Step(), window*7/8-1) {
				t.Fatalf("a window of %d spans %d at step %d", window, span, a.Step())
			}
		}
		a.Break(window)
		a.Append(noise(rng, 1, n))
		if rows := a.Snapshot().Rows(); rows != 0 {
			t.Errorf("%d rows outlast a gap as long as the window", rows)
		}
	}
}

// A constant c gives G = c²·Σρᵏ in every element, whatever came long before.
func TestForgettingStaysExact(t *testing.T) {
	const halfLife, c = 16, 0.7
	constant := func(value float64, count int) [][]float64 {
		x := make([]float64, count)
		for i := range x {
			x[i] = value
		}
		return [][]float64{x}
	}
	check := func(what string, a *Accumulator, age int64) {
		t.Helper()
		g := whole(a)
		want := times(times(exact(c), exact(c)), over(naiveWeight(age, halfLife), minus(exact(1), naiveWeight(1, halfLife))))
		if e := relativeError(times(wide(g.At(0, 0), g.Units[0]), exact(g.Units[0])), want, want); e > PivotFloor {
			t.Errorf("%s, the relative error is %g", what, e)
		}
		if rank, _ := g.Factor().Dims(); age == 0 && rank != 1 {
			t.Errorf("%s, the rank is %d", what, rank)
		}
	}
	a := New(Config{Channels: 1, Delays: 6, Chunks: 8, HalfLife: halfLife})
	a.Append(constant(1e100, 100))
	a.Append(constant(c, 300_000))
	check("long after a loud start", a, 0)
	if s := a.Snapshot(); s.Chunks[0].Weight > whole(a).Weight/16 {
		t.Errorf("the far past has a weight of %g", s.Chunks[0].Weight)
	}
	a.Append(constant(0, 1200*halfLife+6))
	check("in a silence that takes G under 1e-360", a, 1200*halfLife)
	a.Append(constant(0, 2000*halfLife))
	if !whole(a).Factor().IsEmpty() {
		t.Error("the sums outlast 3,000 half-lives of zeros")
	}
	a.Append(constant(c, 200*halfLife))
	check("after silence", a, 0)
	a.Break(math.MaxInt64)
	a.Append(constant(c, 200*halfLife))
	check("after the longest gap", a, 0)
}

func TestMemoryIsBoundedForAnyNumberOfRuns(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	for _, c := range []Config{{Channels: 2, Delays: 1, Chunks: 8}, {Channels: 1, Delays: 40, Chunks: 4}} {
		a := New(c)
		for run := range 10_000 {
			a.Append(noise(rng, c.Channels, c.Delays+1))
			a.Break(-1)
			if run%97 > 0 {
				continue
			}
			// A run costs two edges, so unfolded ones would pass this within a few hundred.
			order := c.Channels * (c.Delays + 1)
			if size := len(encode(a)); size > (c.Chunks+1)*(8*order*order+100*order+400) || float64(size) > c.Memory() {
				t.Fatalf("%d runs take %d bytes with %+v", run+1, size, c)
			}
		}
	}
}

func TestFactorAndFewerDelays(t *testing.T) {
	x := noise(rand.New(rand.NewPCG(4, 1)), 2, 300)
	for k := range x[1] {
		x[1][k] = 1e-17 * math.Cos(0.3*float64(k))
	}
	a := New(Config{Channels: 2, Delays: 9, Chunks: 4})
	a.Append(x)
	g := whole(a).Fewer(2, 6)
	r := g.Factor()
	// The small channel keeps its own rank, and no rounding is taken for more.
	if rank, order := r.Dims(); rank < 3+2 || order != 3+7 {
		t.Fatalf("the factor is %d by %d", rank, order)
	}
	h := mat.NewDense(291, 10, nil)
	for k := range 291 {
		h.SetRow(k, append(x[0][k:k+3:k+3], x[1][k:k+7]...))
	}
	var want, got mat.Dense
	want.Mul(h.T(), h)
	got.Mul(r.T(), r)
	for i := range 10 {
		for j := range 10 {
			within := 1e-14 * math.Sqrt(want.At(i, i)*want.At(j, j))
			if math.Abs(got.At(i, j)-want.At(i, j)) > within || math.Abs(g.Float().At(i, j)-want.At(i, j)) > within {
				t.Errorf("G[%d, %d] is %g, and RᵀR %g; want %g", i, j, g.At(i, j).Hi, got.At(i, j), want.At(i, j))
			}
		}
	}
}

func TestTrendIsFoundAndLeavesNothing(t *testing.T) {
	a := New(Config{Channels: 1, Delays: 4, Chunks: 4, Stride: 3})
	for range 3 {
		x := make([]float64, 101)
		for k := range x {
			x[k] = 1e6 + 0.25*float64(a.Step()+int64(k))
		}
		a.Append([][]float64{x})
		a.Break(1000)
	}
	g := whole(a)
	if mean, slope := g.Line(2); math.Abs(slope-0.25) > 1e-15 || math.Abs(mean-(1e6+0.25*(g.Middle()+2))) > 1e-9 {
		t.Errorf("the line is %v + %v·t at %v", mean, slope, g.Middle())
	}
	if rank, _ := g.Centered().Factor().Dims(); rank != 1 {
		t.Errorf("less its mean, a line has rank %d", rank)
	}
	if !g.Detrended().Factor().IsEmpty() {
		t.Error("less its trend, a line leaves something")
	}
}

// Damage either is refused, or leaves a state that works.
func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	for range 40 {
		c, runs := randomCase(rng)
		data := encode(feedWhole(c, runs))
		reader := state.NewReader(data[:rng.IntN(len(data))])
		if New(c).Code(reader); !errors.Is(reader.Err(), state.ErrMalformed) {
			t.Fatalf("a cut state gave the error %v", reader.Err())
		}
		for range 50 {
			at, bit := rng.IntN(min(len(data), pick(rng, 100, 1000, 1<<30))), byte(1)<<rng.IntN(8)
			data[at] ^= bit
			a, reader := New(c), state.NewReader(data)
			if a.Code(reader); reader.Err() == nil {
				a.Append(noise(rng, c.Channels, 100))
				if s := a.Snapshot(); len(s.Chunks) > 0 {
					s.Gram(0, len(s.Chunks))
				}
			}
			data[at] ^= bit
		}
	}
}

func BenchmarkAppend(b *testing.B) {
	for name, c := range map[string]Config{
		"128 delays":      {Channels: 1, Delays: 128, Chunks: 16},
		"half-life":       {Channels: 1, Delays: 128, Chunks: 16, HalfLife: 1e4},
		"window":          {Channels: 1, Delays: 128, Chunks: 16, Window: 1e4},
		"stride 4":        {Channels: 1, Delays: 128, Chunks: 16, Stride: 4},
		"4 channels, 32":  {Channels: 4, Delays: 32, Chunks: 16},
		"10 channels, 64": {Channels: 10, Delays: 64, Chunks: 16},
		"2560 delays":     {Channels: 1, Delays: 2560, Chunks: 16},
	} {
		b.Run(name, func(b *testing.B) {
			c.LongBlocks = true
			a, x := New(c), noise(rand.New(rand.NewPCG(1, 1)), c.Channels, 4096)
			for b.Loop() {
				a.Append(x)
			}
			b.ReportMetric(4096*float64(b.N)/b.Elapsed().Seconds(), "samples/s")
		})
	}
}

func TestAWideSessionHasTheSameBitsOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	x := noise(rand.New(rand.NewPCG(3, 1)), 6, 9000)
	state := func(cores int) []byte {
		runtime.GOMAXPROCS(cores)
		a := New(Config{Channels: 6, Delays: 100, Stride: 2, HalfLife: 1e5, ChunkRows: usualBlock})
		a.Append(x)
		return encode(a)
	}
	if !bytes.Equal(state(1), state(3)) {
		t.Error("the sums differ")
	}
}
