package kernel

// PolePair evaluates a pole and its conjugate at the points z, which are mostly on the unit
// circle. It sets four rows of dst, each as long as z, to the real and the imaginary parts of
// u+v and of i·(u−v), where
//
//	u, v = c/(1 − λ·z), conj(c)/(1 − conj(λ)·z)
//
// These are the z-transforms of twice the real parts of c·λᵗ and of i·c·λᵗ.
func PolePair(dst []float64, z []complex128, lambda, c complex128) {
	n := len(z)
	need(4*n, dst)
	whole, constants := n&^(Lanes-1), []float64{real(lambda), imag(lambda), real(c), imag(c)}
	polePair(dst, n, z[:whole], constants)
	polePairGo(dst[whole:], n, z[whole:], constants)
}

// polePairGo takes any len(z); its assembly takes multiples of Lanes.
func polePairGo(dst []float64, stride int, z []complex128, constants []float64) {
	a, b, cRe, cIm := constants[0], constants[1], constants[2], constants[3]
	for i, point := range z {
		x, y := real(point), imag(point)
		// d and e are the conjugates of the denominators, and then their reciprocals.
		re, im := madd(-a, x, 1), float64(a*y)
		dRe, dIm, eRe, eIm := madd(b, y, re), madd(b, x, im), madd(-b, y, re), madd(-b, x, im)
		pd, pe := madd(dRe, dRe, float64(dIm*dIm)), madd(eRe, eRe, float64(eIm*eIm))
		both := 1 / (pd * pe)
		overD, overE := pe*both, pd*both
		dRe, dIm, eRe, eIm = dRe*overD, dIm*overD, eRe*overE, eIm*overE
		uRe, uIm := madd(-cIm, dIm, float64(cRe*dRe)), madd(cIm, dRe, float64(cRe*dIm))
		vRe, vIm := madd(cIm, eIm, float64(cRe*eRe)), madd(-cIm, eRe, float64(cRe*eIm))
		dst[i], dst[stride+i], dst[2*stride+i], dst[3*stride+i] = uRe+vRe, uIm+vIm, vIm-uIm, uRe-vRe
	}
}
