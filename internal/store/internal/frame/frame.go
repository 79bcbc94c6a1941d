// Package frame is the encoding that the stores share: checksummed frames, and
// the payload that holds a session's checkpoint and records. docs/storage.md
// gives the layouts.
package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"github.com/koopstream/koopstream/internal/store"
)

// Every frame starts with the magic number and its version, and ends with its
// checksum. That much holds for all versions to come.
const (
	magic   = "KSFR"
	version = 1

	headerSize   = 8
	checksumSize = 4
)

// ErrDamaged matches every error about bytes that are not as they were written.
var ErrDamaged = errors.New("damaged bytes")

type damage string

func (d damage) Error() string      { return string(d) }
func (damage) Is(target error) bool { return target == ErrDamaged }

// Damaged returns an error that matches ErrDamaged.
func Damaged(format string, args ...any) error { return damage(fmt.Sprintf(format, args...)) }

// A Kind says what a frame is, and so which numbers and fields it holds.
type Kind uint16

// The kinds of frame.
const (
	Part   Kind = 1 // a piece of a payload
	Head   Kind = 2 // the state of a session in bbolt
	Damage Kind = 3 // why a session in bbolt was set aside
	Entry  Kind = 4 // one step of a session in JetStream
)

// A Value lists its numbers and its fields of bytes, in their stored order.
type Value interface {
	Layout() (Kind, []*uint64, []*[]byte)
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum extends a CRC-32C over more data.
func Checksum(crc uint32, data []byte) uint32 { return crc32.Update(crc, castagnoli, data) }

// Encode returns the value as a frame.
func Encode(v Value) []byte {
	kind, numbers, fields := v.Layout()
	size := headerSize + 8*len(numbers) + checksumSize
	for _, field := range fields {
		size += 4 + len(*field)
	}
	b := append(make([]byte, 0, size), magic...)
	b = binary.LittleEndian.AppendUint16(b, version)
	b = binary.LittleEndian.AppendUint16(b, uint16(kind))
	for _, number := range numbers {
		b = binary.LittleEndian.AppendUint64(b, *number)
	}
	for _, field := range fields {
		b = appendField(b, *field)
	}
	return binary.LittleEndian.AppendUint32(b, Checksum(0, b))
}

// Decode reads a frame into v, whose fields then refer to b. An error matches
// ErrDamaged or, for a sound frame of a later version, store.ErrVersion.
func Decode(b []byte, v Value) error {
	kind, numbers, fields := v.Layout()
	if len(b) < headerSize+checksumSize || string(b[:len(magic)]) != magic {
		return Damaged("a frame is missing or has lost its magic number")
	}
	b, sum := b[:len(b)-checksumSize], b[len(b)-checksumSize:]
	if Checksum(0, b) != binary.LittleEndian.Uint32(sum) {
		return Damaged("a checksum does not match")
	}
	if got := binary.LittleEndian.Uint16(b[4:]); got != version {
		return fmt.Errorf("format %d: %w", got, store.ErrVersion)
	}
	if got := Kind(binary.LittleEndian.Uint16(b[6:])); got != kind {
		return Damaged("a frame of kind %d stands where one of kind %d belongs", got, kind)
	}
	b = b[headerSize:]
	ok := len(b) >= 8*len(numbers)
	for i := 0; ok && i < len(numbers); i++ {
		*numbers[i], b = binary.LittleEndian.Uint64(b), b[8:]
	}
	for i := 0; ok && i < len(fields); i++ {
		*fields[i], b, ok = cutField(b)
	}
	if !ok || len(b) > 0 {
		return Damaged("a frame is not of the length that its fields give")
	}
	return nil
}

func appendField(b, field []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(b, uint32(len(field))), field...)
}

func cutField(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 4 {
		return nil, nil, false
	}
	size, b := binary.LittleEndian.Uint32(b), b[4:]
	if uint64(size) > uint64(len(b)) {
		return nil, nil, false
	}
	return b[:size:size], b[size:], true
}
