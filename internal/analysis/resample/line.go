package resample

import "math"

const (
	// minRegular is the fewest rows in step that end an uneven stretch, and how
	// many are placed by their times before looking again.
	minRegular = 32
	// slowRows is how many holes in a row are no holes, but a lower rate.
	slowRows = 6
	// lastPosition is where a trajectory ends, as positions lose their fractions.
	lastPosition = 1 << 40
	// month is the mean Gregorian month, in seconds.
	month = 2629746
)

// A line gives rows their positions, in steps from the first of their
// trajectory. Rows that keep step, but for the rounding of their times, get
// positions a whole number apart. Any other is placed where its time says.
type line struct {
	// slope has no weight if the clock is uneven, and its step is then fixed.
	slope
	digits digits
	fit    fit

	// open says that the trajectory has a row. The last has this position and
	// printed time, and its true time lies between low and high.
	open           bool
	last, lastTime float64
	low, high      float64
	// anchor and anchorTime tie times to positions.
	anchor, anchorTime float64

	// single, unless 0, is a step whose running sum in single precision has given
	// every time so far, as in some solvers. The sum wanders by parts in a
	// thousand, but the rows are regular. slack is the doubt in its first term.
	single, sum, slack float64
	// repeats says that rows in step have had equal times.
	repeats bool
	// rounded says that the clock wanders, and that its last digit is a good part of a step.
	rounded bool
}

// place gives positions to the first n of the times, and NaN to a row that does
// not advance. The last spare times are only looked at. It returns 0 if the
// trajectory must end first, and reports whether the rows keep step.
func (l *line) place(times, positions []float64, spare int) (n int, regular bool) {
	n = len(times) - spare
	if !l.open {
		q, _, _ := l.digits.quantum(times[0], l.step)
		l.rest(0, times[0])
		l.open, l.anchor, l.anchorTime, positions[0] = true, 0, times[0], 0
		l.sum, l.slack = float64(float32(times[0])), q
		if l.weight > 0 {
			l.fit.add(positions[:1], times, 0, times[0])
		}
		return 1, true
	}
	for n > 0 && !(l.locate(times[n-1]) < lastPosition) {
		n, spare = n-1, 0
	}
	if n == 0 {
		return 0, false
	}
	if l.weight > 0 {
		if kept := l.keepStep(times[:n+spare], positions, n); kept > 0 {
			return kept, true
		}
		n = min(n, minRegular)
	}
	for i, t := range times[:n] {
		p := l.locate(t)
		if l.rounded {
			p = l.smooth(p)
		}
		if whole := math.Round(p); math.Abs(p-whole) < 1e-6 {
			p = whole
		}
		if positions[i] = math.NaN(); t > l.lastTime && p > l.last {
			positions[i], l.last, l.lastTime = p, p, t
		}
	}
	l.rest(l.last, l.lastTime)
	return n, false
}

func (l *line) locate(t float64) float64 { return l.anchor + (t-l.anchorTime)/l.step }

// rest makes a row the last, with nothing known of it but its own time.
func (l *line) rest(position, t float64) {
	q, _, _ := l.digits.quantum(t, l.step)
	l.last, l.lastTime, l.low, l.high = position, t, t-q/2, t+q/2
	l.fit.close()
}

// keepStep places up to n rows in step, and returns how many.
func (l *line) keepStep(times, positions []float64, n int) int {
	l.digits.learn(times[max(0, len(times)-2*lookahead):])
	next := *l
	if l.single == 0 || !next.followSum(times[:n], positions) {
		l.single = 0
		next = *l
		fits := next.follow(times[:n], positions)
		if probe := next; fits == n {
			fits += probe.follow(times[n:], positions[n:])
		}
		if fits < len(times) {
			// The last rows before a misfit may fit only by chance.
			if n = min(n, fits-lookahead); fits < minRegular {
				return 0
			}
			next = *l
			next.follow(times[:n], positions)
		}
	}
	*l = next
	u, t := l.fit.add(positions[:n], times, l.last, l.lastTime)
	if s := l.fit.slope(); s.weight >= 0.999*l.weight {
		l.slope = s
	}
	l.anchor, l.anchorTime = l.last, l.lastTime+(t-float64(u*l.step))
	return n
}

