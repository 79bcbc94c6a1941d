package field

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

// A Reduction is the proper orthogonal decomposition (POD) of the retained snapshots. It
// never changes, and is safe for concurrent use.
type Reduction struct {
	// Stamps has one a snapshot, oldest first.
	Stamps []Stamp
	// Series has Rank coefficients a snapshot, which are NaN for a missing one. Rank is at
	// least 1.
	Series []float64
	Rank   int
	// Dropped is the share of the energy about the mean that is outside those directions.
	Dropped float64
	// Edge is the singular value of the strongest direction that was left out, or an
	// estimate of it, and 0 if only rounding was.
	Edge float64
	// Deviation is the rms distance of a snapshot from the mean.
	Deviation float64
	// Full says that more directions stood out from the noise than the basis holds, and Cut
	// that more did than the caller takes.
	Full, Cut bool
	// Incoherent says that none did, so that the one series is a probe of the noise.
	Incoherent bool
	// Known counts the values of a snapshot that are not masked.
	Known int
	// Held counts the missing values for which earlier ones stood in. Forgotten counts the
	// snapshots before the first, and ForgottenMissing those of them that were missing.
	Held, Forgotten, ForgottenMissing int64

	basis, extra panel
	unseen       []bool
	// directions has a column for each series, and mean the part of every snapshot that was
	// set apart, both in terms of the rows of basis and then of extra.
	directions *mat.Dense
	mean       []float64
}

// Reduce returns the POD of all retained snapshots. It uses the Stream up, so call it on
// a Clone.
//
// If most is nil, the series are the snapshots in other coordinates, as far as the basis
// reaches. Otherwise the mean is set apart, and so are the directions of noise, and of the
// others no more are kept than most gives for the count of snapshots.
func (s *Stream) Reduce(most func(snapshots int) int) *Reduction {
	offset := s.finish()
	r := &Reduction{
		Stamps: s.record.stamps, Rank: 1, Known: s.mask.known,
		Held: s.mask.held, Forgotten: s.record.forgotten, ForgottenMissing: s.record.forgottenMissing,
		basis: s.basis, extra: s.block, unseen: s.mask.unseen,
	}
	snapshots, lost := s.record.usable(offset)
	if snapshots.IsEmpty() {
		r.spread(nil)
		return r
	}
	mean, variation := centre(snapshots)
	if most != nil {
		snapshots, r.mean = variation, mean
	}
	_, values, v, err := linalg.SVD(snapshots)
	must(err)
	rows, columns := snapshots.Dims()
	spectrum := &singularValues{values: values, lost: lost, points: r.Known, snapshots: rows, rounding: s.rounding * math.Sqrt(float64(rows))}
	if most != nil {
		spectrum.snapshots--
	}
	rank := min(max(spectrum.aboveRounding(), 1), s.config.Basis)
	r.directions = mat.DenseCopyOf(v.Slice(0, columns, 0, rank))
	for j := range rank {
		// A direction's sign is free. This choice stays the same from solve to solve.
		scaleColumn(r.directions, j, math.Copysign(1, mat.Dot(snapshots.RowView(0), v.ColView(j))))
	}
	series, left := linalg.Mul(snapshots, r.directions), spectrum.beyond(rank)
	r.Edge = spectrum.edge(rank)
	r.Full = rank == s.config.Basis && spectrum.signals() >= rank && r.Edge > 0
	if most != nil {
		series, left = r.choose(series, spectrum, most(rows))
	}
	r.Rank = series.RawMatrix().Cols
	if total := math.Hypot(lost, mat.Norm(variation, 2)); total > spectrum.rounding {
		share := left / total
		r.Deviation, r.Dropped = total/math.Sqrt(float64(rows)), min(share*share, 1)
	}
	r.spread(series)
	return r
}

// choose narrows the directions to at most so many that are coherent, or else to one probe.
// It returns their series, and the norm of all that is left out.
func (r *Reduction) choose(all *mat.Dense, spectrum *singularValues, most int) (series *mat.Dense, left float64) {
	_, rank := all.Dims()
	isolated, others := spectrum.isolated(rank), new(mat.Dense)
	if isolated < rank {
		others = coherent(all, isolated)
	}
	_, count := others.Dims()
	count += isolated
	r.Full, r.Cut, r.Incoherent = r.Full && 2*count > rank, count > most, count == 0
	picks := probe(rank)
	if count > 0 {
		picks = mat.NewDense(rank, min(count, most), nil)
		picks.Apply(func(j, k int, _ float64) float64 {
			switch {
			case j >= isolated && k >= isolated:
				return others.At(j-isolated, k-isolated)
			case j == k:
				return 1
			}
			return 0
		}, picks)
	}
	r.directions, series = linalg.Mul(r.directions, picks), linalg.Mul(all, picks)
	rest := linalg.Mul(series, picks.T())
	rest.Sub(all, rest)
	for j := range rank {
		r.Edge = max(r.Edge, mat.Norm(rest.ColView(j), 2))
	}
	signals := min(spectrum.signals(), rank)
	if spectrum.points <= fewPoints {
		signals = rank
	}
	for k := range min(count, most) {
		scaleColumn(series, k, spectrum.gain(mat.Norm(series.ColView(k), 2), signals))
	}
	return series, math.Hypot(spectrum.beyond(rank), mat.Norm(rest, 2))
}

