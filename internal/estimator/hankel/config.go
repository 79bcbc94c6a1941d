// Package hankel is the estimator for the methods of Arbabi and Mezić: exact, svd
// and companion. It runs their algorithms on a running Gram matrix and reports
// every eigenvalue as they give it. Beside each it puts what the paper does not:
// an amplitude, standard errors, and the evidence for a verdict.
package hankel

import (
	"fmt"
	"math"
	"slices"

	"github.com/koopstream/koopstream/internal/dmd"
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

// A Scale weighs channels against the first.
type Scale = dmd.Scaling

// The scales.
const (
	Equal = dmd.Equal
	Paper = dmd.Printed
	None  = dmd.Unscaled
)

// Config sets up an estimator. The caller has validated it.
type Config struct {
	Channels  int
	Algorithm Algorithm
	// Delays has the number of columns of X for each channel.
	Delays []int
	// Threshold drops smaller singular values of X, and Rank, unless 0, all but so many.
	Threshold float64
	Rank      int
	Scale     Scale
	// Stride is the number of steps between rows; 0 means 1.
	Stride int
	// Window and HalfLife are in steps; 0 forgets nothing.
	Window, HalfLife float64
	// Tolerance is the relative change in frequency that counts as drift.
	Tolerance float64
	// Names name the channels in warnings.
	Names []string
}

// chunks is the most parts of the record whose scatter gives the errors.
const chunks = 16

// longest returns n, the largest number of delays.
func (c Config) longest() int { return slices.Max(c.Delays) }

func (c Config) sums() incremental.Config {
	return incremental.Config{
		Channels: c.Channels, Delays: c.longest(), Stride: c.Stride,
		HalfLife: c.HalfLife, Window: c.Window, Chunks: chunks,
	}
}

func (c Config) name(channel int) string {
	if channel < len(c.Names) {
		return fmt.Sprintf("%q", c.Names[channel])
	}
	return fmt.Sprint(channel + 1)
}

// solveGrams is the working memory of a solve, in Gram matrices: the whole, a
// chunk's, and the factorisations' float64 matrices at half a Gram each.
const solveGrams = 14

// StateMemory returns the most bytes that an estimator holds between solves.
func (c Config) StateMemory() int64 { return wholeBytes(c.stateMemory()) }

// Memory returns the most bytes of the state and one solve.
func (c Config) Memory() int64 { return wholeBytes(c.stateMemory() + solveGrams*c.sums().GramMemory()) }

func (c Config) stateMemory() float64 {
	return c.sums().Memory() + 16*float64(c.Channels)*float64(c.longest())
}

// wholeBytes rounds a size up, and stops short of overflow even when a few are added.
func wholeBytes(size float64) int64 { return int64(math.Ceil(min(size, 1<<60))) }
