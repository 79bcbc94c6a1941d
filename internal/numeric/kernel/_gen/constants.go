package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// words is the table of constants, in the order of their first use.
var words []uint64

var wordTable = NewDataAddr(NewStaticSymbol("words"), 0)

// word returns a new register with the bits of w in every lane.
func (s set) word(w uint64) VecVirtual {
	i := 0
	for i < len(words) && words[i] != w {
		i++
	}
	if i == len(words) {
		words = append(words, w)
	}
	return s.broadcast(wordTable.Offset(8 * i))
}

func (s set) constant(c float64) VecVirtual { return s.word(math.Float64bits(c)) }

// emitWords writes the table, once every kernel has been described.
func emitWords() {
	GLOBL("words", RODATA|NOPTR)
	for i, w := range words {
		DATA(8*i, U64(w))
	}
}

// alternate returns a new register with even in its even lanes and odd in its odd ones.
func (s set) alternate(even, odd float64) VecVirtual {
	return s.binary(VUNPCKLPD, s.constant(even), s.constant(odd))
}

// switchOn emits: switch n { case c: body(c) } for each of the cases.
func switchOn(n Op, cases []int, body func(c int)) {
	for _, c := range cases {
		skip := label(fmt.Sprint("not", c, "_"))
		CMPQ(n, U32(c))
		JNE(LabelRef(skip))
		body(c)
		Label(skip)
	}
}
