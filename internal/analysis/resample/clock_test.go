package resample

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestRoundedTimesGiveTheExactStep(t *testing.T) {
	single := func(times []float64) []float64 {
		for k, v := range times {
			times[k] = float64(float32(v))
		}
		return times
	}
	summed, sum := make([]float64, 20_000), float32(0)
	for k := range summed {
		sum += 0.001
		summed[k] = float64(sum)
	}
	for name, c := range map[string]struct {
		times        []float64
		step, within float64
	}{
		"two rows":                {[]float64{1, 1.5}, 0.5, 0},
		"unrounded":               {ticks(9000, 0, 0.01), 0.01, 0},
		"through zero":            {printed(ticks(9000, -45, 0.01), 'f', 2), 0.01, 0},
		"1024 Hz to 6 places":     {printed(ticks(9000, 0, 1.0/1024), 'f', 6), 1.0 / 1024, 0},
		"300 Hz in milliseconds":  {printed(ticks(9000, 0, 1.0/300), 'f', 3), 1.0 / 300, 0},
		"60 Hz to 2 places":       {printed(ticks(9000, 0, 1.0/60), 'f', 2), 1.0 / 60, 0},
		"a short one of the same": {printed(ticks(200, 0, 1.0/60), 'f', 2), 1.0 / 60, 1e-4},
		"six digits":              {printed(ticks(50_000, 0, 0.0123456789), 'g', 6), 0.0123456789, 1e-8},
		"digits that run out":     {printed(ticks(30_000, 90, 0.0005), 'g', 6), 0.0005, 0},
		"epoch seconds":           {printed(ticks(9000, 1.7e9, 0.001), 'f', 3), 0.001, 0},
		"10 Hz in whole seconds":  {printed(ticks(9000, 1.7e9+0.03, 0.1), 'f', 0), 0.1, 0},
		"single precision":        {single(ticks(50_000, 0, 0.001)), 0.001, 0},
		"summed in single":        {summed, 0.001, 0},
		"decimal years":           {printed(ticks(700, 1958.2083, 1.0/12), 'f', 3), 1.0 / 12, 0},
	} {
		t.Run(name, func(t *testing.T) {
			in := sampled(ticks(len(c.times), 0, 0.01))
			in.times = c.times
			clock, r := in.play(t)
			near(t, "the step", clock.Step(), c.step, (c.within+1e-15)*c.step)
			counted(t, clock, Counts{Received: int64(len(c.times)), Runs: 1})
			if !slices.Equal(r.values[0], in.values) {
				t.Error("the samples were changed")
			}
		})
	}
}

func TestCalendarMonthsAreRegular(t *testing.T) {
	in := sampled(ticks(300, 0, 0.01))
	for k := range in.times {
		in.times[k] = float64(time.Date(1990, time.Month(1+k), 1, 0, 0, 0, 0, time.UTC).Unix())
	}
	c, _ := in.play(t)
	near(t, "the step", c.Step(), 365.2425*86400/12, 1e-6)
	counted(t, c, Counts{Received: 300, Runs: 1})
}

// uneven returns n times whose advances are given by their index.
func uneven(n int, advance func(k int) float64) []float64 {
	times := make([]float64, n)
	for k := 1; k < n; k++ {
		times[k] = times[k-1] + advance(k)
	}
	return times
}

