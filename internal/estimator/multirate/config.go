// Package multirate estimates a spectrum with no settings.
//
// The stream runs down a ladder of rates, each a quarter of the one above, and
// each rung answers for its own two octaves. On a rung, canonical correlations
// (package subspace) find resonances and decays, and least squares on the phase
// (package lines) finds and refines steady lines. A rung works from the samples
// themselves while its history holds them all, and after that from running Gram
// matrices and followed lines. docs/auto.md describes the whole.
package multirate

import "math"

// A Config sets up an estimator.
type Config struct {
	Channels int
	// SingleRate leaves out the ladder and the searches for lines and for a settled
	// start: it is the plain subspace method.
	SingleRate bool
	// Delays is the past and the future half together; 0 chooses from the data.
	// With Delays set, many channels are not reduced to their leading components.
	Delays int
	// Rank bounds the order on each rung; 0 leaves it to the data.
	Rank int
	// Window and HalfLife are in steps; 0 forgets nothing.
	Window, HalfLife float64
	// Tolerance is the relative change in frequency that matters.
	Tolerance float64
	// Names are the channels', for warnings.
	Names []string
}

const (
	mostComponents = 8   // more channels than this are projected onto as many components
	mostHalf       = 128 // delays in the past half, for one channel
	mostColumns    = 192 // the same, over all channels
	mostOrder      = 64
	mostRungs      = 16
	mostChunks     = 24
	mostFollowers  = 16
	fewestSamples  = 32
	// fewestToDeny is the fewest samples that tell coloured noise from the first periods
	// of an oscillation.
	fewestToDeny = 256
	// youngestRung is the fewest samples with which a rung takes over its band.
	// The rung above answers until then, having lost less to the filter.
	youngestRung = 512
)

// components returns the number of channels that are analysed.
func (c Config) components() int {
	if c.Delays > 0 {
		return c.Channels
	}
	return min(c.Channels, mostComponents)
}

// half returns the most delays in the past half.
func (c Config) half() int {
	if c.Delays > 0 {
		return max(c.Delays/2, 1)
	}
	return min(mostHalf, mostColumns/c.components())
}

// retained returns the length of a rung's history.
func (c Config) retained() int {
	n := 16384
	if c.Channels > 32 {
		n = 4096
	}
	return max(n, 16*c.half())
}

// horizon returns the number of newest steps that count, or 0 for all. A
// half-life becomes the window whose samples have the same mean age, and which
// averages away as much noise.
func (c Config) horizon() float64 {
	if c.HalfLife > 0 {
		return 2 * c.HalfLife / math.Ln2
	}
	return c.Window
}

// rungs returns the height of the ladder.
func (c Config) rungs() int {
	if c.SingleRate {
		return 1
	}
	n := 1
	for n < mostRungs && (c.horizon() == 0 || c.horizon()/thinning(n) >= youngestRung) {
		n++
	}
	return n
}

// StateMemory returns the bytes of state after about 1e9 samples. Each further
// rung, which takes four times as many samples to reach, adds a tenth.
func (c Config) StateMemory() int64 {
	l, n := float64(c.components()), float64(2*c.half()+1)
	history := 12 * float64(c.Channels) * float64(c.retained())
	chunks := mostChunks * (16*l*l + 40*l) * n
	return bytes(float64(min(c.rungs(), 10)) * (history + chunks))
}

// Memory returns the bytes of the state and one solve.
func (c Config) Memory() int64 {
	columns := float64(c.components()) * float64(2*c.half()+1)
	return bytes(2*float64(c.StateMemory()) + 64*columns*columns + 2400*float64(c.retained()))
}

func bytes(n float64) int64 { return int64(min(n, 1<<62)) }
