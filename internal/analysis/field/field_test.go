package field

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/koopstream/koopstream/internal/state"
)

func gaussian(random *rand.Rand, rows, columns int) *mat.Dense {
	a := mat.NewDense(rows, columns, nil)
	a.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, a)
	return a
}

// waves returns snapshots of slow tones with random shapes, each the given factor smaller
// than the one before. Consecutive snapshots are nearly dependent.
func waves(random *rand.Rand, snapshots, width, rank int, factor float64) *mat.Dense {
	series := mat.NewDense(snapshots, rank, nil)
	series.Apply(func(k, j int, _ float64) float64 {
		return math.Pow(factor, float64(j)) * math.Cos(0.03*float64(j+1)*float64(k)+float64(j))
	}, series)
	var x mat.Dense
	x.Mul(series, gaussian(random, rank, width))
	return &x
}

func addNoise(random *rand.Rand, x *mat.Dense, sigma float64) {
	x.Apply(func(_, _ int, v float64) float64 { return v + sigma*random.NormFloat64() }, x)
}

func streamOf(x *mat.Dense, basis int) *Stream {
	s := New(Config{Width: x.RawMatrix().Cols, Basis: basis, History: 1 << 15})
	s.Append(x.RawMatrix().Data, nil, false)
	return s
}

func anyNumber(int) int { return math.MaxInt }

func rebuilt(r *Reduction) *mat.Dense {
	x := mat.NewDense(len(r.Stamps), r.basis.width, nil)
	for k := range r.Stamps {
		x.SetRow(k, r.Expand(r.Series[k*r.Rank:][:r.Rank], true))
	}
	return x
}

func distance(a, b *mat.Dense) float64 {
	return floats.Distance(a.RawMatrix().Data, b.RawMatrix().Data, 2)
}

func encoded(s *Stream) []byte {
	c := state.NewWriter(nil)
	s.Code(c)
	return c.Data()
}

func TestSnapshotsOfLowRankComeBackOnAnOrthonormalBasis(t *testing.T) {
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 1))
		width, rank := []int{1, 5, 248, 700}[seed%4], 1+random.IntN(20)
		x := waves(random, 1+random.IntN(400), width, rank, []float64{1, 0.3}[random.IntN(2)])
		x.Scale([]float64{1, 1e-200, 1e90}[seed%3], x)
		r := streamOf(x, 24).Reduce(nil)
		if miss := distance(rebuilt(r), x) / mat.Norm(x, 2); !(miss < 1e-11) || r.Rank > rank {
			t.Errorf("seed %d: rank %d for %d, and a relative miss of %g", seed, r.Rank, rank, miss)
		}
		directions := mat.NewDense(r.Rank, width, nil)
		for j := range r.Rank {
			unit := make([]float64, r.Rank)
			unit[j] = 1
			directions.SetRow(j, r.Expand(unit, false))
		}
		var gram mat.Dense
		gram.Mul(directions, directions.T())
		if !mat.EqualApprox(&gram, mat.NewDiagDense(r.Rank, slices.Repeat([]float64{1}, r.Rank)), 1e-13) {
			t.Errorf("seed %d: the directions are not orthonormal", seed)
		}
	}
}

func TestTruncationIsNearTheBestAndItsLossIsReported(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	x := waves(random, 500, 300, 40, 0.85)
	addNoise(random, x, 0.01)
	const basis = 16
	r := streamOf(x, basis).Reduce(nil)
	var svd mat.SVD
	svd.Factorize(x, mat.SVDNone)
	best, lost := floats.Norm(svd.Values(nil)[basis:], 2), distance(rebuilt(r), x)
	if lost > 1.1*best {
		t.Errorf("%g is lost, and a batch SVD loses %g", lost, best)
	}
	_, variation := centre(x)
	if want := math.Pow(lost/mat.Norm(variation, 2), 2); math.Abs(r.Dropped/want-1) > 0.02 || !r.Full {
		t.Errorf("dropped %g with full %v, want %g", r.Dropped, r.Full, want)
	}
}

