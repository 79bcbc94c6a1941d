package resample

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// noisy returns n samples of the signal at a step of 0.01, stamped by a clock of its own.
func noisy(random *rand.Rand, n int, noise float64, stamp func(t float64) float64) input {
	in := sampled(ticks(n, 0, 0.01))
	for k, t := range in.times {
		in.times[k], in.values[k] = stamp(t), in.values[k]+noise*random.NormFloat64()
	}
	return in
}

// whole checks that every row became a sample, unchanged, with new trajectories at some.
func whole(t *testing.T, in input, r *recorder, trajectories int) {
	t.Helper()
	if !slices.Equal(r.values[0], in.values) || !slices.Equal(r.breaks, slices.Repeat([]int64{NewTrajectory}, trajectories-1)) {
		t.Errorf("%d rows gave %d samples, with the breaks %v", in.len(), len(r.steps), r.breaks)
	}
}

func TestACounterThatWrapsIsUnwrapped(t *testing.T) {
	for name, c := range map[string]struct {
		first, stride int64
		bits          int
		signed        bool
		unit          float64
	}{
		"micros":                 {1234, 500_000, 32, false, 1},
		"micros, as seconds":     {1<<32 - 30_000_000, 10_000, 32, false, 1e6},
		"signed":                 {1<<31 - 5000, 7, 32, true, 1e3},
		"16 bits of millis":      {3, 10, 16, false, 1e3},
		"16 bits, every 65 rows": {0, 1000, 16, false, 1},
	} {
		t.Run(name, func(t *testing.T) {
			in := sampled(ticks(20_000, 0, 0.01))
			for k := range in.times {
				count := (c.first + int64(k)*c.stride) << (64 - c.bits)
				if in.times[k] = float64(uint64(count)>>(64-c.bits)) / c.unit; c.signed {
					in.times[k] = float64(count>>(64-c.bits)) / c.unit
				}
			}
			clock, r := in.play(t)
			whole(t, in, r, 1)
			near(t, "the step", clock.Step()*c.unit, float64(c.stride), 1e-9)
			warns(t, clock, "unwrapped")
		})
	}
}

func TestAClockThatRestartsOrIsSetStartsARun(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	for _, at := range []float64{7.505, 61.235} {
		for name, jump := range map[string]float64{
			"restarts": -at - 0.005, "restarts late": 1.07 - at, "set back": -2.15, "set back a little": -0.15, "set back off the step": -3.4567,
			"set forward": 2.15, "set forward a little": 0.06, "set forward off the step": 1.4567, "set forward by years": 1.7e9,
		} {
			t.Run(fmt.Sprint(name, " at ", at), func(t *testing.T) {
				in := noisy(random, 9000, 0.03, func(t float64) float64 { return math.Round(1e4*(t+jump*math.Floor(min(t/at, 1)))) / 1e4 })
				c, r := in.play(t)
				whole(t, in, r, 2)
				warns(t, c, "new run")
			})
		}
	}
}

func TestARestartedClockDoesNotFreezeALongSession(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 1))
	in := noisy(random, 200_050, 0.03, func(t float64) float64 { return math.Mod(t+1e-9, 2000) })
	_, r := in.play(t)
	whole(t, in, r, 2)
}

func TestASolverThatStraysALittleStillRepeats(t *testing.T) {
	times := printed(ticks(3000, 0, 0.01), 'f', 2)
	in := sampled(slices.Concat(times[:2000], times[1500:]))
	for k := 2000; k < in.len(); k++ {
		in.values[k] += 0.02 + 3*math.Exp(-2*float64(k-2000))
	}
	c, _ := in.play(t)
	counted(t, c, Counts{Received: 3500, Skipped: 500, Runs: 1})
}

