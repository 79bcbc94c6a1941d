package field

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// clearance is the factor by which a direction of signal exceeds the largest singular
	// value that white noise is expected to have.
	clearance = 1.02
	// fewPoints is the size up to which a field's directions are all analysed, as its points
	// would be if they were channels.
	fewPoints = 16
)

// singularValues are those of a matrix of snapshots, as far as the basis reaches.
type singularValues struct {
	values []float64
	// lost is the norm of the rest, and rounding the size of a value that is only that.
	lost, rounding    float64
	points, snapshots int
}

// beyond returns the norm of all that is outside the leading rank directions.
func (s *singularValues) beyond(rank int) float64 {
	return math.Hypot(s.lost, floats.Norm(s.values[rank:], 2))
}

// noise returns the deviation of the white noise that would leave as much outside them.
func (s *singularValues) noise(rank int) float64 {
	if rank >= min(s.points, s.snapshots) {
		return 0
	}
	return s.beyond(rank) / math.Sqrt(float64(s.points-rank)*float64(s.snapshots-rank))
}

// signals returns the largest rank whose last direction stands above the noise beyond it.
// An m × n matrix of white noise σ has singular values up to σ(√m + √n), the edge of the
// Marchenko–Pastur law.
func (s *singularValues) signals() int {
	for rank := s.aboveRounding(); rank > 0; rank-- {
		m, n := float64(s.points-rank), float64(s.snapshots-rank)
		if min(m, n) < 1 {
			continue
		}
		// Few values beyond the rank say little of their noise.
		margin := clearance + 2/min(m, n)
		if s.values[rank-1] > margin*s.noise(rank)*(math.Sqrt(m)+math.Sqrt(n)) {
			return rank
		}
	}
	return 0
}

func (s *singularValues) aboveRounding() int {
	n := 0
	for n < len(s.values) && s.values[n] > s.rounding {
		n++
	}
	return n
}

// edge returns about the largest singular value beyond the rank, or 0 if it is rounding.
func (s *singularValues) edge(rank int) float64 {
	if s.beyond(rank) <= s.rounding {
		return 0
	}
	if rank < len(s.values) {
		return s.values[rank]
	}
	return min(s.values[rank-1], s.lost)
}

// gain returns the factor that takes from a direction of this singular value the energy which
// it has gathered from the noise at every point, and which would pass for amplitude.
func (s *singularValues) gain(value float64, rank int) float64 {
	if value == 0 {
		return 1
	}
	share := math.Pow(s.noise(rank)/value, 2) * float64(s.points-rank)
	const leastShare = 0.01 // of a direction that is noise alone
	return math.Sqrt(max(1-share, leastShare))
}
