package kernel

func butterflies(dst, src, twiddles []complex128, radix, m, stride int, sign float64) {
	butterfliesGo(dst, src, twiddles, radix, m, stride, sign)
}

func mulComplex(dst, x, y []complex128) {
	mulComplexGo(dst, x, y)
}

func untangle(dst, src, w []complex128, scale float64) {
	untangleGo(dst, src, w, scale)
}
