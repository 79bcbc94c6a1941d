package spectrum

// A Lattice explains lines as integer combinations of basic frequencies.
type Lattice struct {
	// Basis has the basic angles a step, each that of a line; nil if none fit.
	Basis []float64
	// Labels has the integers of each line, or nil for a line off the lattice.
	Labels [][]int32
}

// FindLattice returns the lattice of an estimate's lines.
func FindLattice(*Estimate) Lattice { return Lattice{} }
