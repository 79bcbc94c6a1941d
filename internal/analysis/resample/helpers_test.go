package resample

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/koopstream/koopstream/internal/state"
)

// A recorder is a Sink that keeps all that it gets, and holds the clock to the
// Sink's contract.
type recorder struct {
	tb      testing.TB
	started bool
	// steps has the step of each sample, and values its values.
	steps  []int64
	values [][]float64
	breaks []int64
	next   int64
	broken bool
}

func (r *recorder) Start(step float64) {
	if !(step >= MinStep && step <= math.MaxFloat64) {
		r.tb.Fatalf("the sink was started with the step %g", step)
	}
	*r = recorder{tb: r.tb, started: true}
}

func (r *recorder) Append(channels [][]float64) {
	if !r.started || len(channels[0]) == 0 {
		r.tb.Fatalf("the sink got %d samples, and was started: %v", len(channels[0]), r.started)
	}
	if r.values == nil {
		r.values = make([][]float64, len(channels))
	}
	for c, x := range channels {
		if !usable(x) {
			r.tb.Fatalf("the sink got unusable values: %v", x)
		}
		r.values[c] = append(r.values[c], x...)
	}
	for range channels[0] {
		r.steps, r.next = append(r.steps, r.next), r.next+1
	}
	r.broken = false
}

func (r *recorder) Break(gap int64) {
	if r.broken || gap == 0 || gap < -1 {
		r.tb.Fatalf("the sink got a break of %d, after another: %v", gap, r.broken)
	}
	r.breaks, r.next, r.broken = append(r.breaks, gap), r.next+max(gap, 0), true
}

// An input is rows, with the places at which new runs start.
type input struct {
	config        Config
	times, values []float64
	runs          []int
}

func (in input) len() int { return len(in.values) / len(in.config.Names) }

// push gives the clock the rows from up to to.
func (in input) push(c *Clock, from, to int, sink Sink) {
	width := len(in.config.Names)
	for from < to {
		end := to
		if i := slices.IndexFunc(in.runs, func(r int) bool { return r > from }); i >= 0 {
			end = min(to, in.runs[i])
		}
		var times []float64
		if in.config.Step == 0 {
			times = in.times[from:end]
		}
		c.Push(in.values[from*width:end*width], times, slices.Contains(in.runs, from), sink)
		from = end
	}
}

// play gives a new clock all rows at once, and flushes it.
func (in input) play(tb testing.TB) (*Clock, *recorder) {
	c, r := New(in.config), &recorder{tb: tb}
	in.push(c, 0, in.len(), r)
	c.Flush(r)
	return c, r
}

// signal is two tones on an offset.
func signal(t float64) float64 { return 5 + math.Cos(2*math.Pi*3*t) + 0.3*math.Sin(2*math.Pi*7.7*t) }

// sampled returns the signal at the times.
func sampled(times []float64) input {
	in := input{config: Config{Names: []string{"x"}}, times: times}
	for _, t := range times {
		in.values = append(in.values, signal(t))
	}
	return in
}

// stepped returns n samples of the signal on a clock with a step of 0.01.
func stepped(n int) input {
	in := sampled(ticks(n, 0, 0.01))
	in.config.Step = 0.01
	return in
}

func ticks(n int, start, step float64) []float64 {
	times := make([]float64, n)
	for k := range times {
		times[k] = start + float64(k)*step
	}
	return times
}

// printed returns the times as a format such as 'f' or 'g' would leave them.
func printed(times []float64, format byte, digits int) []float64 {
	out := make([]float64, len(times))
	for k, t := range times {
		out[k], _ = strconv.ParseFloat(strconv.FormatFloat(t, format, digits, 64), 64)
	}
	return out
}

// without returns the input less the rows from up to to.
func (in input) without(from, to int) input {
	in.times, in.values = slices.Concat(in.times[:from], in.times[to:]), slices.Concat(in.values[:from], in.values[to:])
	return in
}

// worstError returns how far the samples are from the signal at their times,
// leaving out so many at each end.
func worstError(c *Clock, r *recorder, margin int) float64 {
	var worst float64
	for k := margin; k < len(r.steps)-margin; k++ {
		worst = max(worst, math.Abs(r.values[0][k]-signal(c.Time(r.steps[k]))))
	}
	return worst
}

func near(tb testing.TB, what string, got, want, within float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= within) {
		tb.Errorf("%s is %.15g, want %.15g ± %g", what, got, want, within)
	}
}

func counted(tb testing.TB, c *Clock, want Counts) {
	tb.Helper()
	if got := c.Counts(); got != want {
		tb.Errorf("the counts are %+v, want %+v", got, want)
	}
}

func warns(tb testing.TB, c *Clock, words string) {
	tb.Helper()
	if all := strings.Join(c.Warnings(), "\n"); !strings.Contains(all, words) {
		tb.Errorf("no warning says %q:\n%s", words, all)
	}
}

func encode(c *Clock) []byte {
	w := state.NewWriter(nil)
	c.Code(w)
	return w.Data()
}

func decode(config Config, data []byte) (*Clock, error) {
	c, r := New(config), state.NewReader(data)
	c.Code(r)
	return c, r.Err()
}

// awkward returns an input with stretches of every kind of fault.
func awkward(random *rand.Rand) input {
	width := []int{1, 1, 2, 3, 3, 70}[random.IntN(6)]
	in := input{config: Config{Names: slices.Repeat([]string{"x"}, width)}}
	step := []float64{0.01, 1.0 / 3, 3600, 1e-6}[random.IntN(4)]
	t := []float64{0, -3 * step, 1.7e9, 1e4 * step}[random.IntN(4)]
	if random.IntN(4) == 0 {
		in.config.Step = step
	}
	for total := []int{60, 700, 6000, 9000}[random.IntN(4)]; len(in.times) < total; {
		n, jitter, pace, lost, dead := 1+random.IntN([]int{5, 100, 3000}[random.IntN(3)]), 0.0, step, 0.0, -1
		switch random.IntN(16) {
		case 0:
			jitter = 0.45 * random.Float64()
		case 1:
			pace *= math.Exp(2 * random.NormFloat64())
		case 2:
			t += step * float64(random.IntN(40))
		case 3:
			t += step * 1e4 * random.Float64()
		case 4:
			t -= step * float64(random.IntN(300))
		case 5:
			in.runs, t = append(in.runs, len(in.times)), t*float64(random.IntN(2))
		case 6:
			lost = math.Pow(random.Float64(), 3) / float64(width*width)
		case 7:
			dead = random.IntN(width)
		case 8:
			pace, n = 0, min(n, 50)
		case 9:
			in.times = append(in.times, []float64{0, -1e9, 1e50, 1e300}[random.IntN(4)])
			in.values = append(in.values, make([]float64, width)...)
		}
		for range n {
			t += pace
			in.times = append(in.times, t+jitter*step*(2*random.Float64()-1))
			for c := range width {
				v := math.Cos(0.1*float64((c+1)*len(in.times))) + 0.01*random.NormFloat64()
				if c == dead || random.Float64() < lost {
					v = []float64{math.NaN(), math.Inf(-1), 1e300}[random.IntN(3)]
				}
				in.values = append(in.values, v)
			}
		}
	}
	if random.IntN(2) == 0 {
		in.times = printed(in.times, 'g', 5+random.IntN(8))
	}
	return in
}
