package average

import (
	"math"
	"slices"
)

const (
	// minBlocks is the fewest blocks on which noise is estimated.
	minBlocks = 16
	// cuts is how often a span may be shortened by what its own fit shows.
	cuts = 5
	// The χ² at which the course of the mean, and that of the power about it, whose
	// noise has longer tails, is taken for start-up.
	startUpEvidence, powerEvidence = 10, 30
)

// An Estimate is what a Record says of one channel.
type Estimate struct {
	Mean, MeanError           float64
	Deviation, DeviationError float64
	// First is the step at which the averaging starts, and Samples how many it covers.
	First, Samples int64
	// NoiseVariance is a lower bound on the variance that is not in tones.
	NoiseVariance float64
	State         State
	// Needed is about how many more samples it takes to settle, or 0 if unknown.
	Needed int64
	// Running is the mean as it built up.
	Running []Running
}

// Running is the mean from an Estimate's first step to the step Last.
type Running struct {
	Last        int64
	Mean, Error float64
}

// A Block sums up one channel from the step First to the step Last.
type Block struct {
	First, Last    int64
	Mean, Min, Max float64
}

// Empty reports whether the record has no samples, and so no estimates.
func (r *Record) Empty() bool { return len(r.places) == 0 && r.filled == 0 }

// Blocks returns a channel's blocks, oldest first.
func (r *Record) Blocks(channel int) []Block {
	ch := &r.channels[channel]
	blocks := make([]Block, 0, len(r.places)+1)
	add := func(p place, b block) { blocks = append(blocks, Block{p.first, p.last, b.mean, b.min, b.max}) }
	for i, b := range ch.blocks {
		add(r.places[i], b)
	}
	if r.filled > 0 {
		add(r.open, ch.open.block(r.filled))
	}
	return blocks
}

// A series is one channel's whole blocks, less the start-ups of later
// trajectories, shifted and scaled so that no power of a value overflows.
type series struct {
	origin, scale float64
	blocks        []block
	places        []place
	means         []float64
}

func (s *series) normalised(b block) block {
	return block{(b.mean - s.origin) / s.scale, b.variance / s.scale / s.scale, (b.min - s.origin) / s.scale, (b.max - s.origin) / s.scale}
}

// newSeries also returns the floor of the truncation: a third of the tolerance, as
// the last quarter of the record gives it.
func (r *Record) newSeries(channel int, tolerance float64) (s *series, floor float64) {
	blocks := r.channels[channel].blocks
	tail := pooled(blocks[len(blocks)*3/4:])
	whole := pooled(blocks)
	s = &series{origin: tail.mean, scale: max(whole.max-whole.min, math.Abs(tail.mean)*0x1p-52, 1e-290)}
	floor = tolerance * max(math.Abs(tail.mean), math.Sqrt(tail.variance)) / s.scale / 3
	means := make([]float64, len(blocks))
	for i, b := range blocks {
		means[i] = s.normalised(b).mean
	}
	for _, i := range withoutRestarts(means, r.places, floor) {
		s.blocks = append(s.blocks, s.normalised(blocks[i]))
		s.places = append(s.places, r.places[i])
		s.means = append(s.means, means[i])
	}
	return s, floor
}

// early returns the size that the series reaches in a tenth of its blocks.
func (s *series) early() float64 {
	sizes := make([]float64, len(s.blocks))
	for i, b := range s.blocks {
		sizes[i] = math.Hypot(b.mean+s.origin/s.scale, math.Sqrt(b.variance))
	}
	slices.Sort(sizes)
	return sizes[len(sizes)*9/10]
}

// pooled returns the one block that has the samples of several of one size.
func pooled(blocks []block) block {
	all, n := block{mean: blocks[0].mean, min: blocks[0].min, max: blocks[0].max}, float64(len(blocks))
	for _, b := range blocks {
		all.mean += (b.mean - blocks[0].mean) / n
		all.min, all.max = min(all.min, b.min), max(all.max, b.max)
	}
	for _, b := range blocks {
		all.variance += (b.variance + (b.mean-all.mean)*(b.mean-all.mean)) / n
	}
	return all
}

// A span is the series from one block on, with the fits of its level and of its
// power about that level.
type span struct {
	first        int
	level, power *fit
	// moved is the variance of the level's course, which the power leaves out.
	moved float64
}

func (s *series) span(first int) span {
	sp := span{first: first, level: newFit(s.means[first:])}
	power := slices.Clone(s.means[first:])
	if sp.level.evidence >= trendEvidence {
		sp.level.course.addTo(power, -1)
		sp.moved = sp.level.course.gain / float64(len(power))
	}
	for i, b := range s.blocks[first:] {
		d := power[i] - sp.level.mean
		power[i] = b.variance + d*d
	}
	sp.power = newFit(power)
	return sp
}

