// Package incremental keeps the Gram matrix of a growing Hankel matrix, in
// double-double and in memory that does not depend on the number of samples.
//
// With n delays, a row of H holds n+1 consecutive samples of each channel,
// channel after channel. No row spans a break. G = HᵀWH, where W weighs each row
// by its age, or by 1 without a half-life. Only the lag sums, G's first row for
// each channel, are kept up to date. The rest follows from the samples at the
// edges of each run:
//
//	G[i+K, j+K] = σ·G[i, j] − σᵐ·x[i]·x[j] + x[mK+i]·x[mK+j]
//
// for m rows, K steps apart, each weighing σ times the next.
//
// An Accumulator takes samples, a Snapshot of it lists its chunks, and any range
// of chunks gives a Gram.
package incremental

import (
	"math"

	"github.com/koopstream/koopstream/internal/numeric/dsp"
)

// Config sets up an Accumulator.
type Config struct {
	// Channels and Delays, which is n, are at least 1.
	Channels, Delays int
	// Stride is the number of steps from one row to the next; 0 means 1.
	Stride int
	// HalfLife is the age in steps at which a row weighs half; 0 forgets nothing.
	HalfLife float64
	// Window is the age in steps at which a sample is dropped, with the rest of
	// its chunk; 0 drops nothing.
	Window float64
	// Chunks is the most chunks kept, at least 2.
	Chunks int
	// ChunkRows is the length of the first chunks; 0 means 1.
	ChunkRows int
	// LongBlocks lets more samples wait to be summed, where there are many delays.
	// That is up to four times as quick, and takes up to 128 kB more.
	LongBlocks bool
}

const (
	// resolvedHalfLives is how far back chunks stay apart under forgetting. All
	// that is older shares the first chunk.
	resolvedHalfLives = 6
	// keptHalfLives is the age at which a chunk is dropped, before its weight
	// underflows.
	keptHalfLives = 800
	// shortestHalfLife keeps the exponents of all weights within an int64.
	shortestHalfLife = 1.0 / 64
	// lastStep bounds the step index, so that sums of steps cannot overflow.
	lastStep = 1 << 61
	// usualBlock is the most rows that are summed at once, without LongBlocks.
	usualBlock = 2048
	// With LongBlocks and at least fftLags lags, a block has rowsPerLag rows for each, so
	// that the transforms' padding and their inverses count for little. Channels share
	// the longest block, so that all their spectra stay in the cache.
	fftLags, rowsPerLag = 64, 64
)

// withDefaults replaces zero and out-of-range settings by the nearest that work.
func (c Config) withDefaults() Config {
	c.Stride, c.Chunks, c.ChunkRows = max(c.Stride, 1), max(c.Chunks, 2), max(c.ChunkRows, 1)
	if c.HalfLife > 0 {
		c.HalfLife = min(max(c.HalfLife, shortestHalfLife), lastStep)
	}
	if c.Window > 0 {
		c.Window = min(max(c.Window, float64(c.Delays)+1), lastStep)
	}
	return c
}

// blockRows returns the most rows in a block. Weights within one differ by a
// factor of 16 at most, because the kernel's error follows its largest terms.
func (c Config) blockRows() int {
	steps := float64(usualBlock)
	if lags := c.Delays / c.Stride; c.LongBlocks && lags >= fftLags {
		steps = max(steps, min(rowsPerLag*float64(lags), float64(dsp.LongestCorrelation/c.Channels)))
	} else if c.Channels > 8 {
		steps /= 2
	}
	rows := min(steps, 8*steps/float64(c.Stride))
	if c.HalfLife > 0 {
		rows = min(rows, 4*c.HalfLife/float64(c.Stride))
	}
	return max(int(rows), 1)
}

// chunkSpan returns the number of steps within which a chunk's rows start.
func (c Config) chunkSpan() int64 {
	reach := float64(lastStep)
	if c.HalfLife > 0 {
		reach = min(reach, resolvedHalfLives*c.HalfLife)
	}
	if c.Window > 0 {
		reach = min(reach, c.Window-float64(c.Delays))
	}
	return int64(math.Ceil(reach / float64(c.Chunks-1)))
}

// Memory returns the most bytes that an Accumulator holds, for any number of
// samples and runs. It is a float64 so that it cannot overflow.
func (c Config) Memory() float64 {
	c = c.withDefaults()
	l, n, k := float64(c.Channels), float64(c.Delays), float64(c.Stride)
	order, edge := l*(n+1), l*max(n+1-k, 0)
	sums := 16 * l * min(k, n+1) * (order + 2)
	edges := 8*edge*(edge+5) + 16*l*n + 512
	buffer := 8 * l * (float64(c.blockRows()-1)*k + n + 1)
	// A merge, a block and the partial sums each need one chunk more, and the buffer has a working copy.
	return float64(c.Chunks+3)*(sums+edges) + 2*buffer + 16*float64(c.blockRows())
}

// GramMemory returns the bytes of one Gram.
func (c Config) GramMemory() float64 {
	order := float64(c.Channels) * (float64(c.Delays) + 1)
	return 16 * order * (order + 18)
}
