package average

import "math"

// A State says how far a mean can be trusted. The values are those of the API.
type State int

// The states, from the mildest.
const (
	Settling State = iota + 1
	Settled
	Trending
	Diverging
)

const (
	// errorsWithin is how many errors must fit in the tolerance. It is a tenth more than
	// two, since the first of many looks to pass tends to be one whose error came out low.
	errorsWithin = 2.2
	// A trend holds the mean up from the first χ², is believed from the second, and
	// is warned of from the third.
	doubtEvidence, trendEvidence, namedEvidence = 6, 20, 36
	// A change that is too small to matter so far is carried on for so many spans, or
	// so many samples if that is longer: a slow start-up looks just so at first.
	horizonSpans, horizonSamples = 10, 100_000
	// A record shorter than shortRecord samples must show that no trend within its
	// noise could matter by that length. One that has never moved shows nothing.
	shortRecord = 512
	// resolvedCorner is the least corner of the noise at which its slowest part has
	// been seen often enough. Below it the noise may be a random walk.
	resolvedCorner = 14
	// decayShare is the share of the tolerance that may be left of a decay. One that
	// goes as a power of time has about three times as far to go as it seems to.
	decayShare = 0.25
)

// A judge decides the state of a span's mean, in the units of its series.
type judge struct {
	span
	// size is the samples in a block, blocks their count in the record, and plain
	// the count that is plainly start-up.
	size          float64
	blocks, plain int
	// whole is the record's whole blocks as one, and open the rest, or nil.
	whole block
	open  *block
	// allowed is the tolerance, and notable the change that is worth a warning, which is
	// more in a signal that has all but died away.
	allowed, notable float64
}

func (j *judge) samples() float64 { return float64(len(j.level.toneless)) * j.size }

func (j *judge) horizon() float64 { return max(horizonSpans, horizonSamples/j.samples()) }

// decays reports whether the mean is closing in on a level. That is believed only
// of a record that has come from afar: the crest of a slow wave looks the same.
func (j *judge) decays() bool {
	return j.level.course.rate < 0 && j.level.evidence >= trendEvidence && j.whole.max-j.whole.min > j.allowed
}

// remaining returns how far the mean is from the level that it decays to.
func (j *judge) remaining() float64 {
	if c := j.level.course; j.decays() {
		return min(math.Abs(c.size*c.offset), j.level.line.change()*j.horizon())
	}
	return 0
}

// outlook returns how far the mean's course may yet take it.
func (j *judge) outlook() float64 {
	switch f := j.level; {
	case j.decays():
		return j.remaining() / decayShare
	case f.course.rate > 0 && f.evidence >= trendEvidence:
		return f.course.change() * math.Exp(min(f.course.rate*horizonSpans, 30)) * j.horizon()
	case f.evidence >= trendEvidence:
		return f.course.change() * j.horizon()
	case f.lineEvidence >= doubtEvidence:
		return f.line.change() * j.horizon()
	}
	return 0
}

// creep returns how far a record may yet go whose whole start-up is within the tolerance,
// and so may have been no more than a slow wave's approach to its crest.
func (j *judge) creep() float64 {
	if j.first == 0 || j.whole.max-j.whole.min > j.allowed {
		return 0
	}
	return math.Abs(j.whole.mean-j.level.mean) * max(horizonSpans, horizonSamples/(float64(j.blocks)*j.size))
}

// swelling returns the factor by which the swing about the mean has grown over the
// span, and its size at the end.
func (j *judge) swelling() (factor, size float64) {
	if j.power.evidence < powerEvidence {
		return 1, 0
	}
	first, last := j.power.course.ends()
	first, last = max(j.power.mean+first, 0), max(j.power.mean+last, 0)
	return math.Sqrt(ratio(last, first)), math.Sqrt(last)
}

// runsAway reports whether the series is a growth of so many e-folds and little else. A
// wander that turns, or a last burst, is matched less well.
func (f *fit) runsAway(folds float64) bool {
	const share = 0.9
	return f.course.rate > folds && f.evidence >= namedEvidence && f.course.gain > share*sumOfSquares(f.toneless)
}

// diverges reports whether the mean or the swing is leaving faster and faster, and
// by enough to matter.
func (j *judge) diverges() bool {
	// The speed must have grown by an e-fold, and a swing threefold.
	if f := j.level; f.runsAway(1) && f.course.change() > j.allowed {
		return true
	}
	if factor, size := j.swelling(); j.power.runsAway(2) && factor > 3 && size > j.allowed {
		return true
	}
	// A blow-up can be over within a block.
	reach := max(100*(j.whole.max-j.whole.min), j.allowed)
	return j.open != nil && (j.open.max > j.whole.max+reach || j.open.min < j.whole.min-reach)
}

// state returns the state of a mean with this error and, while it is settling,
// about how many more samples it will take, or 0.
func (j *judge) state(meanError float64) (State, float64) {
	samples, record := j.samples(), float64(j.blocks)*j.size
	moving := max(j.outlook(), j.creep()) > j.allowed
	switch {
	case j.diverges():
		return Diverging, 0
	case moving && j.level.evidence >= namedEvidence && j.level.course.change()*record/samples > j.notable:
		return Trending, 0
	}
	factor, size := j.swelling()
	if swelling := factor > math.Sqrt2 && size > j.allowed/1000; moving || swelling {
		return Settling, 0
	}
	// Each of these is above zero if it holds the mean up.
	excess := ratio(errorsWithin*meanError, j.allowed)
	more := samples * (excess*excess - 1)
	// The start-up must be no longer than what follows it.
	more = max(more, float64(2*j.plain-j.blocks)*j.size)
	restError := math.Sqrt(j.level.rest.level / float64(len(j.level.toneless)))
	if corner := min(j.level.whole.corner, j.level.rest.corner); corner < resolvedCorner && 2*restError*math.Sqrt(j.horizon()) > j.allowed {
		more = max(more, samples*(resolvedCorner/corner-1))
	}
	unseen := (j.level.line.change() + 2*math.Sqrt(12)*restError) * (shortRecord - record) / samples
	if unseen > j.allowed || j.whole.max == j.whole.min && record < shortRecord/2 {
		more = max(more, min(record, shortRecord-record))
	}
	if more > 0 {
		return Settling, more
	}
	return Settled, 0
}
