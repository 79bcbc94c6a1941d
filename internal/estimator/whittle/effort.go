package whittle

import "math"

// A fit's work is bounded, so that no signal can hold up a server. It is counted in steps of
// about a nanosecond, and not timed, so that the answer depends on the samples alone. A model
// whose search was cut short is not said to have converged, unless it leaves next to nothing.
const (
	draftEffort, searchEffort = 3e8, 4e8
	termEffort                = 2e6
	// totalEffort bounds all the models of one series.
	totalEffort = 1e9
)

// An effort is the work done on a series, and on its parts and variants.
type effort struct{ spent, total float64 }

// spend counts work that runs in vectors, and work that does not.
func (e *effort) spend(vector, scalar int) {
	if e != nil {
		e.spent += float64(vector)/8 + float64(scalar)
	}
}

// allow gives the model so much more work, times its share.
func (m *model) allow(work float64) { m.limit = m.effort.spent + work*m.share() }

// share is less for a short series and for a band of a long one, and more for many channels.
func (s *Series) share() float64 {
	const ample = 8000 // samples
	share := clamp(float64(s.Len())/ample, 0.2, 1) * math.Sqrt(float64(len(s.Values)))
	if s.High > 0 {
		share /= 2
	}
	return share
}

// tired reports whether the model's allowance is spent. Each term that stands adds to it.
func (m *model) tired() bool {
	return m.effort.spent > m.limit+termEffort*float64(max(len(m.terms)-maxProposals/2, 0))*m.share()
}

// exhausted reports whether the series has had all the work that it gets.
func (s *Series) exhausted() bool {
	return s.effort.spent > s.effort.total
}
