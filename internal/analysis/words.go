package analysis

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/phrase"
)

// roughly rounds a count up to two significant digits.
func roughly(n int64) int64 {
	unit := int64(1)
	for n/unit >= 100 {
		unit *= 10
	}
	return (n + unit - 1) / unit * unit
}

// outOfReach is how many times longer a record is not expected to grow.
const outOfReach = 100

// summarize gives the verdict as a sentence. memory names the setting that forgets.
func summarize(s *Spectrum, memory string) string {
	tolerance := percent(s.Tolerance, 3)
	switch s.Verdict {
	case estimator.WarmingUp:
		return fmt.Sprintf("Warming up: %s.", s.lack(memory))
	case estimator.Converged:
		return fmt.Sprintf("Converged to within %s: %s.", tolerance, s.subject())
	case estimator.Converging:
		return fmt.Sprintf("Converging: %s; %s.", s.subject(), s.outlook(tolerance, memory))
	case estimator.Drifting:
		m := s.Modes[s.first(estimator.Drifting)]
		if m.doubt == estimator.Growing || m.GrowthRate*(s.EndTime-s.StartTime) > 1 && m.GrowthRate > 2*m.GrowthRateError {
			return fmt.Sprintf("Drifting: the oscillation near %s is still growing, and its frequency may change as it levels off.", s.frequencies(m.Frequency))
		}
		if m.doubt == estimator.Settling {
			return fmt.Sprintf("Drifting: the oscillation near %s has grown since the start and is still changing, so wait for the start-up to pass.", s.frequencies(m.Frequency))
		}
		return fmt.Sprintf("Drifting: the oscillation near %s differs between parts of the record; unless that is a start-up, more samples will not settle it, and a short window or half-life follows it.",
			s.frequencies(m.Frequency))
	}
	if slices.ContainsFunc(s.Modes, func(m Mode) bool { return m.Frequency != 0 }) {
		return "No oscillation: every mode is within the noise, dies before it turns, or has not yet completed a period."
	}
	return "No oscillation: nothing oscillates above the noise."
}

// lack says what a first answer is waiting for.
func (s *Spectrum) lack(memory string) string {
	if s.SamplesNeeded == 0 {
		return fmt.Sprintf("the %s is too short for an answer, so lengthen it", memory)
	}
	return "a first answer takes " + phrase.Count(s.SamplesNeeded, "more sample")
}

func percent(share float64, digits int) string { return significant(100*share, digits) + "%" }

