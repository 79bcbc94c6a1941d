package wire

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"unsafe"
)

var bigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

// memory returns the bytes that hold values, without copying them.
func memory(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// swap converts, in place, between this machine's doubles and little-endian ones.
func swap(data []byte) {
	if bigEndian {
		for word := range slices.Chunk(data, 8) {
			slices.Reverse(word)
		}
	}
}

// AppendFloats appends each value to data as 8 little-endian bytes.
func AppendFloats(data []byte, values []float64) []byte {
	start := len(data)
	data = append(data, memory(values)...)
	swap(data[start:])
	return data
}

// Checksum continues a field of an InputDigest over more values or times.
func Checksum(crc uint32, values []float64) uint32 {
	data := memory(values)
	if bigEndian {
		data = AppendFloats(nil, values)
	}
	return crc32.Update(crc, crc32.IEEETable, data)
}

// ChecksumRun continues an InputDigest's runs over a batch at offset that has
// new_run set.
func ChecksumRun(crc uint32, offset uint64) uint32 {
	if offset == 0 {
		return crc
	}
	return crc32.Update(crc, crc32.IEEETable, binary.LittleEndian.AppendUint64(nil, offset))
}
