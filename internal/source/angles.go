package source

import (
	"fmt"
	"math"
	"strings"

	"github.com/koopstream/koopstream/internal/source/decode"
)

const (
	// turnSlack is the part of a turn by which noise may take an angle out of its range.
	turnSlack = 0.03
	// watchedValues is how many values are searched for the jumps of an angle, unasked.
	watchedValues = 1 << 18
)

// angles undoes the jumps of channels that wrap, or unasked only looks for them.
type angles struct {
	unwrap   bool
	channels []angle
	watched  int
}

// An angle follows one channel.
type angle struct {
	name      string
	turn      float64 // 2π or 360
	stated    bool    // by the channel's unit
	last      float64 // as read; NaN before the first
	turns     float64 // added so far
	low, high float64
	// jumps counts the steps of nearly a turn, and leaps those of about half of one,
	// which no angle makes.
	jumps, leaps int
}

// newAngles takes a channel to be in degrees if its unit or its first values say so.
func newAngles(info Info, largest []float64, unwrap bool) (*angles, error) {
	a := &angles{unwrap: unwrap}
	if info.Complex || len(largest) == 0 {
		if unwrap {
			return nil, decode.Refuse("--unwrap is for channels of angles, and not for complex samples or snapshots")
		}
		return a, nil
	}
	for c, channel := range info.Channels {
		one := angle{name: channel.Name, turn: 2 * math.Pi, last: math.NaN(), low: math.Inf(1), high: math.Inf(-1)}
		unit := strings.ToLower(channel.Unit)
		degrees := strings.HasPrefix(unit, "deg") || unit == "°"
		one.stated = degrees || strings.HasPrefix(unit, "rad")
		if degrees || !one.stated && largest[c] > one.turn*(1+turnSlack) {
			one.turn = 360
		}
		a.channels = append(a.channels, one)
	}
	return a, nil
}

// pass looks at a batch, and changes it if that was asked for.
func (a *angles) pass(values []float64) error {
	width := len(a.channels)
	if !a.unwrap && width > 0 {
		values = values[:min(len(values), (watchedValues-a.watched)/width*width)]
		a.watched += len(values)
	}
	for c := range a.channels {
		one := &a.channels[c]
		for i := c; i < len(values) && (a.unwrap || one.high-one.low < 2*360); i += width {
			if !one.take(values[i]) && a.unwrap {
				return decode.Refuse("%s was unwrapped in radians, and then reached %g", one.name, values[i]).
					Advise("state its unit in its name, as in \"angle (deg)\"")
			}
			if a.unwrap {
				values[i] += one.turns * one.turn
			}
		}
	}
	return nil
}

// take follows the angle to its next value. It returns false if that shows earlier
// jumps to have been no turns.
func (a *angle) take(value float64) bool {
	if math.IsNaN(value) {
		return true
	}
	sound := true
	if !a.stated && a.turn < 360 && math.Abs(value) > a.turn*(1+turnSlack) {
		sound = a.jumps+a.leaps == 0
		a.turn, a.jumps, a.leaps = 360, 0, 0
	}
	if step := math.Abs(value - a.last); step > a.turn/2 {
		a.turns -= math.Round((value - a.last) / a.turn)
		if step > 0.8*a.turn {
			a.jumps++
		} else {
			a.leaps++
		}
	}
	a.last, a.low, a.high = value, min(a.low, value), max(a.high, value)
	return sound
}

// wraps reports whether the channel fills the range of an angle, and jumps from end to end.
func (a *angle) wraps() bool {
	slack := turnSlack * a.turn
	spans := func(from float64) bool {
		return math.Abs(a.low-from) < slack && math.Abs(a.high-from-a.turn) < slack
	}
	return a.jumps > a.leaps && (spans(0) || spans(-a.turn/2))
}

func (a *angles) notes() []string {
	var notes []string
	for _, one := range a.channels {
		unit := "degrees"
		if one.turn < 360 {
			unit = "radians"
		}
		switch {
		case len(notes) == 4:
		case !a.unwrap && one.wraps():
			notes = append(notes, fmt.Sprintf("%s jumps by a full turn, as an angle in %s does where it wraps; --unwrap undoes that", one.name, unit))
		case a.unwrap && one.leaps > one.jumps:
			notes = append(notes, fmt.Sprintf("%s often moves by about half a turn in %s, so it may be no angle; --columns chooses the channels", one.name, unit))
		}
	}
	return notes
}
