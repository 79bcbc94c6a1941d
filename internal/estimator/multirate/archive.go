package multirate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/estimator/multirate/lines"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/state"
)

// An archive is what a rung keeps of samples that its history no longer holds:
// Gram matrices in chunks, and the envelopes of lines.
//
// The lines to follow are picked here, on the ingest path, from a periodogram of
// the history each time the record doubles. That costs milliseconds, and keeps the
// state independent of when solves happen to run.
type archive struct {
	projection *projection
	sums       *incremental.Accumulator
	origin     int64 // the rung's index of the accumulator's step 0
	trajectory int64 // that of the newest sample
	followers  []*lines.Follower
	scoutAt    int64 // the rung's total at which to look for lines again

	tapered [][]float64 // scratch
}

func (e *cascade) newArchive(level int) *archive {
	return &archive{sums: incremental.New(incremental.Config{
		Channels:  e.config.components(),
		Delays:    2 * e.config.half(),
		Window:    e.config.horizon() / thinning(level),
		Chunks:    mostChunks,
		ChunkRows: lines.Hop,
	})}
}

// archiveNewest adds the newest run's samples from fresh on. It opens the archive
// just before the history would lose a sample that counts.
func (e *cascade) archiveNewest(r *rung, fresh int64) {
	horizon := e.config.horizon() / thinning(r.level)
	switch {
	case r.archive != nil:
		newest := r.history.newest()
		r.archive.add(newest.between(fresh, r.end), r.total, r.history.limit)
		if r.end%lines.Hop == 0 && newest.len() >= lines.Block {
			r.archive.follow(r.archive.followers, newest, r.end, horizon)
		}
	case r.total+lines.Hop > int64(r.history.limit) && (horizon == 0 || horizon > float64(r.history.limit)):
		e.openArchive(r, newProjection(r.history.since(0), e.config.components()))
	default:
		return
	}
	if r.total < r.archive.scoutAt {
		return
	}

	runs := r.history.since(0)
	if old := r.archive.projection; old != nil && r.archive.scoutAt > 0 {
		if now := old.renewed(runs); now != nil {
			e.openArchive(r, now)
		}
	}
	wait := r.total
	if horizon > 0 {
		wait = min(wait, max(int64(horizon/4), int64(r.history.limit/2)))
	}
	r.archive.scoutAt = r.total + wait
	if !e.config.SingleRate {
		r.archive.scout(runs, r.level, horizon)
	}
}

func (e *cascade) openArchive(r *rung, p *projection) {
	runs := r.history.since(0)
	if runs[0].first == 0 {
		runs[0] = runs[0].between(afterSpike(runs[0]), runs[0].end())
	}
	a := e.newArchive(r.level)
	a.projection, a.origin, a.trajectory = p, runs[0].first, runs[0].trajectory
	for _, piece := range runs {
		a.add(piece, r.total, r.history.limit)
	}
	r.archive = a
}

func (a *archive) add(r run, total int64, retained int) {
	if gap := r.first - a.origin - a.sums.Step(); gap > 0 {
		a.sums.Break(gap)
	} else if r.trajectory != a.trajectory {
		a.sums.Break(-1)
	}
	if r.trajectory != a.trajectory {
		a.trajectory, a.followers = r.trajectory, nil
		a.scoutAt = min(a.scoutAt, total+int64(retained/2))
	}
	a.sums.Append(a.projection.apply(r).values)
}

// follow gives some followers the block of r that ends before the index end.
func (a *archive) follow(followers []*lines.Follower, r run, end int64, horizon float64) {
	if len(followers) == 0 {
		return
	}
	for c, x := range a.projection.apply(r.between(end-lines.Block, end)).values {
		if c == len(a.tapered) {
			a.tapered = append(a.tapered, make([]float64, lines.Block))
		}
		lines.Taper(a.tapered[c], x)
	}
	for _, f := range followers {
		f.Add(float64(end)-(lines.Block+1)/2.0, a.tapered, horizon)
	}
}

// scout starts to follow the largest lines of the history that lie in the rung's
// band, from the history's start. They displace followers whose lines have gone.
func (a *archive) scout(runs []run, level int, horizon float64) {
	runs = slices.DeleteFunc(slices.Clone(runs), func(r run) bool { return r.trajectory != a.trajectory })
	flat, trends := detrended(a.projection.applyAll(runs))
	divide(flat, deviations(trends))
	rec := record(flat)
	if len(rec) == 0 {
		return
	}
	peaks := slices.DeleteFunc(lines.NewPeriodogram(rec, true).Prospects(lines.DynamicRange), func(p lines.Peak) bool {
		return p.Angle < bandBottom/seam || level > 0 && p.Angle > bandTop*seam
	})
	peaks = peaks[:min(len(peaks), mostFollowers)]
	near := func(f *lines.Follower, p lines.Peak) bool {
		return math.Abs(f.Angle()-p.Angle) < lines.Resolution*rec.Bin()
	}
	var started []*lines.Follower
	for _, p := range peaks {
		if !slices.ContainsFunc(a.followers, func(f *lines.Follower) bool { return near(f, p) }) {
			started = append(started, lines.NewFollower(min(p.Angle, math.Pi-1e-9)))
		}
	}
	for i := len(a.followers) - 1; i >= 0 && len(a.followers)+len(started) > mostFollowers; i-- {
		if !slices.ContainsFunc(peaks, func(p lines.Peak) bool { return near(a.followers[i], p) }) {
			a.followers = slices.Delete(a.followers, i, i+1)
		}
	}
	started = started[:min(len(started), mostFollowers-len(a.followers))]
	for _, r := range runs {
		for end := (r.first + lines.Block + lines.Hop - 1) / lines.Hop * lines.Hop; end <= r.end(); end += lines.Hop {
			a.follow(started, r, end, horizon)
		}
	}
	a.followers = append(a.followers, started...)
}

