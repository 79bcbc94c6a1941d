package render

import (
	"fmt"
	"math"
	"slices"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/phrase"
)

// View says how much of a spectrum to show.
type View struct {
	Name     string  // what it is the spectrum of
	Dated    bool    // times are seconds since 1970
	Top      int     // the most modes to list; 0 lists all
	Cells    int     // the width to fit; 0 means any
	Rejected bool    // list the rejected candidates too
	Trends   *Trends // add each mode's recent course, unless nil
}

// Spectrum gives a heading, a table of modes and the verdict, as lines.
func Spectrum(s *pb.Spectrum, view View) []string {
	lines := slices.Concat(Wrap(heading(s, view.Name), view.Cells), Wrap(reduction(s.GetField()), view.Cells), Wrap(basis(s, view.Dated), view.Cells))
	modes := s.GetModes()
	if view.Top > 0 {
		modes = modes[:min(view.Top, len(modes))]
	}
	if len(modes) > 0 {
		lines = append(append(lines, ""), Table(modeColumns(s, modes, view.Trends), view.Cells)...)
	}
	if more := len(s.GetModes()) - len(modes); more > 0 {
		lines = append(lines, fmt.Sprintf("and %s (--top 0 lists all)", phrase.Count(more, "smaller mode")))
	}
	if view.Rejected {
		lines = append(append(lines, ""), rejected(s)...)
	}
	return slices.Concat(lines, means(s, view), []string{""},
		Wrap(Lattice(s.GetBasicFrequencies(), s.GetTimeUnit())+" "+explained(s), view.Cells), Wrap(sentence(s), view.Cells))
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

// Titled puts the channels after a name, or their number if they would be long.
func Titled(name string, channels []string) string {
	list := strings.Join(channels, ", ")
	if len(channels) > 1 && Width(list) > 32 {
		list = phrase.Count(len(channels), "channel")
	}
	return name + " (" + list + ")"
}

// heading says what went in.
func heading(s *pb.Spectrum, name string) string {
	text := Titled(name, s.GetChannels()) + ": " + Counted(s.GetSamples(), "sample")
	if runs := s.GetInput().GetRuns(); runs > 1 {
		text += " in " + Counted(runs, "run")
	}
	if s.GetStep() > 0 {
		text += ", step " + Timed(s.GetStep(), s.GetTimeUnit())
	}
	return text
}

// basis says what the modes rest on.
func basis(s *pb.Spectrum, dated bool) string {
	text := "method " + Method(s.GetMethod())
	if s.GetRows() == 0 {
		return text
	}
	text += fmt.Sprintf(", m = %s, rank %d", Count(s.GetRows()), s.GetRank())
	if s.GetStartTime() < s.GetEndTime() {
		text += ", time " + Span(s.GetStartTime(), s.GetEndTime(), s.GetStep(), s.GetTimeUnit(), dated)
	}
	return text
}

// Lattice gives the basic frequencies, or nothing if there are none.
func Lattice(basic []float64, timeUnit string) string {
	if len(basic) == 0 {
		return ""
	}
	cycles, radians, _ := units(timeUnit)
	list := func(factor float64) string {
		return phrase.List(Cells(basic, func(f float64) string { return Digits(factor*f, 5) }))
	}
	noun := "frequency"
	if len(basic) > 1 {
		noun = "frequencies"
	}
	return fmt.Sprintf("Basic %s: %s %s (%s %s).", noun, list(1), cycles, list(2*math.Pi), radians)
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
	leading := slices.DeleteFunc(slices.Clone(s.GetModes()), func(m *pb.Mode) bool { return !turns(m) })
	leading = leading[:min(len(leading), 5)]
	line := fmt.Sprintf("samples %-6d  m %-6d  %-10s", s.GetSamples(), s.GetRows(), Verdict(s.GetVerdict()))
	if len(s.GetStatistics()) > 0 && s.GetField() == nil {
		line += fmt.Sprintf("  mean %-8s", MeanState(Gravest(s)))
	}
	if len(leading) == 0 {
		return line
	}
	cycles, radians, _ := units(s.GetTimeUnit())
	return fmt.Sprintf("%s  %s %s  %s %s", line,
		cycles, strings.Join(Cells(leading, frequency), " "), radians, strings.Join(Cells(leading, angular), " "))
}
