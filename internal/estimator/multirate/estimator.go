// Package multirate is the default method. It keeps, in bounded memory, the records from which
// package whittle can read every mode of a stream.
//
// While the samples fit, they are the one record. After that the stream runs down a tree of
// filters, each of which narrows the band and lowers the rate: toward zero frequency, and
// toward each sharp peak (a zoom FFT). A leaf holds its band over the whole stream. Broad
// peaks and the background are kept as averaged periodograms, and decays as the first samples.
// docs/auto.md describes the whole.
package multirate

import (
	"math"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/estimator/retained"
)

// A stream is the estimator. Until its samples outgrow their store, it has no tree.
type stream struct {
	config     estimator.Config
	trajectory int64
	next       int64 // the step of the next sample
	samples    retained.Samples
	// taken counts the samples, and passed is the step up to which the tree has them.
	taken, passed int64
	components    *components
	tree          *tree
	// past is what a session of format 1 knew of samples that it no longer had.
	past past
}

// New returns an estimator that has no samples yet.
func New(config estimator.Config) estimator.Estimator {
	return &stream{config: config, samples: retained.New(config.Channels, capacity(config.Channels))}
}

// capacity returns how many samples are kept whole. Once a tree has begun, a quarter of as
// many are, for forecasts and in case the stream's runs are too short for the tree.
func capacity(channels int) int {
	switch {
	case channels <= 2:
		return 1 << 16
	case channels <= maxComponents:
		return 1 << 14
	}
	return 1 << 12
}

func tailLength(channels int) int { return max(capacity(channels)/4, topSegment) }

// horizon returns the number of newest steps that count. A half-life becomes the window whose
// samples have the same mean age, and which averages away as much noise.
func horizon(config estimator.Config) float64 {
	if steps := config.Window + 2*config.HalfLife/math.Ln2; steps > 0 {
		return steps
	}
	return math.Inf(1)
}

// StateMemory returns the most bytes that an estimator holds between solves, up to about 1e10
// samples.
func StateMemory(config estimator.Config) int64 {
	size := 12 * int64(config.Channels) * int64(capacity(config.Channels))
	if horizon(config) > float64(capacity(config.Channels)) {
		size += treeBytes(min(config.Channels, maxComponents)) + 16*maxComponents*int64(config.Channels)
	}
	return size
}

// Memory returns the most bytes of the state and one solve, or one POD.
func Memory(config estimator.Config) int64 {
	var columns float64
	for _, n := range config.Delays {
		columns += float64(n + 1)
	}
	samples := float64(capacity(config.Channels))
	fit := samples * (400 + 160*float64(min(config.Channels, maxComponents)) + 24*float64(config.Channels))
	return 2*StateMemory(config) + int64(min(fit+64*columns*columns, 1<<60))
}

// batch is the number of steps that the tree is given at a time. It is given them at fixed
// steps, so that nothing depends on how the input was cut into calls.
const batch = 1024

func (e *stream) Append(channels [][]float64) {
	all := retained.Run{First: e.next, Trajectory: e.trajectory, Values: channels}
	for e.next < all.End() {
		end := min(all.End(), (e.next/batch+1)*batch)
		if e.tree == nil && horizon(e.config) > float64(e.samples.Limit()) {
			if room := int64(e.samples.Limit()) - e.taken; room > 0 {
				end = min(end, e.next+room)
			} else {
				e.plant()
			}
		}
		e.samples.Add(all.Between(e.next, end))
		e.taken, e.next = e.taken+end-e.next, end
		if end%batch == 0 {
			e.passOn()
		}
	}
}

// plant starts the tree from the samples, which are about to be lost.
func (e *stream) plant() {
	runs := e.samples.Since(0)
	e.components = newComponents(runs, true, e.config.Principal)
	e.tree = newTree(e.components.count(), horizon(e.config))
	e.tree.open(e.tree.root, e.components.apply(runs))
	e.samples, e.passed = e.samples.Resized(tailLength(e.config.Channels)), e.next
}

// passOn gives the tree the samples that it lacks.
func (e *stream) passOn() {
	if e.tree == nil || e.passed == e.next {
		return
	}
	if newest := e.samples.Newest(); newest.End() > e.passed {
		e.tree.add(e.tree.root, e.components.apply([]retained.Run{newest.Between(max(e.passed, newest.First), newest.End())})[0])
	}
	e.passed = e.next
}

func (e *stream) Break(gap int64) {
	if e.taken == 0 {
		return
	}
	e.passOn()
	if gap > 0 {
		e.next += gap
	} else {
		e.trajectory++
	}
}

func (e *stream) Clone() estimator.Estimator {
	c := *e
	c.samples = e.samples.Clone()
	if e.tree != nil {
		c.tree = e.tree.clone()
	}
	return &c
}