func deviations(trends []trend) []float64 {
	out := make([]float64, len(trends))
	for c, t := range trends {
		out[c] = t.deviation
	}
	return out
}

func (a *archive) clone() *archive {
	if a == nil {
		return nil
	}
	twin := *a
	twin.sums, twin.followers, twin.tapered = a.sums.Clone(), nil, nil
	for _, f := range a.followers {
		twin.followers = append(twin.followers, f.Clone())
	}
	return &twin
}

func (a *archive) code(c *state.Codec, config Config) {
	state.Int(c, &a.origin)
	state.Int(c, &a.trajectory)
	state.Int(c, &a.scoutAt)
	if config.Channels > config.components() {
		if c.Reading() {
			a.projection = &projection{}
		}
		a.projection.code(c, config.Channels, config.components())
	}
	a.sums.Code(c)
	state.List(c, &a.followers, func(f **lines.Follower) {
		if c.Reading() {
			*f = &lines.Follower{}
		}
		(*f).Code(c, config.components())
	})
	c.Check(a.origin >= 0 && len(a.followers) <= mostFollowers, "a rung's archive")
}

// archivedRows are the rows of an archive from some chunk on.
type archivedRows struct {
	snapshot *incremental.Snapshot
	origin   int64
	skipped  int
	whole    *incremental.Gram // detrended
	scales   []float64
}

// rows returns the chunks whose middle is at or after the index from, or nil.
func (a *archive) rows(from int64) *archivedRows {
	rows := &archivedRows{snapshot: a.sums.Snapshot(), origin: a.origin}
	chunks := rows.snapshot.Chunks
	for rows.skipped < len(chunks) && a.origin+chunks[rows.skipped].First < from-(chunks[rows.skipped].Last-chunks[rows.skipped].First)/8 {
		rows.skipped++
	}
	if len(chunks)-rows.skipped < 3 {
		return nil
	}
	rows.whole = rows.snapshot.Gram(rows.skipped, len(chunks)).Detrended()
	for c, unit := range rows.whole.Units {
		j := c * rows.whole.Widths[0]
		mean, _ := rows.whole.Line(j)
		scale := math.Sqrt(max(rows.whole.At(j, j).Float(), 0) / rows.whole.Weight)
		if scale <= rounding*math.Abs(mean) {
			scale = 0
		}
		rows.scales = append(rows.scales, unit*scale)
	}
	return rows
}

func (a *archivedRows) head() run {
	chunk := a.snapshot.Chunks[a.skipped]
	r := run{first: a.origin + chunk.First}
	for c, x := range chunk.Head {
		mean, slope := a.whole.Line(c * a.whole.Widths[0])
		x = slices.Clone(x)
		for i := range x {
			x[i] -= a.whole.Units[c] * (mean + slope*(float64(chunk.First+int64(i))-a.whole.Middle()))
		}
		r.values = append(r.values, x)
	}
	divide([]run{r}, a.scales)
	return r
}

// parts counts a last chunk that is still short with the one before it.
func (a *archivedRows) parts() []float64 {
	var rows []float64
	for _, chunk := range a.snapshot.Chunks[a.skipped:] {
		rows = append(rows, float64(chunk.Rows))
	}
	if n := len(rows); rows[n-1] < rows[n-2]/2 {
		return append(rows[:n-2], rows[n-2]+rows[n-1])
	}
	return rows
}

func (a *archivedRows) gram(from, to int) *mat.Dense {
	g, end := a.whole, a.skipped+to
	if to == len(a.parts()) {
		end = len(a.snapshot.Chunks)
	}
	if from > 0 || end < len(a.snapshot.Chunks) {
		g = a.snapshot.Gram(a.skipped+from, end).Detrended()
	}
	factors := make([]float64, g.Order())
	for j := range factors {
		if c := j / g.Widths[0]; a.scales[c] > 0 {
			factors[j] = g.Units[c] / a.scales[c]
		}
	}
	out := g.Float()
	for i, f := range factors {
		row := out.RawRowView(i)
		for j, h := range factors {
			row[j] *= f * h
		}
	}
	return out
}
