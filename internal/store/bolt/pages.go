package bolt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"math/bits"
	"os"
)

// bbolt trusts its file: a wrong bit in the tree can end the process with a
// fault that nothing catches, or have live pages reused. So the tree is read
// here first, with every bound checked. The layout is bbolt's format 2, on a
// little-endian machine.
const (
	boltMagic, boltVersion = 0xED0CDAED, 2
	defaultPageSize        = 4096

	pageHeaderSize   = 16 // id, flags, count, overflow
	elementSize      = 16
	bucketHeaderSize = 16 // root page, sequence
	metaSize         = 64

	branchPage  = 1
	leafPage    = 2
	bucketValue = 1
)

var le = binary.LittleEndian

// A pageFile reads a bbolt file without trusting it.
type pageFile struct {
	file           *os.File
	size, pageSize int64
	// err is the first failure to read, which is no sign of damage.
	err error
}

// An extent is a stretch of the file.
type extent struct{ offset, size int64 }

// read returns the bytes of an extent, or nil if the file does not have them.
func (f *pageFile) read(e extent) []byte {
	if e.offset < 0 || e.size < 0 || e.offset+e.size > f.size {
		return nil
	}
	b := make([]byte, e.size)
	if _, err := f.file.ReadAt(b, e.offset); err != nil {
		if f.err == nil && !errors.Is(err, io.EOF) {
			f.err = err
		}
		return nil
	}
	return b
}

// A meta is one of the two pages that say where the tree is.
type meta []byte

func (m meta) magic() uint32       { return le.Uint32(m) }
func (m meta) version() uint32     { return le.Uint32(m[4:]) }
func (m meta) pageSize() int64     { return int64(le.Uint32(m[8:])) }
func (m meta) root() uint64        { return le.Uint64(m[16:]) }
func (m meta) pages() uint64       { return le.Uint64(m[40:]) }
func (m meta) transaction() uint64 { return le.Uint64(m[48:]) }

// validAs reports whether the checksum holds for the given transaction number.
func (m meta) validAs(transaction uint64) bool {
	hash := fnv.New64a()
	hash.Write(m[:48])
	hash.Write(le.AppendUint64(nil, transaction))
	return hash.Sum64() == le.Uint64(m[56:])
}

func (m meta) valid() bool { return m != nil && m.validAs(m.transaction()) }

// newestMeta returns the newest valid meta, or nil, and whether there is surely
// no damaged one that is newer. It sets the page size.
func (f *pageFile) newestMeta() (newest meta, sure bool) {
	f.pageSize = defaultPageSize
	newest = f.read(extent{pageHeaderSize, metaSize})
	if newest.valid() && newest.pageSize() >= 1024 {
		f.pageSize = newest.pageSize()
	}
	other := meta(f.read(extent{f.pageSize + pageHeaderSize, metaSize}))
	if !newest.valid() || other.valid() && other.transaction() > newest.transaction() {
		newest, other = other, newest
	}
	if !newest.valid() {
		return nil, false
	}
	at := newest.transaction()
	return newest, other.valid() || other != nil && other.transaction() == at-1 && !other.validAs(at+1)
}

// foreignFormat names the file's format if that is not the one read here. A meta
// shows it by a checksum that holds or, as another format may sum otherwise, by
// agreeing with the second. Call newestMeta first.
func (f *pageFile) foreignFormat() string {
	first, second := meta(f.read(extent{pageHeaderSize, metaSize})), meta(f.read(extent{f.pageSize + pageHeaderSize, metaSize}))
	agree := first != nil && second != nil && bytes.Equal(first[:8], second[:8])
	for _, m := range []meta{first, second} {
		switch {
		case !agree && !m.valid():
		case m.magic() == bits.ReverseBytes32(boltMagic):
			return "the byte order of another kind of machine"
		case m.magic() == boltMagic && m.version() != boltVersion:
			return fmt.Sprint("bbolt's format ", m.version())
		}
	}
	return ""
}

// An element is a key with its value or, in a branch, the page below it.
type element struct {
	key    []byte
	value  extent
	bucket bool
	child  uint64
}

// A node is a page with its overflow, or a small bucket within a value.
type node struct {
	leaf     bool
	pages    uint64
	elements []element
}

// page returns the node at a page, if there is a sound one.
func (f *pageFile) page(id uint64) (node, bool) {
	if id < 2 || id >= uint64(f.size/f.pageSize) {
		return node{}, false
	}
	offset := int64(id) * f.pageSize
	start := f.read(extent{offset, f.pageSize})
	if start == nil || le.Uint64(start) != id {
		return node{}, false
	}
	pages := int64(le.Uint32(start[12:])) + 1
	n, ok := f.parse(extent{offset, pages * f.pageSize}, start)
	n.pages = uint64(pages)
	return n, ok
}

// bucket returns the root page of the bucket in a value or, if that is 0, the
// leaf that the value holds.
func (f *pageFile) bucket(value extent) (root uint64, inline node, ok bool) {
	b := f.read(extent{value.offset, min(value.size, f.pageSize)})
	if len(b) < bucketHeaderSize {
		return 0, node{}, false
	}
	if root = le.Uint64(b); root != 0 {
		return root, node{}, true
	}
	inline, ok = f.parse(extent{value.offset + bucketHeaderSize, value.size - bucketHeaderSize}, b[bucketHeaderSize:])
	return 0, inline, ok && inline.leaf
}

// parse reads the node that fills whole, given its first bytes. bbolt packs
// keys and values with no gap, and to insist on that catches a wrong count.
func (f *pageFile) parse(whole extent, start []byte) (node, bool) {
	if len(start) < pageHeaderSize || whole.offset+whole.size > f.size {
		return node{}, false
	}
	slice := func(offset, size int64) []byte {
		if offset+size <= int64(len(start)) {
			return start[offset : offset+size]
		}
		return f.read(extent{whole.offset + offset, size})
	}
	flags, count := le.Uint16(start[8:]), int64(le.Uint16(start[10:]))
	n := node{leaf: flags == leafPage}
	end := pageHeaderSize + count*elementSize
	if count == 0 {
		return n, n.leaf && len(bytes.Trim(start[pageHeaderSize:], "\x00")) == 0
	}
	if !n.leaf && flags != branchPage || end > whole.size {
		return node{}, false
	}
	for at := int64(pageHeaderSize); len(n.elements) < int(count); at += elementSize {
		b := slice(at, elementSize)
		if b == nil {
			return node{}, false
		}
		var e element
		if n.leaf {
			e.bucket, e.value.size, b = le.Uint32(b)&bucketValue != 0, int64(le.Uint32(b[12:])), b[4:]
		} else {
			e.child = le.Uint64(b[8:])
		}
		keyAt, keySize := at+int64(le.Uint32(b)), int64(le.Uint32(b[4:]))
		if keyAt != end || keySize == 0 || end+keySize+e.value.size > whole.size {
			return node{}, false
		}
		e.key, e.value.offset = slice(keyAt, keySize), whole.offset+keyAt+keySize
		end += keySize + e.value.size
		n.elements = append(n.elements, e)
	}
	return n, true
}