// Estimate returns a channel's averages after its start-up, and judges the mean at
// a relative tolerance. The record must not be empty.
func (r *Record) Estimate(channel int, tolerance float64) Estimate {
	if len(r.places) < 2*minBlocks {
		return r.firstEstimate(channel)
	}
	s, floor := r.newSeries(channel, tolerance)
	n := len(s.means)
	if n < minBlocks {
		return r.firstEstimate(channel)
	}
	latest := min(n*3/4, n-minBlocks)
	plain := plainStartUp(s.means, latest, floor)
	first := int(margin * float64(plain))
	if plain > 1 {
		// How a start-up dies away shows best where it is still large.
		first = max(first, plain/2+min(newFit(s.means[plain/2:]).startUp(startUpEvidence), 3*plain))
	}
	sp := s.span(min(first, latest))
	if len(sp.level.tones) > 0 {
		// Tones may have hidden the start-up from the rule.
		if more, _ := truncation(sp.level.toneless, (n-sp.first)/2, floor); more > 0 {
			sp = s.span(min(sp.first+int(margin*float64(more)), latest))
		}
	}
	for range cuts {
		// A curve of the wrong shape asks for too much, so each cut is a part of the span.
		more := min(max(sp.level.startUp(startUpEvidence), sp.power.startUp(powerEvidence)), (n-sp.first)/4)
		first = min(sp.first+more, latest)
		if first == sp.first {
			break
		}
		sp = s.span(first)
	}

	used := len(sp.level.toneless)
	mean, meanError := sp.level.mean, sp.level.error()
	variance := max(sp.power.mean, 0) + sp.moved
	e := Estimate{First: s.places[sp.first].first, Samples: int64(used) * r.size}
	j := judge{span: sp, size: float64(r.size), blocks: n, plain: plain, whole: pooled(s.blocks)}
	if r.filled > 0 {
		open := s.normalised(r.channels[channel].open.block(r.filled))
		j.open = &open
		// Part of a block holds another share of a tone than whole ones do.
		if len(sp.level.tones)+len(sp.power.tones) == 0 {
			e.Samples += r.filled
			share, d := float64(r.filled)/float64(e.Samples), min(max(open.mean-mean, -1e100), 1e100)
			mean += share * d
			variance += share * (min(open.variance, 1e200) + (1-share)*d*d - variance)
		}
	}
	deviation := math.Sqrt(variance)
	e.Mean, e.Deviation = s.origin+s.scale*mean, s.scale*deviation
	j.allowed = tolerance * max(math.Abs(e.Mean), e.Deviation) / s.scale
	j.notable = max(j.allowed, tolerance*s.early())
	meanError = math.Hypot(meanError, max(j.remaining()/2, sp.level.suspectedBias()))
	if 2*plain > n {
		// So late a start may as well be a lull.
		meanError = math.Hypot(meanError, meanOf(s.means[n/2:])-mean)
	}
	e.MeanError = s.scale * meanError
	// What a course adds to the deviation depends on the span, and is all in doubt.
	e.DeviationError = s.scale * (math.Sqrt(variance+math.Hypot(sp.power.error(), sp.moved)) - deviation)
	scatter := sumOfSquares(sp.level.toneless) / float64(used)
	e.NoiseVariance = s.scale * s.scale * scatter

	var more float64
	e.State, more = j.state(meanError)
	if r.memory == 0 || float64(e.Samples)+more <= float64(r.memory) {
		e.Needed = int64(min(math.Ceil(more), 1e18))
	}
	var sum float64
	for i, v := range sp.level.toneless {
		sum += v
		count := float64(i + 1)
		spread := max(min(meanError*math.Sqrt(float64(used)/count), math.Sqrt(scatter)), meanError)
		e.Running = append(e.Running, Running{s.places[sp.first+i].last, s.origin + s.scale*sum/count, s.scale * spread})
	}
	return e
}

// firstEstimate is that of a record too short to show its correlation, whose
// samples therefore count as one.
func (r *Record) firstEstimate(channel int) Estimate {
	ch := &r.channels[channel]
	blocks, first := ch.blocks, r.open.first
	if len(blocks) == 0 {
		blocks = []block{ch.open.block(r.filled)}
	} else {
		first = r.places[0].first
	}
	all := pooled(blocks)
	deviation := math.Sqrt(all.variance)
	return Estimate{
		Mean: all.mean, MeanError: deviation, Deviation: deviation, DeviationError: deviation, NoiseVariance: all.variance,
		First: first, Samples: max(int64(len(r.places))*r.size, r.filled), State: Settling,
	}
}
