package render

import (
	"fmt"
	"math"
	"slices"
	"strings"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
	"github.com/koopstream/koopstream/internal/phrase"
)

// MeanState names the state of a mean in a lower-case word.
func MeanState(state pb.MeanState) string {
	return strings.ToLower(strings.TrimPrefix(state.String(), "MEAN_STATE_"))
}

// gravity has the states of a mean, from the best to the worst.
var gravity = []pb.MeanState{
	pb.MeanState_MEAN_STATE_SETTLED, pb.MeanState_MEAN_STATE_SETTLING, pb.MeanState_MEAN_STATE_TRENDING, pb.MeanState_MEAN_STATE_DIVERGING,
}

// Gravest returns the worst state of any channel's mean. With no samples that is settling.
func Gravest(s *pb.Spectrum) pb.MeanState {
	if len(s.GetStatistics()) == 0 {
		return pb.MeanState_MEAN_STATE_SETTLING
	}
	worst := 0
	for _, c := range s.GetStatistics() {
		worst = max(worst, slices.Index(gravity, c.GetState()))
	}
	return gravity[worst]
}

// SeriesNames returns the names of the real series that have statistics and densities.
func SeriesNames(s *pb.Spectrum) []string {
	if len(s.GetSeries()) > 0 {
		return s.GetSeries()
	}
	return s.GetChannels()
}

// mean writes a mean down to the first digit of its error.
func mean(c *pb.Statistics) string {
	if err := c.GetMeanError(); err > 0 && math.Abs(c.GetMean()) < math.Pow10(decade(err))/2 {
		return "0"
	}
	return Matched(c.GetMean(), c.GetMeanError(), 1, 7)
}

// means gives a blank line and the table of the first channels' averages. A field has none,
// since its series are not the user's.
func means(s *pb.Spectrum, view View) []string {
	all, names := s.GetStatistics(), SeriesNames(s)
	if len(all) == 0 || len(all) != len(names) || s.GetField() != nil {
		return nil
	}
	listed := all
	if view.Top > 0 {
		listed = all[:min(view.Top, len(all))]
	}
	column := func(cell func(*pb.Statistics) string) []string { return Cells(listed, cell) }
	lines := append([]string{""}, Table([]Column{
		{Title: "channel", Left: true, Cells: Cells(names[:len(listed)], func(name string) string { return Abridge(name, 20) })},
		{Title: "mean", Cells: onPoint(column(mean))},
		{Title: "±", Left: true, Cells: column(func(c *pb.Statistics) string { return errorOf(c.GetMeanError()) })},
		{Title: "deviation", Spare: 2, Cells: onPoint(column(func(c *pb.Statistics) string { return Matched(c.GetDeviation(), c.GetDeviationError(), 2, 4) }))},
		{Title: "±", Spare: 5, Left: true, Cells: column(func(c *pb.Statistics) string { return errorOf(c.GetDeviationError()) })},
		{Title: "from", Spare: 3, Cells: column(func(c *pb.Statistics) string { return moment(c.GetStartTime(), s.GetStep(), view.Dated) })},
		{Title: "independent", Spare: 4, Cells: column(func(c *pb.Statistics) string { return Count(uint64(math.Round(c.GetEffectiveSamples()))) })},
		{Title: "state", Spare: 1, Left: true, Cells: column(func(c *pb.Statistics) string { return MeanState(c.GetState()) })},
	}, view.Cells)...)
	if more := len(all) - len(listed); more > 0 {
		lines = append(lines, fmt.Sprintf("and %s (--top 0 lists all)", phrase.Count(more, "more channel")))
	}
	return lines
}

// explained says what share of the variance the modes have, and never rounds it up to all.
func explained(s *pb.Spectrum) string {
	switch share := 100 * s.GetExplained(); {
	case !slices.ContainsFunc(s.GetModes(), turns) || share <= 0:
		return ""
	case share > 99.9:
		return "The modes explain over 99.9% of the variance."
	case share > 99:
		return fmt.Sprintf("The modes explain %.1f%% of the variance.", share)
	default:
		return fmt.Sprintf("The modes explain %s%% of the variance.", Digits(share, 2))
	}
}
