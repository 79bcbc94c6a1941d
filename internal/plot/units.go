package plot

import (
	"math"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// A unit is a name, and how many of the API's own units one of it holds.
type unit struct {
	name string
	size float64
}

// frequencyUnit returns the unit in which the largest oscillation reads best.
// The page's table chooses by the same rule.
func frequencyUnit(s *pb.Spectrum) unit {
	switch name := s.GetTimeUnit(); name {
	case "s":
	case "":
		return unit{"per unit time", 1}
	default:
		return unit{"per " + printable(name, nameLength), 1}
	}
	switch f := math.Abs(Pick(s, 0).GetFrequency()); {
	case f > 0 && f < 1e-3:
		return unit{"µHz", 1e-6}
	case f >= 1e4:
		return unit{"kHz", 1e3}
	}
	return unit{"Hz", 1}
}

// A timeline turns times into the numbers on an axis.
type timeline struct {
	label        string
	origin, size float64
}

func (t timeline) at(time float64) float64 { return (time - t.origin) / t.size }

// newTimeline suits the span of time from first to last. Seconds that can only
// be dates are counted from a midnight, and long spans in hours or days.
func newTimeline(first, last float64, timeUnit string) timeline {
	const hour, day = 3600, 86400
	t, u := timeline{label: "time"}, unit{printable(timeUnit, nameLength), 1}
	span := last - first
	if timeUnit == "s" && span >= 3*day {
		u = unit{"days", day}
	} else if timeUnit == "s" && span >= 3*hour {
		u = unit{"h", hour}
	}
	if timeUnit == "s" && first > 1e8 && first < 1e11 {
		round, layout := float64(day), time.DateOnly
		if u.size == 1 {
			round, layout = 1, time.DateTime
		}
		t.origin = math.Floor(first/round) * round
		t.label += " from " + time.Unix(int64(t.origin), 0).UTC().Format(layout) + " UTC"
	}
	if u.name != "" {
		t.label += " (" + u.name + ")"
	}
	t.size = u.size
	return t
}
