package bolt

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"github.com/koopstream/koopstream/internal/store"
	st "github.com/koopstream/koopstream/internal/store/storetest"
)

// BenchmarkCheckpointOverAColdLog times the checkpoints that replace 8 logs of 300
// writes each, when the system has dropped the file from its cache and when it has not.
func BenchmarkCheckpointOverAColdLog(b *testing.B) {
	dir := b.TempDir()
	s := open(b, dir, Options{})
	file, err := os.Open(filepath.Join(dir, FileName))
	st.Must(b, err)
	defer file.Close()
	var appends, checkpoints []store.Write
	for i := range 8 {
		lease, err := s.Create(b.Context(), fmt.Sprint(i), []byte("summary"), []byte("state"))
		st.Must(b, err)
		appends = append(appends, store.Write{Lease: lease, Records: [][]byte{make([]byte, 4096)}})
		checkpoints = append(checkpoints, store.Write{Lease: lease, Checkpoint: make([]byte, 1<<20)})
	}
	took := map[bool]time.Duration{}
	for b.Loop() {
		for _, cold := range []bool{false, true} {
			for range 300 {
				st.Must(b, errors.Join(s.Commit(b.Context(), appends)...))
			}
			if cold {
				st.Must(b, s.db.View(func(tx *bbolt.Tx) error {
					s.touched(tx, residentBytes)
					return unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED)
				}))
			}
			begun := time.Now()
			st.Must(b, errors.Join(s.Commit(b.Context(), checkpoints)...))
			took[cold] += time.Since(begun)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(took[true].Seconds()*1e3/float64(b.N), "cold-ms")
	b.ReportMetric(took[true].Seconds()/took[false].Seconds(), "x-warm")
}
