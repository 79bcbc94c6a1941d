package kernel

// Gemm adds alpha times the product of the m × k matrix a and the k × n matrix b to c:
//
//	c[i·cRow+j] += alpha · Σ_l a[i·aRow+l·aCol]·b[l·bRow+j]
//
// n is a multiple of Lanes. The two strides of a let it be a transpose. Gemm does no blocking
// for the cache: it is quickest while b fits there.
func Gemm(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	if m <= 0 || n <= 0 || k <= 0 {
		return
	}
	if n%Lanes != 0 || aCol < 0 {
		panic("kernel: Gemm needs whole groups of lanes and strides that are not negative")
	}
	needMatrix(a, m, (k-1)*aCol+1, aRow)
	needMatrix(b, k, n, bRow)
	needMatrix(c, m, n, cRow)
	gemm(m, n, k, alpha, a, aRow, aCol, b, bRow, c, cRow)
}

func gemmGo(m, n, k int, alpha float64, a []float64, aRow, aCol int, b []float64, bRow int, c []float64, cRow int) {
	for i := range m {
		for j := 0; j < n; j += Lanes {
			var s0, s1, s2, s3, s4, s5, s6, s7 float64
			for l := range k {
				f, r := a[i*aRow+l*aCol], (*[Lanes]float64)(b[l*bRow+j:])
				s0, s1, s2, s3 = madd(f, r[0], s0), madd(f, r[1], s1), madd(f, r[2], s2), madd(f, r[3], s3)
				s4, s5, s6, s7 = madd(f, r[4], s4), madd(f, r[5], s5), madd(f, r[6], s6), madd(f, r[7], s7)
			}
			axpyGo(c[i*cRow+j:][:Lanes], alpha, []float64{s0, s1, s2, s3, s4, s5, s6, s7})
		}
	}
}

// Transpose copies the transpose of the m × n matrix src to dst, which may not overlap it:
//
//	dst[j·dstRow+i] = src[i·srcRow+j]
func Transpose(dst []float64, dstRow int, src []float64, srcRow, m, n int) {
	if m <= 0 || n <= 0 {
		return
	}
	needMatrix(dst, n, m, dstRow)
	needMatrix(src, m, n, srcRow)
	m4, n4 := m&^3, n&^3
	transpose(dst, dstRow, src, srcRow, m4, n4)
	if n4 < n {
		transposeGo(dst[n4*dstRow:], dstRow, src[n4:], srcRow, m4, n-n4)
	}
	if m4 < m {
		transposeGo(dst[m4:], dstRow, src[m4*srcRow:], srcRow, m-m4, n)
	}
}

// transposeGo takes any m and n; its assembly takes multiples of four.
func transposeGo(dst []float64, dstRow int, src []float64, srcRow, m, n int) {
	for i := range m {
		for j, v := range src[i*srcRow:][:n] {
			dst[j*dstRow+i] = v
		}
	}
}