func TestNoiseIsSetApartWithItsEnergy(t *testing.T) {
	for seed, size := range [][2]int{{40, 3000}, {300, 3000}, {200, 200}} {
		random := rand.New(rand.NewPCG(uint64(seed), 3))
		var clean mat.Dense
		clean.Mul(gaussian(random, size[0], 4), gaussian(random, 4, size[1]))
		x := mat.DenseCopyOf(&clean)
		addNoise(random, x, 3)
		r := streamOf(x, 64).Reduce(anyNumber)
		_, variation := centre(&clean)
		if ratio := floats.Norm(r.Series, 2) / mat.Norm(variation, 2); r.Rank != 4 || r.Full || math.Abs(ratio-1) > 0.04 {
			t.Errorf("%v: rank %d, full %v, and %g times the signal's norm", size, r.Rank, r.Full, ratio)
		}
	}
}

func TestAContinuumIsOneProbeAndALineInItIsKept(t *testing.T) {
	const snapshots, points, angle = 300, 2000, 1.3
	random := rand.New(rand.NewPCG(3, 4))
	x := gaussian(random, snapshots, points)
	for k := 1; k < snapshots; k++ {
		floats.AddScaled(x.RawRowView(k), 0.8, x.RawRowView(k-1))
	}
	// The leading coefficients are slow tones. A probe is as smooth as any one point.
	r := streamOf(x, 128).Reduce(anyNumber)
	if correlation := stat.Correlation(r.Series[1:], r.Series[:snapshots-1], nil); r.Rank != 1 || r.Full || r.Dropped < 0.9 || math.Abs(correlation-0.85) > 0.1 {
		t.Errorf("red noise gives %d directions, drops %g, and has a correlation of %g", r.Rank, r.Dropped, correlation)
	}
	// This line's singular values lie among those of the noise.
	shape := gaussian(random, 2, points)
	for k := range snapshots {
		floats.AddScaled(x.RawRowView(k), 0.3*math.Cos(angle*float64(k)), shape.RawRowView(0))
		floats.AddScaled(x.RawRowView(k), 0.3*math.Sin(angle*float64(k)), shape.RawRowView(1))
	}
	r = streamOf(x, 128).Reduce(anyNumber)
	var amplitude float64
	for j := range r.Rank {
		var sum complex128
		for k := range snapshots {
			sum += cmplx.Rect(r.Series[k*r.Rank+j], angle*float64(k))
		}
		amplitude = math.Hypot(amplitude, 2*cmplx.Abs(sum)/snapshots)
	}
	if want := 0.3 * mat.Norm(shape, 2); r.Rank > 8 || math.Abs(amplitude/want-1) > 0.15 {
		t.Errorf("%d directions hold an amplitude of %g, want %g", r.Rank, amplitude, want)
	}
}

func TestTheRoundingOfFloat32IsNoDirection(t *testing.T) {
	x := waves(rand.New(rand.NewPCG(4, 4)), 600, 500, 6, 1)
	x.Apply(func(_, _ int, v float64) float64 { return float64(float32(v)) }, x)
	if s := streamOf(x, 64); s.basis.rows > 8 || s.Reduce(nil).Rank != 6 {
		t.Errorf("a field of rank 6 has a basis of %d", s.basis.rows)
	}
}

func TestALateStructureEntersAFullBasisAndAForgottenOneLeaves(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	early, late := waves(random, 300, 400, 8, 1), waves(random, 3000, 400, 8, 1)
	early.Scale(4, early)
	s := New(Config{Width: 400, Basis: 8, History: 1 << 15, Horizon: 200})
	s.Append(early.RawMatrix().Data, nil, false)
	s.Append(late.RawMatrix().Data, nil, false)
	r := s.Reduce(nil)
	n := len(r.Stamps)
	want := mat.DenseCopyOf(late.Slice(3000-n, 3000, 0, 400))
	if miss := distance(rebuilt(r), want) / mat.Norm(want, 2); miss > 1e-3 || n < 201 || n > 204 || r.Forgotten != int64(3300-n) {
		t.Errorf("%d snapshots are retained and %d forgotten, with a relative miss of %g", n, r.Forgotten, miss)
	}
}

