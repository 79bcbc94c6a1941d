package main

import (
	"fmt"
	"strings"
)

var (
	out    strings.Builder
	labels int
)

func emit(format string, args ...any) { fmt.Fprintf(&out, "\t"+format+"\n", args...) }

// text starts a function with so many bytes of locals, and of arguments and results.
func text(name string, frame, args int) {
	fmt.Fprintf(&out, "\nTEXT ·%sNEON(SB), NOSPLIT, $%d-%d\n", name, frame, args)
}

// while emits: for ; n >= step; n -= step { body }.
func while(n string, step int, body func()) {
	labels++
	id := labels
	emit("B test%d", id)
	fmt.Fprintf(&out, "loop%d:\n", id)
	body()
	emit("SUB $%d, %s", step, n)
	fmt.Fprintf(&out, "test%d:\n", id)
	emit("CMP $%d, %s", step, n)
	emit("BGE loop%d", id)
}

// vec is the number of a vector register, which holds two float64 values.
type vec int

func (v vec) String() string { return fmt.Sprintf("V%d.D2", int(v)) }

// group names the four registers from v on, which hold one group of lanes.
func (v vec) group() string { return fmt.Sprintf("[%v, %v, %v, %v]", v, v+1, v+2, v+3) }

// encoded returns an operation d = a op b that Go's assembler has no name for.
func encoded(name string, opcode int) func(d, a, b vec) {
	return func(d, a, b vec) {
		emit("WORD $%#x // %s v%d.2d, v%d.2d, v%d.2d", opcode|int(b<<16|a<<5|d), name, int(d), int(a), int(b))
	}
}

var (
	add    = encoded("fadd", 0x4e60d400)
	sub    = encoded("fsub", 0x4ee0d400)
	larger = encoded("fmax", 0x4e60f400)
)

func fma(sum, a, b vec) { emit("VFMLA %v, %v, %v", a, b, sum) }
func move(d, a vec)     { emit("VMOV V%d.B16, V%d.B16", int(a), int(d)) }

func zero(first vec, count int) {
	for v := range vec(count) {
		emit("VMOVI $0, V%d.B16", int(first+v))
	}
}

// broadcast fills v with a float64 argument.
func broadcast(v vec, argument string) {
	emit("FMOVD %s(FP), F%d", argument, int(v))
	emit("VDUP V%d.D[0], %v", int(v), v)
}

// fold reduces the group at v by halves, as the Go function of that name does, and stores it.
func fold(op func(d, a, b vec), v vec, address string) {
	op(v, v, v+2)
	op(v+1, v+1, v+3)
	op(v, v, v+1)
	emit("VDUP V%d.D[1], %v", int(v), v+1)
	op(v, v, v+1)
	emit("FMOVD F%d, %s", int(v), address)
}
