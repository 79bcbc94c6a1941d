package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// block is the constant of that name in package kernel.
const block = 128

func (s set) lagChunk() {
	s.begin("lagChunk", "(hi, lo, x, y, bias []float64, total, wide float64)")
	hi, lo, y, lags := base("hi"), base("lo"), base("y"), length("hi")
	const most = 4 // registers of running sums: enough to hide the latency of an FMA
	size := 8 * s.width
	spill := GP64()
	LEAQ(AllocLocal((2*most+1)*size).Offset(size-1), spill)
	ANDQ(I32(-size), spill)
	widest := most / s.parts()
	while(lags, widest*lanes, func() {
		while(clone(U32(lanes)), 1, func() {
			s.lagTile(widest, lanes, hi, lo, y, spill)
			advance(1, hi, lo, y)
		})
		advance((widest-1)*lanes, hi, lo, y)
	})
	for tile := widest; tile > 0; tile /= 2 {
		while(lags, tile, func() {
			s.lagTile(tile, 1, hi, lo, y, spill)
			advance(tile, hi, lo, y)
		})
	}
	end()
}

// lagTile sums a few lags, apart from one another, over the whole chunk. The chunk's own sums wait
// at spill. Loads of y mostly straddle two cache lines, and would set the pace; but lags that are a
// group of lanes apart meet the same values in turn, so each hands them on to the next.
func (s set) lagTile(tile, apart int, hi, lo, y0, spill Register) {
	n := tile * s.parts()
	chunkHi := func(i int) Mem { return s.at(spill, 2*i) }
	chunkLo := func(i int) Mem { return s.at(spill, 2*i+1) }
	total, zero := s.scalar("total"), s.zeros(1)[0]
	for i := range n {
		VMOVUPD(total, chunkHi(i))
		VMOVUPD(zero, chunkLo(i))
	}

	x, y, bias, left := base("x"), clone(y0), base("bias"), length("x")
	at := func(j, p int) Mem { return s.at(y, p).Offset(8 * j * apart) }
	var held []VecVirtual
	for i := 0; apart == lanes && i < n-s.parts(); i++ {
		held = append(held, s.load(at(i/s.parts(), i%s.parts())))
	}
	while(left, 1, func() {
		count := clone(U32(block))
		CMPQ(left, count)
		CMOVQLT(left, count)
		sigma, sums, rests := s.broadcast(Mem{Base: bias}), make([]VecVirtual, n), s.zeros(n)
		for i := range sums {
			sums[i] = s.load(sigma)
		}
		while(count, lanes, func() {
			for p := range s.parts() {
				a := s.load(s.at(x, p))
				for j := range tile {
					i := j*s.parts() + p
					var b VecVirtual
					if i < len(held) {
						b = held[i]
					} else {
						b = s.load(at(j, p))
					}
					e := s.load(sums[i])
					VFMADD231PD(b, a, sums[i])
					VSUBPD(sums[i], e, e)
					VFMADD231PD(b, a, e)
					VADDPD(e, rests[i], rests[i])
					if held != nil && j > 0 {
						VMOVAPD(b, held[i-s.parts()])
					}
				}
			}
			advance(lanes, x, y)
		})
		for i := range n {
			d, old := s.sub(sums[i], sigma), s.load(chunkHi(i))
			h := s.add(old, d)
			VMOVUPD(h, chunkHi(i))
			VMOVUPD(s.add(s.add(s.add(s.sub(old, h), d), rests[i]), chunkLo(i)), chunkLo(i))
		}
		advance(1, bias)
		SUBQ(U32(block-1), left) // the loop takes the last one
	})

	total, wide := s.scalar("total"), s.scalar("wide")
	for j := range tile {
		var coarse, fine []VecVirtual
		for p := range s.parts() {
			i := j*s.parts() + p
			h := s.sub(s.load(chunkHi(i)), total)
			q := s.sub(s.add(h, wide), wide)
			coarse, fine = append(coarse, q), append(fine, s.add(s.sub(h, q), chunkLo(i)))
		}
		VMOVSD(s.fold(VADDPD, coarse), Mem{Base: hi, Disp: 8 * j * apart})
		VMOVSD(s.fold(VADDPD, fine), Mem{Base: lo, Disp: 8 * j * apart})
	}
}

func (s set) laneEnergy() {
	s.begin("laneEnergy", "(x []float64) float64")
	x, n := base("x"), length("x")
	sums := s.zeros(chains * s.parts())
	square := func(a access, i int) {
		v := a.read(s.at(x, i))
		VFMADD231PD(v, v, sums[i])
	}
	while(n, chains*lanes, func() {
		for i := range sums {
			square(access{set: s}, i)
		}
		advance(chains*lanes, x)
	})
	s.each(n, []Register{x}, square)
	for i := s.parts(); i < len(sums); i++ {
		VADDPD(sums[i], sums[i%s.parts()], sums[i%s.parts()])
	}
	result(s.fold(VMAXPD, sums))
	end()
}

// spin issues independent FMAs and additions in equal numbers, as the lag sums do, and nothing
// else. Cores with adders beside their FMA units reach their peak only on such a mix.
func (s set) spin() {
	TEXT("spin"+s.name, NOSPLIT, "func(rounds int)")
	Doc("spin" + s.name + " issues spinRound arithmetic instructions a round.")
	n, chains := integer("rounds"), 6+2*(s.width/8)
	zero, products, sums := s.zeros(1)[0], s.zeros(chains+2), s.zeros(chains)
	while(n, 1, func() {
		for i := range 120 {
			VFMADD231PD(zero, zero, products[i%len(products)])
			VADDPD(zero, sums[i%len(sums)], sums[i%len(sums)])
		}
	})
	end()
}