func TestUnevenTimesAreResampled(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	changing := func(at int, factor float64) func(int) float64 {
		return func(k int) float64 {
			if k > at {
				return 0.01 * factor
			}
			return 0.01
		}
	}
	jittered := ticks(9000, 0, 0.01)
	for k := range jittered {
		jittered[k] += 0.001 * random.NormFloat64()
	}
	for name, times := range map[string][]float64{
		"jitter":              jittered,
		"jittered steps":      uneven(9000, func(int) float64 { return 0.01 * (1 + 0.1*random.NormFloat64()) }),
		"a third longer":      uneven(5000, changing(2500, 4.0/3)),
		"a third shorter":     uneven(5000, changing(2500, 2.0/3)),
		"longer, and late":    uneven(12_000, changing(6000, 4.0/3)),
		"ten times as fast":   uneven(20_000, changing(5000, 0.1)),
		"alternating":         uneven(3000, func(k int) float64 { return 0.008 + 0.004*float64(k%2) }),
		"a solver warming up": uneven(6000, func(k int) float64 { return min(0.01, 1e-7*math.Pow(1.05, float64(k))) }),
		"adaptive":            uneven(9000, func(k int) float64 { return 0.007 + 0.004*math.Sin(float64(k)/300) }),
	} {
		t.Run(name, func(t *testing.T) {
			c, r := sampled(times).play(t)
			counted(t, c, Counts{Received: int64(len(times)), Runs: 1, Resampled: true})
			warns(t, c, "interpolated")
			t.Logf("step %g, worst error %.2g, and %.2g away from the ends", c.Step(), worstError(c, r, 0), worstError(c, r, 20))
			near(t, "the worst error", worstError(c, r, 0), 0, 1e-3)
			near(t, "the time covered", float64(len(r.steps))*c.Step(), times[len(times)-1]-times[0], 2*c.Step())
		})
	}
}

func TestWhatIsTooFastForTheStepIsFilteredOut(t *testing.T) {
	in := sampled(slices.Concat(ticks(5000, 0, 0.01), ticks(10_000, 50, 0.001)))
	for k := 5000; k < len(in.times); k++ {
		in.values[k] += math.Sin(2 * math.Pi * 87 * in.times[k]) // its alias is 13 Hz
	}
	c, r := in.play(t)
	for k := 5050; k < len(r.steps)-50; k++ {
		if near(t, "a sample", r.values[0][k], signal(c.Time(r.steps[k])), 1e-4); t.Failed() {
			break
		}
	}
	warns(t, c, "filtered out")
}

func TestAMuchLongerStepStartsAfresh(t *testing.T) {
	c, r := sampled(slices.Concat(ticks(5000, 0, 1e-6), ticks(3000, 0.01, 0.01))).play(t)
	near(t, "the step", c.Step(), 0.01, 1e-12)
	near(t, "the samples", float64(len(r.steps)), 3000, 2)
	near(t, "the worst error", worstError(c, r, 2), 0, 1e-4)
	warns(t, c, "Left out the first")
}

func TestShortHolesAreBridgedAndLongOnesBreakTheRun(t *testing.T) {
	for _, length := range []int{1, 5, MaxBridge, MaxBridge + 1, 1000} {
		for _, at := range []int{500, 4090, 6000} {
			blank, timedBlank := stepped(8000), sampled(ticks(8000, 0, 0.01))
			for k := range length {
				blank.values[at+k], timedBlank.values[at+k] = math.NaN(), math.NaN()
			}
			for name, in := range map[string]input{"blank": blank, "blank with times": timedBlank, "absent": sampled(ticks(8000, 0, 0.01)).without(at, at+length)} {
				t.Run(fmt.Sprintf("%d %s at %d", length, name, at), func(t *testing.T) {
					c, r := in.play(t)
					want := Counts{Received: int64(in.len()), Missing: int64(in.len() - 8000 + length), Gaps: 1, Runs: 1, Bridged: int64(length)}
					if length > MaxBridge {
						want.Runs, want.Bridged = 2, 0
						if !slices.Equal(r.breaks, []int64{int64(length)}) {
							t.Errorf("the breaks are %v", r.breaks)
						}
					}
					counted(t, c, want)
					near(t, "the worst error", worstError(c, r, 0), 0, 1e-8)
					near(t, "the next time", c.Next(), 80, 1e-9)
				})
			}
		}
	}
}

