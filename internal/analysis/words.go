package analysis

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/koopstream/koopstream/internal/phrase"
	"github.com/koopstream/koopstream/internal/spectrum"
)

// roughly rounds a count up to two significant digits.
func roughly(n int64) int64 {
	unit := int64(1)
	for n/unit >= 100 {
		unit *= 10
	}
	return (n + unit - 1) / unit * unit
}

// summarize gives the verdict as a sentence.
func summarize(s *Spectrum) string {
	tolerance := strconv.FormatFloat(100*s.Tolerance, 'g', 3, 64) + "%"
	switch s.Verdict {
	case spectrum.WarmingUp:
		return fmt.Sprintf("Warming up: a first answer takes %s.", phrase.Count(s.SamplesNeeded, "more sample"))
	case spectrum.Converged:
		return fmt.Sprintf("Converged to within %s: %s.", tolerance, s.subject())
	case spectrum.Converging:
		return fmt.Sprintf("Converging: %s; about %s should bring it within %s.", s.subject(), phrase.Count(roughly(s.SamplesNeeded), "more sample"), tolerance)
	case spectrum.Drifting:
		return fmt.Sprintf("Drifting: the oscillation near %s differs between parts of the record, so more samples will not settle it; a short window or half-life follows it.",
			s.frequencies(5, s.Modes[s.first(spectrum.Drifting)].Frequency))
	}
	if slices.ContainsFunc(s.Modes, func(m Mode) bool { return m.Frequency > 0 }) {
		return "No oscillation: no mode both outlasts its own turning and has completed a period."
	}
	return "No oscillation: nothing oscillates above the noise."
}

// first returns the place of the largest mode that has the verdict, or -1.
func (s *Spectrum) first(v spectrum.Verdict) int {
	return slices.IndexFunc(s.Modes, func(m Mode) bool { return m.Verdict == v })
}

// subject names what oscillates.
func (s *Spectrum) subject() string {
	if n := len(s.BasicFrequencies); n == 1 {
		return "a limit cycle at " + s.frequencies(6, s.BasicFrequencies...)
	} else if n > 1 {
		return fmt.Sprintf("a %d-torus on %s", n, s.frequencies(6, s.BasicFrequencies...))
	}
	var found []*Mode
	for i := range s.Modes {
		if s.Modes[i].oscillates() {
			found = append(found, &s.Modes[i])
		}
	}
	largest := s.frequencies(6, found[0].Frequency)
	if m := found[0]; math.Abs(m.DampingRatio) >= 1e-4 && math.Abs(m.GrowthRate) > 3*m.GrowthRateError {
		if m.GrowthRate < 0 {
			largest += fmt.Sprintf(" with %.3g%% damping", 100*m.DampingRatio)
		} else {
			largest += " and growing"
		}
	}
	if len(found) == 1 {
		return "one oscillation, at " + largest
	}
	return phrase.Count(len(found), "oscillation") + ", the largest at " + largest
}

// frequencies lists frequencies with their unit.
func (s *Spectrum) frequencies(digits int, values ...float64) string {
	words := make([]string, len(values))
	for i, f := range values {
		words[i] = strconv.FormatFloat(f, 'g', digits, 64)
	}
	list := phrase.List(words)
	switch s.TimeUnit {
	case "s":
		return list + " Hz"
	case "":
		return list + " cycles per unit of time"
	}
	return list + " cycles per " + s.TimeUnit
}

// settingWarnings reports what could not be checked before the step was known.
func settingWarnings(s *Settings, step float64) []string {
	if name, span := s.forgetting(); span > 0 && span < MinMemorySteps*step {
		return []string{fmt.Sprintf("The %s of %g is under %d steps of %g, and was lengthened to that. It is a time: give one that holds several periods.",
			name, span, MinMemorySteps, step)}
	}
	return nil
}
