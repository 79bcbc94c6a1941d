package hankel

import (
	"flag"
	"math"
	"math/cmplx"
	"runtime"
	"slices"
	"testing"

	"github.com/koopstream/koopstream/internal/estimator"
)

var long = flag.Bool("long", false, "stream 1e8 samples")

// heap returns the bytes in use.
func heap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// A long stream takes no more memory than a short one, and is no less accurate. It
// repeats exactly, which is the worst case for rounding. -long makes it 1e8 samples.
func TestLengthCostsNeitherMemoryNorAccuracy(t *testing.T) {
	lengths := []int{1e5, 1e6, 4e6}
	if *long {
		lengths = []int{1e6, 1e8}
	} else if testing.Short() {
		lengths = lengths[:2]
	}
	batch := [][]float64{slices.Repeat(sample(100, func(t float64) float64 { return 1 + tone(3, t) + 1e-10*tone(7, t) }), 100)}
	c := settings(128)
	// The plans of the transforms belong to the process, so they are made before anything is measured.
	for first, n := c.start(), 0; n < 20; n++ {
		first.Append(batch)
	}
	for _, length := range lengths {
		before := heap()
		fed := c.start()
		for range length / len(batch[0]) {
			fed.Append(batch)
		}
		held, stored := heap()-before, len(encode(fed))
		e := solved(t, fed)
		strong, faint := e.Lines[nearest(e, angleOf(3))], e.Lines[nearest(e, angleOf(7))]
		t.Logf("%d samples: %d bytes held, %d stored; rank %d; errors of %.1e and %.1e Hz", length, held, stored, e.Rank, hertz(strong)-3, hertz(faint)-7)
		// The most that one run takes: each chunk's lag sums and tail, and a block of samples.
		near(t, "the stored size", float64(stored), 0, (chunks+2)*(24*129+256)+8*(8192+2*129))
		near(t, "the memory held", float64(held), 0, 256<<10)
		near(t, "the rank", float64(e.Rank), 5, 0)
		near(t, "the strong frequency", hertz(strong), 3, 1e-12)
		near(t, "the faint frequency", hertz(faint), 7, 1e-10)
		near(t, "the faint amplitude", cmplx.Abs(faint.Amplitudes[0]), 1e-10, 1e-14)
	}
}

func TestMemoryBoundsWhatIsUsed(t *testing.T) {
	if wide := settings(slices.Repeat([]int{100}, 2000)...); Memory(wide.Config) < 16*202_000*202_000 {
		t.Errorf("2,000 channels of 100 delays are said to take %d bytes", Memory(wide.Config))
	}
	if absurd := settings(slices.Repeat([]int{math.MaxInt32}, 1000)...); StateMemory(absurd.Config) <= 0 || Memory(absurd.Config) < StateMemory(absurd.Config) {
		t.Errorf("the sizes overflow: %d and %d", StateMemory(absurd.Config), Memory(absurd.Config))
	}
	c, e := settings(60), gaussian(1)
	before := heap()
	fed := c.start()
	for range 2000 {
		fed.Append([][]float64{sample(61, func(float64) float64 { return e() })})
		fed.Break(estimator.NewTrajectory)
	}
	if held := heap() - before; held > StateMemory(c.Config) {
		t.Errorf("the state holds %d bytes, and its bound is %d", held, StateMemory(c.Config))
	}
	estimate := solved(t, fed)
	if held := heap() - before; held > Memory(c.Config) {
		t.Errorf("the state and an answer hold %d bytes, and their bound is %d", held, Memory(c.Config))
	}
	runtime.KeepAlive([]any{fed, estimate})
}

func BenchmarkTables(b *testing.B) {
	for _, c := range tables {
		b.Run(c.name, func(b *testing.B) {
			config, channels := c.input(b)
			for b.Loop() {
				solve(b, config, channels...)
			}
		})
	}
}

func BenchmarkMillionSamplesAtRank4(b *testing.B) {
	e := gaussian(1)
	x := sample(1e6, func(t float64) float64 { return tone(3, t) + 0.5*tone(7.7, t) + 0.1*e() })
	for b.Loop() {
		solve(b, ranked(4, 128), x)
	}
}