func TestTrueHolesAreSeldomTakenForASetClock(t *testing.T) {
	random, sets := rand.New(rand.NewPCG(7, 1)), int64(0)
	const trials = 200
	for range trials {
		length := 2 + int(math.Exp(7*random.Float64()))
		c, _ := noisy(random, 400+length, 0.1, func(t float64) float64 { return t }).without(300, 300+length).play(t)
		sets += c.timed.order.sets
	}
	if t.Logf("%d of %d", sets, trials); sets > trials/50 {
		t.Errorf("%d of %d holes were taken for a clock being set", sets, trials)
	}
}

func TestRowsAfterAWrapOrARestartAreNoRetry(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 1))
	for name, period := range map[string]float64{"wrap": 65.536, "restart": 65.54 + 1.23} {
		in := noisy(random, 9000, 0.03, func(t float64) float64 { return math.Round(1e3*math.Mod(t+1e-9, period)) / 1e3 })
		c, r := New(in.config), &recorder{tb: t}
		isRetry := func(from, to int) bool {
			return c.Covered(in.times[from:to]) > 0 && !c.Strays(in.values[from:to], in.times[from:to])
		}
		for k := range in.len() {
			if isRetry(k, k+1) {
				t.Fatalf("%s: row %d is taken for a retry", name, k)
			}
			if in.push(c, k, k+1, r); k == 6000 && !isRetry(0, 100) {
				t.Errorf("%s: a retry is not", name)
			}
		}
	}
}

func TestRoundedTimesThatWanderLeaveNoHoles(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 1))
	for _, step := range []float64{1.4, 2.33, 2.9, 10.2} {
		exact := uneven(6000, func(int) float64 { return step + 0.02*random.NormFloat64() })
		in := input{config: Config{Names: []string{"x"}}}
		wave := func(t float64) float64 { return math.Sin(0.6 * t / step) }
		for _, at := range exact {
			in.times, in.values = append(in.times, math.Round(at)), append(in.values, wave(at))
		}
		c, r := in.play(t)
		var square float64
		for k, at := range r.steps {
			square += math.Pow(r.values[0][k]-wave(c.Time(at)), 2) / float64(len(r.steps))
		}
		// Times taken at their word are off by 1/√12, and the values by the slope times that.
		raw := 0.6 / step / math.Sqrt(24)
		if n := c.Counts(); n.Gaps > 0 || n.Skipped > 0 || math.Sqrt(square) > 0.6*raw {
			t.Errorf("at a step of %g the error is %.2g of the rounding's, and the counts %+v", step, math.Sqrt(square)/raw, n)
		}
	}
}

func TestStampsThatComeInTicks(t *testing.T) {
	random := rand.New(rand.NewPCG(10, 1))
	tick := 0.0
	for name, stamp := range map[string]func(t float64) float64{
		"even":    func(t float64) float64 { return math.Floor(t/0.033) * 0.033 },
		"Windows": func(t float64) float64 { return math.Floor(t*64) / 64 },
		"uneven": func(t float64) float64 {
			if t > tick {
				tick += 0.03 + 0.018*random.Float64()
			}
			return tick
		},
	} {
		t.Run(name, func(t *testing.T) {
			in := noisy(random, 12_000, 0.03, stamp)
			in.times = printed(in.times, 'f', 3)
			c, r := in.play(t)
			whole(t, in, r, 1)
			near(t, "the step", c.Step(), 0.01, 1e-7)
		})
	}
}

func TestALineTooFastForUnevenTimesIsFound(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 1))
	for _, f := range []float64{0.003, 0.11, 0.37, 0.63, 1.628, 2.9} {
		in := input{config: Config{Names: []string{"x"}}}
		for night := range 900 {
			if at := float64(night) + 0.24*random.Float64(); random.Float64() < 0.72 {
				in.times, in.values = append(in.times, at), append(in.values, 17+math.Sin(2*math.Pi*f*at)+0.2*random.NormFloat64())
			}
		}
		c, _ := in.play(t)
		if f*c.Step() < 0.5 {
			f = 0
		}
		near(t, "the line", c.TooFast(), f, 1e-4)
	}
}