func TestUnusableValuesAreMissing(t *testing.T) {
	in := stepped(1000)
	in.values[0], in.values[100], in.values[103], in.values[500], in.values[999] = math.NaN(), math.Inf(1), 1e300, math.NaN(), math.Inf(-1)
	c, r := in.play(t)
	counted(t, c, Counts{Received: 1000, Missing: 5, Bridged: 3, Gaps: 3, Runs: 1})
	near(t, "the first time", c.Time(0), 0.01, 1e-15)
	near(t, "the worst error", worstError(c, r, 0), 0, 1e-8)
	warns(t, c, "5 of 1,000 samples")
}

func TestScatteredLossesAreBridged(t *testing.T) {
	for _, share := range []float64{0.01, 0.1, 0.3} {
		random, all := rand.New(rand.NewPCG(2, 1)), sampled(ticks(6000, 0, 0.01))
		in := input{config: all.config}
		for k := range all.times {
			if k == 0 || random.Float64() > share {
				in.times, in.values = append(in.times, all.times[k]), append(in.values, all.values[k])
			}
		}
		c, r := in.play(t)
		t.Logf("%g lost: worst error %.2g, %+v", share, worstError(c, r, 0), c.Counts())
		near(t, "the step", c.Step(), 0.01, 1e-15)
		near(t, "the runs", float64(c.Counts().Runs), 1, 0)
		near(t, "the worst error", worstError(c, r, 0), 0, 1e-2)
	}
}

// Times of 2 places that skip every fiftieth could be those of a step of 1/98, rounded.
func TestTheValuesTellEvenLossesFromRounding(t *testing.T) {
	rounded := sampled(ticks(4900, 0, 1.0/98))
	rounded.times = printed(rounded.times, 'f', 2)
	c, _ := rounded.play(t)
	near(t, "the rounded clock's step", c.Step(), 1.0/98, 1e-15)

	c, r := sampled(rounded.times).play(t)
	near(t, "the lossy clock's step", c.Step(), 0.01, 1e-15)
	near(t, "the worst error", worstError(c, r, 0), 0, 1e-8)
}

func TestTimesOfArrivalHaveAWarning(t *testing.T) {
	in := sampled(ticks(5000, 0, 0.01))
	for k := range in.times {
		in.times[k] = 0.08*float64(k/8) + 2e-5*float64(k%8)
	}
	c, _ := in.play(t)
	warns(t, c, "bursts")
}

func TestAHoleInAJitteredClock(t *testing.T) {
	random, times := rand.New(rand.NewPCG(3, 1)), ticks(8000, 0, 0.01)
	for k := range times {
		times[k] += 0.001 * (2*random.Float64() - 1)
	}
	c, r := sampled(times).without(6000, 6500).without(1000, 1005).play(t)
	if n := c.Counts(); n.Gaps != 2 || n.Runs != 2 {
		t.Errorf("the counts are %+v", n)
	}
	near(t, "the worst error", worstError(c, r, 0), 0, 5e-3)
}

func TestARestartIsNotCountedTwice(t *testing.T) {
	for _, c := range []struct{ end, back int }{{1000, 100}, {1000, 1}, {1000, 2}, {1000, 6}, {1000, 1000}, {6000, 3000}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			times := printed(ticks(9000, 0, 0.01), 'f', 2)
			clock, r := sampled(slices.Concat(times[:c.end], times[c.end-c.back:])).play(t)
			counted(t, clock, Counts{Received: int64(9000 + c.back), Skipped: int64(c.back), Runs: 1})
			if !slices.Equal(r.values[0], sampled(times).values) {
				t.Error("the samples are not those of the unbroken run")
			}
			warns(t, clock, "did not advance")
		})
	}
}

func TestAWildTimeCostsOneSample(t *testing.T) {
	for _, wild := range []float64{0, -5, 1e6, 1e300} {
		for _, at := range []int{700, 5000} {
			in := sampled(ticks(6000, 100, 0.01))
			in.times[at] = wild
			c, r := in.play(t)
			counted(t, c, Counts{Received: 6000, Skipped: 1, Bridged: 1, Gaps: 1, Runs: 1})
			near(t, "the worst error", worstError(c, r, 0), 0, 1e-8)
		}
	}
}

