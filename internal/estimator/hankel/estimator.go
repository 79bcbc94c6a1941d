package hankel

import (
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/state"
)

type running struct {
	config config
	sums   *incremental.Accumulator
	newest newest
	// broken says that the next sample starts a run, and trajectory is the one
	// that it will belong to.
	broken     bool
	trajectory int64
}

// newest holds the last n samples, or fewer if their run is shorter.
type newest struct {
	samples          [][]float64
	step, trajectory int64 // of the last
}

// New returns an estimator that has no samples yet. The settings must give the
// delays of each channel.
func New(settings estimator.Config, algorithm Algorithm) estimator.Estimator {
	c := config{settings, algorithm}
	c.Delays, c.Names, c.Stride = slices.Clone(c.Delays), slices.Clone(c.Names), max(c.Stride, 1)
	return &running{config: c, sums: incremental.New(c.sums()), newest: newest{samples: make([][]float64, c.Channels)}}
}

func (e *running) Append(channels [][]float64) {
	if len(channels[0]) == 0 {
		return
	}
	e.sums.Append(channels)
	n := e.config.longest()
	for c, x := range channels {
		held, x := e.newest.samples[c], x[max(len(x)-n, 0):]
		kept := min(len(held), n-len(x))
		if e.broken {
			kept = 0
		}
		copy(held, held[len(held)-kept:])
		e.newest.samples[c] = append(held[:kept], x...)
	}
	e.newest.step, e.newest.trajectory, e.broken = e.sums.Step()-1, e.trajectory, false
}

func (e *running) Break(gap int64) {
	e.sums.Break(gap)
	e.broken = true
	if gap < 0 {
		e.trajectory++
	}
}

func (e *running) Clone() estimator.Estimator {
	c := *e
	c.sums, c.newest.samples = e.sums.Clone(), slices.Clone(e.newest.samples)
	for i, x := range c.newest.samples {
		c.newest.samples[i] = slices.Clone(x)
	}
	return &c
}

func (e *running) Code(c *state.Codec) {
	c.Section("hankel", 1, func(int) {
		c.Constant("hankel.chunks", chunks)
		e.code(c)
	})
}

func (e *running) code(c *state.Codec) {
	e.sums.Code(c)
	c.Bool(&e.broken)
	state.Int(c, &e.trajectory)
	state.Int(c, &e.newest.step)
	state.Int(c, &e.newest.trajectory)
	for i := range e.newest.samples {
		c.Floats(&e.newest.samples[i])
		x := e.newest.samples[i]
		c.Check(len(x) == len(e.newest.samples[0]) && len(x) <= e.config.longest(), "the newest samples are of other settings")
		c.Check(kernel.MaxAbs(x) <= math.MaxFloat64, "a sample is not finite")
	}
}

// minRows returns the number of rows that a first answer takes.
func (c config) minRows() int64 {
	var columns int64
	for _, n := range c.Delays {
		columns += int64(n)
	}
	if c.Algorithm == Companion {
		return columns
	}
	// Two rows hold one oscillation.
	return min(columns, 2)
}

func (e *running) Solve() (*estimator.Estimate, error) {
	record := e.sums.Snapshot()
	if lacking := e.config.minRows() - record.Rows(); lacking > 0 {
		estimate := &estimator.Estimate{Rows: record.Rows(), Needed: e.sums.Needed(lacking)}
		span := (e.config.minRows()-1)*int64(e.config.Stride) + int64(e.config.longest()) + 1
		if w := e.config.Window; w > 0 && w < float64(span) {
			estimate.Warnings = []string{shortWindowWarning(span)}
		}
		return estimate, nil
	}
	f, err := newFit(e.config, record)
	if err != nil {
		return nil, err
	}
	return f.estimate(e.newest)
}
