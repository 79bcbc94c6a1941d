package analysis

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/average"
	"github.com/koopstream/koopstream/internal/analysis/resample"
	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/refusal"
)

// Statistics is the API's message of that name.
type Statistics struct {
	Mean, MeanError           float64
	Deviation, DeviationError float64
	EffectiveSamples          float64
	StartTime                 float64
	SamplesNeeded             int64
	State                     average.State
}

// solved is what a Result keeps to answer for the whole stream.
type solved struct {
	settings Settings
	clock    *resample.Clock
	// longRun is nil while there are no samples.
	longRun  *longRun
	estimate *estimator.Estimate
}

// addStatistics gives the spectrum its channels' averages, and says what they come to.
func (r *Result) addStatistics() {
	s, l := &r.Spectrum, r.longRun
	s.MeanTolerance = r.settings.MeanTolerance
	if l == nil {
		return
	}
	if l.hasDensity() {
		l.cascade.Finish()
	}
	if l.record.Empty() {
		return
	}
	for c := range r.settings.Channels {
		e := l.record.Estimate(c, s.MeanTolerance)
		s.Statistics = append(s.Statistics, Statistics{
			Mean: e.Mean, MeanError: e.MeanError, Deviation: e.Deviation, DeviationError: e.DeviationError,
			EffectiveSamples: r.effectiveSamples(c, e), StartTime: r.clock.Time(e.First), SamplesNeeded: e.Needed, State: e.State,
		})
	}
	if l.since > 0 && l.record.Blocks(0)[0].First == l.since {
		s.Warnings = append(s.Warnings, fmt.Sprintf("The means, the density and the series against time start from time %.12g: an earlier release stored this session, and had retained no older samples.",
			r.clock.Time(l.since)))
	}
	// A field's series are coefficients that its user has never seen.
	if s.Field == nil {
		s.Summary += s.meanSentence()
		s.Warnings = append(s.Warnings, s.meanWarnings()...)
	}
}

// effectiveSamples returns the variance of a channel's noise over that of its mean. Blocks
// cannot tell fast noise from a fast tone, but the lines can.
func (r *Result) effectiveSamples(channel int, e average.Estimate) float64 {
	if e.MeanError == 0 {
		return float64(e.Samples)
	}
	noise := e.Deviation * e.Deviation
	for _, l := range r.estimate.Lines {
		if l.Kind != estimator.Transient && l.Kind != estimator.Resonance && l.Oscillates(e.Samples) {
			noise -= lineVariance(&l, channel)
		}
	}
	return max(1, min(max(noise, e.NoiseVariance)/e.MeanError/e.MeanError, float64(e.Samples)))
}

// lineVariance returns the mean square of a line in a channel.
func lineVariance(l *estimator.Line, channel int) float64 {
	a := cmplx.Abs(l.Amplitudes[channel])
	if l.Angle() == 0 || l.Angle() == math.Pi {
		return a * a
	}
	return a * a / 2
}

// inState names the channels whose means are in a state, or counts them if they are many.
func (s *Spectrum) inState(state average.State) string {
	var names []string
	for c, stats := range s.Statistics {
		if stats.State == state {
			names = append(names, s.SeriesNames()[c])
		}
	}
	if len(names) > 3 {
		return phrase.Count(len(names), "channel")
	}
	if len(names) == 0 {
		return ""
	}
	return phrase.List(names)
}