// finish gives every stamp its coefficients, on the basis and on the directions that it
// leaves in the block. It returns those of the late points' first values, or nil.
func (s *Stream) finish() (offset []float64) {
	if s.mask.late != nil {
		s.block.reserve(s.block.rows + 1)
		s.block.push(s.mask.late)
		s.record.stamps = append(s.record.stamps, Stamp{})
	}
	if s.block.rows > 0 {
		s.project()
	}
	if r := &s.record; s.mask.late != nil {
		r.rows--
		offset, r.stamps = r.row(r.rows), r.stamps[:r.rows]
	}
	s.record.forget(s.config)
	return offset
}

// usable returns the coefficients of the snapshots that are not missing, with any offset
// added, and the norm of all that those have lost.
func (r *record) usable(offset []float64) (snapshots *mat.Dense, lost float64) {
	var values []float64
	for i, stamp := range r.stamps {
		if !stamp.Missing {
			values = append(values, r.row(i)...)
			kernel.Axpy(values[len(values)-len(offset):], 1, offset)
			lost = math.Hypot(lost, stamp.lost)
		}
	}
	if len(values) == 0 {
		return new(mat.Dense), 0
	}
	return mat.NewDense(len(values)/r.rank, r.rank, values), lost
}

// centre returns the mean of the rows, and the rows less that.
func centre(a *mat.Dense) (mean []float64, variation *mat.Dense) {
	rows, columns := a.Dims()
	mean, variation = make([]float64, columns), mat.DenseCopyOf(a)
	// The second pass takes out the rounding of the first.
	for range 2 {
		part := make([]float64, columns)
		for i := range rows {
			kernel.Axpy(part, 1/float64(rows), variation.RawRowView(i))
		}
		for i := range rows {
			kernel.Axpy(variation.RawRowView(i), -1, part)
		}
		floats.Add(mean, part)
	}
	return mean, variation
}

func scaleColumn(a *mat.Dense, j int, factor float64) {
	for i := range a.RawMatrix().Rows {
		a.RawRowView(i)[j] *= factor
	}
}

// spread sets Series from the rows of the usable snapshots, or to zeros if that is nil.
func (r *Reduction) spread(usable *mat.Dense) {
	r.Series = make([]float64, len(r.Stamps)*r.Rank)
	next := 0
	for i, stamp := range r.Stamps {
		switch row := r.Series[i*r.Rank:][:r.Rank]; {
		case stamp.Missing:
			floats.AddConst(math.NaN(), row)
		case usable != nil:
			copy(row, usable.RawRowView(next))
			next++
		}
	}
}

// Expand returns the snapshot that has these Rank coefficients, with NaN at masked points.
// With mean, it adds any mean that was set apart.
func (r *Reduction) Expand(coefficients []float64, mean bool) []float64 {
	snapshot := make([]float64, r.basis.width)
	if r.directions != nil {
		raw := r.directions.RawMatrix()
		weights := make([]float64, raw.Rows)
		kernel.Dots(weights, raw.Data, raw.Stride, coefficients)
		if mean && r.mean != nil {
			floats.Add(weights, r.mean)
		}
		r.basis.addTo(snapshot, weights[:r.basis.rows])
		r.extra.addTo(snapshot, weights[r.basis.rows:])
	}
	for i, unseen := range r.unseen {
		if unseen {
			snapshot[i] = math.NaN()
		}
	}
	return snapshot
}

// Pairing returns, for snapshots whose values are pairs, the Rank × Rank matrix of the
// products of one direction's first parts with another's second parts.
func (r *Reduction) Pairing() *mat.Dense {
	pairing := mat.NewDense(r.Rank, r.Rank, nil)
	if r.directions == nil {
		return pairing
	}
	stride, n := r.basis.stride, padded(r.Rank)
	rows, columns, sums := make([]float64, r.Rank*stride), make([]float64, stride*n), make([]float64, r.Rank*n)
	for t := range r.basis.tileCount() {
		combine(rows, t, r.directions, &r.basis, &r.extra)
		kernel.Transpose(columns, n, rows, stride, r.Rank, stride)
		kernel.Gemm(r.Rank, n, stride/2, 1, rows, stride, 2, columns[n:], 2*n, sums, n)
	}
	pairing.Copy(mat.NewDense(r.Rank, n, sums))
	return pairing
}
