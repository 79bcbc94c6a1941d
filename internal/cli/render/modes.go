package render

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

const hour = 3600

// units names the units of frequency, angular frequency and rate.
func units(timeUnit string) (cycles, radians, per string) {
	switch unit := Clip(Plain(timeUnit), 12); unit {
	case "s":
		return "Hz", "rad/s", "/s"
	case "":
		return "cycles/t", "rad/t", "/t"
	default:
		return "cycles/" + unit, "rad/" + unit, "/" + unit
	}
}

func frequency(m *pb.Mode) string { return Matched(m.GetFrequency(), m.GetFrequencyError(), 3, 8) }

func angular(m *pb.Mode) string {
	return Matched(m.GetAngularFrequency(), 2*math.Pi*m.GetFrequencyError(), 3, 8)
}

func turns(m *pb.Mode) bool { return m.GetFrequency() != 0 }

// slow reports whether the largest oscillation takes hours, as a tide does.
// People know such a mode by its period.
func slow(s *pb.Spectrum) bool {
	at := slices.IndexFunc(s.GetModes(), turns)
	return at >= 0 && s.GetTimeUnit() == "s" && 1/math.Abs(s.GetModes()[at].GetFrequency()) >= hour
}

// modeColumns are the table's columns. A narrow terminal keeps the frequency,
// the damping and the amplitude longest.
func modeColumns(s *pb.Spectrum, modes []*pb.Mode, trends *Trends) []Column {
	cycles, radians, per := units(s.GetTimeUnit())
	// turning gives a cell to the oscillations alone.
	turning := func(cell func(*pb.Mode) string) []string {
		return Cells(modes, func(m *pb.Mode) string {
			if !turns(m) {
				return ""
			}
			return cell(m)
		})
	}
	byRadians := Column{Title: radians, Spare: 2, Cells: onPoint(turning(angular))}
	byPeriod := Column{Title: "period", Spare: 9, Cells: onPoint(turning(func(m *pb.Mode) string { return period(m, s.GetTimeUnit()) }))}
	if slow(s) {
		byRadians.Cells, byPeriod.Spare = nil, 1
	}
	columns := []Column{
		{Title: "mode", Cells: Cells(modes, func(m *pb.Mode) string { return strconv.Itoa(int(m.GetId())) })},
		{Title: cycles, Cells: onPoint(Cells(modes, frequency))},
		{Title: "±", Spare: 3, Left: true, Cells: turning(func(m *pb.Mode) string { return errorOf(m.GetFrequencyError()) })},
		byRadians,
		byPeriod,
		{Title: "damping", Cells: onPoint(Cells(modes, func(m *pb.Mode) string { return damping(m, s, per) }))},
		{Title: "±", Spare: 8, Left: true, Cells: turning(func(m *pb.Mode) string {
			if slight(m) && dampingError(m) > 0 {
				return errorOf(100*dampingError(m)) + "%"
			}
			return percentError(dampingError(m))
		})},
		{Title: "Q", Spare: 10, Cells: onPoint(turning(quality))},
	}
	columns = append(columns, amplitudeColumns(s.GetChannels(), modes)...)
	columns = append(columns,
		Column{Title: "initial", Spare: 11, Cells: onPoint(Cells(modes, initial))},
		Column{Title: "kind", Spare: 6, Left: true, Cells: turning(kind)},
		Column{Title: "lattice", Spare: 7, Cells: Cells(modes, lattice)},
		Column{Title: "state", Spare: 5, Left: true, Cells: Cells(modes, func(m *pb.Mode) string { return state(m, s) })})
	if trends != nil {
		columns = append(columns, Column{Title: "trend", Spare: 4, Left: true, Cells: Cells(modes, trends.spark)})
	}
	return columns
}

func period(m *pb.Mode, unit string) string {
	value := 1 / math.Abs(m.GetFrequency())
	if unit == "s" {
		switch {
		case value >= 48*hour:
			value, unit = value/(24*hour), "d"
		case value >= hour:
			value, unit = value/hour, "h"
		case value < 0.1:
			value, unit = value*1000, "ms"
		}
	}
	return strings.TrimSpace(Matched(value, value*m.GetFrequencyError()/math.Abs(m.GetFrequency()), 3, 6) + " " + Clip(unit, 12))
}

func dampingError(m *pb.Mode) float64 {
	return m.GetGrowthRateError() / math.Hypot(m.GetGrowthRate(), m.GetAngularFrequency())
}

