package estimator

import "math"

// A Verdict says how far a spectrum or a line can be trusted.
type Verdict int

// The verdicts.
const (
	WarmingUp Verdict = iota + 1
	Converging
	Converged
	Drifting
	NoOscillation
)

// LeadingShare is the share of the largest oscillation above which another
// counts toward the verdict.
const LeadingShare = 0.1

// A Judgement is the verdict on an Estimate.
type Judgement struct {
	Verdict Verdict
	// Needed is about how many more samples the next verdict takes, or 0.
	Needed int64
	// Lines has a verdict for each line.
	Lines []Verdict
	// Doubts has, for each line that has not converged, the reason.
	Doubts []Doubt
}

// Oscillates reports whether the line turns by more than it decays, and has
// turned at least once in the given number of steps.
func (l *Line) Oscillates(steps int64) bool {
	return !l.Noise && l.Angle() > -l.Growth() && l.Angle()*float64(steps) >= 2*math.Pi
}

// Judge gives the verdict at a relative tolerance on frequency.
//
// A line has converged when two standard errors were within the tolerance
// already at half the span, and the second half has not moved it by more than
// the tolerance, and its estimator has no Doubt of it. The verdict thus depends on the record alone, and not on which
// earlier solves happened to run.
func Judge(e *Estimate, tolerance float64) Judgement {
	j := Judgement{Verdict: NoOscillation, Lines: make([]Verdict, len(e.Lines)), Doubts: make([]Doubt, len(e.Lines))}
	steps := e.Last - e.First + 1
	var largest float64
	for i := range e.Lines {
		if e.Lines[i].Oscillates(steps) {
			largest = max(largest, e.Lines[i].Size)
		}
	}
	for i := range e.Lines {
		line := &e.Lines[i]
		verdict, doubt, needed := judgeLine(line, steps, tolerance)
		j.Lines[i], j.Doubts[i] = verdict, doubt
		if verdict == NoOscillation || line.Size < LeadingShare*largest {
			continue
		}
		j.Needed = max(j.Needed, needed)
		if gravity[verdict] > gravity[j.Verdict] {
			j.Verdict = verdict
		}
	}
	switch {
	case e.Needed > 0:
		j.Verdict, j.Needed = WarmingUp, e.Needed
	case j.Verdict != Converging:
		j.Needed = 0
	}
	return j
}

// gravity orders the verdicts of leading lines: the gravest is the session's.
var gravity = map[Verdict]int{Converged: 1, Converging: 2, Drifting: 3}

func judgeLine(l *Line, steps int64, tolerance float64) (Verdict, Doubt, int64) {
	if !l.Oscillates(steps) {
		return NoOscillation, 0, 0
	}
	if l.Drifting {
		return Drifting, l.Doubt, 0
	}
	allowed := tolerance * l.Angle()
	within := func(err float64) bool { return err > 0 && 2*err <= allowed }
	doubt := l.Doubt
	switch {
	case doubt == Growing || doubt == Settling:
	case !within(l.AngleError) || !within(l.Half.Error):
		doubt = Imprecise
	case math.Abs(l.Half.Angle-l.Angle()) > allowed:
		doubt = Moved
	case doubt == 0:
		return Converged, 0, 0
	}
	power := 2.0
	// A young line that shows no damping is taken for steady until it proves not to be.
	if l.Steady || l.Angle()*float64(steps) < 2*math.Pi*100 && math.Abs(l.Growth()) < 3*l.GrowthError {
		power = 2.0 / 3
	}
	// The record must reach the tolerance, and then double.
	factor := 2 * math.Pow(2*l.AngleError/allowed, power)
	if factor < 1 {
		factor = 2
	}
	return Converging, doubt, int64(min(math.Ceil(float64(steps)*max(factor-1, 0.1)), 1e18))
}
