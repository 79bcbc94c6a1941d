package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A Stamp places a snapshot in the stream.
type Stamp struct {
	// Time is the one that it came with, or else its count of steps in its trajectory.
	Time float64
	// NewRun says that it starts a trajectory, and Missing that it was not usable.
	NewRun, Missing bool
	// lost is the norm of its part outside the basis.
	lost float64
}

// A record retains the newest snapshots' coefficients.
type record struct {
	// stamps has those of the block too, which come last and have no coefficients yet.
	stamps []Stamp
	// coefficients has rank values for each of the first rows stamps.
	coefficients []float64
	rows, rank   int
	// forgotten counts the snapshots before the first, and forgottenMissing those of them
	// that were missing.
	forgotten, forgottenMissing int64
}

// next returns the stamp of a further snapshot that has no time.
func (r *record) next(newRun bool) Stamp {
	if newRun || len(r.stamps) == 0 {
		return Stamp{NewRun: newRun}
	}
	return Stamp{Time: r.stamps[len(r.stamps)-1].Time + 1}
}

func (r *record) row(i int) []float64 { return r.coefficients[i*r.rank:][:r.rank] }

// add takes the coefficients of the next rows. Earlier rows have none on new directions.
func (r *record) add(fresh *mat.Dense, lost []float64) {
	if _, rank := fresh.Dims(); rank > r.rank {
		wide := make([]float64, r.rows*rank, (r.rows+len(lost))*rank)
		for i := range r.rows {
			copy(wide[i*rank:], r.row(i))
		}
		r.coefficients, r.rank = wide, rank
	}
	for i, norm := range lost {
		r.stamps[r.rows].lost = norm
		r.rows++
		if r.rank > 0 {
			r.coefficients = append(r.coefficients, fresh.RawRowView(i)...)
		}
	}
}

// turn takes the coefficients to the first rank columns of v. What is outside them is lost.
func (r *record) turn(v *mat.Dense, rank int) {
	turned := linalg.Mul(mat.NewDense(r.rows, r.rank, r.coefficients), v)
	r.coefficients, r.rank = r.coefficients[:0], rank
	for i := range r.rows {
		row := turned.RawRowView(i)
		r.coefficients = append(r.coefficients, row[:rank]...)
		r.stamps[i].lost = math.Hypot(r.stamps[i].lost, floats.Norm(row[rank:], 2))
	}
}

// forget drops the rows that are beyond the history or the horizon, and returns the
// share of the rows that is kept. The block is empty.
func (r *record) forget(c Config) float64 {
	n := max(r.rows-c.History, r.expired(c.Horizon))
	if n == 0 {
		return 1
	}
	for _, stamp := range r.stamps[:n] {
		if stamp.Missing {
			r.forgottenMissing++
		}
	}
	r.forgotten += int64(n)
	r.stamps, r.coefficients = r.stamps[n:], r.coefficients[n*r.rank:]
	r.rows -= n
	return float64(r.rows) / float64(r.rows+n)
}

// expired returns how many of the oldest rows are beyond the horizon. The present is the
// median of the newest times, so that a wild one forgets nothing.
func (r *record) expired(horizon float64) int {
	const newest = 5
	start := r.trajectory(r.rows)
	if horizon == 0 || r.rows-start < newest {
		return 0
	}
	var times [newest]float64
	for i, stamp := range r.stamps[r.rows-newest:] {
		times[i] = stamp.Time
	}
	slices.Sort(times[:])
	n := slices.IndexFunc(r.stamps[start:], func(s Stamp) bool { return s.Time >= times[newest/2]-horizon })
	if n <= 0 {
		return 0
	}
	return start + n
}

// Repeated returns how many of the leading times are those of snapshots that are retained
// of the present trajectory.
func (s *Stream) Repeated(times []float64) int {
	present := s.record.stamps[s.record.trajectory(len(s.record.stamps)):]
	for k, time := range times {
		if !slices.ContainsFunc(present, func(s Stamp) bool { return s.Time == time }) {
			return k
		}
	}
	return len(times)
}

// trajectory returns where the last trajectory starts among the first n stamps.
func (r *record) trajectory(n int) int {
	start := max(n-1, 0)
	for start > 0 && !r.stamps[start].NewRun {
		start--
	}
	return start
}