// slight reports whether a damping is certain, and too small for the usual decimals.
func slight(m *pb.Mode) bool {
	return m.GetQualityFactor() != 0 && math.Abs(m.GetDampingRatio()) < 1e-4
}

// quality is the Q of a mode that decays.
func quality(m *pb.Mode) string {
	q := m.GetQualityFactor()
	if q <= 0 {
		return ""
	}
	return Matched(q, q*dampingError(m)/m.GetDampingRatio(), 2, 4)
}

// initial is a transient's first amplitude, in the channel where it is largest.
func initial(m *pb.Mode) string {
	if m.GetKind() != pb.ModeKind_MODE_KIND_TRANSIENT || len(m.GetInitialAmplitudes()) == 0 {
		return ""
	}
	return Digits(slices.Max(m.GetInitialAmplitudes()), 3)
}

func kind(m *pb.Mode) string {
	if m.GetKind() == pb.ModeKind_MODE_KIND_UNSPECIFIED {
		return ""
	}
	return strings.ToLower(strings.TrimPrefix(m.GetKind().String(), "MODE_KIND_"))
}

// steady reports whether a mode all but keeps its size over the record.
func steady(m *pb.Mode, s *pb.Spectrum) bool {
	return math.Abs(m.GetGrowthRate())*(s.GetEndTime()-s.GetStartTime()) < 1e-3
}

// damping is a share of critical damping or, of a mode that does not oscillate
// and so has none, its growth rate.
func damping(m *pb.Mode, s *pb.Spectrum, per string) string {
	switch growth := m.GetGrowthRate(); {
	case slight(m):
		return Matched(100*m.GetDampingRatio(), 100*dampingError(m), 1, 3) + "%"
	case turns(m):
		return percent(m.GetDampingRatio(), dampingError(m))
	case steady(m, s):
		return "0"
	case growth > 0:
		return "+" + Matched(growth, m.GetGrowthRateError(), 2, 3) + per
	default:
		return Matched(growth, m.GetGrowthRateError(), 2, 3) + per
	}
}

// state is the verdict on an oscillation, or says what else the mode is.
func state(m *pb.Mode, s *pb.Spectrum) string {
	switch {
	case turns(m) && m.GetVerdict() == pb.Verdict_VERDICT_NO_OSCILLATION:
		return "doubtful"
	case turns(m):
		return Verdict(m.GetVerdict())
	case steady(m, s):
		return "constant"
	case m.GetGrowthRate() > 0:
		return "growth"
	default:
		return "decay"
	}
}

func lattice(m *pb.Mode) string {
	if len(m.GetLattice()) == 0 {
		return ""
	}
	return "(" + strings.Join(Cells(m.GetLattice(), func(k int32) string { return strconv.Itoa(int(k)) }), ",") + ")"
}

// amplitudeColumns gives two channels a column each, and of more shows the largest.
func amplitudeColumns(channels []string, modes []*pb.Mode) []Column {
	amplitude := func(m *pb.Mode, c int) string {
		if c >= len(m.GetAmplitudes()) {
			return ""
		}
		err := 0.0
		if c < len(m.GetAmplitudeErrors()) {
			err = m.GetAmplitudeErrors()[c]
		}
		return Matched(m.GetAmplitudes()[c], err, 2, 4)
	}
	if len(channels) == 2 {
		columns := make([]Column, len(channels))
		for c, name := range channels {
			columns[c] = Column{Title: "amp. " + Abridge(name, 13), Cells: onPoint(Cells(modes, func(m *pb.Mode) string { return amplitude(m, c) }))}
		}
		return columns
	}
	largest := func(m *pb.Mode) (at int) {
		for c, a := range m.GetAmplitudes() {
			if a > m.GetAmplitudes()[at] && c < len(channels) {
				at = c
			}
		}
		return at
	}
	columns := []Column{{Title: "amplitude", Cells: onPoint(Cells(modes, func(m *pb.Mode) string { return amplitude(m, largest(m)) }))}}
	if len(channels) > 1 {
		columns = append(columns, Column{Title: "in", Spare: 1, Left: true, Cells: Cells(modes, func(m *pb.Mode) string { return Abridge(channels[largest(m)], 20) })})
	}
	return columns
}

// Picked says which mode an answer is about.
func Picked(m *pb.Mode, timeUnit string) string {
	cycles, radians, _ := units(timeUnit)
	return fmt.Sprintf("mode %d, at %s %s (%s %s)", m.GetId(), frequency(m), cycles, angular(m), radians)
}