// significant writes x with at most so many digits, and no exponent unless it is
// very large or small.
func significant(x float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

// first returns the place of the largest mode that has the verdict, or -1.
func (s *Spectrum) first(v estimator.Verdict) int {
	return slices.IndexFunc(s.Modes, func(m Mode) bool { return m.Verdict == v })
}

// oscillations returns the modes that oscillate, largest first.
func (s *Spectrum) oscillations() []*Mode {
	var found []*Mode
	for i := range s.Modes {
		if s.Modes[i].oscillates() {
			found = append(found, &s.Modes[i])
		}
	}
	return found
}

// outlook says what holds a converging spectrum up, and what would end that.
func (s *Spectrum) outlook(tolerance, memory string) string {
	found := s.oscillations()
	worst, doubt := found[0], 0.0
	for _, m := range found {
		if own := 2 * m.FrequencyError / math.Abs(m.Frequency); !m.Converged && m.size >= estimator.LeadingShare*found[0].size && own >= doubt {
			worst, doubt = m, own
		}
	}
	which := "it"
	if len(found) > 1 && (worst != found[0] || len(s.BasicFrequencies) > 1) {
		which = "the one at " + s.frequencies(worst.Frequency)
	}
	switch {
	case s.SamplesNeeded == 0:
		return fmt.Sprintf("the %s holds too few samples to be sure of %s to %s, so lengthen the %[1]s or loosen the tolerance", memory, which, tolerance)
	case worst.doubt == estimator.Growing:
		return which + " is still growing"
	case worst.doubt == estimator.Settling:
		return "the start-up has only just passed, so more samples should confirm " + which
	case worst.doubt == estimator.FewPeriods:
		return "the record holds too few periods for a slow change in " + which + " to have shown"
	case worst.doubt == estimator.Unexplained:
		return "the record holds more than the modes listed explain"
	case worst.doubt == estimator.Moved:
		return fmt.Sprintf("the second half of the record moved %s by more than %s", which, tolerance)
	case s.SamplesNeeded/outOfReach > s.Samples && math.Abs(worst.GrowthRate) <= 2*worst.GrowthRateError:
		// It may yet prove steady, and then converges far sooner.
		return fmt.Sprintf("%s is good to %s so far", which, percent(doubt, 2))
	case s.SamplesNeeded/outOfReach > s.Samples:
		return fmt.Sprintf("%s is good to %s, and %s would take over %d times the samples, so loosen the tolerance", which, percent(doubt, 2), tolerance, outOfReach)
	}
	return fmt.Sprintf("about %s should bring %s within %s", phrase.Count(roughly(s.SamplesNeeded), "more sample"), which, tolerance)
}

// subject names what oscillates.
func (s *Spectrum) subject() string {
	if n := len(s.BasicFrequencies); n == 1 {
		return "a limit cycle at " + s.frequencies(s.BasicFrequencies...)
	} else if n > 1 {
		return fmt.Sprintf("a %d-torus on %s", n, s.frequencies(s.BasicFrequencies...))
	}
	found := s.oscillations()
	largest := s.frequencies(found[0].Frequency)
	// Growth is worth a word if it is certain, and changes the amplitude by a tenth.
	if m := found[0]; math.Abs(m.GrowthRate) > 3*m.GrowthRateError && math.Abs(m.GrowthRate)*(s.EndTime-s.StartTime) > 0.1 {
		if m.GrowthRate < 0 {
			largest += " with " + percent(m.DampingRatio, 3) + " damping"
		} else {
			largest += " and growing"
		}
	}
	if len(found) == 1 {
		return "one oscillation, at " + largest
	}
	return phrase.Count(len(found), "oscillation") + ", the largest at " + largest
}

// digits returns how many digits of a frequency to print: down to the first of
// its mode's error.
func (s *Spectrum) digits(f float64) int {
	const fewest, most = 2, 6
	i := slices.IndexFunc(s.Modes, func(m Mode) bool { return m.Frequency == f })
	if i < 0 || s.Modes[i].FrequencyError == 0 {
		return most
	}
	return int(min(max(math.Floor(math.Log10(math.Abs(f)))-math.Floor(math.Log10(s.Modes[i].FrequencyError))+1, fewest), most))
}

// frequencies lists frequencies with their unit.
func (s *Spectrum) frequencies(values ...float64) string {
	var words, periods []string
	for _, f := range values {
		words = append(words, significant(f, s.digits(f)))
		switch hours := 1 / (3600 * math.Abs(f)); {
		case hours > 72:
			periods = append(periods, significant(hours/24, s.digits(f))+" d")
		case hours > 2:
			periods = append(periods, significant(hours, s.digits(f))+" h")
		}
	}
	list := phrase.List(words)
	switch {
	case s.TimeUnit == "":
		return list + " cycles per unit of time"
	case s.TimeUnit != "s":
		return list + " cycles per " + s.TimeUnit
	case len(periods) == len(values):
		return list + " Hz (every " + phrase.List(periods) + ")"
	}
	return list + " Hz"
}

// settingWarnings reports what could not be checked before the step was known.
func settingWarnings(s *Settings, step float64) []string {
	if name, span := s.forgetting(); span > 0 && span < MinMemorySteps*step {
		return []string{fmt.Sprintf("The %s of %g is under %d steps of %g, and was lengthened to that. It is a time: give one that holds several periods.",
			name, span, MinMemorySteps, step)}
	}
	return nil
}
