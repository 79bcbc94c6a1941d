package resample

import "math"

const (
	// watchRows is how many rows are mended at a time.
	watchRows = 256
	// A channel dies when it has cost the others a third of all rows, within
	// these bounds.
	minPatience, maxPatience = 256, 1 << 20
	// revival is how many values in a row bring a dead channel back.
	revival = 64
)

// A condition is what is known of a channel.
type condition int

const (
	// unseen has had no value yet, and reads as 0.
	unseen condition = iota
	alive
	// dead has stopped giving values, and reads as its last.
	dead
	// absent stayed unseen for so long that it reads as 0 for good.
	absent
)

// health follows one channel.
type health struct {
	condition condition
	// value is the last usable one while the channel was alive.
	value float64
	// score rises with each missing value and falls with each usable one. In a
	// dead channel it counts the usable values in a row.
	score int64
	// held counts the values that stood in for a dead channel's.
	held int64
}

// A watch keeps one silent channel from making every sample a missing one.
type watch struct {
	channels []health
	// allAlive says that every channel is alive, with a score of 0.
	allAlive bool
	missing  int64
}

// remember notes the last of some usable rows that came while every channel was alive.
func (w *watch) remember(row []float64) {
	for c, v := range row {
		w.channels[c].value = v
	}
}

// mend rewrites the row of the given index, so that a value is NaN if it is
// missing and otherwise usable. It reports whether a channel has joined that
// read as 0 in earlier rows. None joins from index latest on.
func (w *watch) mend(row []float64, index, latest int64) (joined bool) {
	present, begun, complete := false, false, true
	for c, v := range row {
		if math.Abs(v) <= MaxValue {
			present = present || w.channels[c].condition != absent
		} else {
			row[c], complete = math.NaN(), false
		}
		begun = begun || w.channels[c].condition != unseen
	}
	if !complete {
		w.missing++
	}
	if !present {
		for c := range row {
			row[c] = math.NaN()
		}
		return false
	}
	w.allAlive = true
	for c := range row {
		h := &w.channels[c]
		if h.condition == unseen && begun && index >= latest {
			h.condition = absent
		}
		if h.condition == unseen && !math.IsNaN(row[c]) {
			h.condition, joined = alive, begun
		}
		row[c] = h.read(row[c], min(max(index/3, minPatience), maxPatience))
		w.allAlive = w.allAlive && h.condition == alive && h.score == 0
	}
	return joined
}

// read returns what stands for the channel's next value, v.
func (h *health) read(v float64, patience int64) float64 {
	switch missing := math.IsNaN(v); {
	case h.condition == unseen || h.condition == absent:
		return 0
	case h.condition == alive && !missing:
		h.value, h.score = v, max(0, h.score-4)
		return v
	case h.condition == alive:
		if h.score++; h.score >= patience {
			h.condition, h.score = dead, 0
		}
		return v
	case missing:
		h.score = 0
	case h.score >= revival:
		// A hole too long to bridge parts the held values from the real ones.
		if h.score++; h.score > revival+MaxBridge {
			h.condition, h.score = alive, 0
		}
		return math.NaN()
	default:
		h.score++
	}
	h.held++
	return h.value
}
