// Package hankel is the estimator for the methods of Arbabi and Mezić: exact, svd
// and companion. It runs their algorithms on a running Gram matrix and reports
// every eigenvalue as they give it. Beside each it puts what the paper does not:
// an amplitude, standard errors, and the evidence for a verdict.
package hankel

import (
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/estimator"
	"github.com/koopstream/koopstream/internal/incremental"
)

// An Algorithm is one of the paper's.
type Algorithm int

// The algorithms.
const (
	// Exact is Algorithm 4, Hankel-DMD, which is Algorithm 3 on delayed observables.
	Exact Algorithm = iota
	// SVD is Algorithm 2.
	SVD
	// Companion is Algorithm 1.
	Companion
)

// A config is the settings, which have delays for each channel, and the algorithm.
type config struct {
	estimator.Config
	Algorithm Algorithm
}

// chunks is the most parts of the record whose scatter gives the errors.
const chunks = 16

// longest returns n, the largest number of delays.
func (c config) longest() int { return slices.Max(c.Delays) }

func (c config) sums() incremental.Config {
	return incremental.Config{
		Channels: c.Channels, Delays: c.longest(), Stride: c.Stride,
		HalfLife: c.HalfLife, Window: c.Window, Chunks: chunks, LongBlocks: true,
	}
}

func (c config) name(channel int) string {
	if channel < len(c.Names) {
		return fmt.Sprintf("%q", c.Names[channel])
	}
	return fmt.Sprint(channel + 1)
}

// solveGrams is the working memory of a solve, in Gram matrices: the whole, a
// chunk's, and the factorisations' float64 matrices at half a Gram each.
const solveGrams = 14

// StateMemory returns the most bytes that an estimator holds between solves.
func StateMemory(c estimator.Config) int64 { return wholeBytes(config{Config: c}.stateMemory()) }

// StoredBytes returns about the size of the stored state after a long, unbroken run.
func StoredBytes(c estimator.Config) int64 { return wholeBytes(config{Config: c}.sums().StoredBytes()) }

// Memory returns the most bytes of the state and one solve.
func Memory(settings estimator.Config) int64 {
	c := config{Config: settings}
	return wholeBytes(c.stateMemory() + solveGrams*c.sums().GramMemory())
}

func (c config) stateMemory() float64 {
	return c.sums().Memory() + 16*float64(c.Channels)*float64(c.longest())
}

// wholeBytes rounds a size up, and stops short of overflow even when a few are added.
func wholeBytes(size float64) int64 { return int64(math.Ceil(min(size, 1<<60))) }