// follow places rows for as long as some regular clock rounds to their times,
// and returns how many. It narrows the interval of the true time by each.
func (l *line) follow(times, positions []float64) int {
	step, span := l.step, max(1, l.span())
	position, previous, low, high := l.last, l.lastTime, l.low, l.high
	if off := math.Round(position) - position; l.fit.n == 0 && math.Abs(off)*step <= high-low {
		position += off
	}
	var half, from, to, least, most float64
	holes, i := 0, 0
	for ; i < len(times); i++ {
		t := times[i]
		if size := math.Abs(t); size < from || size >= to {
			half, from, to = l.digits.quantum(t, step)
			// The step is in doubt by the rounding over the span, and may wander.
			doubt := min(float64(half*(1.5/span+0x1p-10)), step/4)
			half, least, most = half/2, step-doubt, step+doubt
		}
		earliest, latest := low+least, high+most
		if t-half > latest {
			steps := max(2, math.Round((t-(low+high)/2)/step))
			if half > step/2 {
				steps = max(2, math.Ceil((t-half-high)/step))
			}
			doubt := min(float64(steps*4*l.jitter/span), step) + (most - step)
			earliest, latest = low+float64(steps*step)-doubt, high+float64(steps*step)+doubt
			if holes++; t-half > latest || t+half < earliest {
				break
			} else if holes == slowRows {
				return max(0, i+1-slowRows)
			}
			position += steps - 1
		} else if t+half < earliest {
			if t != previous {
				break
			}
			positions[i] = math.NaN()
			continue
		} else {
			holes = 0
			l.repeats = l.repeats || t == previous
		}
		if low = t - half; earliest > low {
			low = earliest
		}
		if high = t + half; latest < high {
			high = latest
		}
		position++
		positions[i], previous = position, t
	}
	l.last, l.lastTime, l.low, l.high = position, previous, low, high
	return i
}

// followSum places all the rows if the single-precision sum gives their times.
func (l *line) followSum(times, positions []float64) bool {
	sum, term := float32(l.sum), float32(l.single)
	var q, from, to float64
	for i, t := range times {
		if size := math.Abs(t); size < from || size >= to {
			q, from, to = l.digits.quantum(t, l.step)
		}
		if positions[i] = math.NaN(); t == l.lastTime {
			continue
		}
		doubt := (q + l.slack) / 2
		for range 1 + MaxBridge {
			if sum, l.last = sum+term, l.last+1; float64(sum) >= t-doubt {
				break
			}
		}
		if !(math.Abs(float64(sum)-t) <= doubt && doubt < l.single/2) {
			return false
		}
		positions[i], l.lastTime = l.last, t
	}
	l.sum, l.low, l.high = float64(sum), l.lastTime-q/2, l.lastTime+q/2
	return true
}

// bestStep returns the step that the times stand for, or 0 before it is estimated.
func (l *line) bestStep() float64 {
	if l.single != 0 {
		return l.single
	}
	if l.weight == 0 {
		return l.step
	}
	if months := math.Round(l.step/month) * month; months > 0 && math.Abs(l.step-months)*l.span() <= 1.5*l.digits.tick {
		return months
	}
	if step, ok := simplest(l.step, 3*l.jitter/math.Sqrt(l.weight), 10); ok {
		return step
	}
	// Roundings can lean one way for long stretches, and then do not average out.
	step, _ := simplest(l.step, l.jitter/l.span(), 1000)
	return step
}

// pace returns the step by which to date the trajectory that started at the given
// time. Where the clock has wandered, it keeps the newest dates true to print.
func (l *line) pace(origin float64) float64 {
	step := l.bestStep()
	if q, _, _ := l.digits.quantum(l.anchorTime, l.step); l.anchor > 0 && math.Abs(l.anchorTime-origin-l.anchor*step) > q {
		if pace := (l.anchorTime - origin) / l.anchor; math.Abs(pace-step) < step/100 {
			return pace
		}
	}
	return step
}
