package analysis

import (
	"cmp"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/analysis/tracking"
	"github.com/koopstream/koopstream/internal/state"
)

// The bounds of mode histories.
const (
	// HistoryModes is how many of a spectrum's modes add to their histories.
	HistoryModes = 12
	// HistoryPoints is the most points in one history.
	HistoryPoints = 96
)

// A ModePoint is one mode at one solve.
type ModePoint struct {
	Samples, Rows               int64
	Frequency, FrequencyError   float64
	GrowthRate, GrowthRateError float64
	DampingRatio, Amplitude     float64
}

// A ModeHistory follows one mode, oldest point first.
type ModeHistory struct {
	ID     uint32
	Points []ModePoint
}

// A Tracker follows a session's modes from solve to solve. The zero Tracker is
// ready for use. It is not safe for concurrent use.
type Tracker struct {
	identities tracking.Identities
	// histories has the leading modes of the last solve, and then those that led
	// most recently before it.
	histories []ModeHistory
	leading   int
}

// Track gives the modes of r their ids, and adds the leading ones to their
// histories. Results must come in the order of their samples.
func (t *Tracker) Track(r *Result) {
	s := &r.Spectrum
	for i, id := range t.identities.Assign(s.sightings(), s.span()) {
		s.Modes[i].ID = id
	}

	t.leading = min(len(s.Modes), HistoryModes)
	var histories []ModeHistory
	for at, m := range s.Modes[:t.leading] {
		h := ModeHistory{ID: m.ID}
		if i := slices.IndexFunc(t.histories, func(h ModeHistory) bool { return h.ID == m.ID }); i >= 0 {
			h = t.histories[i]
			t.histories = slices.Delete(t.histories, i, i+1)
		}
		h.Points = append(slices.DeleteFunc(h.Points, func(q ModePoint) bool { return q.Samples >= s.Samples }), s.point(at))
		h.thin()
		histories = append(histories, h)
	}
	t.histories = append(histories, t.histories[:min(len(t.histories), 2*HistoryModes-t.leading)]...)
}

// Backfill adds to the histories the modes of an earlier state than the last that was
// tracked. Each is matched with the points that follow it, so the latest should come first.
func (t *Tracker) Backfill(r *Result) {
	s := &r.Spectrum
	var histories, places []int
	var later []tracking.Sighting
	for i, h := range t.histories {
		at, known := slices.BinarySearchFunc(h.Points, s.Samples, func(p ModePoint, samples int64) int { return cmp.Compare(p.Samples, samples) })
		if !known && at < len(h.Points) {
			histories, places, later = append(histories, i), append(places, at), append(later, h.Points[at].sighting())
		}
	}
	var identities tracking.Identities
	ids := identities.Assign(later, s.span())
	for mode, id := range identities.Assign(s.sightings(), s.span()) {
		if k := slices.Index(ids, id); k >= 0 {
			h := &t.histories[histories[k]]
			h.Points = slices.Insert(h.Points, places[k], s.point(mode))
			h.thin()
		}
	}
}

// point returns the mode at a place.
func (s *Spectrum) point(at int) ModePoint {
	m := &s.Modes[at]
	return ModePoint{s.Samples, s.Rows, m.Frequency, m.FrequencyError, m.GrowthRate, m.GrowthRateError, m.DampingRatio, m.amplitude()}
}

func (p ModePoint) sighting() tracking.Sighting {
	return tracking.Sighting{
		Exponent: complex(p.GrowthRate, 2*math.Pi*p.Frequency),
		Error:    math.Hypot(p.GrowthRateError, 2*math.Pi*p.FrequencyError),
		Size:     p.Amplitude,
	}
}

func (s *Spectrum) sightings() []tracking.Sighting {
	sightings := make([]tracking.Sighting, len(s.Modes))
	for at := range sightings {
		sightings[at] = s.point(at).sighting()
	}
	return sightings
}

// span returns the time that the modes rest on.
func (s *Spectrum) span() float64 { return max(s.EndTime-s.StartTime, float64(s.Rows)*s.Step) }

// thin takes from a history that is too long the point whose neighbours are
// closest, on a scale that is part logarithmic and part linear, so that it shows
// both how the mode converged and how it has drifted.
func (h *ModeHistory) thin() {
	if len(h.Points) <= HistoryPoints {
		return
	}
	place := func(i int) float64 {
		n := float64(h.Points[i].Samples + 1)
		return math.Log(n) + 8*n/float64(h.Points[len(h.Points)-1].Samples+1)
	}
	drop := 1
	for i := 2; i < len(h.Points)-1; i++ {
		if place(i+1)-place(i-1) < place(drop+1)-place(drop-1) {
			drop = i
		}
	}
	h.Points = slices.Delete(h.Points, drop, drop+1)
}

// Histories returns copies of those of the last solve's leading modes, largest
// first.
func (t *Tracker) Histories() []ModeHistory {
	out := make([]ModeHistory, t.leading)
	for i, h := range t.histories[:t.leading] {
		out[i] = ModeHistory{h.ID, slices.Clone(h.Points)}
	}
	return out
}

// Code writes or reads the tracker.
func (t *Tracker) Code(c *state.Codec) {
	c.Section("tracker", 1, func(int) {
		c.Constant("tracker.historyModes", HistoryModes)
		c.Constant("tracker.historyPoints", HistoryPoints)
		t.code(c)
	})
}

func (t *Tracker) code(c *state.Codec) {
	t.identities.Code(c)
	state.List(c, &t.histories, func(h *ModeHistory) {
		state.Int(c, &h.ID)
		state.List(c, &h.Points, func(p *ModePoint) {
			state.Int(c, &p.Samples)
			state.Int(c, &p.Rows)
			for _, v := range []*float64{&p.Frequency, &p.FrequencyError, &p.GrowthRate, &p.GrowthRateError, &p.DampingRatio, &p.Amplitude} {
				c.Float(v)
				c.Check(math.Abs(*v) <= math.MaxFloat64, "a mode's history is not finite")
			}
		})
		c.Check(len(h.Points) <= HistoryPoints, "a mode's history is too long")
	})
	state.Int(c, &t.leading)
	c.Check(t.leading >= 0 && t.leading <= len(t.histories) && len(t.histories) <= 2*HistoryModes, "the histories are miscounted")
}
