package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/koopstream/koopstream/internal/numeric/kernel"
	"github.com/koopstream/koopstream/internal/numeric/linalg"
)

const (
	// What is under these shares of a snapshot's norm is rounding: of the arithmetic that
	// made it in float64, or of its storage as float32.
	doubleRounding, singleRounding = 0x1p-40, 0x1p-24
	// gramResolution is the share of a Gram matrix's largest eigenvalue under which
	// another means nothing.
	gramResolution = 1e-14
	// mostRounds is never reached: each round resolves seven more digits.
	mostRounds = 8
)

// A split writes a block's snapshots in terms of orthonormal directions.
type split struct {
	// coefficients has a row a snapshot, and a column for each row of the basis and then
	// for each new direction. It is empty if there are no directions.
	coefficients *mat.Dense
	// lost has the norm of what was left of each snapshot and taken for rounding.
	lost     []float64
	rounding float64
}

// orthogonalize replaces the snapshots X in block by orthonormal rows R, orthogonal to
// the basis Q, such that X = C·Q + T·R to within rounding, and returns [C T].
//
// Each round projects R on Q, drops the rows that no longer add to any snapshot, and
// whitens the rest by the eigenvectors of R·Rᵀ. A round that finds R nearly orthonormal
// already is the last. Snapshots that Q spans thus cost one projection.
func orthogonalize(block, basis *panel) split {
	snapshots := block.rows
	s := split{lost: make([]float64, snapshots)}
	relative := roundingOf(block)
	t := mat.DenseCopyOf(mat.NewDiagDense(snapshots, slices.Repeat([]float64{rescale(block)}, snapshots)))
	c := new(mat.Dense)
	for round := range mostRounds {
		var along *mat.Dense
		if basis.rows > 0 {
			along = block.dots(basis)
			if part := linalg.Mul(t, along); round == 0 {
				c = part
			} else {
				c.Add(c, part)
			}
		}
		squares := block.subtract(along, basis)
		if round == 0 {
			s.rounding = relative * t.At(0, 0) * largestNorm(along, squares)
		}
		kept := s.sift(t, squares)
		if len(kept) == 0 {
			block.rows = 0
			break
		}
		var orthonormal bool
		t, orthonormal = whiten(block, t, kept)
		if orthonormal && round > 0 {
			break
		}
	}
	switch {
	case block.rows == 0:
		s.coefficients = c
	case basis.rows == 0:
		s.coefficients = t
	default:
		s.coefficients = new(mat.Dense)
		s.coefficients.Augment(c, t)
	}
	return s
}

// roundingOf returns the relative rounding of a block.
func roundingOf(block *panel) float64 {
	for _, tile := range block.tiles {
		for _, v := range tile[:block.rows*block.stride] {
			if float64(float32(v)) != v {
				return doubleRounding
			}
		}
	}
	return singleRounding
}

// rescale enlarges a block whose squares would underflow, and returns the factor that
// undoes that.
func rescale(block *panel) float64 {
	const small, factor = 0x1p-400, 0x1p600
	for _, tile := range block.tiles {
		if kernel.MaxAbs(tile[:block.rows*block.stride]) > small {
			return 1
		}
	}
	for _, tile := range block.tiles {
		kernel.Scale(tile[:block.rows*block.stride], factor)
	}
	return 1 / factor
}

// largestNorm returns that of the rows which have these parts along the basis, if there
// is one, and these squared norms across it.
func largestNorm(along *mat.Dense, across []float64) float64 {
	var largest float64
	for i, square := range across {
		if along != nil {
			square += kernel.Dot(along.RawRowView(i), along.RawRowView(i))
		}
		largest = max(largest, square)
	}
	return math.Sqrt(largest)
}

// sift returns the rows of R that add more than rounding to T·R, given their squared
// norms, and counts the others as lost.
func (s *split) sift(t *mat.Dense, squares []float64) (kept []int) {
	for j, square := range squares {
		norm := math.Sqrt(square)
		if norm*mat.Norm(t.ColView(j), 2) > s.rounding {
			kept = append(kept, j)
			continue
		}
		for i := range s.lost {
			s.lost[i] = math.Hypot(s.lost[i], norm*t.At(i, j))
		}
	}
	return kept
}

// whiten replaces the kept rows of R by Λ^−½·Vᵀ·R, where their Gram matrix is V·Λ·Vᵀ, and
// returns the T that goes with that. It reports whether they were so nearly orthonormal
// that they now are to rounding.
func whiten(block *panel, t *mat.Dense, kept []int) (*mat.Dense, bool) {
	all, n := block.dots(block), len(kept)
	gram := mat.NewDense(n, n, nil)
	gram.Apply(func(i, j int, _ float64) float64 { return all.At(kept[i], kept[j]) }, gram)
	values, v, err := linalg.TopSymEigen(gram, math.Inf(-1), n)
	must(err)
	forward, back := mat.NewDense(block.rows, n, nil), mat.NewDense(block.rows, n, nil)
	for j, value := range values {
		norm := math.Sqrt(max(value, gramResolution*values[0]))
		for i, row := range kept {
			forward.Set(row, j, v.At(i, j)/norm)
			back.Set(row, j, v.At(i, j)*norm)
		}
	}
	block.merge(new(panel), forward, n)
	return linalg.Mul(t, back), values[n-1] > 0.25 && values[0] < 4
}
