package resample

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

var seeds = flag.Int("seeds", 30, "random inputs for each property")

func eachSeed(t *testing.T, check func(t *testing.T, random *rand.Rand)) {
	n := *seeds
	if testing.Short() {
		n /= 10
	}
	for seed := range n {
		t.Run(strconv.Itoa(seed), func(t *testing.T) { check(t, rand.New(rand.NewPCG(uint64(seed), 1))) })
	}
}

func TestNothingDependsOnBatchesClonesOrStorage(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand) {
		in := awkward(random)
		before := slices.Clone(in.values)
		whole, want := New(in.config), &recorder{tb: t}
		in.push(whole, 0, in.len(), want)

		c, got := New(in.config), &recorder{tb: t}
		for from := 0; from < in.len(); {
			to := min(in.len(), from+1+random.IntN([]int{1, 20, 700}[random.IntN(3)]))
			in.push(c, from, to, got)
			switch from = to; random.IntN(12) {
			case 0:
				// What becomes of the original must not reach its clone.
				original := c
				c = c.Clone()
				original.Flush(&recorder{tb: t, started: true})
			case 1, 2:
				var err error
				if c, err = decode(in.config, encode(c)); err != nil {
					t.Fatalf("after %d rows: %v", to, err)
				}
			}
		}
		if !bytes.Equal(encode(c), encode(whole)) {
			t.Error("the states differ")
		}
		whole.Flush(want)
		c.Flush(got)
		if !reflect.DeepEqual(got, want) || c.Counts() != whole.Counts() || c.Step() != whole.Step() || !slices.Equal(c.Warnings(), whole.Warnings()) {
			t.Errorf("the outputs differ: %+v and %+v", c.Counts(), whole.Counts())
		}
		if n := c.Counts(); n.Received != int64(in.len()) || c.Samples() != int64(len(got.steps)) || len(got.steps) > 0 && n.Runs != int64(len(got.breaks)+1) {
			t.Errorf("%d rows gave %d samples and %d breaks, but the counts are %d and %+v", in.len(), len(got.steps), len(got.breaks), c.Samples(), n)
		}
		if !slices.EqualFunc(before, in.values, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
			t.Error("the input was changed")
		}
	})
}

// discard is a Sink that keeps nothing.
type discard struct{}

func (discard) Start(float64)      {}
func (discard) Append([][]float64) {}
func (discard) Break(int64)        {}

func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	eachSeed(t, func(t *testing.T, random *rand.Rand) {
		in := awkward(random)
		c, cut := New(in.config), random.IntN(in.len())
		in.push(c, 0, cut, discard{})
		data := encode(c)
		if _, err := decode(in.config, data[:random.IntN(len(data))]); err == nil {
			t.Error("a truncated state was read")
		}
		words := len(data) / 8
		for range 12 {
			// The counts and flags are near the ends, and the samples between them.
			at := []int{random.IntN(words), random.IntN(min(words, 30)), words - 1 - random.IntN(min(words, 120))}[random.IntN(3)]
			damaged := slices.Clone(data)
			old := binary.LittleEndian.Uint64(data[8*at:])
			binary.LittleEndian.PutUint64(damaged[8*at:], []uint64{0, old + 1, old ^ 1<<random.IntN(64), old ^ 1<<(52+random.IntN(12))}[random.IntN(4)])
			if c, err := decode(in.config, damaged); err == nil {
				sink := &recorder{tb: t, started: c.Started()}
				in.push(c, cut, min(in.len(), cut+600), sink)
				c.Flush(sink)
				c.Warnings()
				c.Next()
			}
		}
	})
}
