package render

import (
	"math"
	"slices"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

const trendLength = 8

// Trends remembers each mode's last few frequencies. Its zero value is ready.
type Trends struct {
	recent    map[uint32][]float64
	tolerance float64
}

// Add takes the next spectrum, and forgets the modes that it lacks.
func (t *Trends) Add(s *pb.Spectrum) {
	recent := make(map[uint32][]float64, len(s.GetModes()))
	for _, m := range s.GetModes() {
		past := t.recent[m.GetId()]
		recent[m.GetId()] = append(past[max(len(past)+1-trendLength, 0):], m.GetFrequency())
	}
	t.recent, t.tolerance = recent, s.GetTolerance()
}

// spark draws a mode's frequencies about the newest. Its full height is at
// least the tolerance, so a mode that has settled lies flat.
func (t *Trends) spark(m *pb.Mode) string {
	past, now := t.recent[m.GetId()], m.GetFrequency()
	if len(past) == 0 || now == 0 {
		return ""
	}
	reach := max(slices.Max(past)-now, now-slices.Min(past), math.Abs(now)*t.tolerance/2, math.SmallestNonzeroFloat64)
	levels := []rune("▁▂▃▄▅▆▇")
	line := slices.Repeat([]rune{' '}, trendLength-len(past))
	for _, f := range past {
		line = append(line, levels[3+int(math.Round(3*(f-now)/reach))])
	}
	return string(line)
}