// meanSentence says, after a space, where the means stand.
func (s *Spectrum) meanSentence() string {
	if which := s.inState(average.Diverging); which != "" {
		return fmt.Sprintf(" The signal is diverging in %s.", which)
	}
	if which := s.inState(average.Trending); which != "" {
		return fmt.Sprintf(" The mean of %s is still moving.", which)
	}
	first := s.Statistics[0]
	subject, which := fmt.Sprintf("The mean, %s,", withError(first.Mean, first.MeanError)), s.inState(average.Settling)
	if len(s.Statistics) > 1 {
		subject = "The mean of " + which
	}
	var needed int64
	for _, stats := range s.Statistics {
		needed = max(needed, stats.SamplesNeeded)
	}
	unknown := slices.ContainsFunc(s.Statistics, func(stats Statistics) bool { return stats.State == average.Settling && stats.SamplesNeeded == 0 })
	switch {
	case which == "" && len(s.Statistics) > 1:
		return " The means have settled."
	case which == "":
		return fmt.Sprintf(" %s has settled.", subject)
	case s.Verdict == estimator.WarmingUp:
		return ""
	case unknown:
		return fmt.Sprintf(" %s has not settled.", subject)
	}
	return fmt.Sprintf(" %s needs about %s to settle.", subject, phrase.Count(roughly(needed), "more sample"))
}

func (s *Spectrum) meanWarnings() (warnings []string) {
	if which := s.inState(average.Diverging); which != "" {
		warnings = append(warnings, fmt.Sprintf("The signal is diverging in %s: it departs faster and faster, so no average of it holds. A run may be blowing up.", which))
	}
	if which := s.inState(average.Trending); which != "" {
		warnings = append(warnings, fmt.Sprintf("The mean of %s is still moving by more than %s, so it is no lasting average, whatever the frequencies do.",
			which, percent(s.MeanTolerance, 3)))
	}
	return warnings
}

// withError writes a value down to the first digit of its error, or to six, and that error.
func withError(x, err float64) string {
	const most = 6
	if err == 0 {
		return significant(x, most)
	}
	digits := math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(err)) + 1
	switch {
	case digits < 1:
		return "0 ± " + significant(err, 1)
	case digits > most:
		return significant(x, most)
	}
	return fmt.Sprintf("%#.*g ± %s", int(max(digits, min(math.Floor(math.Log10(math.Abs(x)))+2, most))), x, significant(err, 1))
}

// checkChannel refuses a place that no channel has.
func (r *Result) checkChannel(channel int) error {
	if n := len(r.settings.Channels); channel < 0 || channel >= n {
		return refusal.New(ErrNotFound, "there is no channel %d: the session's places run from 0 to %d", channel, n-1)
	}
	return nil
}

// An Overview is one channel's whole record in blocks.
type Overview struct {
	// These have one value a block.
	Times, Means, Minima, Maxima []float64
	Running                      []RunningMean
}

// A RunningMean is the API's message of that name.
type RunningMean struct{ Time, Mean, MeanError float64 }

// Overview returns the record of the channel at this place.
func (r *Result) Overview(channel int) (*Overview, error) {
	o := new(Overview)
	if err := r.checkChannel(channel); err != nil || r.Spectrum.Statistics == nil {
		return o, err
	}
	for _, b := range r.longRun.record.Blocks(channel) {
		o.Times = append(o.Times, r.timeOf(float64(b.First+b.Last)/2))
		o.Means, o.Minima, o.Maxima = append(o.Means, b.Mean), append(o.Minima, b.Min), append(o.Maxima, b.Max)
	}
	for _, m := range r.longRun.record.Estimate(channel, r.settings.MeanTolerance).Running {
		o.Running = append(o.Running, RunningMean{r.clock.Time(m.Last), m.Mean, m.Error})
	}
	return o, nil
}

// timeOf returns the time of a place between steps.
func (r *Result) timeOf(step float64) float64 {
	whole, part := math.Modf(min(step, 1<<62))
	return r.clock.Time(int64(whole)) + part*r.Spectrum.Step
}

// qualityFactor returns 1/(2ζ), or 0 where the damping cannot be told from none.
func qualityFactor(l *estimator.Line) float64 {
	// A tone that keeps going is one of many, and rounding alone gives it some damping.
	errors, least := 2.0, 0.0
	if l.Kind != estimator.Transient && l.Kind != estimator.Resonance {
		errors, least = 4, 1e-12
	}
	if l.Angle() == 0 || math.Abs(l.Growth()) <= max(errors*l.GrowthError, least, 1e-300) {
		return 0
	}
	return cmplx.Abs(l.Exponent) / (-2 * l.Growth())
}
