package lattice

import "iter"

// maxDimension is the most basic frequencies.
const maxDimension = 3

// A vector is a label. Entries beyond the lattice's dimension are 0.
type vector [maxDimension]int

// order returns Σ|k|.
func (k vector) order() int { return max(k[0], -k[0]) + max(k[1], -k[1]) + max(k[2], -k[2]) }

func (k vector) negated() vector { return vector{-k[0], -k[1], -k[2]} }

// vectors yields one of each pair ±k ≠ 0 of dimension d, up to the given order.
func vectors(d, order int) iter.Seq[vector] {
	var most vector
	for j := range d {
		most[j] = order
	}
	return func(yield func(vector) bool) {
		for a := 0; a <= most[0]; a++ {
			for b := -most[1]; b <= most[1]; b++ {
				for c := -most[2]; c <= most[2]; c++ {
					k, positive := vector{a, b, c}, a > 0 || b > 0 || b == 0 && c > 0
					if positive && k.order() <= order && !yield(k) {
						return
					}
				}
			}
		}
	}
}

// subsets yields the ascending lists of size numbers below n, those of small
// numbers first. It reuses the list.
func subsets(n, size int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		places := make([]int, size)
		var fill func(j, below int) bool
		fill = func(j, below int) bool {
			if j < 0 {
				return yield(places)
			}
			for places[j] = j; places[j] < below; places[j]++ {
				if !fill(j-1, places[j]) {
					return false
				}
			}
			return true
		}
		fill(size-1, n)
	}
}

// A frame has the labels of a basis as its rows, and unit rows after them.
type frame [maxDimension]vector

var unitFrame = frame{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

func frameOf(basis []member) frame {
	f := unitFrame
	for j, b := range basis {
		f[j] = b.k
	}
	return f
}

func (f frame) determinant() int {
	a, b, c := f[0], f[1], f[2]
	return a[0]*(b[1]*c[2]-b[2]*c[1]) - a[1]*(b[0]*c[2]-b[2]*c[0]) + a[2]*(b[0]*c[1]-b[1]*c[0])
}

// coordinates returns k in a frame of determinant ±1, by Cramer's rule.
func (f frame) coordinates(k vector) (in vector) {
	for j := range f {
		replaced := f
		replaced[j] = k
		in[j] = replaced.determinant() * f.determinant()
	}
	return in
}

// bezout returns the greatest common divisor of a, b ≥ 0, which is a·x + b·y.
func bezout(a, b int) (divisor, x, y int) {
	if b == 0 {
		return a, 1, 0
	}
	divisor, x, y = bezout(b, a%b)
	return divisor, y, x - a/b*y
}
