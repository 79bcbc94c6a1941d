package render

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// View says how much of a spectrum to show.
type View struct {
	Title    string  // what it is the spectrum of
	Top      int     // the most modes to list; 0 lists all
	Cells    int     // the width to fit; 0 means any
	Rejected bool    // list the rejected candidates too
	Trends   *Trends // add each mode's recent course, unless nil
}

// Spectrum gives a heading, a table of modes and the verdict, as lines.
func Spectrum(s *pb.Spectrum, view View) []string {
	lines := Wrap(heading(s, view.Title), view.Cells)
	if input := Input(s.GetInput()); input != "" {
		lines = append(lines, Wrap("input: "+input, view.Cells)...)
	}
	modes := s.GetModes()
	if view.Top > 0 {
		modes = modes[:min(view.Top, len(modes))]
	}
	if len(modes) > 0 {
		lines = append(append(lines, ""), Table(modeColumns(s, modes, view.Trends), view.Cells)...)
	}
	if more := len(s.GetModes()) - len(modes); more > 0 {
		lines = append(lines, fmt.Sprintf("and %s (--top 0 lists all)", Counted(uint64(more), "smaller mode")))
	}
	if view.Rejected {
		lines = append(append(lines, ""), rejected(s)...)
	}
	lines = append(append(lines, ""), Wrap(Lattice(s.GetBasicFrequencies(), s.GetTimeUnit()), view.Cells)...)
	return append(lines, Wrap(sentence(s), view.Cells)...)
}

// Verdict names a verdict in lower-case words.
func Verdict(v pb.Verdict) string {
	if v == pb.Verdict_VERDICT_UNSPECIFIED {
		return ""
	}
	return strings.ToLower(strings.ReplaceAll(strings.TrimPrefix(v.String(), "VERDICT_"), "_", " "))
}

// Method names a method as --method does.
func Method(m pb.Method) string { return strings.ToLower(strings.TrimPrefix(m.String(), "METHOD_")) }

// sentence is the summary, led by the verdict unless it already is.
func sentence(s *pb.Spectrum) string {
	word := Verdict(s.GetVerdict())
	if strings.HasPrefix(strings.ToLower(s.GetSummary()), word) {
		return s.GetSummary()
	}
	return strings.ToUpper(word[:1]) + word[1:] + ". " + s.GetSummary()
}

func heading(s *pb.Spectrum, title string) string {
	text := title + ": " + Counted(s.GetSamples(), "sample")
	if s.GetStep() > 0 {
		text += ", step " + Timed(s.GetStep(), s.GetTimeUnit())
	}
	return text + fmt.Sprintf(", method %s, m = %s, rank %d", Method(s.GetMethod()), Count(s.GetRows()), s.GetRank())
}

// Input says what the clock did with the samples, or nothing if it took them as
// they came.
func Input(in *pb.InputCounts) string {
	var parts []string
	add := func(when bool, part string) {
		if when {
			parts = append(parts, part)
		}
	}
	add(in.GetRuns() > 1, Counted(in.GetRuns(), "run"))
	add(in.GetMissing() > 0, Counted(in.GetMissing(), "sample")+" missing")
	add(in.GetSkipped() > 0, Counted(in.GetSkipped(), "sample")+" skipped where time did not advance")
	add(in.GetGaps() > 0, Counted(in.GetGaps(), "gap"))
	add(in.GetBridged() > 0, Counted(in.GetBridged(), "step")+" bridged")
	add(in.GetResampled(), "uneven clock resampled")
	return strings.Join(parts, ", ")
}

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

func modeColumns(s *pb.Spectrum, modes []*pb.Mode, trends *Trends) []Column {
	cycles, radians, per := units(s.GetTimeUnit())
	numbers := func(cell func(*pb.Mode) string) []string { return onPoint(Cells(modes, cell)) }
	columns := []Column{
		{Title: "mode", Cells: Cells(modes, func(m *pb.Mode) string { return strconv.Itoa(int(m.GetId())) })},
		{Title: cycles, Cells: numbers(frequency)},
		{Title: "±", Spare: 3, Left: true, Cells: Cells(modes, func(m *pb.Mode) string {
			if m.GetFrequencyError() == 0 {
				return ""
			}
			return strconv.FormatFloat(m.GetFrequencyError(), 'g', 1, 64)
		})},
		{Title: radians, Spare: 1, Cells: numbers(angular)},
		{Title: "period", Spare: 4, Cells: numbers(func(m *pb.Mode) string { return period(m, s.GetTimeUnit()) })},
		{Title: "damping", Cells: numbers(func(m *pb.Mode) string { return damping(m, s, per) })},
	}
	columns = append(columns, amplitudeColumns(s.GetChannels(), modes)...)
	columns = append(columns,
		Column{Title: "lattice", Spare: 7, Cells: Cells(modes, func(m *pb.Mode) string {
			if len(m.GetLattice()) == 0 {
				return ""
			}
			return "(" + strings.Join(Cells(m.GetLattice(), func(k int32) string { return strconv.Itoa(int(k)) }), ",") + ")"
		})},
		Column{Title: "state", Spare: 5, Left: true, Cells: Cells(modes, func(m *pb.Mode) string {
			if m.GetFrequency() == 0 {
				return ""
			}
			return Verdict(m.GetVerdict())
		})})
	if trends != nil {
		columns = append(columns, Column{Title: "trend", Spare: 2, Left: true, Cells: Cells(modes, trends.spark)})
	}
	return columns
}

