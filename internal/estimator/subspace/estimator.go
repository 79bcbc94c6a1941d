// Package subspace is method subspace: covariance-driven stochastic subspace
// identification (SSI, with the weights of canonical variate analysis) at the input's
// rate alone.
//
// Least-squares DMD regresses on noisy samples, which biases damping. Here the
// past serves only as an instrument. With P the first p delays, F the next p and
// F′ those shifted by one more step, and U and V the leading canonical
// directions of F and P, the eigenvalues are those of
//
//	A = (Uᵀ F′ᵀP V) (Uᵀ FᵀP V)⁻¹.
//
// Sensor noise and the noise that drives the system are uncorrelated with the
// past, so they drop out of both factors. Errors are by jackknife over parts of the
// record. While every sample that counts is retained, poles that no noise drives are
// refined by least squares on the samples; after that, running Gram matrices answer.
package subspace

import (
	"math"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
	"github.com/koopstream/koopstream/internal/incremental"
	"github.com/koopstream/koopstream/internal/state"
)

// The stored state's shapes depend on these.
const (
	maxComponents = 8   // more channels than this are projected onto as many components
	maxHalf       = 128 // delays in the past half, for one channel
	maxColumns    = 192 // the same, over all channels
	maxChunks     = 24  // parts of the record
	chunkRows     = 512 // in the first chunks of the running sums
	// A session retains narrowSamples, or wideSamples with more than narrowChannels.
	narrowSamples, wideSamples, narrowChannels = 16384, 4096, 32
)

// A config is the settings, whose delays are the past and the future half together.
type config struct{ estimator.Config }

// components returns the number of channels that are analysed. Giving delays turns the
// projection off.
func (c config) components() int {
	if len(c.Delays) > 0 {
		return c.Channels
	}
	return min(c.Channels, maxComponents)
}

// half returns the most delays in the past half.
func (c config) half() int {
	if len(c.Delays) > 0 {
		return max(c.Delays[0]/2, 1)
	}
	return min(maxHalf, maxColumns/c.components())
}

// retained returns the most samples that are kept.
func (c config) retained() int {
	if c.Channels > narrowChannels {
		return max(wideSamples, 16*c.half())
	}
	return max(narrowSamples, 16*c.half())
}

// horizon returns the number of newest steps that count, or 0 for all. A half-life
// becomes the window whose samples have the same mean age, and average away as much noise.
func (c config) horizon() float64 {
	if c.HalfLife > 0 {
		return 2 * c.HalfLife / math.Ln2
	}
	return c.Window
}

func (c config) newSums() *incremental.Accumulator {
	return incremental.New(incremental.Config{Channels: c.components(), Delays: 2 * c.half(), Window: c.horizon(), Chunks: maxChunks, ChunkRows: chunkRows})
}

// StateMemory returns the bytes that an estimator holds between solves.
func StateMemory(settings estimator.Config) int64 {
	c := config{settings}
	l, n := float64(c.components()), float64(2*c.half()+1)
	return int64(min(12*float64(c.Channels)*float64(c.retained())+maxChunks*(16*l*l+40*l)*n, 1<<60))
}

// Memory returns the bytes of the state and one solve.
func Memory(settings estimator.Config) int64 {
	c := config{settings}
	columns := float64(c.components()) * float64(2*c.half()+1)
	return 2*StateMemory(settings) + int64(min(64*columns*columns+2400*float64(c.retained()), 1<<60))
}

// An Estimator retains the newest samples. Just before it would lose one that counts, it
// starts running sums from them.
type Estimator struct {
	config config
	// next and trajectory are those of the next sample, and total counts the samples.
	next, trajectory, total int64
	samples                 retained.Samples
	sums                    *sums
	// reviewAt is the total at which the sums start, or their projection is checked.
	reviewAt int64
}

// New returns an estimator that has no samples yet.
func New(settings estimator.Config) estimator.Estimator { return newEstimator(config{settings}) }

func newEstimator(c config) *Estimator {
	e := &Estimator{config: c, samples: retained.New(c.Channels, c.retained()), reviewAt: int64(c.retained())}
	if c.horizon() > 0 && c.horizon() <= float64(c.retained()) {
		e.reviewAt = math.MaxInt64
	}
	return e
}

// Append implements estimator.Estimator.
func (e *Estimator) Append(channels [][]float64) {
	e.Add(retained.Run{First: e.next, Trajectory: e.trajectory, Values: channels})
}

