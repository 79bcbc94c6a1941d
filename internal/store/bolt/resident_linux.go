package bolt

import (
	"os"
	"unsafe"

	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"
)

// residentBytes is how much may be read or written before the mapped pages are
// let go.
const residentBytes = 16 << 20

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

// readAhead has the system start to read the first page of each of a session's
// parts. bbolt reads a page only when it is touched, even to free it, so a commit
// would wait for the disk once for each part that has left the cache.
func readAhead(session *bbolt.Bucket) {
	if session == nil {
		return
	}
	info := session.Tx().DB().Info()
	_ = session.ForEachBucket(func(key []byte) error {
		if part := session.Bucket(key); part != nil && part.Root() != 0 { // or it lies within its parent's page
			willNeed(info.Data+uintptr(part.Root())*uintptr(info.PageSize), info.PageSize)
		}
		return nil
	})
}

// readValueAhead does the same for all the pages of a value.
func readValueAhead(value []byte) {
	if len(value) > 0 {
		willNeed(uintptr(unsafe.Pointer(&value[0])), len(value))
	}
}

func willNeed(address uintptr, size int) {
	const most = 128 << 10 // Linux cuts a request down to the device's read-ahead, which may be this small
	end := address + uintptr(size)
	for at := address &^ uintptr(os.Getpagesize()-1); at < end; at += most {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, at, min(end-at, most), unix.MADV_WILLNEED) // failure costs only time
	}
}