func TestAClockThatIsSetBackStartsARun(t *testing.T) {
	c, r := sampled(slices.Concat(ticks(500, 1000, 0.01), ticks(500, 0, 0.01))).play(t)
	counted(t, c, Counts{Received: 1000, Runs: 2})
	near(t, "the worst error", worstError(c, r, 0), 0, 1e-9)
}

func TestRunsKeepTheirOwnTimes(t *testing.T) {
	for _, length := range []int{2, 100, 3000} {
		var times []float64
		var runs []int
		for run := range 5 {
			runs, times = append(runs, len(times)), append(times, ticks(length, float64(run%3)*0.123, 0.01)...)
		}
		in := sampled(times)
		in.runs = runs
		c, r := in.play(t)
		counted(t, c, Counts{Received: int64(5 * length), Runs: 5})
		near(t, "the worst error", worstError(c, r, 0), 0, 1e-9)
		if !slices.Equal(r.breaks, []int64{-1, -1, -1, -1}) {
			t.Errorf("the breaks are %v", r.breaks)
		}
	}
}

// pair returns the signal beside a channel that is missing from one row up to another.
func pair(n, from, to int) input {
	in := input{config: Config{Names: []string{"good", "bad"}, Step: 0.01}}
	for k, v := range stepped(n).values {
		other := -v
		if k >= from && k < to {
			other = math.NaN()
		}
		in.values = append(in.values, v, other)
	}
	return in
}

func TestOneSilentChannelDoesNotSilenceTheRest(t *testing.T) {
	c, r := pair(6000, 0, 6000).play(t)
	if !slices.Equal(r.values[0], stepped(6000).values) || slices.Max(r.values[1]) != 0 {
		t.Error("an empty channel changed the other")
	}
	warns(t, c, `Left out: channel "bad"`)

	c, r = pair(6000, 600, 6000).play(t)
	near(t, "the samples", float64(len(r.steps)), 6000, 2*minPatience)
	near(t, "the worst error", worstError(c, r, 0), 0, 1e-12)
	warns(t, c, `Held: channel "bad"`)

	// A channel that starts a little late is waited for.
	c, r = pair(6000, 0, 50).play(t)
	near(t, "the first time", c.Time(0), 0.5, 1e-12)
	near(t, "its first value", r.values[1][0], -signal(0.5), 1e-12)
}

func TestRegularBatchesAllocateNothing(t *testing.T) {
	for _, step := range []float64{0.01, 0} {
		in := sampled(ticks(1<<18, 0, 0.01))
		in.config.Step = step
		c, next := New(in.config), 1<<14
		in.push(c, 0, next, discard{})
		if n := testing.AllocsPerRun(50, func() { in.push(c, next, next+4096, discard{}); next += 4096 }); n != 0 {
			t.Errorf("with the step %g, a batch takes %g allocations", step, n)
		}
	}
}

func BenchmarkPush(b *testing.B) {
	const batch = 4096
	for _, c := range []struct {
		name         string
		width        int
		step, jitter float64
	}{{"step", 1, 0.01, 0}, {"step, 8 channels", 8, 0.01, 0}, {"times", 1, 0, 0}, {"jitter", 1, 0, 0.001}} {
		b.Run(c.name, func(b *testing.B) {
			clock := New(Config{Names: make([]string, c.width), Step: c.step})
			values, next := stepped(batch*c.width).values, 0
			var times []float64
			for b.Loop() {
				for times = times[:0]; c.step == 0 && len(times) < batch; next++ {
					times = append(times, 0.01*float64(next)+c.jitter*(values[next*37%batch]-5))
				}
				clock.Push(values, times, false, discard{})
			}
			b.ReportMetric(float64(b.N)*batch/b.Elapsed().Seconds()/1e6, "Msamples/s")
		})
	}
}
