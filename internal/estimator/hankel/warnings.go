package hankel

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
)

const (
	dampingWarning = "Damping from this method is likely to be biased: noise or a broad peak accounts for much of a leading mode's decay, " +
		"which then depends on `delays` and `rank`; `method` auto does not have this bias."
	broadWarning = "A leading mode does not keep its phase through the record, so its frequency depends on `delays` " +
		"and this method cannot call it converged; try `method` auto."
	frequencyWarning = "Noise may bias a leading frequency by more than the tolerance, however long the record: use more `delays`, or `method` auto."
	onlyNoiseWarning = "No oscillation stands out from the noise; a weak or slow one would need more `delays`, or `method` auto."
	cancelWarning    = "Some modes are far larger than the signal and cancel one another, as for a trend or too high a rank: " +
		"read their amplitudes with care, or lower `rank`."
	strideWarning = "Rows that are `stride` apart cannot tell some tones from one another, so a leading mode is a blend of them: " +
		"use another stride, or none."
	companionRankWarning = "The companion method has no truncation, so `rank` is not used."
)

func shortWindowWarning(span int64) string {
	return fmt.Sprintf("The window is shorter than the %d steps that an answer takes: use a longer `window` or fewer `delays`.", span)
}

// warnings returns what a user should know about the fit.
func (f *fit) warnings(lines []line, steps int64) []string {
	var dead, constant []int
	for c := range f.config.Channels {
		switch i := slices.IndexFunc(f.channels, func(ch channel) bool { return ch.index == c }); {
		case i < 0:
			dead = append(dead, c)
		case f.channels[i].constant:
			constant = append(constant, c)
		}
	}
	var warnings []string
	add := func(when bool, warning string) {
		if when {
			warnings = append(warnings, warning)
		}
	}
	add(dead != nil, f.subject(dead)+" all zeros, and left out.")
	add(constant != nil, f.subject(constant)+" constant, with no oscillation to find.")
	if s := f.SingularValues; f.Rank < len(s) && (f.config.Rank == 0 || f.Rank < f.config.Rank) {
		add(s[f.Rank] > 1e-3*s[0], fmt.Sprintf("The threshold of %g drops much of the signal, whose largest singular value is %.3g: lower `threshold`.",
			f.config.Threshold, s[0]*f.unit))
	}
	if enough := f.rankWanted(); enough > 0 {
		warnings = append(warnings, fmt.Sprintf("A rank of %d drops singular values that stand well above the rest, so modes are missing: use `rank` %d.", f.Rank, enough))
	}
	add(f.config.Algorithm == Companion && f.config.Rank > 0 && f.config.Rank < f.Rank, companionRankWarning)
	if lines == nil {
		return warnings
	}
	if f.spareRows() < 1 {
		return append(warnings, fmt.Sprintf("A rank of %d fits so few rows exactly whatever they hold, so the modes have no errors: "+
			"use more samples, fewer `delays` or a lower `rank`.", f.Rank))
	}
	lead := leading(lines, steps)
	add(slices.ContainsFunc(lead, func(l *line) bool { return l.dampingIsBiased(steps) }), dampingWarning)
	add(slices.ContainsFunc(lead, func(l *line) bool { return l.kind == broad && l.coherence >= 0 && !l.Drifting }), broadWarning)
	add(slices.ContainsFunc(lead, func(l *line) bool {
		return l.kind == steady && !l.Drifting && l.coherence >= 0 && 2*l.bias > f.config.Tolerance*l.Angle()
	}), frequencyWarning)
	add(lead == nil && slices.ContainsFunc(lines, func(l line) bool { return l.kind == noise }), onlyNoiseWarning)
	add(slices.ContainsFunc(lines, f.cancels), cancelWarning)
	add(slices.ContainsFunc(lines, func(l line) bool { return l.blended }), strideWarning)
	return warnings
}

// rankWanted returns where the singular values next fall steeply, if the rank that
// was asked for drops some of about the size of the last one kept. Otherwise it is 0.
func (f *fit) rankWanted() int {
	s := f.SingularValues
	if f.Rank == 0 || f.Rank != f.config.Rank || f.gram.Rows < 2*int64(f.columns) {
		return 0
	}
	for k := f.Rank + 1; k <= len(s) && k < f.columns && s[k-1] > 0.1*s[f.Rank-1]; k++ {
		if k == len(s) || s[k] < 0.25*s[k-1] {
			return k
		}
	}
	return 0
}

// dampingIsBiased reports whether the residual explains a tenth of the line's
// growth rate, and enough to show over the record. That of a steady line, whose
// error covers it, must be enough to pass for real damping.
func (l *line) dampingIsBiased(steps int64) bool {
	bias := l.incoherence()
	if l.kind == steady && bias < 0.005*l.Angle() {
		return false
	}
	return l.kind != resonance && bias > 0.1*math.Abs(l.Growth()) && bias*float64(steps) > 0.01
}

// cancels reports whether a line is far larger than the whole of a channel.
func (f *fit) cancels(l line) bool {
	return slices.ContainsFunc(f.channels, func(ch channel) bool { return cmplx.Abs(l.Amplitudes[ch.index]) > 10*ch.rms })
}

// subject names some channels, as the start of a sentence.
func (f *fit) subject(channels []int) string {
	const most = 8
	var names []string
	for _, c := range channels[:min(len(channels), most)] {
		names = append(names, f.config.name(c))
	}
	list := strings.Join(names, ", ")
	switch {
	case len(channels) == 1:
		return "Channel " + list + " is"
	case len(channels) > most:
		list += fmt.Sprintf(" and %d more", len(channels)-most)
	}
	return "Channels " + list + " are"
}
