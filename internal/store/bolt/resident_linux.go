package bolt

import (
	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// residentBytes is how much may be read or written before the mapped pages are
// let go.
const residentBytes = 128 << 20

// touched counts bytes that a transaction read or wrote, and now and then drops
// the file's pages from this process. They stay in the system's cache; left
// mapped, the whole file would come to count as the server's memory.
func (s *Store) touched(tx *bbolt.Tx, size int) {
	if s.resident.Add(int64(size)) < residentBytes {
		return
	}
	s.resident.Store(0)
	// An open transaction keeps the mapping in place, and its size is within the
	// mapping until it commits. Failure costs only memory.
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, s.db.Info().Data, uintptr(tx.Size()), unix.MADV_DONTNEED)
}