func period(m *pb.Mode, unit string) string {
	if m.GetFrequency() == 0 {
		return ""
	}
	value := 1 / m.GetFrequency()
	if unit == "s" {
		switch {
		case value >= 2*86400:
			value, unit = value/86400, "d"
		case value >= 2*3600:
			value, unit = value/3600, "h"
		case value < 0.1:
			value, unit = value*1000, "ms"
		}
	}
	return strings.TrimSpace(Matched(value, value*m.GetFrequencyError()/m.GetFrequency(), 3, 5) + " " + Clip(unit, 12))
}

// damping is a share of critical damping or, of a mode that does not oscillate
// and so has none, its growth rate.
func damping(m *pb.Mode, s *pb.Spectrum, per string) string {
	growth := m.GetGrowthRate()
	switch {
	case m.GetFrequency() != 0:
		return percent(m.GetDampingRatio(), m.GetGrowthRateError()/math.Hypot(growth, m.GetAngularFrequency()))
	case math.Abs(growth)*(s.GetEndTime()-s.GetStartTime()) < 1e-3:
		return "0"
	case growth > 0:
		return "+" + Matched(growth, m.GetGrowthRateError(), 2, 3) + per
	default:
		return Matched(growth, m.GetGrowthRateError(), 2, 3) + per
	}
}

// amplitudeColumns gives a few channels a column each, and of many shows the largest.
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
			columns[c] = Column{Title: "amp. " + Clip(name, 10), Cells: onPoint(Cells(modes, func(m *pb.Mode) string { return amplitude(m, c) }))}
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
		columns = append(columns, Column{Title: "in", Left: true, Cells: Cells(modes, func(m *pb.Mode) string { return Clip(channels[largest(m)], 14) })})
	}
	return columns
}

// Picked says which mode an answer is about.
func Picked(m *pb.Mode, timeUnit string) string {
	cycles, radians, _ := units(timeUnit)
	return fmt.Sprintf("mode %d, at %s %s (%s %s)", m.GetId(), frequency(m), cycles, angular(m), radians)
}

// Lattice describes the limit cycle or torus, or is empty if there is none.
func Lattice(basic []float64, timeUnit string) string {
	if len(basic) == 0 {
		return ""
	}
	cycles, radians, _ := units(timeUnit)
	list := func(factor float64) string {
		return strings.Join(Cells(basic, func(f float64) string { return Digits(factor*f, 5) }), " and ")
	}
	shape := "a limit cycle"
	if len(basic) > 1 {
		shape = fmt.Sprintf("a %d-torus", len(basic))
	}
	return fmt.Sprintf("The modes fit %s on %s %s (%s %s).", shape, list(1), cycles, list(2*math.Pi), radians)
}

func rejected(s *pb.Spectrum) []string {
	list := s.GetRejected()
	if len(list) == 0 {
		return []string{"No candidate was rejected."}
	}
	cycles, _, per := units(s.GetTimeUnit())
	return Table([]Column{
		{Title: cycles, Cells: onPoint(Cells(list, func(r *pb.RejectedMode) string { return Digits(r.GetFrequency(), 4) }))},
		{Title: "growth" + per, Cells: onPoint(Cells(list, func(r *pb.RejectedMode) string { return Digits(r.GetGrowthRate(), 2) }))},
		{Title: "amplitude", Cells: onPoint(Cells(list, func(r *pb.RejectedMode) string { return Digits(r.GetAmplitude(), 2) }))},
		{Title: "rejected because", Left: true, Cells: Cells(list, (*pb.RejectedMode).GetReason)},
	}, 0)
}

// Line gives an update in one line, with its leading oscillations.
func Line(s *pb.Spectrum) string {
	var leading []*pb.Mode
	for _, m := range s.GetModes() {
		if m.GetFrequency() > 0 && len(leading) < 5 {
			leading = append(leading, m)
		}
	}
	line := fmt.Sprintf("samples %d  m %d  %s", s.GetSamples(), s.GetRows(), Verdict(s.GetVerdict()))
	if len(leading) == 0 {
		return line
	}
	cycles, radians, _ := units(s.GetTimeUnit())
	return fmt.Sprintf("%s  %s %s  %s %s", line,
		cycles, strings.Join(Cells(leading, frequency), " "), radians, strings.Join(Cells(leading, angular), " "))
}