func TestHoles(t *testing.T) {
	const width, body, dropout, latecomer, blank = 300, 7, 260, 11, 150
	x := waves(rand.New(rand.NewPCG(6, 6)), 200, width, 5, 1)
	want := mat.DenseCopyOf(x)
	nan := math.NaN()
	for k := range 200 {
		x.Set(k, body, nan)
		want.Set(k, body, nan)
		if k < 140 {
			want.Set(k, latecomer, x.At(140, latecomer))
			x.Set(k, latecomer, nan)
		}
	}
	x.Set(128, dropout, math.Inf(1))
	want.Set(128, dropout, x.At(127, dropout))
	for _, k := range []int{0, blank} {
		x.SetRow(k, slices.Repeat([]float64{nan}, width))
		want.SetRow(k, x.RawRowView(k))
	}
	r := streamOf(x, 16).Reduce(nil)
	same := func(a, b float64) bool { return math.Abs(a-b) < 1e-10 || math.IsNaN(a) && math.IsNaN(b) }
	if !slices.EqualFunc(rebuilt(r).RawMatrix().Data, want.RawMatrix().Data, same) {
		t.Error("the snapshots are not those with their holes filled")
	}
	if r.Known != width-1 || r.Held != 1 || !r.Stamps[blank].Missing {
		t.Errorf("%d values are known and %d held; stamp %+v", r.Known, r.Held, r.Stamps[blank])
	}
}

func TestTheStateDependsOnTheSnapshotsAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	const width, snapshots = 300, 420
	x := waves(random, snapshots, width, 5, 1)
	addNoise(random, x, 0.1)
	x.Set(0, 3, math.NaN())
	x.Set(300, 9, math.NaN())
	config := Config{Width: width, Basis: 12, History: 200}
	whole, cut := New(config), New(config)
	whole.Append(x.RawMatrix().Data, nil, false)
	var clones []*Stream
	var states [][]byte
	for values := x.RawMatrix().Data; len(values) > 0; {
		n := min(len(values), width*random.IntN(60))
		cut.Append(values[:n], nil, false)
		values = values[n:]
		clones, states = append(clones, cut.Clone()), append(states, encoded(cut))
		cut.Clone().Reduce(anyNumber)
		if random.IntN(3) == 0 {
			reader := state.NewReader(encoded(cut))
			cut = New(config)
			cut.Code(reader)
			if err := reader.Err(); err != nil {
				t.Fatal(err)
			}
		}
	}
	if !bytes.Equal(encoded(cut), encoded(whole)) {
		t.Error("a stream that was cut, cloned and restored differs from a whole one")
	}
	for i, clone := range clones {
		if !bytes.Equal(encoded(clone), states[i]) {
			t.Errorf("clone %d changed as its original went on", i)
		}
	}
	if size := int64(len(encoded(whole))); size > config.Memory() {
		t.Errorf("the state takes %d bytes, and Memory says %d", size, config.Memory())
	}
}

func TestDamagedStateIsRefusedOrUsable(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	x := waves(random, 131, 6, 3, 1)
	sound := encoded(streamOf(x, 4))
	refused := 0
	for range 300 {
		data := slices.Clone(sound)
		data[random.IntN([]int{400, len(data)}[random.IntN(2)])] ^= 1 << random.IntN(8)
		s, reader := New(Config{Width: 6, Basis: 4, History: 1 << 15}), state.NewReader(data)
		s.Code(reader)
		if reader.Err() != nil {
			refused++
			continue
		}
		s.Append(x.RawMatrix().Data, nil, false)
		rebuilt(s.Reduce(anyNumber))
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}

func BenchmarkAppend(b *testing.B) {
	for name, sigma := range map[string]float64{"clean": 0, "noisy": 0.1} {
		b.Run(name, func(b *testing.B) {
			random := rand.New(rand.NewPCG(9, 9))
			x := waves(random, 96, 200_000, 21, 1)
			addNoise(random, x, sigma)
			s := streamOf(x, 41)
			b.SetBytes(int64(8 * len(x.RawMatrix().Data)))
			for b.Loop() {
				s.Append(x.RawMatrix().Data, nil, false)
			}
		})
	}
}
