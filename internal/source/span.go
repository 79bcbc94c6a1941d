package source

import (
	"math"

	"github.com/koopstream/koopstream/internal/source/cell"
	"github.com/koopstream/koopstream/internal/source/decode"
)

// span keeps the samples between --from and --to.
type span struct {
	from, to bound
	origin   float64 // the first time of this run; NaN before it is known
	passed   bool    // a time after the span has been seen in this run

	earliest, latest float64 // of all times seen
}

type bound struct {
	value    float64
	relative bool // value counts from the run's first time
}

// earliestEpoch, in 1973, parts the numbers that are moments of a dated input
// from those that are seconds after its first row.
const earliestEpoch = 1e8

func newSpan(opts *Options, info Info) (span, error) {
	s := span{origin: math.NaN(), earliest: math.Inf(1), latest: math.Inf(-1)}
	var err error
	if s.from, err = parseBound("--from", opts.From, math.Inf(-1), info); err != nil {
		return s, err
	}
	if s.to, err = parseBound("--to", opts.To, math.Inf(1), info); err != nil {
		return s, err
	}
	if s.from.relative == s.to.relative && s.from.value > s.to.value {
		return s, decode.Refuse("--from %s is after --to %s", opts.From, opts.To)
	}
	return s, nil
}

func parseBound(flag, text string, open float64, info Info) (bound, error) {
	if text == "" {
		return bound{value: open}, nil
	}
	if !info.HasTimes && info.Step == 0 {
		return bound{}, decode.Refuse("%s needs times, and the input has none", flag).Advise("give the step with --dt or --rate")
	}
	if value, ok := cell.Plain([]byte(text), '.'); ok {
		return bound{value, info.Dated && math.Abs(value) < earliestEpoch}, nil
	}
	stamp, ok := cell.ParseStamp([]byte(text))
	if ok && !stamp.HasDate && !info.Dated {
		return bound{value: stamp.Clock}, nil
	}
	days, exists := stamp.Date.Days(cell.YMD)
	switch {
	case !ok || !stamp.HasDate || !stamp.Date.Known || !exists:
		return bound{}, decode.Refuse("%s is %q", flag, text).Advise("give a number, or a date such as 2024-01-31T12:00:00")
	case !info.Dated:
		return bound{}, decode.Refuse("%s is a date, but the input's times are not dates", flag).Advise("give a number")
	}
	return bound{value: 86400*float64(days) + stamp.Clock - float64(stamp.Zone)}, nil
}

func (s *span) restart() { s.origin, s.passed = math.NaN(), false }

// limit returns the bound as a time, moved outward by its last few bits.
func (s *span) limit(b bound, outward float64) float64 {
	if b.relative {
		b.value += s.origin
	}
	return b.value + outward*1e-15*math.Abs(b.value)
}

func (s *span) cutTimed(b *Batch, channels int) {
	if math.IsInf(s.from.value, -1) && math.IsInf(s.to.value, 1) {
		return
	}
	if math.IsNaN(s.origin) {
		s.origin = b.Times[0]
	}
	from, to, kept := s.limit(s.from, -1), s.limit(s.to, 1), 0
	for i, t := range b.Times {
		s.earliest, s.latest = min(s.earliest, t), max(s.latest, t)
		if s.passed = s.passed || t > to; t >= from && !s.passed {
			b.Times[kept] = t
			copy(b.Values[kept*channels:], b.Values[i*channels:(i+1)*channels])
			kept++
		}
	}
	b.Times, b.Values = b.Times[:kept], b.Values[:kept*channels]
}

// stepSlack is the part of a step by which a sample may miss the span.
const stepSlack = 1e-6

// stepsBefore counts the samples from start on that come before the span.
func (s *span) stepsBefore(start, step float64) float64 {
	return max(0, math.Ceil((s.from.value-start)/step-stepSlack))
}

func (s *span) cutStepped(b *Batch, channels int, step float64) {
	if step == 0 {
		return
	}
	n := float64(len(b.Values) / channels)
	s.earliest, s.latest = min(s.earliest, b.Start), max(s.latest, b.Start+(n-1)*step)
	end := math.Floor((s.to.value-b.Start)/step+stepSlack) + 1
	s.passed = end <= n
	first, last := min(s.stepsBefore(b.Start, step), n), min(end, n)
	if !(first < last) {
		b.Values = nil
		return
	}
	b.Values, b.Start = b.Values[int(first)*channels:int(last)*channels], b.Start+first*step
}

// nothing explains an input that ended without a sample.
func (s *span) nothing() error {
	switch {
	case s.earliest > s.latest:
		return decode.Refuse("there are no samples")
	case s.passed:
		return decode.Refuse("no sample lies between --from and --to; the times begin at %.12g", s.earliest)
	}
	return decode.Refuse("no sample lies after --from; the times run from %.12g to %.12g", s.earliest, s.latest)
}
