package plot

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"

	pb "github.com/koopstream/koopstream/gen/koopstream/v1"
)

// A unit is a name, and how many of the API's own units one of it holds.
type unit struct {
	name string
	size float64
}

// Lengths of time, in seconds.
const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
	year   = 365.25 * day
)

// slow reports whether a unit of frequency is one of oscillations that go by their periods.
func (u unit) slow() bool { return u.size < 1 }

// frequencyUnit returns the unit in which the largest oscillation reads best or, with none,
// one of twenty steps. The page's table chooses by the same rule.
func frequencyUnit(s *pb.Spectrum) unit {
	switch name := s.GetTimeUnit(); name {
	case "s":
	case "":
		return unit{"per unit time", 1}
	default:
		return unit{"per " + printable(name, nameLength), 1}
	}
	period := cmp.Or(20*s.GetStep(), 1)
	if mode := Pick(s, 0); mode != nil {
		period = 1 / math.Abs(mode.GetFrequency())
	}
	switch {
	case period >= 60*day:
		return unit{"per year", 1 / year}
	case period >= 2*hour:
		return unit{"per day", 1.0 / day}
	case period >= 5*minute:
		return unit{"per hour", 1.0 / hour}
	case period <= 1e-7:
		return unit{"MHz", 1e6}
	case period <= 1e-4:
		return unit{"kHz", 1e3}
	}
	return unit{"Hz", 1}
}

// duration writes a span of time, in the unit that suits it if it is in seconds.
func duration(span float64, timeUnit string) string {
	u := unit{printable(timeUnit, nameLength), 1}
	switch {
	case timeUnit != "s":
	case span >= 2*year:
		u = unit{"years", year}
	case span >= 3*day:
		u = unit{"days", day}
	case span >= hour:
		u = unit{"h", hour}
	case span >= 10*minute:
		u = unit{"min", minute}
	case span < 0.1 && span >= 1e-5:
		u = unit{"ms", 1e-3}
	}
	return strings.TrimSpace(number(span/u.size, 4) + " " + u.name)
}

// A timeline turns times into the numbers on an axis.
type timeline struct {
	label        string
	origin, size float64
	unit         string
}

func (t timeline) at(time float64) float64 { return (time - t.origin) / t.size }

// newTimeline suits the span of time from first to last. Seconds that can only
// be dates are counted from a midnight, and long spans in hours or days.
func newTimeline(first, last float64, timeUnit string) timeline {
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
	t.size, t.unit = u.size, u.name
	return t
}

// say writes a time as a pointer reads it.
func (t timeline) say(moment float64) string {
	if t.origin != 0 && math.Abs(moment) < 1e11 {
		return time.UnixMilli(int64(math.Round(1000*moment))).UTC().Format("2006-01-02 15:04:05.999") + " UTC"
	}
	return strings.TrimSpace("time " + strconv.FormatFloat(t.at(moment), 'g', 7, 64) + " " + t.unit)
}
