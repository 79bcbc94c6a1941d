package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// lanes is the number of partial sums in a reduction. It is the same for every instruction
// set, so that all give the same bits.
const lanes = 8

// set is an instruction set, with the number of float64 values in one of its registers.
type set struct {
	name  string
	width int
}

// begin starts the set's version of a kernel.
func (s set) begin(name, signature string) {
	TEXT(name+s.name, NOSPLIT, "func"+signature)
	Pragma("noescape")
	Doc(fmt.Sprintf("%s%s is %sGo in assembly.", name, s.name, name))
}

func end() {
	VZEROUPPER()
	RET()
}

// parts is the number of registers that hold one group of lanes.
func (s set) parts() int { return lanes / s.width }

// at addresses the i-th register's worth of values from p.
func (s set) at(p Register, i int) Mem { return Mem{Base: p, Disp: 8 * s.width * i} }

func (s set) vec() VecVirtual {
	if s.width == 8 {
		return ZMM()
	}
	return YMM()
}

// load returns a new register with a copy of a register or of memory.
func (s set) load(src Op) VecVirtual {
	v := s.vec()
	VMOVUPD(src, v)
	return v
}

func (s set) zeros(n int) []VecVirtual {
	vs := make([]VecVirtual, n)
	for i := range vs {
		vs[i] = s.vec()
		VXORPD(vs[i], vs[i], vs[i])
	}
	return vs
}

func (s set) broadcast(src Op) VecVirtual {
	v := s.vec()
	VBROADCASTSD(src, v)
	return v
}

// slot addresses a parameter or a result. avo's Load and Store would move a float64 with an SSE
// instruction, and one of those amid AVX code stalls many processors for hundreds of cycles.
func slot(c gotypes.Component) Mem {
	b, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

// scalar broadcasts a float64 parameter.
func (s set) scalar(name string) VecVirtual { return s.broadcast(slot(Param(name))) }

// result returns the low lane of v.
func result(v Register) { VMOVSD(v, slot(ReturnIndex(0))) }

func (s set) binary(op func(...Op), a, b Op) VecVirtual {
	v := s.vec()
	op(b, a, v)
	return v
}

func (s set) add(a, b Op) VecVirtual { return s.binary(VADDPD, a, b) }
func (s set) sub(a, b Op) VecVirtual { return s.binary(VSUBPD, a, b) }
func (s set) mul(a, b Op) VecVirtual { return s.binary(VMULPD, a, b) }

// fold reduces a group of lanes by halves, as the Go function of that name does. It destroys
// its input, and leaves the result in the low lane of the register returned.
func (s set) fold(op func(...Op), group []VecVirtual) Register {
	v, t := group[0], YMM()
	if s.width == 8 {
		VEXTRACTF64X4(U8(1), v, t)
	} else {
		t = group[1]
	}
	op(t, v.AsY(), v.AsY())
	if s.width == 8 { // the older instruction reaches only 16 registers
		VEXTRACTF64X2(U8(1), v.AsY(), t.AsX())
	} else {
		VEXTRACTF128(U8(1), v.AsY(), t.AsX())
	}
	op(t.AsX(), v.AsX(), v.AsX())
	VUNPCKHPD(v.AsX(), v.AsX(), t.AsX())
	op(t.AsX(), v.AsX(), v.AsX())
	return v.AsX()
}

func base(name string) Register    { return Load(Param(name).Base(), GP64()) }
func length(name string) Register  { return Load(Param(name).Len(), GP64()) }
func integer(name string) Register { return Load(Param(name), GP64()) }

// stride loads a parameter that counts float64 values, as bytes.
func stride(name string) Register {
	r := integer(name)
	SHLQ(U8(3), r)
	return r
}

func clone(src Op) Register {
	r := GP64()
	MOVQ(src, r)
	return r
}

func advance(values int, pointers ...Register) {
	for _, p := range pointers {
		ADDQ(U32(8*values), p)
	}
}

// rows addresses up to four rows that are a fixed number of bytes apart.
type rows struct{ one, three Register }

func newRows(step Register) rows {
	r := rows{step, GP64()}
	LEAQ(Mem{Base: step, Index: step, Scale: 2}, r.three)
	return r
}

func (r rows) at(p Register, i int) Mem {
	return []Mem{{Base: p}, {Base: p, Index: r.one, Scale: 1}, {Base: p, Index: r.one, Scale: 2}, {Base: p, Index: r.three, Scale: 1}}[i]
}

// skip moves p on by 1, 2 or 4 rows.
func (r rows) skip(p Register, n int) { LEAQ(Mem{Base: p, Index: r.one, Scale: uint8(n)}, p) }

var labels int

func label(name string) string {
	labels++
	return fmt.Sprint(name, labels)
}

// while emits: for ; n >= step; n -= step { body }.
func while(n Op, step int, body func()) {
	loop, done := label("loop"), label("done")
	CMPQ(n, U32(step))
	JL(LabelRef(done))
	Label(loop)
	body()
	SUBQ(U32(step), n)
	CMPQ(n, U32(step))
	JGE(LabelRef(loop))
	Label(done)
}

// ifAny emits: if n != 0 { body }.
func ifAny(n Register, body func()) {
	done := label("done")
	TESTQ(n, n)
	JZ(LabelRef(done))
	body()
	Label(done)
}

// access reads and writes a whole register's worth of memory, or with a mask its first values.
// A masked read gives zero for the rest, and cannot fault there.
type access struct {
	set
	mask Register
}

// maskTable is eight words of ones and then eight of zeros, from which AVX2 masks are cut.
var maskTable = func() Mem {
	m := GLOBL("masks", RODATA|NOPTR)
	for i := range 2 * lanes {
		DATA(8*i, U64(^uint64(0)*uint64(1-i/lanes)))
	}
	return m
}()

// first returns the accesses that cover the first n < lanes values of a group.
func (s set) first(n Register) []access {
	if s.width == 8 {
		bits, k := GP64(), K()
		XORQ(bits, bits)
		BTSQ(n, bits)
		DECQ(bits)
		KMOVW(bits.As32(), k)
		return []access{{s, k}}
	}
	table, back := GP64(), clone(n)
	LEAQ(maskTable, table)
	NEGQ(back)
	m := Mem{Base: table, Index: back, Scale: 8, Disp: 8 * lanes}
	return []access{{s, s.load(m)}, {s, s.load(m.Offset(32))}}
}

// whole returns the accesses that cover a whole group.
func (s set) whole() []access { return []access{{set: s}, {set: s}}[:s.parts()] }

func (a access) read(m Mem) VecVirtual {
	v := a.vec()
	switch {
	case a.mask == nil:
		VMOVUPD(m, v)
	case a.width == 8:
		VMOVUPD_Z(m, a.mask, v)
	default:
		VMASKMOVPD(m, a.mask, v)
	}
	return v
}

func (a access) write(v Register, m Mem) {
	switch {
	case a.mask == nil:
		VMOVUPD(v, m)
	case a.width == 8:
		VMOVUPD(v, a.mask, m)
	default:
		VMASKMOVPD(v, a.mask, m)
	}
}

// each emits a loop over n values, a group at a time, ending with a masked group. The body
// handles the i-th register of a group. The pointers are moved on between groups.
func (s set) each(n Register, pointers []Register, body func(a access, i int)) {
	group := func(as []access) {
		for i, a := range as {
			body(a, i)
		}
	}
	while(n, lanes, func() {
		group(s.whole())
		advance(lanes, pointers...)
	})
	ifAny(n, func() { group(s.first(n)) })
}
