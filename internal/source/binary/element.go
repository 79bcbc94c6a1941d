package binary

import (
	"encoding/binary"
	"fmt"
	"math"
	"unsafe"
)

// element is how one column of a binary sample is stored.
type element struct {
	kind     byte // 'f', 'i' or 'u', as NumPy has them
	size     int  // of a real number
	complex  bool // an imaginary part follows each
	unsigned bool // the sign is a flag, and no part of the number
	swap     bool // big-endian
	offset   int  // in the sample
}

// parts returns how many real numbers the element has.
func (e element) parts() int {
	if e.complex {
		return 2
	}
	return 1
}

func (e element) bytes() int { return e.parts() * e.size }

func (e element) isKnown() bool {
	switch e.kind {
	case 'f':
		return e.size == 2 || e.size == 4 || e.size == 8
	case 'i', 'u':
		return e.size >= 1 && e.size <= 8
	}
	return false
}

// isNative reports whether the element is stored as this machine stores a float64.
func (e element) isNative() bool {
	return e.kind == 'f' && e.size == 8 && !e.swap && !e.unsigned && binary.NativeEndian.Uint16([]byte{1, 0}) == 1
}

// BytesOf returns the memory of values.
func BytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

func (e element) String() string {
	if e.complex {
		return fmt.Sprintf("complex%d", 8*e.bytes())
	}
	return fmt.Sprintf("%s%d", map[byte]string{'f': "float", 'i': "int", 'u': "uint"}[e.kind], 8*e.size)
}

// decode converts n elements, stride bytes apart, to every spacing-th of out.
func (e element) decode(out []float64, spacing int, data []byte, stride, n int) {
	switch {
	case e.unsigned:
		for i := range n {
			out[i*spacing] = math.Abs(e.value(data[i*stride:][:e.size]))
		}
	case e.isNative() && spacing == 1 && stride == 8:
		copy(BytesOf(out), data[:8*n])
	case e.kind == 'f' && e.size == 8 && !e.swap:
		for i := range n {
			out[i*spacing] = math.Float64frombits(binary.LittleEndian.Uint64(data[i*stride:]))
		}
	case e.kind == 'f' && e.size == 4 && !e.swap:
		for i := range n {
			out[i*spacing] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[i*stride:])))
		}
	case e.kind == 'i' && e.size == 2 && !e.swap:
		for i := range n {
			out[i*spacing] = float64(int16(binary.LittleEndian.Uint16(data[i*stride:])))
		}
	default:
		for i := range n {
			out[i*spacing] = e.value(data[i*stride:][:e.size])
		}
	}
}

func (e element) value(data []byte) float64 {
	var bits uint64
	for i, c := range data {
		if e.swap {
			i = e.size - 1 - i
		}
		bits |= uint64(c) << (8 * i)
	}
	switch unused := 64 - 8*e.size; {
	case e.kind == 'u':
		return float64(bits)
	case e.kind == 'i':
		return float64(int64(bits<<unused) >> unused)
	case e.size == 8:
		return math.Float64frombits(bits)
	case e.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	sign, exponent, fraction := 1-float64(bits>>14&2), int(bits>>10&31), float64(bits&1023)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}
