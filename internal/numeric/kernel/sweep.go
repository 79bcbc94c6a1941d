package kernel

// The numbers of columns that Rotate and Reflect work on.
const (
	RotateWidth  = 32
	ReflectWidth = 16
)

// Rotate applies a sweep of plane rotations to a matrix whose width and stride are RotateWidth or
// Lanes. Row i of the sweep is row first + i·step of a, where step is 1 or −1. For i = 0, 1, ...
// in turn, with (c, s) = cs[2i:]:
//
//	row i, row i+1 = c·row i + s·row i+1, c·row i+1 − s·row i
func Rotate(a []float64, width, first, step int, cs []float64) {
	last := first + len(cs)/2*step
	if min(first, last) < 0 || step*step != 1 || width != RotateWidth && width != Lanes {
		panic("kernel: Rotate has a wrong width or step, or starts before the slice")
	}
	need((max(first, last)+1)*width, a)
	rotate(a, width, first*width, step*width, cs)
}

// rotateGo counts first and step in values, not in rows.
func rotateGo(a []float64, width, first, step int, cs []float64) {
	for ; len(cs) >= 2; first, cs = first+step, cs[2:] {
		c, s := cs[0], cs[1]
		p, q := a[first:][:width], a[first+step:][:width]
		for j, x := range p {
			y := q[j]
			p[j], q[j] = madd(c, x, float64(s*y)), madd(-s, x, float64(c*y))
		}
	}
}

// Reflect applies a sweep of Householder reflections of order three to rows of ReflectWidth
// values, a stride apart. For i = 0, 1, ... in turn, with (v1, v2, t0, t1, t2) = h[5i:]:
//
//	sum = row i + v1·row i+1 + v2·row i+2;  row i+k −= tk·sum
func Reflect(a []float64, stride int, h []float64) {
	if stride < ReflectWidth {
		panic("kernel: rows of Reflect overlap")
	}
	needMatrix(a, len(h)/5+2, ReflectWidth, stride)
	reflect(a, stride, h)
}

func reflectGo(a []float64, stride int, h []float64) {
	for ; len(h) >= 5; a, h = a[stride:], h[5:] {
		v1, v2, t0, t1, t2 := h[0], h[1], h[2], h[3], h[4]
		x, y, z := (*[ReflectWidth]float64)(a), (*[ReflectWidth]float64)(a[stride:]), (*[ReflectWidth]float64)(a[2*stride:])
		for j := range x {
			sum := madd(v1, y[j], madd(v2, z[j], x[j]))
			x[j], y[j], z[j] = madd(-t0, sum, x[j]), madd(-t1, sum, y[j]), madd(-t2, sum, z[j])
		}
	}
}