// Add takes a run that comes after all that e has.
func (e *Estimator) Add(r retained.Run) {
	for from := r.First; from < r.End(); from = e.next {
		piece := r.Between(from, from+min(r.End()-from, e.reviewAt-e.total))
		e.samples.Add(piece)
		if e.sums != nil {
			e.sums.add(piece)
		}
		e.next, e.trajectory, e.total = piece.End(), r.Trajectory, e.total+int64(piece.Len())
		if e.total == e.reviewAt {
			e.review()
		}
	}
}

// review starts the sums, or starts them again if their projection no longer describes
// the samples. It runs each time that the record doubles.
func (e *Estimator) review() {
	runs := e.samples.Since(e.start())
	if e.sums == nil {
		e.sums = newSums(e.config.newSums(), newProjection(runs, e.config.components()), runs)
	} else if p := e.sums.projection.renewed(runs); p != nil {
		e.sums = newSums(e.config.newSums(), p, runs)
	}
	wait := e.total
	if horizon := e.config.horizon(); horizon > 0 {
		wait = min(wait, max(int64(horizon/4), int64(e.samples.Limit()/2)))
	}
	e.reviewAt = e.total + wait
}

// start returns the step after the spike with which a solver often starts, or 0. A spike
// is jumps, in the first samples, that dwarf every later one. It would drown slow modes.
func (e *Estimator) start() (step int64) {
	const longest, dwarfs = 8, 20
	r := e.samples.Since(0)[0]
	if r.First > 0 || r.Len() < 8*longest {
		return 0
	}
	for _, x := range r.Values {
		var later float64
		for i := longest + 1; i < len(x); i++ {
			later = max(later, math.Abs(x[i]-x[i-1]))
		}
		for i := 1; i <= longest; i++ {
			if later > 0 && math.Abs(x[i]-x[i-1]) > dwarfs*later {
				step = max(step, int64(i))
			}
		}
	}
	return step
}

// Break implements estimator.Estimator.
func (e *Estimator) Break(gap int64) {
	switch {
	case e.total == 0:
	case gap > 0:
		e.next += gap
	default:
		e.trajectory++
	}
}

// Clone implements estimator.Estimator.
func (e *Estimator) Clone() estimator.Estimator {
	c := *e
	c.samples = e.samples.Clone()
	if e.sums != nil {
		s := *e.sums
		s.gram = s.gram.Clone()
		c.sums = &s
	}
	return &c
}

// Code implements estimator.Estimator.
func (e *Estimator) Code(c *state.Codec) {
	c.Section("subspace", 1, func(version int) {
		codeConstants(c)
		if version == 0 {
			e.readFormat1(c)
			return
		}
		for _, v := range []*int64{&e.next, &e.trajectory, &e.total, &e.reviewAt} {
			state.Int(c, v)
		}
		e.samples.Code(c)
		summed := e.sums != nil
		c.Bool(&summed)
		if summed {
			if c.Reading() {
				e.sums = &sums{gram: e.config.newSums()}
			}
			state.Int(c, &e.sums.origin)
			state.Int(c, &e.sums.trajectory)
			e.sums.code(c, e.config)
		}
		e.check(c)
	})
}

func codeConstants(c *state.Codec) {
	c.Constant("subspace.components", maxComponents)
	c.Constant("subspace.half", maxHalf)
	c.Constant("subspace.columns", maxColumns)
	c.Constant("subspace.chunks", maxChunks)
	c.Constant("subspace.chunkRows", chunkRows)
	c.Constant("subspace.narrowSamples", narrowSamples)
	c.Constant("subspace.wideSamples", wideSamples)
	c.Constant("subspace.narrowChannels", narrowChannels)
}

// check reports whether the state that was read is consistent.
func (e *Estimator) check(c *state.Codec) bool {
	return c.Err() == nil &&
		c.Check(e.total >= 0 && e.total <= e.next && e.next < 1<<62 && e.reviewAt > e.total, "the count of samples") &&
		c.Check(int64(e.samples.Len()) == min(e.total, int64(e.samples.Limit())) && (e.total == 0 || e.samples.Newest().End() <= e.next), "the retained samples") &&
		c.Check(e.sums == nil || e.total > 0 && e.sums.origin >= 0 && e.sums.origin <= e.next-e.sums.gram.Step(), "the start of the running sums")
}
